"""What the requests of OCPP 2.x change in a station."""

from collections.abc import Mapping, Sequence
from functools import partial

from ocppctl import timestamps
from ocppctl.core import Json
from ocppctl.core.changes import Change, ChangeKind, CommandLine, Outcome, Value
from ocppctl.core.statuses import ReplyStatus
from ocppctl.protocols.base import Reply, Request
from ocppctl.protocols.capabilities.changes import Edit, first_value, outcome_of, removal, value_of
from ocppctl.protocols.ocpp2 import profile_codec, variables
from ocppctl.protocols.ocpp2.area import Area
from ocppctl.protocols.ocpp2.changes_monitors import MonitorChanges, reported
from ocppctl.protocols.ocpp2.profile_tracking import clear_criteria
from ocppctl.protocols.ocppj.changes import OcppChanges, Reader
from ocppctl.security.masking import mask

# By action: the field that it sets, and the variable that shows the result.
_MONITORING = {
    "SetMonitoringBase": ("monitoringBase", "MonitoringCtrlr.ActiveMonitoringBase"),
    "SetMonitoringLevel": ("severity", "MonitoringCtrlr.ActiveMonitoringLevel"),
}


class Ocpp2Changes(OcppChanges):
    station_sets_connectors = False

    def readers(self) -> Mapping[str, tuple[ChangeKind, Reader]]:
        monitors = MonitorChanges(self.job)
        return self.shared_readers() | {
            "ChangeAvailability": (ChangeKind.AVAILABILITY, self._change_availability),
            "ClearChargingProfile": (ChangeKind.PROFILE, self._clear_profile),
            "ClearDisplayMessage": (ChangeKind.DISPLAY, self._clear_message),
            "ClearVariableMonitoring": (ChangeKind.MONITOR, monitors.clear),
            "RequestStartTransaction": (ChangeKind.PROFILE, self._start),
            "ReserveNow": (ChangeKind.RESERVATION, self._reserve),
            "SetChargingProfile": (ChangeKind.PROFILE, self._set_profile),
            "SetDisplayMessage": (ChangeKind.DISPLAY, self._set_message),
            "SetNetworkProfile": (ChangeKind.NETWORK, self._set_network_profile),
            "SetVariableMonitoring": (ChangeKind.MONITOR, monitors.set),
            "SetVariables": (ChangeKind.CONFIGURATION, self._set_variables),
            **{action: (ChangeKind.MONITOR, partial(self._set_monitoring, action)) for action in _MONITORING},
        }

    async def read(self, change: Change) -> Value | None:
        if change.target is None:
            return None
        if change.kind is ChangeKind.DISPLAY:
            return await self._read_message(change.target)
        if change.kind is not ChangeKind.MONITOR:
            return await super().read(change)
        if isinstance(change.target, str):
            return await self._read_monitoring(change.target)
        return await MonitorChanges(self.job).read(change)

    def setting_outcome(self, name: str, reply: Reply) -> Outcome:
        result = variables.by_key(reply.payload.get("setVariableResult", ())).get(name.casefold(), {})
        return outcome_of(variables.status_of(result)) if "attributeStatus" in result else Outcome.UNKNOWN

    async def _set_variables(self, payload: Json) -> Sequence[Edit]:
        items = ((variables.key_of(item), item["attributeValue"]) for item in payload["setVariableData"])
        return [await self.change_setting(key, text) for key, text in items if key]

    async def _change_availability(self, payload: Json) -> Sequence[Edit]:
        evse, operative = payload.get("evse", {}), payload["operationalStatus"] == "Operative"
        return await self.availability.edits(evse.get("id", 0), evse.get("connectorId"), operative)

    async def _clear_profile(self, payload: Json) -> Sequence[Edit]:
        return await self.profiles.clear(clear_criteria(payload))

    async def _set_profile(self, payload: Json) -> Sequence[Edit]:
        if (profile := profile_codec.decode(payload["chargingProfile"], payload["evseId"])) is None:
            raise ValueError("The profile cannot be read.")
        return await self.profiles.set(profile, lambda new, old: new.id == old.id)

    async def _start(self, payload: Json) -> Sequence[Edit]:
        profile = profile_codec.decode(payload.get("chargingProfile", {}), 0)
        return self.profiles.start(profile, payload.get("evseId")) if profile else ()

    async def _reserve(self, payload: Json) -> Sequence[Edit]:
        request, tag = Request("ReserveNow", payload), mask(payload)["idToken"]["idToken"]
        connector, until = payload.get("evseId", 0), payload["expiryDateTime"]
        return [await self.reserve(request, payload["id"], connector, tag, until)]

    async def _set_network_profile(self, payload: Json) -> Sequence[Edit]:
        """No request reads or empties a slot."""
        after = value_of(payload["connectionData"]["ocppCsmsUrl"])
        return [Edit(ChangeKind.NETWORK, f"slot {payload['configurationSlot']}", None, after)]

    async def _set_monitoring(self, action: str, payload: Json) -> Sequence[Edit]:
        subject = action.replace("SetMonitoring", "monitoring ").lower()
        before = await first_value(
            self.job, ChangeKind.MONITOR, subject, lambda: self._read_monitoring(action)
        )
        after = _monitoring(action, str(payload[_MONITORING[action][0]]))
        return [Edit(ChangeKind.MONITOR, subject, before, after, action)]

    async def _read_monitoring(self, action: str) -> Value | None:
        text = await self.setting_text(_MONITORING[action][1])
        return await self.job.work_on(text, lambda: _monitoring(action, text.strip())) if text else None

    async def _set_message(self, payload: Json) -> Sequence[Edit]:
        number = payload["message"]["id"]
        before = await self._first_message(number) or _no_message(number)
        return [Edit(ChangeKind.DISPLAY, f"message {number}", before, _message(payload["message"]), number)]

    async def _clear_message(self, payload: Json) -> Sequence[Edit]:
        number, judge = payload["id"], removal(ReplyStatus.UNKNOWN)
        before = await self._first_message(number)
        return [Edit(ChangeKind.DISPLAY, f"message {number}", before, Value(None), number, judge)]

    async def _first_message(self, number: int) -> Value | None:
        read = partial(self._read_message, number)
        return await first_value(self.job, ChangeKind.DISPLAY, f"message {number}", read)

    async def _read_message(self, number: int) -> Value | None:
        request = Request("GetDisplayMessages", {"id": [number]})
        found = await reported(self.job, request, "NotifyDisplayMessages", "messageInfo")
        if found is None:
            return None
        info = next((each for each in found if each.get("id") == number), None)
        return _no_message(number) if info is None else await self.job.work_on(info, lambda: _message(info))


def _monitoring(action: str, text: str) -> Value:
    field = _MONITORING[action][0]
    return value_of(text, text, Request(action, {field: int(text) if text.isdecimal() else text}))


def _no_message(number: int) -> Value:
    command = CommandLine("clear-display-message", (str(number),))
    return value_of(None, None, Request("ClearDisplayMessage", {"id": number}), command)


def _message(info: Json) -> Value:
    text, end = info.get("message", {}).get("content", ""), info.get("endDateTime")
    return value_of(
        text,
        [text, info.get("priority"), info.get("state")],
        Request("SetDisplayMessage", {"message": info}),
        ends_at=timestamps.seconds(end) if end else None,
        transaction=info.get("transactionId"),
    )


AREA = Area(capabilities=(Ocpp2Changes,))
