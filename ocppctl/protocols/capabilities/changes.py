"""What a request changes in a charger, and how to read and restore that."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import msgspec

from ocppctl.core import Json, without_none
from ocppctl.core.changes import Change, ChangeKind, CommandLine, Outcome, Value
from ocppctl.core.statuses import ReplyStatus
from ocppctl.errors import Error
from ocppctl.formatting import clip
from ocppctl.protocols.base import Capability, Reply, Request, Requester
from ocppctl.security.masking import mask, mask_text

Judge = Callable[[Reply], Outcome]

# In the details of a local list that the charger reported.
LIST_VERSION = "listVersion"
_MOST_TEXT_CHARS = 2500
# How the refusals begin that `ReplyStatus` does not list.
_REFUSALS = ("Not", "Unknown", "Unsupported", "Invalid", "Revoked", "Duplicate", "Language")


def outcome_of(status: ReplyStatus | None) -> Outcome:
    if status in (ReplyStatus.SCHEDULED, ReplyStatus.REBOOT_REQUIRED):
        return Outcome.DEFERRED
    if status in (None, ReplyStatus.ACCEPTED, ReplyStatus.ACCEPTED_CANCELED):
        return Outcome.DONE
    # A word that the protocol does not have may mean yes.
    is_refusal = status is not None and (status.is_listed or status.value.startswith(_REFUSALS))
    return Outcome.REFUSED if is_refusal else Outcome.UNKNOWN


def by_status(reply: Reply) -> Outcome:
    return outcome_of(reply.status)


def removal(missing: ReplyStatus) -> Judge:
    """For a request that removes something, where `missing` says that the charger did not have it."""
    return lambda reply: Outcome.ALREADY_GONE if reply.status is missing else by_status(reply)


class Edit(NamedTuple):
    """What one request does to one subject. `before` is None if it is not known."""

    kind: ChangeKind
    subject: str
    before: Value | None
    after: Value
    target: Any = None
    judge: Judge = by_status
    # For a subject that only the reply names: the edit that takes the place of this one.
    named_by: "Callable[[Reply], Edit | None] | None" = None


def value_of(
    text: str | None,
    meaning: Any = None,
    request: Request | None = None,
    command: CommandLine | None = None,
    **more: Any,
) -> Value:
    """If its request contains a secret, the value can be neither restored nor compared."""
    value = Value(text and clip(mask_text(text), _MOST_TEXT_CHARS), **more)
    if request is None:
        return replace(value, meaning=meaning, command=command)
    payload = without_none(request.payload)
    if mask(payload) != payload:
        return value
    return replace(value, meaning=meaning, request=(request.action, payload), command=command)


def digest_of(payload: Json) -> str:
    """The meaning of a value that is too large to keep."""
    return hashlib.sha256(msgspec.json.encode(payload, order="sorted")).hexdigest()


async def attempt(read: Awaitable[Value | None]) -> Value | None:
    try:
        return await read
    except Error:
        return None


async def first_value(
    job: Requester, kind: ChangeKind, subject: str, read: Callable[[], Awaitable[Value | None]]
) -> Value | None:
    """The value before the console's first change. The charger is asked only if there was none yet."""
    change = job.fleet.changes.find(job.charger.id, kind, subject)
    return await attempt(read()) if change is None else change.before


class Changes(Capability, ABC):
    """Its job's calls are brief reads that leave no trace in the operation's result."""

    @abstractmethod
    async def edits(self, request: Request) -> Sequence[Edit]:
        """This may read the values before. It raises no error for a request that breaks the protocol."""

    def observe(self, request: Request, reply: Reply) -> None:
        """The job has had this reply, which may save a read."""

    async def read(self, change: Change) -> Value | None:
        """The subject's value now, or None if the charger cannot tell."""
        return None

    async def read_back(self, change: Change) -> Value | None:
        """The same, just after the value before was restored."""
        return await self.read(change)

    def restore(self, change: Change) -> Request | None:
        return Request(*change.before.request) if change.before and change.before.request else None

    def may_carry_connection(self, change: Change) -> bool:
        """Whether the subject is a certificate that a connection with TLS can depend on."""
        return False
