"""A hand-written charging profile in the shape of OCPP 1.6."""

from typing import Any

from ocppctl.core import Json
from ocppctl.core.profiles import Profile
from ocppctl.protocols.ocpp16.schemas import SCHEMAS
from ocppctl.protocols.ocppj.normalize import normalize
from ocppctl.protocols.ocppj.profile_file import ACTION, PLACEHOLDERS, check_schema


def read(found: Json, connector: Any, now: float) -> tuple[Profile, int | None, Json]:
    request = normalize(SCHEMAS.get(ACTION), {"connectorId": connector, "csChargingProfiles": found})
    connector, given = request.get("connectorId"), request["csChargingProfiles"]
    trial = {
        "connectorId": connector or 0,
        "csChargingProfiles": {"chargingProfileId": 1} | PLACEHOLDERS | given,
    }
    check_schema(SCHEMAS, trial, now)
    return Profile.from_json(PLACEHOLDERS | given), connector, given
