"""Checking a request against its schema and the specification's cross-field rules before it is sent."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from ocppctl import timestamps
from ocppctl.core import Json
from ocppctl.errors import InputError
from ocppctl.protocols.ocppj.payload_repair import repair, shown
from ocppctl.protocols.ocppj.schemas import schema, validator
from ocppctl.security.masking import mask_text
from ocppctl.values import nearest

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:[\w.~:/?#\[\]@!$&'()*+,;=%-]+", re.ASCII)
_ABOVE_ZERO = ("RemoteStartTransaction", "UnlockConnector")
_NEVER_NEGATIVE = (
    "connectorId",
    "stackLevel",
    "duration",
    "retries",
    "retryInterval",
    "startPeriod",
    "limit",
    "minChargingRate",
)
_IN_ORDER = (("startTime", "stopTime"), ("validFrom", "validTo"), ("oldestTimestamp", "latestTimestamp"))


def check_request(action: str, payload: Any) -> None:
    faults = [problem.message for problem in repair(action, payload)[1]]
    if not faults and not validator(action)(payload):
        faults = [
            f"The {action} request is not valid against its schema; write times as 2027-01-13T10:00:00Z."
        ]
    if faults:
        raise InputError(mask_text(" ".join(faults[:5])), _schema_hint(action, payload))
    faults = [*_field_faults(payload), *_action_faults(action, payload)]
    if faults:
        raise InputError(mask_text(" ".join(faults[:5])))


def with_times(name: str, payload: Json, *, whole_seconds: bool) -> Json:
    """A valid payload with each of its times in the one form that we send."""

    def rewrite(rules: Json, value: Any) -> Any:
        if rules["type"] == "object":
            return {field: rewrite(rules["properties"][field], inner) for field, inner in value.items()}
        if rules["type"] == "array":
            return [rewrite(rules["items"], inner) for inner in value]
        if rules.get("format") != "date-time":
            return value
        try:
            return timestamps.iso(timestamps.seconds(value), whole_seconds=whole_seconds)
        except (ValueError, OverflowError) as error:
            raise InputError(f"{shown(value)} is not a time that can be sent.") from error

    return dict(rewrite(schema(name), payload))


def _schema_hint(action: str, payload: Any) -> str:
    fields = schema(action)["properties"]
    for name, value in payload.items() if isinstance(payload, dict) else ():
        options = fields[name].get("enum", ()) if name in fields else fields
        typed = str(value) if name in fields else name
        if typed not in options and (guess := nearest(typed, options)):
            return f"Did you mean {guess}?"
    return f"{action} takes: {', '.join(fields) or 'no fields'}."


def _field_faults(part: Any) -> Iterator[str]:
    """The rules that hold for a field of that name wherever it stands."""
    if isinstance(part, list):
        for inner in part:
            yield from _field_faults(inner)
    if not isinstance(part, dict):
        return
    for name, value in part.items():
        if isinstance(value, int | float) and not -(2**31) <= value < 2**31:
            yield f"{name} is {value}, which does not fit in 32 bits."
        elif name in _NEVER_NEGATIVE and value < 0:
            yield f"{name} is {value}, but cannot be negative."
        elif name in ("limit", "minChargingRate") and round(value, 1) != value:
            yield f"{name} is {value}, but may have one decimal at most."
        elif name == "numberPhases" and value not in (1, 2, 3):
            yield f"numberPhases is {value}, but must be 1, 2 or 3."
        elif name in ("location", "remoteLocation") and not _URL.fullmatch(value):
            yield f"{shown(mask_text(value))} is not a URL like ftp://host/path; write a space in one as %20."
        elif name in ("idTag", "parentIdTag", "key", "vendorId") and value == "":
            yield f"{name} is empty."
        yield from _field_faults(value)
    for first, second in _IN_ORDER:
        if (
            first in part
            and second in part
            and timestamps.seconds(part[first]) >= timestamps.seconds(part[second])
        ):
            yield f"{first} must be before {second}."


def _action_faults(action: str, payload: Json) -> Iterator[str]:
    connector = payload.get("connectorId")
    if action in _ABOVE_ZERO and connector == 0:
        yield f"{action} needs a connector above 0; connector 0 is the charger itself."
    if action == "SendLocalList":
        yield from _list_faults(payload)
    elif action == "SetChargingProfile":
        profile = payload["csChargingProfiles"]
        purpose = profile["chargingProfilePurpose"]
        if purpose == "ChargePointMaxProfile" and connector != 0:
            yield "A ChargePointMaxProfile goes on connector 0 only."
        if purpose == "TxProfile" and connector == 0:
            yield "A TxProfile needs a connector above 0 with a running transaction."
        elif purpose == "TxProfile" and "transactionId" not in profile:
            yield "A TxProfile must carry the transactionId of the running transaction."
        yield from _profile_faults(profile)
    elif profile := payload.get("chargingProfile"):
        if profile["chargingProfilePurpose"] != "TxProfile":
            yield "The profile in a remote start must be a TxProfile."
        if "transactionId" in profile:
            yield "The profile in a remote start cannot have a transactionId, as there is no transaction yet."
        yield from _profile_faults(profile)


def _profile_faults(profile: Json) -> Iterator[str]:
    schedule, kind = profile["chargingSchedule"], profile["chargingProfileKind"]
    starts = [period["startPeriod"] for period in schedule["chargingSchedulePeriod"]]
    if "transactionId" in profile and profile["chargingProfilePurpose"] != "TxProfile":
        yield "Only a TxProfile may have a transactionId."
    if not starts or starts[0] != 0:
        yield "The first period must start at 0."
    if starts != sorted(set(starts)):
        yield "Each period must start later than the one before."
    if (kind == "Recurring") != ("recurrencyKind" in profile):
        yield "A Recurring profile needs a recurrencyKind, and no other kind may have one."
    if kind == "Recurring" and "startSchedule" not in schedule:
        yield "A Recurring profile needs a startSchedule to count its days from."
    if kind == "Relative" and "startSchedule" in schedule:
        yield "A Relative profile counts from the start of charging, so it cannot have a startSchedule."


def _list_faults(payload: Json) -> Iterator[str]:
    entries = payload.get("localAuthorizationList", [])
    if payload["listVersion"] < (1 if entries else 0):
        yield "listVersion must be above 0: 0 means an empty list and -1 no list at all."
    for id_tag, times in Counter(entry["idTag"].casefold() for entry in entries).items():
        if times > 1:
            yield f"The tag {shown(id_tag)} is in the list {times} times; tags compare without case."
    if payload["updateType"] == "Full":
        yield from (
            f"A full list needs idTagInfo for {shown(e['idTag'])}." for e in entries if "idTagInfo" not in e
        )
