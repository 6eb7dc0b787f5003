"""Reading and changing a charger's settings."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ocppctl.core import Json
from ocppctl.core.charger_settings import Feature, Setting, SettingValues, last_seen
from ocppctl.core.statuses import ReplyStatus
from ocppctl.display.text import count
from ocppctl.errors import ChargerError, Error, InputError, NoAnswerError
from ocppctl.formatting import clip
from ocppctl.protocols.base import Capability, Reply, Request
from ocppctl.protocols.capabilities.settings_catalogue import Catalogue, Key

_LIMITS_WAIT_S = 5
# The Entratek Power Dot Pro takes four keys a request, the fewest known.
SMALL_BATCH = 4
# The wait for each batch, once a charger has failed to list its settings.
FALLBACK_WAIT_S = 10
_MOST_SILENCES = 3
_LACKING = ("NotImplemented", "NotSupported")


@dataclass
class ConfigurationRead:
    """What a charger said, merged over however many calls it took. Secrets are not masked yet."""

    unknown: list[str] = field(default_factory=list)  # keys that it says it lacks
    unread: list[str] = field(default_factory=list)  # keys that it gave no usable answer about
    complete: bool = False
    # The call that shows best what was asked, and the answer to it, merged if there were several.
    request: Request | None = None
    response: object = None
    replies: list[Reply] = field(default_factory=list)
    _entries: dict[str, Json] = field(default_factory=dict)

    @property
    def entries(self) -> list[Json]:
        """Each is `{key, readonly, value}`."""
        return list(self._entries.values())

    def get(self, key: str) -> Json | None:
        return self._entries.get(key.casefold())

    def add(self, entry: Json) -> None:
        self._entries[entry["key"].casefold()] = entry


class Changed(NamedTuple):
    """The answer to a change. `words` is the charger's own status, with its reason if it gave one."""

    status: ReplyStatus
    words: str


