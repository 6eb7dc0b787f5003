"""Text for screens and reports: safe strings, counts, and times on this computer's clock."""

import re
import time

from ocppctl import timestamps
from ocppctl.formatting import UNKNOWN, duration

# Controls, line separators, direction overrides and lone surrogates.
UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def safe(value: object) -> str:
    """One line that cannot move the cursor, change colours or reorder its neighbours."""
    if value is None:
        return UNKNOWN
    return UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(value))


def wrap(text: str, width: int, kept_whole: re.Pattern[str], indents: tuple[str, str]) -> list[str]:
    """Safe lines, broken only at spaces outside `kept_whole`. The first line has the first indent."""
    import textwrap

    # Safe text has no NUL of its own.
    lines = textwrap.wrap(
        kept_whole.sub(lambda match: match[0].replace(" ", "\0"), safe(text)),
        width,
        initial_indent=indents[0],
        subsequent_indent=indents[1],
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace("\0", " ") for line in lines]


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def detail(name: str, value: object) -> tuple[str, str]:
    """A JSON field in words: `reportIntervalS: 60` is `Report interval`, `1m`."""
    if name.endswith("S") and isinstance(value, int | float):
        name, value = name[:-1], duration(value)
    elif isinstance(value, bool):
        value = "yes" if value else "no"
    elif isinstance(value, list):
        value = ", ".join(map(str, value))
    words = re.sub("[A-Z]", r" \g<0>", name).capitalize()
    return name.upper() if name in ("iccid", "imsi") else words, str(value)


def local_time(moment: str | float | None, pattern: str = "%Y-%m-%d %H:%M:%S") -> str:
    """A moment on the laptop's clock. What is no time at all is shown as it came."""
    if moment is None:
        return UNKNOWN
    try:
        seconds = timestamps.seconds(moment) if isinstance(moment, str) else moment
        if seconds < 0:
            return timestamps.in_utc(seconds).astimezone(timestamps.earliest_local_zone()).strftime(pattern)
        return time.strftime(pattern, time.localtime(seconds))
    except (ValueError, OverflowError, OSError):
        return safe(moment)


def ago(moment: str | None) -> str:
    return UNKNOWN if moment is None else duration(int(time.time() - timestamps.seconds(moment))) + " ago"
