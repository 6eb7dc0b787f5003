"""Values as people type them: durations, times, limits, sizes and choices."""

import math
import re
import time
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from ocppctl.errors import InputError
from ocppctl.timestamps import earliest_local_zone

_NUMBER = r"(\d{1,3}(?: \d{3})+|\d+(?:[.,]\d*)?|\.\d+)"
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SECONDS = {
    word: seconds
    for seconds, words in (
        (0.001, "ms millisecond milliseconds"),
        (1, "s sec secs second seconds sek sekunde sekunden 초"),
        (60, "m min mins minute minutes minuten 분"),
        (3600, "h hr hrs hour hours std stunde stunden 시간"),
        (86400, "d day days tag tage 일"),
        (604800, "w week weeks woche wochen 주"),
    )
    for word in words.split()
}
_MONTHS_OR_YEARS = re.compile(r"mo|mon|mos|months?|monate?|y|yrs?|years?|jahre?|개월|달|년")
_DURATION_PART = _NUMBER + r" ?([^\W\d_]+) ?"
_LONGEST_S = 2**31 - 1
_LATEST = 253370764800  # the year 9999, past which no zone can write the date
# The types of tags in OCPP 2.x. The last three need OCPP 2.1.
TAG_TYPES = (
    "Central",
    "eMAID",
    "ISO14443",
    "ISO15693",
    "KeyCode",
    "Local",
    "MacAddress",
    "DirectPayment",
    "EVCCID",
    "VIN",
)


class Limit(NamedTuple):
    amount: float
    unit: str  # "A" or "W"

    def __str__(self) -> str:
        number = f"{self.amount:.10g}"
        # A fourth decimal keeps 7.125W from being refused as ambiguous when it is parsed again.
        return f"{number}{'0' * (self.unit == 'W' and bool(_THOUSANDS.fullmatch(number)))}{self.unit}"


def nearest(text: str, options: Iterable[str], cutoff: float = 0.5) -> str | None:
    """The option that `text` most looks like, ignoring case."""
    from difflib import get_close_matches

    folded = {option.casefold(): option for option in options}
    found = get_close_matches(text.casefold()[:100], folded, n=1, cutoff=cutoff)
    return folded[found[0]] if found else None


def has_wildcard(text: str) -> bool:
    return any(mark in text for mark in "*?[")


def normalized(text: str) -> str:
    """`text` with full-width characters as plain ones, and with single spaces only between words."""
    return " ".join(unicodedata.normalize("NFKC", text).split())


def squash(text: str) -> str:
    """`text` without case or separators, so that `tx-default` and `TxDefault` compare equal."""
    return re.sub(r"[\s_-]", "", text).casefold()


def choose(text: str, options: Iterable[str] | Mapping[str, str], what: str = "value") -> str:
    """The option that `text` spells in any case. With a mapping, keys and values both give the value."""
    spellings = dict(options) if isinstance(options, Mapping) else {option: option for option in options}
    wanted = squash(normalized(text))
    for spelling, value in spellings.items():
        if wanted in (squash(spelling), squash(value)):
            return value
    guess = nearest(text, spellings)
    hint = f"Did you mean {guess}? " if guess else ""
    raise InputError(f"'{text}' is not a valid {what}.", f"{hint}Choose from: {', '.join(spellings)}.")


def parse_number(number: str, text: str, *, is_small_unit: bool = False) -> float:
    """A number with a decimal point or comma, which is a part of the typed `text`.

    7,400 could be 7400 or 7.4. So could 7.400, in a unit so small that nobody writes three decimals.
    """
    if _THOUSANDS.fullmatch(number) and ("," in number or is_small_unit):
        whole, fraction = re.sub("[.,]", "", number), float(number.replace(",", "."))
        raise InputError(
            f"'{text}' is ambiguous: {number} could mean {whole} or {fraction:g}.",
            "Write the number without a thousands separator, and with fewer than three decimals.",
        )
    return float(number.replace(" ", "").replace(",", "."))


def is_duration(text: str) -> bool:
    """Whether `text` is written like a duration with units."""
    typed = normalized(text).lower()
    return (
        len(typed) < 60
        and bool(re.fullmatch(f"(?:{_DURATION_PART})+", typed))
        and all(unit in _SECONDS for _, unit in re.findall(_DURATION_PART, typed))
    )


