"""What `send-local-list` is asked to send, and the record of what each charger was sent."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ocppctl.core import Json
from ocppctl.core.statuses import TagStatus
from ocppctl.errors import InputError
from ocppctl.files.errors import problem, quoted
from ocppctl.files.exports import json_bytes
from ocppctl.files.names import file_stem
from ocppctl.home import Home, write_atomically
from ocppctl.operations.local_list import SendLocalListArgs, tags_in
from ocppctl.protocols.capabilities.local_list import ListEntry, ListUpdate


class WantedUpdate(NamedTuple):
    """An update before it has been divided into requests. Without `version`, the charger's next is used."""

    entries: Sequence[ListEntry]
    is_full: bool
    version: int | None = None
    notes: Sequence[str] = ()


def entry_of(tag: Json) -> ListEntry:
    """The entry for a tag of the registry or of a file."""
    status = TagStatus.of(tag.get("status"))
    return ListEntry(tag["idTag"], status, tag.get("expiryDate"), tag.get("parentIdTag"), tag.get("type"))


def merged(base: Iterable[ListEntry], changes: Iterable[ListEntry] = ()) -> list[ListEntry]:
    by_tag = {entry.id_tag.casefold(): entry for entry in (*base, *changes)}
    return [entry for entry in by_tag.values() if entry.status]


def wanted_update(args: SendLocalListArgs, own_tags: Sequence[Json]) -> WantedUpdate:
    removals = {tag.casefold(): ListEntry(tag) for tag in args.remove}
    is_full, version = not (args.differential or removals), args.list_version
    tags = [] if args.clear or removals else own_tags
    notes: list[str] = []
    if args.file:
        listed = tags_in(args.file, args)
        is_full = is_full and listed.update_type != "Differential"
        version = listed.version if version is None else version
        tags, notes = listed.tags, list(listed.notes)
        if is_full:
            tags = [_with_status(tag, args.file["name"], listed.update_type) for tag in tags]
    elif not (tags or removals or args.clear):
        raise InputError(
            "The console has no tags to send.",
            "Give a FILE, add some with `ocppctl tag import`, or empty the charger's list with --clear.",
        )
    entries = [entry_of(tag) for tag in tags if tag["idTag"].casefold() not in removals]
    if not (is_full or entries or removals):
        raise InputError("A differential update with no tags would change nothing.")
    return WantedUpdate([*entries, *removals.values()], is_full, version, notes)


def types_of(entries: Iterable[ListEntry]) -> dict[str, str]:
    """By case-folded tag."""
    return {entry.id_tag.casefold(): entry.type for entry in entries if entry.type}


def with_types(entries: Iterable[ListEntry], known: Mapping[str, str], usual: str | None) -> list[ListEntry]:
    """A tag without a type gets `usual`, or else the type that it has in `known`."""
    typed = ((each, each.type or usual or known.get(each.id_tag.casefold())) for each in entries)
    return [each if type == each.type else each._replace(type=type) for each, type in typed]


def _with_status(tag: Json, file_name: str, update_type: str | None) -> Json:
    if tag["status"] is None and update_type == "Full":
        cause = f"a full list needs a status for {quoted(tag['idTag'])}."
        raise problem(file_name, None, cause, "Give the tag a status, or remove it from the file.")
    return tag | {"status": tag["status"] or TagStatus.ACCEPTED}


class SentListFile:
    """OCPP cannot read a list back, so a full list can only be rebuilt from what we sent before.

    For every protocol, the file has the form of a full update in OCPP 1.6. An entry may also have a `type`.
    """

    def __init__(self, home: Home, identity: str, others: Iterable[str]) -> None:
        self._path: Path = home.path / "local-lists" / f"{file_stem(identity, others)}.json"

    def load(self) -> ListUpdate | None:
        try:
            saved = json.loads(self._path.read_bytes())
            entries = (entry_of(each | each.get("idTagInfo", {})) for each in saved["localAuthorizationList"])
            return ListUpdate(int(saved["listVersion"]), True, merged(entries))
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return None

    def add(self, accepted: Sequence[ListUpdate]) -> None:
        """Record the updates that the charger accepted, in order."""
        earlier = self.load()
        entries = list(earlier.entries) if earlier else None
        for update in accepted:
            if update.is_full:
                entries = []
            if entries is not None:
                entries += update.entries
        if entries is not None:
            whole = {
                "listVersion": accepted[-1].version,
                "updateType": "Full",
                "localAuthorizationList": [_stored(entry) for entry in merged(entries)],
            }
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_atomically(self._path, json_bytes(whole))


def _stored(entry: ListEntry) -> Json:
    info = {"status": entry.status, "expiryDate": entry.expiry_date, "parentIdTag": entry.parent_id_tag}
    stored = {"idTag": entry.id_tag, "idTagInfo": {name: value for name, value in info.items() if value}}
    return stored | {"type": entry.type} if entry.type else stored
