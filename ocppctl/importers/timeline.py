"""Give each entry of a file its time in UTC, oldest first."""

import time as wall_clock
from collections import Counter
from collections.abc import Iterator
from datetime import tzinfo
from itertools import pairwise
from statistics import median

from ocppctl.importers import entry as kinds
from ocppctl.importers.daylight_saving import find_changes, may_change_at
from ocppctl.importers.entry import CALL, RESULT, Entry
from ocppctl.importers.source import Source, StatedTime
from ocppctl.importers.spool import ENTRIES
from ocppctl.importers.times import DAY, calendar_day, midnight
from ocppctl.protocols import ocpp_facts
from ocppctl.timestamps import in_utc

_HOUR = 3600
_ZONE_STEP = 900
# A device that has just started counts from 1970 or 2000, until the backend gives it the time.
_UNSET_BEFORE = 41 * 365 * DAY
_DATED = (kinds.LOCAL, kinds.DAY_FIRST, kinds.MONTH_FIRST, kinds.EITHER_FIRST)
_LOCAL = (*_DATED, kinds.NO_YEAR, kinds.NO_DATE)


class Timeline:
    """Leaves each entry's clock as UTC if the log gave its time, and as NO_TIME if the time is inferred."""

    def __init__(self, source: Source, zone: tzinfo | None, fallback: float | None) -> None:
        self._source, self._zone = source, zone
        self._stated_times = source.backend_times or source.charger_times
        first = (source.backend_times[:1] + source.charger_times[:1]) if self._stated_times else []
        # A dated title above a log without times gives one frame a time, which is not that frame's own.
        timed = source.frames - source.clocks[kinds.NO_TIME]
        self._has_times = timed > (1 if source.frames > 3 and self._stated_times else 0)
        self._newest_first = _is_newest_first(source)
        if self._newest_first:
            first = self._stated_times[-1:]
        known = _earlier(*first) if len(first) == 2 else first[0].stated if first else None
        self._reference = known or source.date or fallback or wall_clock.time() // DAY * DAY
        self._has_reference = bool(known or source.date)
        self._month_first = self._is_month_first()
        self._year_first = self._is_year_first()
        self._offset = self._first_offset()
        self._offsets = {self._offset or 0}
        self._previous: float | None = None
        self._uptime: tuple[float, float] | None = None
        self._zone_offsets: tuple[float, float, float] = (-1, 0, 0)
        self._inferred = 0

    @property
    def is_in_order(self) -> bool:
        source = self._source
        steps = source.steps_forward if self._newest_first else source.steps_back
        return (
            not steps
            and not self._year_first
            and sum(1 for clock in source.clocks if clock) <= 1
            and not source.clocks[kinds.EITHER_FIRST]
        )

    def batches(self) -> Iterator[list[Entry]]:
        source, step = self._source, -1 if self._newest_first else 1
        for block in source.blocks[::step]:
            entries = ENTRIES.decode(source.spool.read(block))[::step]
            clocks = {entry.clock for entry in entries}
            if (
                clocks != {kinds.UTC}
                or not self._has_times
                or min(entry.time for entry in entries) < _UNSET_BEFORE
            ):
                self._settle(entries, clocks)
            self._previous = entries[-1].time
            yield entries

    def assumptions(self) -> Iterator[str]:
        """Sentences in which {} stands for the file's name. Complete once the batches are read."""
        clocks = self._source.clocks
        if self._newest_first:
            yield "The newest frame comes first in {}, so the order was reversed."
        if clocks[kinds.EITHER_FIRST] and not (clocks[kinds.DAY_FIRST] or clocks[kinds.MONTH_FIRST]):
            order = "month/day" if self._month_first else "day/month"
            yield f"The dates in {{}} could be day/month or month/day, and were read as {order}."
        for clock, part in ((kinds.NO_YEAR, "year"), (kinds.NO_DATE, "date")):
            if clocks[clock]:
                origin = "the times in the frames" if self._stated_times else "the file's name or heading"
                known = f"was taken from {origin}" if self._has_reference else "is a guess"
                yield f"The times in {{}} have no {part}, so the {part} {known}."
        if clocks[kinds.UPTIME]:
            yield "The times in {} count from the device's start, so they were aligned with the frames."
        if self._year_first:
            yield "The dates in {} were read as year, month, day."
        if self._has_times and sum(clocks[clock] for clock in _LOCAL) > self._source.frames_with_offset:
            yield self._zone_assumption()
        if self._inferred and self._has_times:
            yield "Some frames in {} have no usable time, so they got the time of the frames around them."
        elif self._inferred and self._stated_times:
            yield "There are no times in {}, so the times inside the frames were used."
        elif self._inferred:
            yield "There are no times in {} or in its frames, so only their order is known."
        gaps = [time - stated for time, clock, stated in self._source.backend_times if clock == kinds.UTC]
        if gaps and abs(gap := median(gaps)) > 300:
            size = f"{abs(gap) / DAY:.0f} days" if abs(gap) > 2 * DAY else f"{abs(gap) / 60:.0f} minutes"
            side = "ahead of" if gap > 0 else "behind"
            yield f"The clock of {{}} is {size} {side} the backend's clock, and its times were kept."

    def _zone_assumption(self) -> str:
        if self._zone:
            return f"The times in {{}} have no zone, and were read as {self._zone}."
        if self._offset is None:
            return "The times in {} have no zone, and were read as UTC. Use --tz if that is wrong."
        names = " and ".join(_offset_name(offset) for offset in sorted(self._offsets))
        whose = "backend" if self._source.backend_times else "charger"
        return f"The times in {{}} have no zone, and were read as {names} to agree with the {whose}'s clock."

    def _is_month_first(self) -> bool:
        clocks = self._source.clocks
        if not clocks[kinds.EITHER_FIRST] or clocks[kinds.DAY_FIRST] or clocks[kinds.MONTH_FIRST]:
            return clocks[kinds.MONTH_FIRST] > clocks[kinds.DAY_FIRST]
        votes = [
            (abs(_as_month_first(time) - stated) < 2 * DAY) - (abs(time - stated) < 2 * DAY)
            for time, clock, stated in self._stated_times
            if clock == kinds.EITHER_FIRST
        ]
        if any(votes):
            return sum(votes) > 0
        # A log is more likely to cover days than months.
        days = self._source.unclear_days
        swapped = [_as_month_first(day) for day in days]
        return bool(days) and max(swapped) - min(swapped) < max(days) - min(days)

    def _is_year_first(self) -> bool:
        """Whether a date like 26-04-03 is in 2026 and not in 2003."""
        gaps = [
            (abs(_as_year_first(time) - stated), abs(time - stated))
            for time, clock, stated in self._stated_times
            if clock == kinds.DAY_FIRST
        ]
        if gaps:
            return sum(other < 2 * DAY < usual for other, usual in gaps) * 2 > len(gaps)
        return (
            bool(self._source.clocks[kinds.DAY_FIRST])
            and DAY * 365 * 31 < self._source.latest < _UNSET_BEFORE
        )

    def _as_meant(self, time: float, clock: int) -> float:
        if clock == kinds.EITHER_FIRST and self._month_first:
            return _as_month_first(time)
        return _as_year_first(time) if clock == kinds.DAY_FIRST and self._year_first else time

    def _first_offset(self) -> int | None:
        found = []
        for time, clock, stated in self._stated_times[:: -1 if self._newest_first else 1]:
            if clock in (kinds.NO_DATE, kinds.NO_YEAR):
                gap = (time - stated + 11 * _HOUR) % DAY - 11 * _HOUR
            elif clock in _DATED:
                gap = self._as_meant(time, clock) - stated
            else:
                continue
            if (offset := _as_offset(gap)) is not None:
                found.append(offset)
        # The backend's clock is followed as it changes. A charger reports old events too,
        # so the majority decides.
        found = found[:3] if self._source.backend_times else found
        if self._source.backend_times and len(found) > 1 and abs(found[0] - found[-1]) == _HOUR:
            return found[0]
        # A log that crosses a change of the clocks begins with the offset of its first frames.
        if (
            len(found) > 3
            and len(set(found[:2])) == 1
            and {abs(each - found[0]) for each in found} == {0, _HOUR}
        ):
            changes = sum(one != other for one, other in pairwise(found))
            if changes == 1 and any(may_change_at(stated + found[0]) for _, _, stated in self._stated_times):
                return found[0]
        return Counter(found).most_common(1)[0][0] if found else None

    def _settle(self, entries: list[Entry], clocks: set[int]) -> None:
        if self._month_first or self._year_first or not self._has_times:
            for entry in entries:
                entry.time = self._as_meant(entry.time, entry.clock)
                entry.clock = entry.clock if self._has_times else kinds.NO_TIME
        follows = self._zone is None and self._offset is not None and bool(clocks.intersection(_LOCAL))
        changes = find_changes(entries, self._offset or 0, self._source) if follows else {}
        is_set = self._source.latest > _UNSET_BEFORE
        offset = self._offset or 0
        for index, entry in enumerate(entries):
            clock = entry.clock
            if index in changes:
                offset = self._offset = changes[index]
                self._offsets.add(offset)
            if clock == kinds.NO_TIME or (
                clock <= kinds.EITHER_FIRST and is_set and entry.time < _UNSET_BEFORE
            ):
                self._previous = entry.time = self._infer(entries, index)
                entry.clock = kinds.NO_TIME
                self._inferred += entry.kind < kinds.OPENED
                continue
            if clock == kinds.UPTIME:
                entry.time = self._after_start(entries, index)
            elif clock != kinds.UTC:
                if clock >= kinds.NO_YEAR:
                    entry.time = self._with_date(entry, offset if entry.offset is None else entry.offset)
                if entry.offset is not None:
                    entry.time -= entry.offset
                else:
                    entry.time = self._in_zone(entry.time, self._zone) if self._zone else entry.time - offset
            entry.clock, self._previous = kinds.UTC, entry.time

    def _in_zone(self, local: float, zone: tzinfo) -> float:
        if self._zone_offsets[0] != local // 60:
            moment = in_utc(max(local // 60 * 60, DAY)).replace(tzinfo=zone)
            early, late = (
                (moment.replace(fold=fold).utcoffset() or moment - moment).total_seconds() for fold in (0, 1)
            )
            self._zone_offsets = local // 60, early, late
        _, early, late = self._zone_offsets
        # When daylight saving ends an hour comes twice, and only the order tells which one is meant.
        is_repeated = early > late and self._previous is not None and local - early < self._previous - 60
        return local - (late if is_repeated else early)

    def _with_date(self, entry: Entry, offset: int) -> float:
        """The local time with the year or the day that the log leaves out."""
        if self._zone:
            at = in_utc(self._previous or self._reference).astimezone(self._zone).utcoffset()
            offset = int(at.total_seconds()) if at else 0
        near = (self._previous or self._reference) + offset
        if entry.clock == kinds.NO_YEAR:
            day, year = calendar_day(entry.time), calendar_day(near).year
            days = [midnight(year + step, day.month, day.day) for step in (-1, 0, 1)]
            return min(filter(None, days), key=lambda each: abs(each - near), default=near) + entry.time % DAY
        if self._previous is not None:
            earliest = near - 2 * _HOUR
        else:
            earliest = near - 22 * _HOUR if self._stated_times else self._reference
        local = earliest + (entry.time - earliest) % DAY
        # Whole days may pass between two lines, and only the backend's clock shows it.
        stated = ocpp_facts.backend_time(entry.text) if entry.kind == RESULT else None
        return local + DAY * max(round((stated + offset - local) / DAY), 0) if stated else local

    def _after_start(self, entries: list[Entry], index: int) -> float:
        uptime = entries[index].time
        if self._uptime is None or uptime < self._uptime[0] - 5:
            start = (self._previous or self._reference) - uptime
            last = uptime
            for later in entries[index : index + 200]:
                if later.clock == kinds.UPTIME:
                    if later.time < last - 5:
                        break
                    last = later.time
                    if stated := _stated_time(later):
                        start = stated - later.time
                        if later.kind == RESULT:
                            break
            self._uptime = uptime, start
        self._uptime = uptime, self._uptime[1]
        return uptime + self._uptime[1]

    def _infer(self, entries: list[Entry], index: int) -> float:
        entry, previous = entries[index], self._previous
        if self._has_times:
            if previous is not None:
                return previous
            later = next((each for each in entries[index : index + 200] if each.time > _UNSET_BEFORE), None)
            if later is None or later.clock > kinds.LOCAL:
                return self._reference
            if later.clock == kinds.UTC:
                return later.time
            return self._in_zone(later.time, self._zone) if self._zone else later.time - (self._offset or 0)
        stated = _stated_time(entry)
        for reply in entries[index + 1 : index + 2] if entry.kind == CALL else ():
            if reply.message_id == entry.message_id:
                stated = _stated_time(reply) or stated
        earliest = self._reference if previous is None else previous
        # One wrong clock far in the future would otherwise hold every later frame there.
        if stated is None or (
            entry.kind == CALL and self._source.backend_times and stated > earliest + 30 * DAY
        ):
            return earliest
        return max(earliest, stated)


def _is_newest_first(source: Source) -> bool:
    if source.exact and source.addresses:
        return False
    forward, back = source.steps_forward, source.steps_back
    # Few steps prove little, as midnight or a restart is a step back too.
    return back > 3 * forward + 2 or (source.has_replies_first and back >= forward)


def _earlier(backend: StatedTime, charger: StatedTime) -> float:
    """The backend's first time, or the charger's if that is a little before it."""
    is_before = backend.stated - DAY < charger.stated < backend.stated and charger.logged <= backend.logged
    return charger.stated if is_before else backend.stated


def _stated_time(entry: Entry) -> float | None:
    if entry.kind == RESULT:
        return ocpp_facts.backend_time(entry.text)
    is_report = entry.kind == CALL and ocpp_facts.SENT_BY_CHARGER.get(entry.action)
    return ocpp_facts.charger_time(entry.text) if is_report else None


def _as_offset(gap: float) -> int | None:
    offset = round(gap / _ZONE_STEP) * _ZONE_STEP
    # Of the zones that are not a whole or half hour from UTC, only Nepal's is common.
    is_zone = -12 * _HOUR <= offset <= 14 * _HOUR and (offset % 1800 == 0 or offset == 20_700)
    return offset if is_zone and abs(gap - offset) < 300 else None


def _offset_name(offset: int) -> str:
    hours, minutes = divmod(abs(offset) // 60, 60)
    return f"UTC{'+' if offset > 0 else '-'}{hours:02}:{minutes:02}" if offset else "UTC"


def _as_year_first(time: float) -> float:
    day = calendar_day(time)
    return (midnight(2000 + day.day, day.month, day.year % 100) or time - time % DAY) + time % DAY


def _as_month_first(time: float) -> float:
    day = calendar_day(time)
    return (midnight(day.year, day.day, day.month) or time - time % DAY) + time % DAY
