"""Settings in OCPP 1.6, also those of a charger that will not give them all at once."""

from collections.abc import Sequence

from ocppctl.core import without_none
from ocppctl.core.charger_settings import Feature, Setting, SettingValues, last_seen, seen, whole_number
from ocppctl.core.statuses import ReplyStatus
from ocppctl.errors import ChargerError, NoAnswerError
from ocppctl.protocols.base import Reply, Request
from ocppctl.protocols.capabilities.configuration import (
    FALLBACK_WAIT_S,
    SMALL_BATCH,
    Changed,
    Configuration,
    ConfigurationRead,
)
from ocppctl.protocols.capabilities.settings_catalogue import Key
from ocppctl.protocols.ocpp16.config_keys import CATALOGUE
from ocppctl.slicing import sliced
from ocppctl.values import squash

# A charger that fails on the whole list may fail on a long one too, whatever limit it states.
_FALLBACK_BATCH = 10


class Ocpp16Configuration(Configuration):
    catalogue = CATALOGUE

    def read_request(self, names: Sequence[str] = ()) -> Request:
        return Request("GetConfiguration", {"key": list(names)} if names else {})

    def change_request(self, name: str, value: str) -> Request:
        return Request("ChangeConfiguration", {"key": name, "value": value})

    async def changed(self, name: str, reply: Reply) -> Changed:
        return Changed(reply.status or ReplyStatus.FAILED, str(reply.status or "No status"))

    def values(self, read: ConfigurationRead) -> SettingValues:
        return self._by_meaning({each: (read.get(each.value) or {}).get("value") for each in Setting})

    def claims(self, read: ConfigurationRead, feature: Feature) -> bool | None:
        claimed = self.values(read).items(Setting.FEATURES)
        if feature is Feature.CORE:
            return True
        return squash(feature.value) in map(squash, claimed) if claimed else None

    def required(self, read: ConfigurationRead) -> list[Key]:
        profiles = [feature.value for feature in Feature if self.claims(read, feature)]
        return [key for key in CATALOGUE.keys.values() if key.required and key.profile in profiles]

    async def _ask_briefly(self, settings: Sequence[Setting], wait_s: float) -> dict[Setting, str | None]:
        read, names = ConfigurationRead(), [name for each in settings if (name := CATALOGUE.name_of(each))]
        if names:
            await self._read_once(read, names, wait_s)
        return {each: self.values(read).text(each) for each in settings}

    async def _read_named(self, read: ConfigurationRead, names: list[str], wait_s: float | None) -> None:
        size = await self._stated_limit() if len(names) > SMALL_BATCH else self._remembered_limit()
        await self._read_in_batches(read, names, size, wait_s)

    async def _read_all(self, read: ConfigurationRead) -> None:
        cause = "The charger listed no keys"
        try:
            await self._read_once(read, [], None)
        except (ChargerError, NoAnswerError) as error:
            if error.code == "Disconnected":
                raise
            cause = f"The request for all keys failed ({error.code})"
        if read.entries:
            read.complete = True
            return
        self._begin_fallback(cause)
        known = dict.fromkeys([*CATALOGUE.keys, *seen(self.job.charger)])
        names = [name for name in known if name != Setting.PASSWORD.value and not CATALOGUE.name_fault(name)]
        size = min(await self._stated_limit(), _FALLBACK_BATCH)
        await self._read_in_batches(read, names, size, min(FALLBACK_WAIT_S, self.job.timeout_s))
        self._end_fallback(cause)

    def _take(self, read: ConfigurationRead, names: Sequence[str], reply: Reply) -> None:
        read.replies.append(reply)
        for given in sliced(reply.payload.get("configurationKey", ())):
            if key := given.get("key"):
                read.add({"key": key, "readonly": given.get("readonly"), "value": given.get("value")})
        read.unknown = list(dict.fromkeys(sliced([*read.unknown, *reply.payload.get("unknownKey", ())])))
        read.response = reply.wire
        if len(read.replies) > 1:
            merged = [without_none(each) for each in sliced(read.entries)]
            read.response = {"configurationKey": merged, "unknownKey": read.unknown}

    def _remembered_limit(self) -> int:
        return whole_number(last_seen(self.job.charger, Setting.READ_BATCH_SIZE)) or SMALL_BATCH

    async def _stated_limit(self) -> int:
        """Silence even about this one key ends the job, because nothing smaller can be asked."""
        try:
            await self._ask([Setting.READ_BATCH_SIZE.value], None)
        except ChargerError:
            return SMALL_BATCH
        return self._remembered_limit()
