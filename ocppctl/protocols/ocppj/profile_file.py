"""What the readers of hand-written charging profiles share."""

from collections.abc import Callable
from typing import Any

from ocppctl.core import Json
from ocppctl.core.profiles import Profile
from ocppctl.protocols.ocppj.schemas import Schemas
from ocppctl.protocols.ocppj.validation import check_request

ACTION = "SetChargingProfile"
# For what the command fills in later, so that a file is blamed only for its own faults.
PLACEHOLDERS: Json = {
    "stackLevel": 0,
    "chargingProfilePurpose": "TxProfile",
    "chargingProfileKind": "Absolute",
}

# Takes the profile's JSON, the connector as written and the time.
# Gives the profile, the connector and the fields that the file set.
ProfileReader = Callable[[Json, Any, float], tuple[Profile, int | None, Json]]


def check_schema(schemas: Schemas, request: Json, now: float) -> None:
    check_request(schemas, ACTION, request, lambda action, payload: (), now)