class Configuration(Capability, ABC):
    """A name is one that `catalogue.canonical` gave."""

    catalogue: Catalogue

    @abstractmethod
    def read_request(self, names: Sequence[str] = ()) -> Request:
        """One request for these settings, or for all."""

    @abstractmethod
    def change_request(self, name: str, value: str) -> Request: ...

    @abstractmethod
    async def changed(self, name: str, reply: Reply) -> Changed: ...

    @abstractmethod
    def values(self, read: ConfigurationRead) -> SettingValues:
        """Each `Setting` that is among what was read."""

    @abstractmethod
    def claims(self, read: ConfigurationRead, feature: Feature) -> bool | None:
        """Whether the charger says that it has the feature. None if it does not say."""

    @abstractmethod
    def required(self, read: ConfigurationRead) -> list[Key]:
        """The keys that the standard requires of a charger that claims what this one does."""

    def value_fault(self, name: str, value: str) -> str | None:
        """Why this charger is known not to take a request with this value."""
        return None

    def fits_type(self, key: Key, value: str) -> bool:
        # Makers add list items of their own, and spell the units in ways that every backend takes.
        members = self.catalogue.lists.get(key.name)
        if key.type == "list" and not (members and members.noun == "measurand"):
            return True
        try:
            self.catalogue.check_value(key.name, value)
        except InputError:
            return False
        return True

    async def read(
        self, names: Sequence[str] = (), *, into: ConfigurationRead | None = None
    ) -> ConfigurationRead:
        """The named settings, or all. What is missing gets a note, and reading nothing is an error.

        `into` keeps what was read before an error.
        """
        read = ConfigurationRead() if into is None else into
        await self.job.online()
        if names:
            await self._read_named(read, list(names), None)
            read.complete = not read.unread
        else:
            await self._read_all(read)
        if read.unread:
            self.job.note(f"The charger gave no usable answer about {clip(', '.join(read.unread), 300)}.")
        return read

    async def limits(self, *settings: Setting) -> SettingValues:
        """The values of up to four settings. A dry run and a failure use the values last seen."""
        values = None
        if not self.job.dry_run:
            await self.job.online()
            try:
                values = await self._ask_briefly(settings, min(_LIMITS_WAIT_S, self.job.timeout_s))
            except (ChargerError, NoAnswerError) as error:
                self.job.note(
                    f"The charger's limits could not be read ({error.code}), "
                    "so the values last seen were used."
                )
        if values is None:
            values = {each: self._last_seen(each) for each in settings}
        return self._by_meaning({each: value or None for each, value in values.items()})

    def _last_seen(self, setting: Setting) -> str | None:
        return last_seen(self.job.charger, setting)

    def _by_meaning(self, values: dict[Setting, str | None]) -> SettingValues:
        return SettingValues(values, {each: self.catalogue.name_of(each) or each.value for each in Setting})

    @abstractmethod
    async def _ask_briefly(self, settings: Sequence[Setting], wait_s: float) -> dict[Setting, str | None]: ...

    @abstractmethod
    async def _read_all(self, read: ConfigurationRead) -> None: ...

    @abstractmethod
    async def _read_named(self, read: ConfigurationRead, names: list[str], wait_s: float | None) -> None: ...

    @abstractmethod
    def _take(self, read: ConfigurationRead, names: Sequence[str], reply: Reply) -> None:
        """Add the reply to a `read_request` for these names."""

    def _fitting(self, batch: list[str]) -> list[str]:
        """As many of the first names as one message has room for."""
        return batch

    async def _read_in_batches(
        self, read: ConfigurationRead, left: list[str], size: int, wait_s: float | None
    ) -> None:
        """A batch that fails is asked for in smaller ones, so that one bad key costs only itself."""
        failure: Error | None = None
        total, silences, answered = len(left), 0, False
        while left and silences < _MOST_SILENCES:
            batch = self._fitting(left[:size])
            if len(batch) < total:
                self.job.activity(f"Reading {count(total, 'key')} in batches")
            try:
                await self._read_once(read, batch, wait_s)
                silences, answered = 0, True
            except (ChargerError, NoAnswerError) as error:
                is_silence = isinstance(error, NoAnswerError)
                # After silence about a few keys that a person named, a second wait would overrun --timeout.
                is_final = total <= SMALL_BATCH if is_silence else error.code in _LACKING
                if error.code == "Disconnected" or (is_final and not answered):
                    raise
                failure, silences = failure or error, silences + is_silence
                if len(batch) > 1:
                    size = SMALL_BATCH if len(batch) > SMALL_BATCH else 1
                    continue
                read.unread += batch
            left = left[len(batch) :]
        if failure is not None and not answered:
            raise failure
        read.unread += left

    async def _read_once(self, read: ConfigurationRead, names: Sequence[str], wait_s: float | None) -> None:
        reply = await self._ask(names, wait_s)
        await self.job.work_on([reply, read.response], lambda: self._take(read, names, reply))

    async def _ask(self, names: Sequence[str], wait_s: float | None) -> Reply:
        request = self.read_request(names)
        try:
            return await self.job.call(request, timeout_s=wait_s)
        except NoAnswerError as error:
            if error.code != "Disconnected":
                raise
            # An ABB Terra AC that was given a measurand that it lacks reboots whenever that key is read.
            raise NoAnswerError(
                f"The charger disconnected when {request.action} asked for {', '.join(names) or 'all keys'}. "
                "The request was not sent again.",
                "Some chargers reboot when they read a value that they cannot handle. If this repeats, "
                "restore the last setting that you changed with `change-configuration`, "
                "which then reads nothing.",
                code=error.code,
            ) from error

    def _begin_fallback(self, cause: str) -> None:
        self.job.progress(f"{cause}; asking for the standard keys by name.", "warn")

    def _end_fallback(self, cause: str) -> None:
        self.job.note(
            f"{cause}, so the standard keys were asked for by name. "
            "The list may be incomplete: a vendor's own keys have to be named."
        )
