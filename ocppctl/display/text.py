"""Make any text safe to show, and write quantities the way people read them."""

import os
import re
import time

from ocppctl import timestamps

UNKNOWN = "-"
# Controls, line separators, direction overrides and lone surrogates.
UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def safe(value: object) -> str:
    """One line that cannot move the cursor, change colours or reorder its neighbours."""
    if value is None:
        return UNKNOWN
    return UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(value))


def shell_words(*words: object) -> str:
    """Words to paste into this platform's shell."""
    from shlex import join
    from subprocess import list2cmdline

    return (list2cmdline if os.name == "nt" else join)([str(word) for word in words])


def clip(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def quantity(amount: float | None, unit: str, digits: int = 1) -> str:
    return UNKNOWN if amount is None else f"{amount:.{digits}f} {unit}"


def power(watts: float | None) -> str:
    return quantity(watts / 1000, "kW") if watts and abs(watts) >= 1000 else quantity(watts, "W", 0)


def energy(watt_hours: float | None) -> str:
    if watt_hours and abs(watt_hours) >= 1000:
        return quantity(watt_hours / 1000, "kWh", 2)
    return quantity(watt_hours, "Wh", 0)


def size(amount: float) -> str:
    for unit, scale in (("GiB", 2**30), ("MiB", 2**20), ("KiB", 2**10)):
        if amount >= scale:
            return quantity(amount / scale, unit)
    return quantity(amount, "B", 0)


def duration(elapsed_s: float | None) -> str:
    """`0.4s`, `45s`, `3m20s`, `2h05m` or `3d04h`."""
    if elapsed_s is None:
        return UNKNOWN
    if 0 < elapsed_s < 10:
        return f"{round(elapsed_s, 1):g}s"
    whole = max(0, round(elapsed_s))
    for large, large_s, small, small_s in (("d", 86400, "h", 3600), ("h", 3600, "m", 60), ("m", 60, "s", 1)):
        if whole >= large_s:
            rest = whole % large_s // small_s
            return f"{whole // large_s}{large}" + (f"{rest:02d}{small}" if rest else "")
    return f"{whole}s"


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
