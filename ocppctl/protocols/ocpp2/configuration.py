"""Settings in OCPP 2.x, where they are the variables of the device model."""

import json
from collections.abc import Sequence
from contextlib import suppress

from ocppctl.core import Json
from ocppctl.core.charger_settings import Feature, Setting, SettingValues, items, seen, whole_number
from ocppctl.core.events import DisconnectedEvent
from ocppctl.core.statuses import ReplyStatus
from ocppctl.core.subscription import Subscription
from ocppctl.errors import ChargerError, InputError, NoAnswerError
from ocppctl.protocols.base import Reply, Request, Requester
from ocppctl.protocols.capabilities.configuration import (
    FALLBACK_WAIT_S,
    Changed,
    Configuration,
    ConfigurationRead,
)
from ocppctl.protocols.capabilities.settings_catalogue import Key
from ocppctl.protocols.ocpp2 import addresses, variables
from ocppctl.protocols.ocpp2.config_keys import ALIASES, CAPACITIES, CATALOGUE, DERIVED, RATE_UNITS
from ocppctl.protocols.ocpp2.pages import Pages
from ocppctl.security.masking import is_secret

# A station is busy while it sends another report (B07.FR.13).
_BUSY_WAITS_S = (1, 3)
# What a frame has besides its action and payload: brackets, quotes and a message id of up to 36 characters.
_ENVELOPE_BYTES = 48
_ALWAYS_THERE = ("AlignedData", "Auth", "Clock", "DeviceData", "OCPPComm", "SampledData", "Security", "Tx")


def limit_key(unit: str, action: str) -> str:
    """The variable that limits the Items or the Bytes of a request."""
    component = "MonitoringCtrlr" if action.endswith("Monitoring") else "DeviceDataCtrlr"
    return f"{component}.{unit}PerMessage:{action.replace('MonitoringReport', 'Report')}"


def known_limit(job: Requester, unit: str, action: str) -> int | None:
    return whole_number(seen(job.charger).get(limit_key(unit, action), {}).get("value")) or None


def fits(job: Requester, request: Request) -> bool:
    size = len(json.dumps(request.payload, separators=(",", ":"))) + len(request.action) + _ENVELOPE_BYTES
    return size <= (known_limit(job, "Bytes", request.action) or size)


async def add_report(job: Requester, read: ConfigurationRead, report_data: Sequence[Json]) -> None:
    def add() -> None:
        for entry in variables.reported(report_data):
            read.add(_entry(entry["key"], entry["readonly"], entry["value"]))

    await job.work_on(report_data, add)


def _entry(key: str, readonly: bool | None, value: str | None) -> Json:
    alias = {"alias": ALIASES[key]} if key in ALIASES else {}
    return {"key": key, "readonly": readonly, "value": value, **alias}


