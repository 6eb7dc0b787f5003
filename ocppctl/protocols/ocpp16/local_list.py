"""The local authorization list in OCPP 1.6."""

from collections.abc import Sequence

from ocppctl import limits
from ocppctl.core import Json
from ocppctl.protocols.base import Reply, Request
from ocppctl.protocols.capabilities.local_list import ListEntry, ListState, ListUpdate, ListVersion, LocalList
from ocppctl.protocols.ocppj import hints
from ocppctl.slicing import sliced

_STATES = {0: ListState.EMPTY, -1: ListState.ABSENT}
_HINTS = hints.LOCAL_LIST | {
    "NotSupported": "The charger has no local list, or LocalAuthListEnabled is false."
}


class Ocpp16LocalList(LocalList):
    def get_version(self) -> Request:
        return Request("GetLocalListVersion", {})

    def version_in(self, reply: Reply) -> ListVersion | None:
        number = reply.payload.get("listVersion")
        if not isinstance(number, int):
            return None
        return ListVersion(number, ListState.SET if number > 0 else _STATES.get(number, ListState.INVALID))

    def send(self, update: ListUpdate) -> Request:
        entries = [self.wire_entry(entry) for entry in sliced(update.entries)]
        payload = {
            "listVersion": update.version,
            "updateType": update.kind,
            "localAuthorizationList": entries,
        }
        return Request("SendLocalList", payload, _HINTS)

    def wire_entry(self, entry: ListEntry) -> Json:
        if entry.status is None:
            return {"idTag": entry.id_tag}
        info = {
            "status": str(entry.status),
            "expiryDate": entry.expiry_date,
            "parentIdTag": entry.parent_id_tag,
        }
        return {"idTag": entry.id_tag, "idTagInfo": {name: value for name, value in info.items() if value}}

    def most_tag_chars(self) -> int:
        return limits.TAG_CHARS

    def adapt(self, entries: Sequence[ListEntry], version: int | None) -> Sequence[ListEntry]:
        if version is not None and version <= 0:
            self.job.note(
                f"OCPP does not allow list version {version} in an update (errata 3.52). "
                "A charger reports version 0 for an empty list and -1 for no list. Use version 1 or higher."
            )
        return super().adapt(entries, version)
