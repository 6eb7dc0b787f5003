"""The rules of OCPP 1.6 for a request that its schema does not express."""

from collections import Counter
from collections.abc import Iterator

from ocppctl.core import Json
from ocppctl.protocols.ocppj.payload_repair import shown

_ABOVE_ZERO = ("RemoteStartTransaction", "UnlockConnector")


def request_faults(action: str, payload: Json) -> Iterator[str]:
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
