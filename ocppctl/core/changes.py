"""A change that the console made to a charger, with the value before it."""

import json
from dataclasses import dataclass, field, replace
from enum import Enum, StrEnum, auto
from typing import Any, NamedTuple

from ocppctl.core import Json, TransactionId
from ocppctl.formatting import shell_words
from ocppctl.timestamps import iso


class ChangeKind(StrEnum):
    CONFIGURATION = "configuration"
    AVAILABILITY = "availability"
    PROFILE = "profile"
    RESERVATION = "reservation"
    LOCAL_LIST = "local-list"
    CERTIFICATE = "certificate"
    FIRMWARE = "firmware"
    NETWORK = "network"
    MONITOR = "monitor"
    DISPLAY = "display"
    AUTH_MODE = "auth-mode"


class Outcome(Enum):
    """What became of a request for one change."""

    DONE = auto()
    # The charger accepted it for later: after a restart, or when a transaction ends.
    DEFERRED = auto()
    # The charger had nothing to remove.
    ALREADY_GONE = auto()
    REFUSED = auto()
    UNKNOWN = auto()


class CommandLine(NamedTuple):
    """A command without its charger."""

    name: str
    arguments: tuple[str, ...] = ()
    options: tuple[str, ...] = ()

    def typed_for(self, charger: str) -> str:
        operands = (charger, *self.arguments)
        has_dash = any(word.startswith("-") for word in operands)
        rest = (*self.options, "--", *operands) if has_dash else (*operands, *self.options)
        return shell_words("ocppctl", *self.name.split(), *rest)


@dataclass(frozen=True, slots=True)
class Value:
    """One state of a subject. It contains no secret."""

    # For people. None means that the subject does not exist, such as a profile that was cleared.
    text: str | None
    # Equal for values that mean the same. None if that cannot be told, as for a secret.
    meaning: Any = None
    # The action and payload that set this value, and a shorter command than `call` that does so.
    request: tuple[str, Any] | None = None
    command: CommandLine | None = None
    # When it ends by itself.
    ends_at: float | None = None
    transaction: TransactionId | None = None
    # The charger was not asked, or gave no answer.
    is_presumed: bool = False
    details: Json = field(default_factory=dict)

    def is_same(self, other: "Value | None") -> bool:
        if other is None or (self.text is None) != (other.text is None):
            return False
        return self.text is None or (self.meaning is not None and self.meaning == other.meaning)


@dataclass(eq=False, slots=True)
class Write:
    """One request for a value. Its outcome is unknown until `is_done`."""

    value: Value
    at: float
    is_done: bool = False
    is_deferred: bool = False
    # The charger accepted it, and then reported that it could not carry it out.
    has_failed: bool = False


@dataclass(eq=False, slots=True)
class Change:
    """All that was done to one subject: the last write that took effect, and those after it."""

    id: int
    charger: str
    protocol: str
    kind: ChangeKind
    subject: str
    # What the protocol needs to find the subject again.
    target: Any
    # None if it is not known.
    before: Value | None
    writes: list[Write] = field(default_factory=list)
    kept_at: float | None = None

    @property
    def last(self) -> Write:
        return self.writes[-1]

    @property
    def undo(self) -> str | None:
        before = self.before
        if before is None or not (before.command or before.request):
            return None
        action, payload = before.request or ("", None)
        command = before.command or CommandLine("call", (action, json.dumps(payload, separators=(",", ":"))))
        return command.typed_for(self.charger)

    def copy(self) -> "Change":
        return replace(self, writes=list(self.writes))

    def to_json(self) -> Json:
        before, after = self.before, self.last.value
        return {
            "kind": self.kind.value,
            "subject": self.subject,
            "before": before and before.text,
            "after": after.text,
            "at": iso(self.last.at),
            "undo": self.undo,
            "outcome": "unknown"
            if not self.last.is_done
            else "deferred"
            if self.last.is_deferred
            else "done",
            "beforeText": "not known" if before is None else _in_words(before),
            "afterText": _in_words(after),
        }


def _in_words(value: Value) -> str:
    return "none" if value.text is None else value.text or "empty"
