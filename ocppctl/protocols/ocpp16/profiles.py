"""Charging profiles in OCPP 1.6."""

from ocppctl.core import Json
from ocppctl.core.profiles import Profile, ProfileFilter
from ocppctl.errors import InputError
from ocppctl.protocols.base import Reply, Request
from ocppctl.protocols.capabilities.profiles import Profiles, ReportedSchedule
from ocppctl.protocols.ocppj import composite_reply


class Ocpp16Profiles(Profiles):
    unsupported_hint = (
        "`get-configuration CHARGER SupportedFeatureProfiles` shows whether the charger claims SmartCharging."
    )

    def set(self, profile: Profile) -> Request:
        payload = {"connectorId": profile.connector, "csChargingProfiles": encode(profile)}
        return Request("SetChargingProfile", payload)

    def clear(self, criteria: ProfileFilter) -> list[Request]:
        payload = {
            "connectorId": criteria.connector,
            "chargingProfilePurpose": criteria.purpose and criteria.purpose.value,
            "stackLevel": criteria.stack_level,
        }
        return [Request("ClearChargingProfile", {"id": each, **payload}) for each in criteria.ids or (None,)]

    def composite(self, connector: int, duration_s: int, unit: str | None) -> Request:
        payload = {"connectorId": connector, "duration": duration_s, "chargingRateUnit": unit}
        return Request("GetCompositeSchedule", payload)

    def read_composite(self, reply: Reply, asked_s: int) -> ReportedSchedule | None:
        return composite_reply.read_schedule(schedule_in(reply.payload), asked_s, self.job.fleet.clock.now())

    def composite_connector(self, reply: Reply) -> int | None:
        return reply.payload.get("connectorId")


def encode(profile: Profile) -> Json:
    parts = (profile.details, profile.schedule.details, *(p.details for p in profile.schedule.periods))
    if names := sorted({name for part in parts for name in part}):
        message = f"A profile for OCPP 1.6 cannot have {', '.join(names)}."
        raise InputError(message, "Remove those fields from the file.", code="NotSupported")
    if isinstance(text := profile.transaction_id, str):
        if not (text.isascii() and text.isdecimal()):
            message = f"A transaction id in OCPP 1.6 is a number, and '{text}' is not."
            raise InputError(message, "`ocppctl transactions` lists the ids.", code="NotSupported")
        profile = profile._replace(transaction_id=int(text))
    return profile.to_json()


def schedule_in(reply: Json) -> Json:
    schedule: Json = reply.get("chargingSchedule") or {}
    return schedule | {"scheduleStart": reply.get("scheduleStart") or schedule.get("startSchedule")}
