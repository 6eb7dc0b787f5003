"""Find a time in text, however it is written."""

import re
from datetime import date
from typing import NamedTuple

from ocppctl.importers import entry

DAY = 86_400
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            *("jan ene gen jän", "feb fév fev", "mar mär mrz mrt", "apr avr abr", "may mai mei mag maj"),
            *("jun giu", "jul lug", "aug ago aoû", "sep set", "oct okt ott", "nov", "dec dez déc dic"),
        ),
        1,
    )
    for name in names.split()
}
# Only the abbreviations that mean one offset everywhere.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2}
_ZONES |= {"EEST": 3, "KST": 9, "JST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "EDT": -4}
_ZONES |= {"EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}

_MONTH = rf"(?i:{'|'.join(_MONTHS)})[a-zé]{{0,6}}\.?"
_DATE = rf"""(?:
    (?P<y1>(?:19|20)\d\d)[-/._년年]\ ?(?P<m1>\d\d?|{_MONTH})[-/._월月]\ ?(?P<d1>\d\d?)[.일日]?
  | (?P<y2>20\d\d)(?P<m2>[01]\d)(?P<d2>[0-3]\d)
  | (?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark)(?P<y3>\d{{4}}|\d\d)
  | (?P<d4>\d\d?)(?:st|nd|rd|th|\.)?[-/\ ]?(?P<m4>{_MONTH})(?:[-/\ ,]{{0,2}}(?P<y4>\d{{4}}|\d\d(?![:\d])))?
  | (?<![A-Za-z])(?P<m5>{_MONTH})[-/\ ]{{1,2}}(?P<d5>\d\d?)(?:st|nd|rd|th)?(?:[-/,\ ]{{1,2}}(?P<y5>\d{{4}}))?
  | (?P<m6>[01]\d)[-/](?P<d6>[0-3]\d) | (?<=\b[IWEFD])(?P<m7>[01]\d)(?P<d7>[0-3]\d)
)"""
_TIME = re.compile(
    rf"""(?<!\d)
    (?:(?P<date>{_DATE})(?:\ ?[(（][^\W\d]{{1,3}}[)）])?(?:\ at\ |\ @\ |[-T_:,;|\s\]\["]{{1,4}}|(?=\d{{6}}))
      |(?<![\d:]:)(?<!\d\.)(?!\d\d?:\d\d:\d\d:\d\d[.,]\d{{3}})
      |(?<=\d:)(?=\d\d:\d\d:\d\d[.,]\d{{3}}))  # after a line number, as grep prints it
    (?:(?P<korean>오전|오후)\ )?
    (?P<hour>[012]?\d)(?(date)(?P<colon>[-:._h]?|[시時时]\ ?)|:)(?P<minute>[0-5]\d)
    (?:(?(date)(?:(?P=colon)|m|[분分]\ ?)|:)(?P<seconds>[0-6]\d)
       (?:(?:[.,]|:(?=\d{{3}})|(?<=[-_]\d\d)[-_](?=\d{{3}})|(?<=\d{{6}}))(?P<fraction>\d{{1,9}}))?
      |(?(date)(?<=:\d\d)|(?!)))(?!\d)
    (?:\s?(?P<half>[AaPp])\.?[Mm]\b\.?)?
    (?:\ ?(?P<zone>{"|".join(_ZONES)})(?![A-Za-z]))?
    (?:\ ?(?P<sign>[-+])(?P<hours>[01]\d|(?<=[TC][-+])\d)(?::?(?P<minutes>00|30|45))?(?![\d.]))?
    (?:\ (?P<year>20\d\d)\b(?![-/.]))?
    """,
    re.VERBOSE,
)
_DATE_ALONE = re.compile(rf"(?<!\d){_DATE}(?!\d)", re.VERBOSE)
_EPOCH = re.compile(r"(?<![\w.-])(?P<seconds>1[3-9]\d{8})(?:\.?(?P<fraction>\d{1,9}))?(?![\w-])")
# As the Linux kernel and ESP-IDF print it, or bare seconds with a fraction.
_UPTIME = re.compile(
    r"[\[ +]{0,12}(?P<seconds>\d{1,8})\.(?P<fraction>\d{3,6})s?[\] :]|[EWIDV] \((\d{1,12})\)"
)


class FoundTime(NamedTuple):
    """`hour` is the time at the start of the hour, and the other parts are given by where they stand."""

    hour: float
    clock: int
    span: tuple[int, int]
    minutes: tuple[int, int]
    seconds: tuple[int, int]
    fraction: tuple[int, int]
    offset: int | None = None


def find_times(text: str) -> list[FoundTime]:
    """The times in a text, the most complete first."""
    found = [time for match in _TIME.finditer(text) if (time := _read(match))]
    if not found and (counted := _read_count(text)):
        return [counted]
    return sorted(found, key=lambda time: (max(time.clock, entry.EITHER_FIRST), time.clock != entry.UTC))


def _read_count(text: str) -> FoundTime | None:
    """A time that is only a number of seconds."""
    if match := _EPOCH.search(text):
        if len(match["fraction"] or "") % 3 and "." not in match[0]:
            return None
        clock, seconds, fraction = entry.UTC, match.span("seconds"), _span(match, "fraction")
    elif (match := _UPTIME.match(text)) and match[3]:
        start, end = match.span(3)
        split = end - 3 if end - start >= 3 else None
        clock, seconds, fraction = entry.UPTIME, (start, split or start), (split or end, end)
    elif match:
        clock, seconds, fraction = entry.UPTIME, match.span("seconds"), match.span("fraction")
    else:
        return None
    return FoundTime(0, clock, (seconds[0], fraction[1]), (seconds[0], seconds[0]), seconds, fraction)


def find_date(text: str) -> float | None:
    """Midnight of a complete date in a heading or a file's name."""
    for match in _DATE_ALONE.finditer(text):
        day = _day(match, None)
        if day and day[1] != entry.NO_YEAR and day[0] > 40 * 365 * DAY:
            return day[0]
    return None


def from_number(number: float) -> tuple[float, int]:
    """A time from seconds or smaller units since 1970, or from a spreadsheet's count of days."""
    if 40_000 < number < 70_000 and number % 1:
        return round((number - 25_569) * DAY, 3), entry.LOCAL
    for unit in (1, 10**3, 10**6, 10**9):
        if 12 * 10**8 * unit < number < 4 * 10**9 * unit:
            return number / unit, entry.UTC
    return 0.0, entry.NO_TIME


def midnight(year: int, month: int, day: int) -> int | None:
    try:
        return (date(year, month, day).toordinal() - _EPOCH_DAY) * DAY
    except ValueError:
        return None


def calendar_day(time: float) -> date:
    return date.fromordinal(int(time // DAY) + _EPOCH_DAY)


def _span(match: re.Match[str], group: str) -> tuple[int, int]:
    if match[group]:
        return match.span(group)
    end = match.end("seconds") if match["seconds"] else match.end("minute")
    return end, end


def _read(match: re.Match[str]) -> FoundTime | None:
    day = _day(match, match["year"]) if match["date"] else None
    hour = int(match["hour"])
    if half := match["half"] or match["korean"]:
        hour = hour % 12 + (12 if half in ("P", "p", "오후") else 0)
    if (
        hour > 23
        or (match["date"] and day is None)
        or match.string.endswith("00-00", 0, max(match.start() - 1, 0))
    ):
        return None
    whole, clock = day or (0, entry.NO_DATE)
    whole += hour * 3600
    offset = None if match["zone"] is None else _ZONES[match["zone"]] * 3600
    if match["sign"] and (match["minutes"] or match["zone"] or match.string[match.start("sign") - 1] != " "):
        offset = int(match["sign"] + "1") * (int(match["hours"]) * 3600 + int(match["minutes"] or 0) * 60)
    # An unclear date must stay as written until it is settled, so its offset is kept beside it.
    if offset is not None and clock == entry.LOCAL:
        whole, clock, offset = whole - offset, entry.UTC, None
    end = match.end("year") if match["year"] and match["m5"] else match.end() - 5 * bool(match["year"])
    return FoundTime(
        whole,
        clock,
        (match.start(), end),
        match.span("minute"),
        _span(match, "seconds"),
        _span(match, "fraction"),
        offset,
    )


def _day(match: re.Match[str], year_after: str | None) -> tuple[int, int] | None:
    if match["first"]:
        first, second, year = int(match["first"]), int(match["second"]), _year(match["y3"])
        day_first, month_first = midnight(year, second, first), midnight(year, first, second)
        if day_first is None:
            return None if month_first is None else (month_first, entry.MONTH_FIRST)
        if month_first is None:
            return day_first, entry.DAY_FIRST
        return day_first, entry.EITHER_FIRST
    groups = match.groupdict()
    form = next(form for form in "124567" if groups["m" + form])
    name, written_year = groups["m" + form], groups.get("y" + form) or (year_after if form == "5" else None)
    month = int(name) if name.isdigit() else _MONTHS.get(name[:3].lower(), 0)
    day = midnight(_year(written_year or "2000"), month, int(groups["d" + form]))
    return None if day is None else (day, entry.LOCAL if written_year else entry.NO_YEAR)


def _year(text: str) -> int:
    year = int(text) + (2000 if len(text) == 2 else 0)
    return year if 1900 < year < 2200 else 0
