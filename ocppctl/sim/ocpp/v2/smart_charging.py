"""Charging profiles in the form of OCPP 2, which the station stores in the form of 1.6 (block K)."""

from collections import defaultdict

from ocppctl.core import without_none
from ocppctl.sim.ocpp.behaviour import Behaviour
from ocppctl.sim.ocpp.control import Rejection
from ocppctl.sim.ocpp.outbox import Payload
from ocppctl.sim.ocpp.profiles import validity
from ocppctl.sim.ocpp.v2.payloads import send_report
from ocppctl.sim.ocpp.v2.transaction_events import TransactionEvents

_PURPOSES = {
    "ChargingStationMaxProfile": "ChargePointMaxProfile",
    "TxDefaultProfile": "TxDefaultProfile",
    "TxProfile": "TxProfile",
}


def stored_form(profile: Payload) -> Payload:
    """Raises Rejection. The profile as it was sent is kept under `received`, for GetChargingProfiles."""
    schedule, *others = profile["chargingSchedule"]
    purpose, kind = profile["chargingProfilePurpose"], profile["chargingProfileKind"]
    if purpose not in _PURPOSES or kind == "Dynamic":
        raise Rejection("UnsupportedParam", f"a {kind} {purpose} can't be set on this station")
    if others or any("limit" not in period for period in schedule["chargingSchedulePeriod"]):
        raise Rejection("InvalidSchedule", "a profile must have one schedule, with a limit in each period")
    if ("startSchedule" in schedule) == (kind == "Relative"):
        raise Rejection("InvalidSchedule", "a Relative profile has no startSchedule, and any other needs one")
    if (purpose, kind) == ("ChargingStationMaxProfile", "Relative"):
        raise Rejection("InvalidProfile", "a ChargingStationMaxProfile can't be Relative")
    return profile | {
        "chargingProfileId": profile["id"],
        "chargingProfilePurpose": _PURPOSES[purpose],
        "chargingSchedule": schedule,
        "received": profile,
    }


class SmartCharging:
    def __init__(self, behaviour: Behaviour, events: TransactionEvents) -> None:
        self._context, self._control, self._events = behaviour.context, behaviour.control, events
        self._station, self._profiles = behaviour.station, behaviour.station.profiles

    def set_charging_profile(self, request: Payload) -> Payload:
        connector = self._control.connector(request["evseId"])
        profile = stored_form(request["chargingProfile"])
        if profile["chargingProfilePurpose"] == "TxProfile" and (
            self._events.connector_of(profile.get("transactionId")) is not connector
        ):
            raise Rejection("TxNotFound", f"that transaction is not running on EVSE {connector.number}")
        same_level = [
            each
            for each in self._profiles.installed
            if each.connector_id == connector.number
            and each.profile["id"] != profile["id"]
            and all(each.profile[name] == profile[name] for name in ("stackLevel", "chargingProfilePurpose"))
        ]
        if any(_overlap(each.profile["received"], profile) for each in same_level):
            raise Rejection(
                "DuplicateProfile", "another profile has this purpose and stack level at that time"
            )
        others = sum(each.profile["id"] != profile["id"] for each in self._profiles.installed)
        if others >= self._context.settings.number("MaxChargingProfilesInstalled"):
            raise Rejection("OutOfMemory", "the station has no room for another profile")
        # In 1.6 a profile replaces the others of its level. Here they stay, as they apply at other times.
        self._control.set_profile(connector, profile, replace_level=False)
        return {"status": "Accepted"}

    def clear_charging_profile(self, request: Payload) -> Payload:
        given = request.get("chargingProfileCriteria", {})
        purpose = given.get("chargingProfilePurpose")
        criteria = without_none(
            id=request.get("chargingProfileId"),
            connectorId=given.get("evseId"),
            chargingProfilePurpose=_PURPOSES.get(purpose, purpose),
            stackLevel=given.get("stackLevel"),
        )
        return self._control.clear_profiles(criteria) if criteria else {"status": "Unknown"}  # K10.FR.02

    def get_charging_profiles(self, request: Payload) -> Payload:
        wanted = request["chargingProfile"]
        by_evse: dict[int, list[Payload]] = defaultdict(list)
        for each in self._profiles.installed:
            profile = each.profile["received"]
            if (
                request.get("evseId", each.connector_id) == each.connector_id
                and profile["id"] in wanted.get("chargingProfileId", [profile["id"]])
                and "CSO" in wanted.get("chargingLimitSource", ["CSO"])
                and all(
                    wanted.get(name, profile[name]) == profile[name]
                    for name in ("chargingProfilePurpose", "stackLevel")
                )
            ):
                by_evse[each.connector_id].append(profile)
        pages = [
            {"evseId": evse, "chargingLimitSource": "CSO", "chargingProfile": profiles}
            for evse, profiles in sorted(by_evse.items())
        ]
        send_report(self._context, "ReportChargingProfiles", request, pages, numbered=False)
        return {"status": "Accepted" if pages else "NoProfiles"}

    def get_composite_schedule(self, request: Payload) -> Payload:
        connector = self._control.connector(request["evseId"])
        reply = self._profiles.schedule(connector, request["duration"], request.get("chargingRateUnit"))
        if reply["status"] != "Accepted":
            raise Rejection("InvalidValue", "the unit is not supported, or the duration is negative")
        schedule = {
            name: value for name, value in reply["chargingSchedule"].items() if name != "startSchedule"
        }
        return {
            "status": "Accepted",
            "schedule": schedule | {"evseId": connector.number, "scheduleStart": reply["scheduleStart"]},
        }


def _overlap(*profiles: Payload) -> bool:
    starts, ends = zip(*map(validity, profiles), strict=True)
    return bool(max(starts) < min(ends))
