"""A first pass over a log: which replies it lacks, and whether it was filtered."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Final

from ocppctl.importers.entry import CALL, ERROR, RESULT
from ocppctl.importers.frame_text import PLAIN_HEAD
from ocppctl.importers.records import LoggedConnection, LoggedFrame, Record
from ocppctl.protocols import ocpp_facts
from ocppctl.protocols.ocppj.json_recovery import head
from ocppctl.protocols.ocppj.passive import ANSWER_S, MOST_UNANSWERED

# What the survey says of a record.
USUAL: Final = 0
UNANSWERED: Final = 1  # a call that seems to have had no reply
REPLY_LOST: Final = 2  # a call whose reply the log cannot be expected to have
CALL_LOST: Final = 3  # a reply whose call the log cannot be expected to have
_DAMAGED_CALL: Final = 4

# A sender that had no reply would wait longer than this before its next call.
_NEXT_CALL_S = 10
# After this long, a reply with the same id belongs to another call.
_LATEST_REPLY_S = 600
_CALLS_THAT_SHOW_NO_REPLIES = 3
_ACTIONS_THAT_SHOW_NO_FILTER = 5


@dataclass(slots=True)
class _Side:
    """The calls of the charger, or those of its backend."""

    calls: int = 0
    answered: int = 0
    # By message id: the position and time of each call that has had no reply yet.
    waiting: dict[str, tuple[int, float]] = field(default_factory=dict)
    latest: tuple[int, float] = (-1, float("-inf"))
    actions: set[str] = field(default_factory=set)


@dataclass(slots=True)
class Coverage:
    """How much of one charger's traffic a log shows."""

    charger: _Side = field(default_factory=_Side)
    backend: _Side = field(default_factory=_Side)
    replies_without_call: int = 0
    last_position: int = 0
    last_time: float = 0

    def has_replies(self, direction: str) -> bool:
        """Whether the replies to calls in this direction are logged, so that a missing one is a fault."""
        sides, side = (self.charger, self.backend), self.charger if direction == "in" else self.backend
        exchanges = sum(each.calls for each in sides) + self.replies_without_call
        is_usual = 2 * sum(each.answered for each in sides) > exchanges
        return is_usual and (side.answered > 0 or side.calls < _CALLS_THAT_SHOW_NO_REPLIES)

    @property
    def lacks_backend(self) -> bool:
        """Whether the log has only what the charger sent, so that no order to it can be seen."""
        return self.charger.calls > 0 and not (self.charger.answered or self.backend.calls)

    @property
    def has_all_actions(self) -> bool:
        """Whoever filters a log for statuses or for transactions drops the routine messages."""
        actions = self.charger.actions
        is_varied = len(actions) >= _ACTIONS_THAT_SHOW_NO_FILTER
        return ocpp_facts.STATUS_ACTION in actions and (
            is_varied or bool(actions & ocpp_facts.ROUTINE_ACTIONS)
        )


class Survey:
    def __init__(self, records: Iterable[Record]) -> None:
        self.chargers: dict[str, Coverage] = {}
        # One of the constants above for each record.
        self.marks = bytearray()
        for position, record in enumerate(records):
            coverage = self.chargers.get(record.charger) or self.chargers.setdefault(
                record.charger, Coverage()
            )
            coverage.last_position, coverage.last_time = position, record.time
            self.marks.append(USUAL)
            if type(record) is LoggedFrame:
                self._add(coverage, record, position)
            elif type(record) is LoggedConnection:
                coverage.charger, coverage.backend = map(
                    _on_new_connection, (coverage.charger, coverage.backend)
                )
        for coverage in self.chargers.values():
            for position, time in (*coverage.charger.waiting.values(), *coverage.backend.waiting.values()):
                if coverage.last_time - time < ANSWER_S:
                    self.marks[position] = REPLY_LOST

    def _add(self, coverage: Coverage, frame: LoggedFrame, position: int) -> None:
        kind, message_id, action = frame_head(frame.text)
        marks, is_in = self.marks, frame.direction == "in"
        if kind == CALL:
            side = coverage.charger if is_in else coverage.backend
            earlier, earlier_time = side.latest
            if frame.time - earlier_time < _NEXT_CALL_S and marks[earlier] == UNANSWERED:
                marks[earlier] = REPLY_LOST
            marks[position] = (
                _DAMAGED_CALL if frame.damaged else REPLY_LOST if frame.time_inferred else UNANSWERED
            )
            side.calls += 1
            side.latest = side.waiting[message_id] = (position, frame.time)
            if action in ocpp_facts.ACTIONS:
                side.actions.add(action)
            if len(side.waiting) > MOST_UNANSWERED:
                del side.waiting[next(iter(side.waiting))]
        elif kind in (RESULT, ERROR):
            side = coverage.backend if is_in else coverage.charger
            call = side.waiting.pop(message_id, None)
            if call is not None and frame.time - call[1] < _LATEST_REPLY_S:
                side.answered += 1
                marks[position] = CALL_LOST if marks[call[0]] == _DAMAGED_CALL else USUAL
                marks[call[0]] = REPLY_LOST if frame.damaged else USUAL
                return
            coverage.replies_without_call += 1
            # Only beside a call that waits does a reply show a wrong id, and not a missing line.
            earlier, earlier_time = side.latest
            if frame.time - earlier_time > ANSWER_S or marks[earlier] != UNANSWERED:
                marks[position] = CALL_LOST
            elif frame.damaged:
                marks[earlier] = REPLY_LOST
        elif frame.damaged:
            # Too little is left to tell, so it may be the reply that is awaited.
            earlier, earlier_time = (coverage.backend if is_in else coverage.charger).latest
            if frame.time - earlier_time < ANSWER_S and marks[earlier] == UNANSWERED:
                marks[earlier] = REPLY_LOST


def _on_new_connection(side: _Side) -> _Side:
    return _Side(side.calls, side.answered, actions=side.actions)


def frame_head(text: str) -> tuple[int, str, str]:
    """The type, id and action that a frame begins with, even a cut one. The type is 0 if there is none."""
    if plain := PLAIN_HEAD.match(text):
        return (CALL, plain[1], plain[2]) if plain[2] else (RESULT, plain[3], "")
    parts = head(text) or [0, ""]
    return parts[0], str(parts[1]), parts[2] if parts[2:] else ""
