"""What the requests of OCPP 1.6 change in a charger."""

from collections.abc import Mapping, Sequence

from ocppctl.core import Json
from ocppctl.core.changes import ChangeKind
from ocppctl.core.profiles import Profile, replaces
from ocppctl.protocols.base import Request
from ocppctl.protocols.capabilities.changes import Edit
from ocppctl.protocols.ocpp16.profile_tracking import clear_criteria
from ocppctl.protocols.ocppj.changes import OcppChanges, Reader


class Ocpp16Changes(OcppChanges):
    station_sets_connectors = True

    def readers(self) -> Mapping[str, tuple[ChangeKind, Reader]]:
        return self.shared_readers() | {
            "ChangeAvailability": (ChangeKind.AVAILABILITY, self._change_availability),
            "ChangeConfiguration": (ChangeKind.CONFIGURATION, self._change_configuration),
            "ClearChargingProfile": (ChangeKind.PROFILE, self._clear_profile),
            "RemoteStartTransaction": (ChangeKind.PROFILE, self._start),
            "ReserveNow": (ChangeKind.RESERVATION, self._reserve),
            "SetChargingProfile": (ChangeKind.PROFILE, self._set_profile),
            "SignedUpdateFirmware": (ChangeKind.FIRMWARE, self.update_firmware),
        }

    async def _change_availability(self, payload: Json) -> Sequence[Edit]:
        return await self.availability.edits(payload["connectorId"], None, payload["type"] == "Operative")

    async def _change_configuration(self, payload: Json) -> Sequence[Edit]:
        return [await self.change_setting(payload["key"], payload["value"])]

    async def _clear_profile(self, payload: Json) -> Sequence[Edit]:
        return await self.profiles.clear(clear_criteria(payload))

    async def _set_profile(self, payload: Json) -> Sequence[Edit]:
        profile = Profile.from_json(payload["csChargingProfiles"], payload["connectorId"])
        return await self.profiles.set(profile, replaces)

    async def _start(self, payload: Json) -> Sequence[Edit]:
        if "chargingProfile" not in payload:
            return ()
        return self.profiles.start(Profile.from_json(payload["chargingProfile"]), payload.get("connectorId"))

    async def _reserve(self, payload: Json) -> Sequence[Edit]:
        fields = (payload[name] for name in ("reservationId", "connectorId", "idTag", "expiryDate"))
        return [await self.reserve(Request("ReserveNow", payload), *fields)]
