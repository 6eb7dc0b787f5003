"""Dates as spreadsheets and people spell them, never guessing which number is the month."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from ocppctl.errors import InputError
from ocppctl.files.errors import quoted
from ocppctl.values import choose, parse_time

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(
    r"(?:t|,? (?:at )?)(?P<korean>오전|오후)? ?(?P<hour>\d\d?):(?P<minute>\d\d)(?P<second>:\d\d(?:[.,]\d+)?)?"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?P<utc>z|utc|gmt)? ?(?P<offset>[+-]\d\d(?::?\d\d)?)?$"
)
_DOTTED_TIME = re.compile(r"(?<=\d[t ])\d\d?\.\d\d(\.\d\d)?(?![\d.])")
_KOREAN_TIME = re.compile(r"(\d\d?)시(?: ?(\d\d?)분)?$")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/.년]) ?(\d\d?) ?(?:\2|월) ?(\d{1,4}) ?[.일]?")
_DAY, _NAME, _YEAR = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<m>[a-z]{3,9})", r"(?P<y>\d{4}|\d\d)"
_NAMED = [
    re.compile("[-/., ]*".join(parts))
    for parts in ((_DAY, _NAME, _YEAR), (_NAME, _DAY + r"\b", _YEAR), (r"(?P<y>\d{4})", _NAME, _DAY))
]
_FIX = "Write it like 2027-04-03 or 2027-04-03T18:00."


class DateColumn:
    """Reads the dates of one column, whose heading and other cells can settle the order of 03/04/2027."""

    def __init__(self, cells: Iterable[str], heading: str = "", order: str | None = None) -> None:
        self._zone = "Z" if re.search(r"utc|gmt", heading, re.IGNORECASE) else ""
        stated = re.search(r"(d)d\W(m)m\W(y)y|(m)m\W(d)d\W(y)y", heading.lower())
        self._order = "".join(filter(None, stated.groups())) if stated else None
        if order:
            self._order = choose(order, ORDERS, "date order")
        self._moments: dict[str, float] = {}  # a long list has few distinct dates
        self._shown: dict[str, set[str]] = {}
        for day in {_split(cell)[0] for cell in set(cells)}:
            if len(readings := _readings(day)) == 1:
                self._shown.setdefault(_shape(day), set()).update(readings)

    def moment(self, cell: str) -> float:
        if cell not in self._moments:
            self._moments[cell] = self._read(cell)
        return self._moments[cell]

    def _read(self, cell: str) -> float:
        day, clock = _split(cell)
        settled = self._settle(day, cell)
        with suppress(InputError, ValueError):
            if settled and settled.year >= 1970:
                return parse_time(settled.isoformat() + self._time(clock))
        if re.fullmatch(r"[\d.]+", cell) and not settled:
            hint = f"Format the column as dates. {_FIX}"
            raise InputError(f"{quoted(cell)} is a number, not a date.", hint)
        raise InputError(f"{quoted(cell)} is not a date.", _FIX)

    def _settle(self, day: str, cell: str) -> date | None:
        readings = _readings(day)
        if not readings or (list(readings) == ["ymd"] and re.match(r"\d{4}|\d+ ?년", day)):
            return readings.get("ymd") or _unmistakable(day)
        if self._order:
            if self._order not in readings:
                raise InputError(f"{quoted(cell)} is not a date in the order {self._order}.", _FIX)
            return readings[self._order]
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        shown = self._shown.get(_shape(day), set())
        if not shown and re.fullmatch(r"\d+\.\d+\.\d{4}", day):
            shown = {"dmy"}  # no country writes the month first with dots
        if len(shown) == 1 and (order := next(iter(shown))) in readings:
            return readings[order]
        meanings = " or ".join(dict.fromkeys(reading.isoformat() for reading in readings.values()))
        options = " or ".join(f"--date-order {order}" for order in readings)
        raise InputError(f"{quoted(cell)} could be {meanings}.", f"Choose the order with {options}.")

    def _time(self, clock: re.Match[str] | None) -> str:
        if clock is None:
            return f"T00:00{self._zone}" if self._zone else ""
        hour = int(clock["hour"])
        if half := clock["korean"] or clock["half"]:
            if hour > 12:
                raise ValueError(hour)
            hour = hour % 12 + (12 if half == "오후" or half[0] == "p" else 0)
        zone = clock["offset"] or ("Z" if clock["utc"] else self._zone)
        return f"T{hour:02d}:{clock['minute']}{clock['second'] or ''}{zone}"


def is_date(cell: str) -> bool:
    """Whether a cell is a date in any order."""
    day = _split(cell)[0]
    return bool(_readings(day) or _unmistakable(day))


def _split(cell: str) -> tuple[str, re.Match[str] | None]:
    text = _WEEKDAY.sub("", " ".join(unicodedata.normalize("NFKC", cell[:100]).lower().split()))
    text = _DOTTED_TIME.sub(lambda time: time[0].replace(".", ":"), text.removesuffix(" uhr"))
    text = _KOREAN_TIME.sub(lambda time: f"{time[1]}:{time[2] or '':0>2}", text)
    text = re.sub(r"^(\d{8}t\d\d)(\d\d)(\d\d)", r"\1:\2:\3", text)
    clock = _TIME.search(text)
    return (text[: clock.start()] if clock else text), clock


def _shape(day: str) -> str:
    """A date shows the order only of dates written alike: 2027-12-25 says nothing about 03-04-2027."""
    return re.sub(r"\b\d\d?\b", "n", re.sub(r"\d{4}", "y", day))


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) in (2, 4) and len(day) <= 2:
        with suppress(ValueError):
            return date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
    return None


def _readings(day: str) -> dict[str, date]:
    """The real dates that three numbers can be, by order."""
    numbers = _NUMERIC.fullmatch(day)
    if not numbers:
        return {}
    readings = {}
    for order in ("ymd",) if numbers[2] == "년" else ORDERS:
        parts = dict(zip(order, numbers.group(1, 3, 4), strict=True))
        if reading := _date(parts["y"], parts["m"], parts["d"]):
            readings[order] = reading
    return readings


def _unmistakable(day: str) -> date | None:
    """20270403, or a date with the month's English name."""
    if re.fullmatch(r"\d{8}", day):
        return _date(day[:4], day[4:6], day[6:]) if day.startswith(("19", "2", "9999")) else None
    for pattern in _NAMED:
        if named := pattern.fullmatch(day):
            for month, month_name in enumerate(_MONTHS.split(), 1):
                if month_name.startswith(named["m"]):
                    return _date(named["y"], str(month), named["d"])
    return None
