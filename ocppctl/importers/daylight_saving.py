"""Find where the local times of a log jump by an hour, while the times inside its frames go on."""

from ocppctl.importers.entry import CALL, EITHER_FIRST, LOCAL, NO_DATE, RESULT, Entry
from ocppctl.importers.source import Source
from ocppctl.importers.times import DAY, calendar_day
from ocppctl.protocols import ocpp_facts

_HOUR = 3600
_SLACK_S = 120
_SUNDAY = 6
_MONTHS_OF_CHANGE = (3, 4, 9, 10, 11)


def find_changes(entries: list[Entry], offset: int, source: Source) -> dict[int, int]:
    """By the index of the first entry after each change, the offset from there on."""
    changes: dict[int, int] = {}
    has_backend, since = bool(source.backend_times), 0
    kind, read = (RESULT, ocpp_facts.backend_time) if has_backend else (CALL, ocpp_facts.charger_time)
    for index, entry in enumerate(entries):
        if entry.kind != kind or not LOCAL <= entry.clock <= NO_DATE or not (stated := read(entry.text)):
            continue
        gap = entry.time - stated - offset
        gap = gap if entry.clock <= EITHER_FIRST else _within_a_day(gap)
        # A charger also reports what happened an hour ago, so its clock counts only on a likely day.
        if abs(abs(gap) - _HOUR) < _SLACK_S and (has_backend or may_change_at(stated + offset)):
            step = _HOUR if gap > 0 else -_HOUR
            # The clock changed where the log's times jump furthest in that direction.
            jumps = {
                at: _jump(entries[at - 1], entries[at]) * step
                for at in range(since + 1, index + 1)
                if entries[at].clock and entries[at - 1].clock
            }
            offset += step
            changes[max(jumps, key=jumps.__getitem__, default=index)] = offset
        since = index
    return changes


def may_change_at(local: float) -> bool:
    day = calendar_day(local)
    return day.weekday() == _SUNDAY and day.month in _MONTHS_OF_CHANGE


def _jump(before: Entry, after: Entry) -> float:
    jump = after.time - before.time
    return _within_a_day(jump) if after.clock == NO_DATE else jump


def _within_a_day(seconds: float) -> float:
    return (seconds + DAY / 2) % DAY - DAY / 2
