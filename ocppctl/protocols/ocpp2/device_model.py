"""Chosen reports, monitors and network profiles in OCPP 2.x (B07 to B10, N02 to N06)."""

from collections.abc import Callable, Sequence
from typing import Any

from ocppctl.core import Json, without_none
from ocppctl.core.charger_settings import items, seen, whole_number
from ocppctl.core.statuses import ReplyStatus
from ocppctl.errors import ChargerError, InputError
from ocppctl.protocols import OCPP16, OCPP21, OCPP201
from ocppctl.protocols.base import Reply, Request
from ocppctl.protocols.capabilities.configuration import Changed, ConfigurationRead
from ocppctl.protocols.capabilities.device_model import DeviceModel, Monitor, NetworkProfile, Slots
from ocppctl.protocols.capabilities.device_model_choices import (
    Criterion,
    Inventory,
    MonitorGroup,
    MonitoringBase,
)
from ocppctl.protocols.ocpp2 import addresses, variables
from ocppctl.protocols.ocpp2.area import Area
from ocppctl.protocols.ocpp2.config_keys import CATALOGUE
from ocppctl.protocols.ocpp2.configuration import Ocpp2Configuration, add_report, fits, known_limit
from ocppctl.protocols.ocpp2.pages import PageAction, Pages
from ocppctl.slicing import sliced

_TYPES = {
    "above": "UpperThreshold",
    "below": "LowerThreshold",
    "delta": "Delta",
    "periodic": "Periodic",
    "clock-aligned": "PeriodicClockAligned",
}
_TYPE_WORDS = {wire: word for word, wire in _TYPES.items()}
_EMPTY = ReplyStatus("EmptyResultSet")
_REPORT_HINTS = {
    "Rejected": "The charger may be busy with another report. Try again in a moment.",
    "NotSupported": "The charger does not have this kind of report. `get-configuration` reads its variables.",
}
_NETWORK_HINTS = {
    "Rejected": "A charger refuses a slot that it does not have, and a lower security profile than the one "
    "in use. So a charger that uses TLS cannot be sent to a ws:// address in this way.",
    "Failed": "The charger could not store the profile. Try again, or use another slot.",
}
_ACTIVE = "OCPPCommCtrlr.ActiveNetworkProfile"
_PRIORITY = "OCPPCommCtrlr.NetworkConfigurationPriority"
_SECURITY = "SecurityCtrlr.SecurityProfile"