class Ocpp2Configuration(Configuration):
    catalogue = CATALOGUE

    def read_request(self, names: Sequence[str] = ()) -> Request:
        if asked := [_item(name) for name in names if not CATALOGUE.name_fault(name)]:
            return Request("GetVariables", {"getVariableData": asked})
        if names and not set(names) & set(DERIVED):
            guess = CATALOGUE.near_miss(names[0], seen(self.job.charger))
            hint = (
                f"Did you mean {guess}?" if guess else "`get-configuration` with no key lists the settings."
            )
            raise InputError(str(CATALOGUE.name_fault(names[0])), hint, code="NotSupported")
        return self._base_report("FullInventory")

    def change_request(self, name: str, value: str) -> Request:
        return Request("SetVariables", {"setVariableData": [_item(name) | {"attributeValue": value}]})

    def value_fault(self, name: str, value: str) -> str | None:
        if fits(self.job, self.change_request(name, value)):
            return None
        most = known_limit(self.job, "Bytes", "SetVariables")
        return f"The value of {name} is too long: the charger takes requests of up to {most} bytes."

    async def changed(self, name: str, reply: Reply) -> Changed:
        given = reply.payload.get("setVariableResult", ())
        result = (await self.job.work_on(given, lambda: variables.by_key(given))).get(name.casefold())
        if result is None or "attributeStatus" not in result:
            return Changed(ReplyStatus.UNKNOWN, f"The charger's reply says nothing about {name}")
        info = result.get("attributeStatusInfo", {})
        reason = ": ".join(
            filter(None, (info.get("reasonCode"), None if is_secret(name) else info.get("additionalInfo")))
        )
        return Changed(variables.status_of(result), result["attributeStatus"] + (reason and f" ({reason})"))

    def values(self, read: ConfigurationRead) -> SettingValues:
        known = {each["key"]: each for each in read.entries}
        return self._by_meaning({setting: self._value(setting, known) for setting in Setting})

    def claims(self, read: ConfigurationRead, feature: Feature) -> bool | None:
        return variables.claims({each["key"]: each for each in read.entries}, feature)

    def required(self, read: ConfigurationRead) -> list[Key]:
        """Those of the controllers. The variables of hardware are required once for each part."""
        always = [f"{name}Ctrlr" for name in _ALWAYS_THERE]
        return [
            key
            for key in CATALOGUE.keys.values()
            if key.required
            and key.profile.endswith("Ctrlr")
            and (
                (read.get(f"{key.profile}.Available") or {}).get("value") or str(key.profile in always)
            ).lower()
            == "true"
        ]

    def _last_seen(self, setting: Setting) -> str | None:
        return self._value(setting, seen(self.job.charger))

    def _value(self, setting: Setting, known: dict[str, Json]) -> str | None:
        name = CATALOGUE.name_of(setting) or ""
        if name in DERIVED:
            return variables.derived(name, seen(self.job.charger))
        value: str | None = known.get(name, {}).get("value")
        if value and setting is Setting.RATE_UNITS:
            return ",".join(RATE_UNITS.get(unit.upper(), unit) for unit in items(value))
        return value

    async def _ask_briefly(self, settings: Sequence[Setting], wait_s: float) -> dict[Setting, str | None]:
        read, names = ConfigurationRead(), [name for each in settings if (name := CATALOGUE.name_of(each))]
        if plain := [name for name in names if name not in DERIVED]:
            await self._read_named(read, plain, wait_s)
        for name in names:
            if name in CAPACITIES and variables.derived(name, seen(self.job.charger)) is None:
                # GetReport is optional, and the other limits are of use without this one.
                with suppress(ChargerError, NoAnswerError):
                    wanted = {"requestId": self._new_id(), "componentVariable": [_item(CAPACITIES[name])]}
                    await self._collect(read, Request("GetReport", wanted), wait_s)
        values = self.values(read)
        return {each: values.text(each) for each in settings}

    async def learn_limits(self, action: str, wait_s: float | None = None) -> int:
        """The most items in one request. The limits are asked for one by one, and only once."""
        for unit in ("Items", "Bytes"):
            if limit_key(unit, action) not in seen(self.job.charger):
                with suppress(ChargerError):
                    await self._ask([limit_key(unit, action)], wait_s)
            if known_limit(self.job, "Items", action) in (None, 1):
                break
        return known_limit(self.job, "Items", action) or 1

    async def _read_named(self, read: ConfigurationRead, names: list[str], wait_s: float | None) -> None:
        if wanted := [name for name in names if name in DERIVED]:
            await self._read_all(whole := ConfigurationRead())
            read.replies, read.request, read.response = whole.replies, whole.request, whole.response
            for name in wanted:
                if value := variables.derived(name, seen(self.job.charger)):
                    read.add(_entry(name, True, value))
        if asked := [name for name in names if not CATALOGUE.name_fault(name)]:
            size = await self.learn_limits("GetVariables", wait_s) if len(asked) > 1 else 1
            read.request, read.response = self.read_request(asked), None
            await self._read_in_batches(read, asked, size, wait_s)

    def _fitting(self, batch: list[str]) -> list[str]:
        while len(batch) > 1 and not fits(self.job, self.read_request(batch)):
            batch = batch[:-1]
        return batch

    def _take(self, read: ConfigurationRead, names: Sequence[str], reply: Reply) -> None:
        read.replies.append(reply)
        given, known = reply.payload.get("getVariableResult", []), seen(self.job.charger)
        earlier = read.response if isinstance(read.response, dict) else {}
        merged = [*earlier.get("getVariableResult", ()), *given]
        read.response = {"getVariableResult": merged} if earlier else reply.wire
        results = variables.by_key(given)
        for name in names:
            result, key = results.get(name.casefold()), CATALOGUE.lookup(name)
            status = variables.status_of(result)
            if result and status is ReplyStatus.ACCEPTED:
                by_standard = {"R": True, "RW": False, "W": False}.get(key.access) if key else None
                readonly = known.get(name, {}).get("readonly")
                read.add(
                    _entry(name, by_standard if readonly is None else readonly, result.get("attributeValue"))
                )
            elif status is ReplyStatus.NOT_SUPPORTED:
                read.unknown.append(name)
            elif result and status is ReplyStatus.REJECTED and _is_write_only(name, result):
                read.add(_entry(name, False, None))
            else:
                read.unread.append(name)

    async def _read_all(self, read: ConfigurationRead) -> None:
        cause = await self._read_inventory(read)
        if read.entries:
            return
        self._begin_fallback(cause)
        standard = [key.name for key in CATALOGUE.keys.values() if key.profile not in ("EVSE", "Connector")]
        names = [name for name in dict.fromkeys([*standard, *seen(self.job.charger)]) if not is_secret(name)]
        await self._read_named(read, names, min(FALLBACK_WAIT_S, self.job.timeout_s))
        read.complete = False
        self._end_fallback(cause)

    async def _read_inventory(self, read: ConfigurationRead) -> str:
        """Gives the reason in case nothing was read."""
        base, waits = "FullInventory", list(_BUSY_WAITS_S)
        while True:
            try:
                status = await self._collect(read, self._base_report(base), None)
            except (ChargerError, NoAnswerError) as error:
                if error.code == "Disconnected":
                    raise
                return f"The request for a report failed ({error.code})"
            if status is ReplyStatus.REJECTED and waits:
                self.job.activity("The charger is busy; asking again")
                with Subscription(self.job.fleet, (DisconnectedEvent,), self.job.charger.id) as events:
                    await events.next(min(waits.pop(0), self.job.timeout_s / 10))
            elif status is ReplyStatus.NOT_SUPPORTED and base == "FullInventory":
                base = "ConfigurationInventory"
                self.job.note("The charger has no full inventory, so read-only variables may be missing.")
            else:
                read.complete &= base == "FullInventory"
                is_empty = status is ReplyStatus.ACCEPTED
                return "The report was empty" if is_empty else f"The charger gave no report ({status})"

    async def _collect(
        self, read: ConfigurationRead, request: Request, wait_s: float | None
    ) -> ReplyStatus | None:
        with Pages(self.job, "NotifyReport", request.payload["requestId"]) as pages:
            reply = await self.job.call(request, timeout_s=wait_s)
            read.replies.append(reply)
            read.request, read.response = request, reply.wire
            if reply.status is ReplyStatus.ACCEPTED:
                report = await pages.collect(wait_s)
                await add_report(self.job, read, report.items("reportData"))
                read.complete = report.gap is None
                if report.gap:
                    self.job.note(report.gap)
        return reply.status

    def _base_report(self, base: str) -> Request:
        return Request("GetBaseReport", {"requestId": self._new_id(), "reportBase": base})

    def _new_id(self) -> int:
        return self.job.new_id("report")


def _item(name: str) -> Json:
    address = addresses.parse(name)
    assert address is not None, name
    return address.item()


def _is_write_only(name: str, result: Json) -> bool:
    return is_secret(name) or result.get("attributeStatusInfo", {}).get("reasonCode") == "WriteOnly"