def parse_duration(text: str) -> float:
    """Seconds from `90`, `90s`, `15m`, `2 hours`, `1d` or `1h30m`."""
    typed = normalized(text).lower()
    parts = re.findall(_DURATION_PART, typed[:60])
    if re.fullmatch(_NUMBER, typed):
        total = parse_number(typed, text)
    elif is_duration(typed):
        total = sum(parse_number(amount, text) * _SECONDS[unit] for amount, unit in parts)
    elif any(_MONTHS_OR_YEARS.fullmatch(unit) for _, unit in parts):
        hint = "Write the number of days, such as 180d, or give a date."
        raise InputError(f"'{text}' is not a duration, because months and years differ in length.", hint)
    else:
        raise InputError(f"'{text}' is not a duration.", "Write it like 90, 90s, 15m or 2h.")
    if total > _LONGEST_S:
        raise InputError(f"The duration '{text}' is too long.", f"The longest duration is {_LONGEST_S} s.")
    return total


def parse_time(text: str) -> float:
    """The moment meant by ISO 8601, `now`, `+30m`, `-2h` or today's `14:30`. No zone means local time."""
    typed = normalized(text).upper()
    if typed == "NOW":
        return time.time()
    if re.match(r"[+-] ?[\d.]", typed):
        return time.time() + parse_duration(normalized(text)[1:]) * (1 if typed[0] == "+" else -1)
    if re.fullmatch(r"\d\d?:\d\d(:\d\d)?", typed):
        typed = f"{time.strftime('%Y-%m-%d')}T{'0' * (typed[1] == ':')}{typed}"
    typed = re.sub(r"(?<=\d[T ]\d\d)\.(\d\d)(?![\d.])", r":\1", typed)
    # Python would take a fraction of an hour or minute for one of a second, and a date's zone for its time.
    if not re.match(r"\d{4}-?\d\d-?\d\d(\+|\D\d\d(:?\d\d)?[.,])", typed):
        with suppress(ValueError, OverflowError, OSError):
            parsed = datetime.fromisoformat(typed)
            if parsed.tzinfo is None and (parsed.year, parsed.month, parsed.day) <= (1970, 1, 2):
                parsed = parsed.replace(tzinfo=earliest_local_zone())
            if -_LONGEST_S < (moment := parsed.timestamp()) < _LATEST:
                return moment
    raise InputError(f"'{text}' is not a time.", "Write it like 2027-01-13T10:00, 14:30, now, +30m or -2h.")


def _quantity(text: str, units: Mapping[str, float], what: str, examples: str) -> tuple[float, str]:
    match = re.fullmatch(_NUMBER + r" ?([a-z]*)", normalized(text).lower())
    if match and match[2] in units:
        amount = parse_number(match[1], text, is_small_unit=match[2] in ("w", "wh", "b", ""))
        if math.isfinite(amount * units[match[2]]):
            return round(amount * units[match[2]], 6), match[2]
    cause = "has no unit" if match and not match[2] else f"is not {what}"
    raise InputError(f"'{text}' {cause}.", f"Write it like {examples}.")


def parse_limit(text: str) -> Limit:
    """A current or a power, from `16A`, `7.4kW` or `11000W`."""
    amount, unit = _quantity(text, {"a": 1, "w": 1, "kw": 1000}, "a limit", "16A, 7.4kW or 11000W")
    return Limit(amount, "A" if unit == "a" else "W")


def parse_energy(text: str) -> float:
    """Watt-hours, from `20kWh` or `500Wh`."""
    return _quantity(text, {"wh": 1, "kwh": 1000}, "an amount of energy", "20kWh or 500Wh")[0]


def parse_size(text: str) -> int:
    """Bytes, from `500MB`, `2GiB` or a plain number."""
    units = {"": 1, "b": 1, "kb": 10**3, "mb": 10**6, "gb": 10**9, "kib": 2**10, "mib": 2**20, "gib": 2**30}
    return int(_quantity(text, units, "a size", "500MB or 2GiB")[0])
