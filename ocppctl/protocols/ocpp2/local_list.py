"""The local authorization list in OCPP 2.x (block D)."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from ocppctl import limits
from ocppctl.core import Json
from ocppctl.display.text import count
from ocppctl.protocols import OCPP21
from ocppctl.protocols.base import Reply, Request
from ocppctl.protocols.capabilities.local_list import ListEntry, ListState, ListUpdate, ListVersion, LocalList
from ocppctl.protocols.ocpp2.area import Area
from ocppctl.protocols.ocpp2.tokens import MOST_CHARS_201
from ocppctl.protocols.ocppj import hints
from ocppctl.slicing import sliced

# The UID of an ISO 15693 card has 8 bytes. That of an ISO 14443 card has 4, 7 or 10.
_ISO15693_UID = re.compile(r"[0-9A-Fa-f]{16}")


class Ocpp2LocalList(LocalList):
    def get_version(self) -> Request:
        return Request("GetLocalListVersion", {})

    def version_in(self, reply: Reply) -> ListVersion | None:
        number = reply.payload.get("versionNumber")
        if not isinstance(number, int):
            return None
        if number == 0:
            return ListVersion(number, ListState.EMPTY_OR_OFF)  # D02.FR.02, D02.FR.03
        return ListVersion(number, ListState.SET if number > 0 else ListState.INVALID)

    def send(self, update: ListUpdate) -> Request:
        # The schema allows no empty list, so the field is left out to clear the list (D01.FR.04).
        entries = [self.wire_entry(entry) for entry in sliced(update.entries)] or None
        payload = {
            "versionNumber": update.version,
            "updateType": update.kind,
            "localAuthorizationList": entries,
        }
        return Request("SendLocalList", payload, hints.LOCAL_LIST)

    def wire_entry(self, entry: ListEntry) -> Json:
        token = {"idToken": entry.id_tag, "type": entry.type or _assumed_type(entry)}
        if entry.status is None:
            return {"idToken": token}
        info: Json = {"status": str(entry.status)}
        if entry.expiry_date:
            info["cacheExpiryDateTime"] = entry.expiry_date
        if entry.parent_id_tag:
            info["groupIdToken"] = {"idToken": entry.parent_id_tag, "type": "Central"}
        return {"idToken": token, "idTokenInfo": info}

    def most_tag_chars(self) -> int:
        return limits.TYPED_TAG_CHARS if self.job.charger.protocol == OCPP21 else MOST_CHARS_201

    def adapt(self, entries: Sequence[ListEntry], version: int | None) -> Sequence[ListEntry]:
        entries = super().adapt(entries, version)
        assumed = Counter(_assumed_type(entry) for entry in entries if not entry.type)
        if assumed:
            amounts = " and ".join(f"{name} for {count(amount, 'tag')}" for name, amount in assumed.items())
            self.job.note(
                f"OCPP 2.x needs a type for each tag, so ocppctl assumed {amounts}. "
                "The charger may not recognise a tag of another type; --type sets the type."
            )
        return entries


def _assumed_type(entry: ListEntry) -> str:
    return "ISO15693" if _ISO15693_UID.fullmatch(entry.id_tag) else "ISO14443"


def _list_faults(payload: Json) -> Iterator[str]:
    """The messages give positions, because a token may be a PIN."""
    if payload["versionNumber"] < 1:
        yield "The list version must be above 0 in OCPP 2.x (D01.FR.18)."
    first_at: dict[tuple[str, str], int] = {}
    for position, entry in enumerate(sliced(payload.get("localAuthorizationList", ())), 1):
        token = entry["idToken"]
        first = first_at.setdefault((token["idToken"].casefold(), token["type"]), position)
        if first != position:
            yield f"Entries {first} and {position} have the same token, ignoring case (D01.FR.06)."
        if payload["updateType"] == "Full" and "idTokenInfo" not in entry:
            yield f"A full list needs idTokenInfo for entry {position}."


AREA = Area(capabilities=(Ocpp2LocalList,), request_faults={"SendLocalList": _list_faults})
