"""The rules of OCPP 1.6 for a request that its schema does not express."""

from collections import Counter
from collections.abc import Iterator

from ocppctl.core import Json
from ocppctl.core.profiles import Profile, installation_faults, start_faults
from ocppctl.protocols.ocppj.payload_repair import shown
from ocppctl.slicing import sliced

_ABOVE_ZERO = ("RemoteStartTransaction", "UnlockConnector")


def request_faults(action: str, payload: Json) -> Iterator[str]:
    connector = payload.get("connectorId")
    if action in _ABOVE_ZERO and connector == 0:
        yield f"{action} needs a connector above 0; connector 0 is the charger itself."
    if action == "SendLocalList":
        yield from _list_faults(payload)
    elif action == "SetChargingProfile":
        yield from installation_faults(
            Profile.from_json(payload["csChargingProfiles"], payload["connectorId"])
        )
    elif "chargingProfile" in payload:
        yield from start_faults(Profile.from_json(payload["chargingProfile"]))


def _list_faults(payload: Json) -> Iterator[str]:
    entries = payload.get("localAuthorizationList", [])
    if payload["listVersion"] < (1 if entries else 0):
        yield "listVersion must be above 0: 0 means an empty list and -1 no list at all."
    for id_tag, times in Counter(entry["idTag"].casefold() for entry in sliced(entries)).items():
        if times > 1:
            yield f"The tag {shown(id_tag)} is in the list {times} times; tags compare without case."
    if payload["updateType"] == "Full":
        yield from (
            f"A full list needs idTagInfo for {shown(e['idTag'])}."
            for e in sliced(entries)
            if "idTagInfo" not in e
        )
