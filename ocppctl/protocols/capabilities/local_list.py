"""The list of tags that a charger keeps for when it is offline."""

import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from ocppctl.core import Json
from ocppctl.core.statuses import TagStatus
from ocppctl.display.text import count
from ocppctl.errors import InputError
from ocppctl.protocols.base import Capability, Reply, Request

# An upper bound for a frame with no entries: its id, action, version and field names.
_EMPTY_FRAME_BYTES = 150


class ListEntry(NamedTuple):
    """An entry with no status removes its tag from the list."""

    id_tag: str
    status: TagStatus | None = None
    expiry_date: str | None = None
    parent_id_tag: str | None = None
    type: str | None = None


class ListUpdate(NamedTuple):
    version: int
    is_full: bool
    entries: Sequence[ListEntry]

    @property
    def kind(self) -> str:
        return "Full" if self.is_full else "Differential"


class ListState(Enum):
    """What a version number says about the list. The values complete a sentence."""

    SET = "a list was sent"
    EMPTY = "the list is empty"
    EMPTY_OR_OFF = "the list is empty or switched off"
    ABSENT = "the charger has no local list"
    INVALID = "OCPP does not allow this version"


class ListVersion(NamedTuple):
    number: int
    state: ListState


class LocalList(Capability, ABC):
    @abstractmethod
    def get_version(self) -> Request: ...

    @abstractmethod
    def version_in(self, reply: Reply) -> ListVersion | None: ...

    @abstractmethod
    def send(self, update: ListUpdate) -> Request: ...

    @abstractmethod
    def wire_entry(self, entry: ListEntry) -> Json: ...

    @abstractmethod
    def most_tag_chars(self) -> int: ...

    def adapt(self, entries: Sequence[ListEntry], version: int | None) -> Sequence[ListEntry]:
        """The entries that the protocol can send. What is assumed or left out becomes a note of the job."""
        most = self.most_tag_chars()
        fitting = [each for each in entries if max(len(each.id_tag), len(each.parent_id_tag or "")) <= most]
        limit = f"The charger's OCPP version allows {most} characters in a tag or its parent"
        if entries and not fitting:
            raise InputError(f"{limit}, and no tag of this update fits.", code="NotSupported")
        if left_out := len(entries) - len(fitting):
            self.job.note(f"{limit}, so ocppctl left out {count(left_out, 'tag')}.")
        return fitting

    def batches(
        self, entries: Sequence[ListEntry], most_items: int | None, most_bytes: int | None
    ) -> list[list[ListEntry]]:
        """The entries in order, divided so that each request keeps to both limits. There is at least one."""
        batches: list[list[ListEntry]] = [[]]
        used_bytes = _EMPTY_FRAME_BYTES
        for entry in entries:
            size_bytes = (
                len(json.dumps(self.wire_entry(entry), separators=(",", ":"))) + 1 if most_bytes else 0
            )
            if most_bytes and _EMPTY_FRAME_BYTES + size_bytes > most_bytes:
                raise InputError(
                    f"The charger accepts {most_bytes:,} bytes in one update, which is too few for one tag.",
                    "Leave out the expiry dates and parent tags, which make an entry longer.",
                )
            if len(batches[-1]) == most_items or (most_bytes and used_bytes + size_bytes > most_bytes):
                batches.append([])
                used_bytes = _EMPTY_FRAME_BYTES
            batches[-1].append(entry)
            used_bytes += size_bytes
        return batches
