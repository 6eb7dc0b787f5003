"""A period of a charging schedule as people type it: `08:00=6kW`, `mon-fri 08:00=16A/1`, `+30m=10A`."""

import re
import time
from typing import Any, NamedTuple

from ocppctl import timestamps, values
from ocppctl.errors import InputError
from ocppctl.operations.params import TIME, ParamType, as_text, explain_duration, explain_time

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_HINT = "Write it like 08:00=6kW, 'mon-fri 08:00=6kW', +30m=10A or, for one phase, 08:00=16A/1."
_CLOCK = re.compile(
    r"(?:([a-z][a-z,\s-]*?)[\s@]*)?(\d\d?):(\d\d)(?::(\d\d))?(z|[+-]\d\d:\d\d)?", re.ASCII | re.IGNORECASE
)


class TypedPeriod(NamedTuple):
    """`start_s` counts from the schedule's start ("offset"), midnight ("clock") or the epoch ("date")."""

    form: str
    start_s: int
    limit: values.Limit
    phases: int | None = None
    zone_s: int = 0
    days: tuple[int, ...] = ()

    def __str__(self) -> str:
        """Text that reads back the same in any time zone, since the console's may differ from the
        person's.
        """
        if self.form == "offset":
            when = f"+{self.start_s}s"
        elif self.form == "date":
            when = timestamps.iso(self.start_s)
        else:
            days = ",".join(WEEKDAYS[day][:3] for day in self.days)
            when = f"{days} {timestamps.iso(self.start_s)[11:19]}{zone_text(self.zone_s)}".strip()
        return f"{when}={self.limit}" + (f"/{self.phases}" if self.phases else "")


def zone_text(zone_s: int) -> str:
    return f"{'-' if zone_s < 0 else '+'}{abs(zone_s) // 3600:02d}:{abs(zone_s) // 60 % 60:02d}"


def read_period(value: Any) -> TypedPeriod:
    text = values.normalized(as_text(value))
    parts = re.fullmatch(r"([^=]+)=([^=/]+)(?:/\s*([123])\s*(?:p|ph)?)?", text, re.IGNORECASE)
    if parts is None or len(text) > 200:
        raise InputError(f"'{text[:200]}' is not a period.", _HINT)
    when, limit, phases = parts[1].strip(), values.parse_limit(parts[2]), int(parts[3] or 0) or None
    if at := _CLOCK.fullmatch(when):
        hours, minutes, seconds = (int(part or 0) for part in at.groups()[1:4])
        if hours > 23 or minutes > 59 or seconds > 59:
            raise InputError(f"'{when}' is not a time of day.", "The day runs from 00:00 to 23:59.")
        start_s = hours * 3600 + minutes * 60 + seconds
        return TypedPeriod("clock", start_s, limit, phases, _zone_s(at[5]), _days(at[1] or ""))
    if re.match(r"\d{4}[-년]|\d+[-/.] ?\d+[-/.]", when):
        return TypedPeriod("date", int(timestamps.seconds(TIME.parse(when))), limit, phases)
    if when.lower() == "now":
        return TypedPeriod("offset", 0, limit, phases)
    # A bare 8 is more likely meant as 08:00 than as eight seconds.
    if not (re.fullmatch(r"\+.+|0", when) or values.is_duration(when)):
        raise InputError(f"'{when}' is neither a time of day nor an offset.", _HINT)
    offset_s = values.parse_duration(when.removeprefix("+"))
    if offset_s != int(offset_s):
        raise InputError(f"'{when}' is not a whole number of seconds.")
    return TypedPeriod("offset", int(offset_s), limit, phases)


def _zone_s(text: str | None) -> int:
    if text is None:
        return time.localtime().tm_gmtoff
    if text.lower() == "z":
        return 0
    if int(text[1:3]) > 23 or int(text[4:]) > 59:
        raise InputError(f"'{text}' is not an offset from UTC.")
    return (int(text[1:3]) * 3600 + int(text[4:]) * 60) * (-1 if text[0] == "-" else 1)


def _days(text: str) -> tuple[int, ...]:
    days: set[int] = set()
    for part in filter(None, map(str.strip, text.split(","))):
        first, last = _day(part.partition("-")[0]), _day(part.partition("-")[2] or part)
        days |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    return tuple(sorted(days))


def _day(text: str) -> int:
    typed = text.strip().lower()
    for number, name in enumerate(WEEKDAYS):
        if len(typed) >= 2 and name.startswith(typed):
            return number
    raise InputError(f"'{text}' is not a weekday.", "Write it like mon, sat,sun or mon-fri.")


def _explain(typed: str, parsed: str) -> str | None:
    period, when = read_period(parsed), typed.partition("=")[0]
    if period.form == "date":
        return explain_time(when, timestamps.iso(period.start_s))
    return explain_duration(when, period.start_s) if period.form == "offset" else None


PERIOD = ParamType("TIME=LIMIT", lambda value: str(read_period(value)), explain=_explain)
