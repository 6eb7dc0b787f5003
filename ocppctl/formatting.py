"""Quantities, long texts and command lines as people read them, for findings as well as for screens."""

import os

UNKNOWN = "-"


def shell_words(*words: object) -> str:
    """Words to paste into this platform's shell."""
    from shlex import join
    from subprocess import list2cmdline

    return (list2cmdline if os.name == "nt" else join)([str(word) for word in words])


def clip(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def joined(*parts: object) -> str:
    """The parts that are not empty, with commas between them."""
    return ", ".join(str(part) for part in parts if part)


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