class Ocpp2DeviceModel(DeviceModel):
    async def base_report(self, inventory: Inventory) -> ConfigurationRead:
        request = Request("GetBaseReport", {"reportBase": f"{inventory.title()}Inventory"})
        return await self._variables([request])

    async def report(self, patterns: Sequence[str], criteria: Sequence[Criterion]) -> ConfigurationRead:
        fields = {"componentCriteria": [each.title() for each in dict.fromkeys(criteria)] or None}
        return await self._variables(await self._report_requests("GetReport", fields, patterns))

    async def monitors(
        self, patterns: Sequence[str], groups: Sequence[MonitorGroup]
    ) -> tuple[list[Monitor], bool]:
        fields = {
            "monitoringCriteria": [f"{each.title()}Monitoring" for each in dict.fromkeys(groups)] or None
        }
        requests = await self._report_requests("GetMonitoringReport", fields, patterns)
        read = ConfigurationRead()
        reported = await self._collect(requests, "NotifyMonitoringReport", "monitor", read)
        found = (
            Monitor(
                each.get("id"),
                variables.key_of(item) or "",
                _TYPE_WORDS.get(each.get("type"), each.get("type", "")),
                each.get("value"),
                each.get("severity"),
                each.get("transaction", False),
            )
            for item in reported
            for each in item.get("variableMonitoring", ())
        )
        return await self.job.work_on(reported, lambda: list(dict.fromkeys(sliced(found)))), read.complete

    async def set_monitor(self, monitor: Monitor) -> tuple[Changed, int | None]:
        key = CATALOGUE.canonical(monitor.key)
        if fault := CATALOGUE.name_fault(key):
            raise InputError(fault)
        item = _names(key) | without_none(
            id=monitor.id,
            transaction=monitor.only_in_transaction or None,
            value=monitor.value,
            type=_TYPES[monitor.type],
            severity=monitor.severity,
        )
        reply = await self.job.send(Request("SetVariableMonitoring", {"setMonitoringData": [item]}))
        given = reply.payload.get("setMonitoringResult", ())
        results = await self.job.work_on(given, lambda: variables.by_key(given))
        result = results.get(key.casefold(), {})
        return _changed(result), result.get("id")

    async def clear_monitors(self, ids: Sequence[int]) -> dict[int, Changed]:
        results: dict[int, Json] = {}
        action = "ClearVariableMonitoring"
        for request in await self._split(action, list(ids), lambda batch: {"id": batch}):
            given = (await self.job.send(request)).payload.get("clearMonitoringResult", ())
            results |= {each.get("id"): each for each in given}
        return {each: _changed(results.get(each, {})) for each in ids}

    def set_monitoring_base(self, base: MonitoringBase) -> Request:
        return Request("SetMonitoringBase", {"monitoringBase": base.title().replace("-", "")})

    def set_monitoring_level(self, severity: int) -> Request:
        return Request("SetMonitoringLevel", {"severity": severity})

    async def slots(self) -> Slots:
        names, read = (_ACTIVE, _PRIORITY, _SECURITY), ConfigurationRead()
        if not self.job.dry_run:
            try:
                await Ocpp2Configuration(self.job).read(names, into=read)
            except ChargerError as error:
                self.job.note(f"The charger's network settings could not be read ({error.code}).")
        known = seen(self.job.charger).get if self.job.dry_run else read.get
        active, priority, security = ((known(name) or {}).get("value") or "" for name in names)
        return Slots(active.strip() or None, items(priority), whole_number(security), _PRIORITY)

    def set_network_profile(self, slot: int, profile: NetworkProfile) -> Request:
        spoken, apn, vpn = self.job.protocol, profile.apn, profile.vpn
        versions = {OCPP16: "OCPP16", OCPP201: "OCPP20"}
        versions |= {OCPP201: "OCPP201", OCPP21: "OCPP21"} if spoken == OCPP21 else {}
        if profile.ocpp_version not in (None, *versions):
            message = "A network profile of OCPP 2.0.1 cannot name OCPP 2.1."
            raise InputError(message, "Leave out --ocpp-version.", code="NotSupported")
        data = without_none(
            ocppVersion=versions.get(profile.ocpp_version or spoken, versions[OCPP201]),
            ocppTransport="JSON",
            ocppCsmsUrl=profile.url,
            messageTimeout=profile.message_timeout_s,
            securityProfile=profile.security_profile,
            ocppInterface=profile.interface,
            apn=apn
            and without_none(
                apn=apn.name,
                apnAuthentication=apn.authentication,
                apnUserName=apn.user,
                apnPassword=apn.password,
                simPin=apn.sim_pin,
            ),
            vpn=vpn and without_none(**vpn._asdict()),
        )
        return Request(
            "SetNetworkProfile", {"configurationSlot": slot, "connectionData": data}, _NETWORK_HINTS
        )

    async def _report_requests(self, action: str, fields: Json, patterns: Sequence[str]) -> list[Request]:
        wanted = [_names(pattern) for pattern in dict.fromkeys(map(CATALOGUE.canonical, patterns))]
        # The id is replaced when the request is sent. It stands here so that its bytes are counted.
        fields = {"requestId": 2**31 - 1, **fields}
        return await self._split(
            action, wanted, lambda batch: without_none(**fields, componentVariable=batch or None)
        )

    async def _split(
        self, action: str, left: list[Any], payload: Callable[[list[Any]], Json]
    ) -> list[Request]:
        """Requests that keep to the station's limits on items and bytes."""
        if len(left) < 2 or self.job.dry_run:
            return [Request(action, payload(left))]
        await self.job.online()
        await Ocpp2Configuration(self.job).learn_limits(action)
        requests = []
        while left:
            size = min(len(left), known_limit(self.job, "Items", action) or 1)
            while size > 1 and not fits(self.job, Request(action, payload(left[:size]))):
                size -= 1
            requests.append(Request(action, payload(left[:size])))
            left = left[size:]
        return requests

    async def _variables(self, requests: Sequence[Request]) -> ConfigurationRead:
        read = ConfigurationRead()
        await add_report(self.job, read, await self._collect(requests, "NotifyReport", "reportData", read))
        return read

    async def _collect(
        self, requests: Sequence[Request], action: PageAction, field: str, read: ConfigurationRead
    ) -> list[Json]:
        found, read.complete = [], True
        for request in requests:
            request_id = self.job.new_id("report")
            numbered = Request(request.action, request.payload | {"requestId": request_id}, _REPORT_HINTS)
            with Pages(self.job, action, request_id) as pages:
                reply = await self.job.send(numbered, also_good=(_EMPTY,))
                read.replies.append(reply)
                read.response = reply.wire
                if reply.status != _EMPTY:
                    report = await pages.collect()
                    found += report.items(field)
                    if report.gap:
                        read.complete = False
                        self.job.note(report.gap)
        return found


def _names(pattern: str) -> Json:
    address = addresses.parse(pattern)
    if address is None or address.attribute != "Actual":
        hint = "Write it like EVSE@1, TxCtrlr or EVSE@1.Power, with no attribute."
        raise InputError(f"'{pattern}' is neither a component nor a variable.", hint)
    return address.names()


def _changed(result: Json) -> Changed:
    reply = Reply(result, result, 0)
    words = str(reply.status or "No answer") + (f" ({reply.reason})" if reply.reason else "")
    return Changed(reply.status or ReplyStatus.UNKNOWN, words)


AREA = Area(
    capabilities=(Ocpp2Configuration, Ocpp2DeviceModel),
    on_message={"NotifyReport": variables.on_report_page},
    on_sent={"GetBaseReport": variables.on_report_asked, "SetVariables": variables.on_change_sent},
    on_reply={"GetVariables": variables.on_values, "SetVariables": variables.on_changed},
)
