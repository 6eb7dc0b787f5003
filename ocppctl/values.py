"""Values as people type them: durations, times, limits, sizes and choices."""

import math
import re
import time
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import NamedTuple

from ocppctl.errors import InputError

_NUMBER = r"(\d+(?:\.\d*)?|\.\d+)"
_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_DURATION_PART = _NUMBER + r"\s*(ms|min|[smhd])\s*"
_LONGEST_S = 2**31 - 1
_LATEST = 253370764800  # the year 9999, past which no zone can write the date


class Limit(NamedTuple):
    amount: float
    unit: str  # "A" or "W"

    def __str__(self) -> str:
        return f"{self.amount:.10g}{self.unit}"


def nearest(text: str, options: Iterable[str], cutoff: float = 0.5) -> str | None:
    """The option that `text` most looks like, ignoring case."""
    from difflib import get_close_matches

    folded = {option.casefold(): option for option in options}
    found = get_close_matches(text.casefold()[:100], folded, n=1, cutoff=cutoff)
    return folded[found[0]] if found else None


def squash(text: str) -> str:
    """`text` without case or separators, so that `tx-default` and `TxDefault` compare equal."""
    return re.sub(r"[\s_-]", "", text).casefold()


def choose(text: str, options: Iterable[str] | Mapping[str, str], what: str = "value") -> str:
    """The option that `text` spells in any case. With a mapping, keys and values both give the value."""
    spellings = dict(options) if isinstance(options, Mapping) else {option: option for option in options}
    wanted = squash(text)
    for spelling, value in spellings.items():
        if wanted in (squash(spelling), squash(value)):
            return value
    guess = nearest(text, spellings)
    hint = f"Did you mean {guess}? " if guess else ""
    raise InputError(f"'{text}' is not a valid {what}.", f"{hint}Choose from: {', '.join(spellings)}.")


def parse_duration(text: str) -> float:
    """Seconds from `90`, `90s`, `15m`, `2h`, `1d` or `1h30m`."""
    typed = text.strip().lower()
    if re.fullmatch(_NUMBER, typed):
        total = float(typed)
    elif len(typed) < 40 and re.fullmatch(f"(?:{_DURATION_PART})+", typed):
        total = sum(float(amount) * _SECONDS[unit] for amount, unit in re.findall(_DURATION_PART, typed))
    else:
        raise InputError(f"'{text}' is not a duration.", "Write it like 90, 90s, 15m or 2h.")
    if total > _LONGEST_S:
        raise InputError(f"'{text}' is too long a duration.", f"The most is {_LONGEST_S} s.")
    return total


def parse_time(text: str) -> float:
    """The moment meant by ISO 8601, `now`, `+30m`, `-2h` or today's `14:30`. No zone means local time."""
    typed = text.strip()
    try:
        if typed.lower() == "now":
            return time.time()
        if typed.startswith(("+", "-")):
            return time.time() + parse_duration(typed[1:]) * (1 if typed[0] == "+" else -1)
        if re.fullmatch(r"\d\d?:\d\d(:\d\d)?", typed):
            typed = f"{time.strftime('%Y-%m-%d')}T{'0' * (typed[1] == ':')}{typed}"
        moment = datetime.fromisoformat(typed.upper()).timestamp()
        if -_LONGEST_S < moment < _LATEST:
            return moment
    except (ValueError, OverflowError, OSError, InputError):
        pass
    raise InputError(f"'{text}' is not a time.", "Write it like 2027-01-13T10:00, 14:30, now, +30m or -2h.")


def _quantity(text: str, units: Mapping[str, float], what: str, examples: str) -> tuple[float, str]:
    match = re.fullmatch(_NUMBER + r"\s*([a-z]*)", text.strip().lower())
    if match and match[2] in units and math.isfinite(float(match[1])):
        return round(float(match[1]) * units[match[2]], 6), match[2]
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
