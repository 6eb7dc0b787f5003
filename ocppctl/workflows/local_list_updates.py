"""What `send-local-list` is asked to send, and the record of what each charger was sent."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ocppctl.core import Json
from ocppctl.errors import InputError
from ocppctl.files.errors import problem, quoted
from ocppctl.files.exports import json_bytes
from ocppctl.files.names import file_stem
from ocppctl.home import Home, write_atomically
from ocppctl.operations.local_list import SendLocalListArgs, tags_in


class Update(NamedTuple):
    """`entries` are as on the wire, where one without idTagInfo deletes its tag."""

    entries: list[Json]
    is_full: bool
    version: int | None
    notes: Sequence[str] = ()

    def requests(self, version: int, size: int | None) -> list[Json]:
        size = size or len(self.entries) or 1
        return [
            {
                "listVersion": version + number,
                "updateType": "Full" if self.is_full and not start else "Differential",
                "localAuthorizationList": self.entries[start : start + size],
            }
            for number, start in enumerate(range(0, len(self.entries) or 1, size))
        ]


def entry_of(tag: Mapping[str, str | None]) -> Json:
    info = {name: tag[name] for name in ("status", "expiryDate", "parentIdTag") if tag.get(name)}
    return {"idTag": tag["idTag"], "idTagInfo": info} if info else {"idTag": tag["idTag"]}


def merged(base: Iterable[Json], changes: Iterable[Json]) -> list[Json]:
    by_tag = {entry["idTag"].casefold(): entry for entry in (*base, *changes)}
    return [entry for entry in by_tag.values() if "idTagInfo" in entry]


def wanted_update(args: SendLocalListArgs, own_tags: Sequence[Json]) -> Update:
    removals = {tag.casefold(): {"idTag": tag} for tag in args.remove}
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
    if version is not None and version <= 0:
        notes.append(
            f"OCPP does not allow list version {version} in an update (errata 3.52). "
            "A charger reports version 0 for an empty list and -1 for no list. Use version 1 or higher."
        )
    return Update([*entries, *removals.values()], is_full, version, notes)


def _with_status(tag: Json, file_name: str, update_type: str | None) -> Json:
    if tag["status"] is None and update_type == "Full":
        cause = f"a full list needs idTagInfo for {quoted(tag['idTag'])}."
        raise problem(file_name, None, cause, "Give it a status, or take it out.")
    return tag | {"status": tag["status"] or "Accepted"}


class SentListFile:
    """OCPP cannot read a list back, so a full list can only be rebuilt from what we sent before."""

    def __init__(self, home: Home, identity: str, others: Iterable[str]) -> None:
        self._path: Path = home.path / "local-lists" / f"{file_stem(identity, others)}.json"

    def load(self) -> Update | None:
        try:
            saved = json.loads(self._path.read_bytes())
            return Update(merged(saved["localAuthorizationList"], ()), True, int(saved["listVersion"]))
        except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return None

    def add(self, accepted: Sequence[Json]) -> None:
        """Take in requests that the charger accepted, in order."""
        held = self.load()
        entries = held.entries if held else None
        for request in accepted:
            if request["updateType"] == "Full":
                entries = []
            if entries is not None:
                entries += request["localAuthorizationList"]
        if entries is not None:
            whole = accepted[-1] | {"updateType": "Full", "localAuthorizationList": merged(entries, ())}
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_atomically(self._path, json_bytes(whole))
