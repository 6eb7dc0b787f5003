"""Times are seconds since the epoch inside the program and ISO 8601 in UTC outside it."""

import time
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def iso(moment: float | None = None, *, whole_seconds: bool = False) -> str:
    """`2026-01-13T10:00:00.000Z`, for now if no moment is given.

    Three digits and a literal Z suit the most chargers: the Webasto NEXT disconnects without the
    fraction, and others dislike six digits or `+00:00`.
    """
    whole, fraction = divmod(round((time.time() if moment is None else moment) * 1000), 1000)
    return f"{_iso_second(whole)}Z" if whole_seconds else f"{_iso_second(whole)}.{fraction:03d}Z"


@lru_cache(maxsize=64)
def _iso_second(whole: int) -> str:
    return in_utc(whole).isoformat()[:-6]


def iso_or_none(moment: float | None) -> str | None:
    return None if moment is None else iso(moment)


def in_utc(moment: float) -> datetime:
    """Unlike `datetime.fromtimestamp`, this also works before 1970 on Windows."""
    return _EPOCH + timedelta(seconds=moment)


def earliest_local_zone() -> timezone:
    """Windows has no local time before 2 January 1970, where the clock of a charger often starts."""
    return timezone(timedelta(seconds=time.localtime(2 * 86400).tm_gmtoff))


def seconds(text: str) -> float:
    """The moment an ISO 8601 text names, read as UTC if it has no zone. Raises ValueError."""
    parsed = datetime.fromisoformat(text.upper())
    return (parsed if parsed.tzinfo else parsed.replace(tzinfo=UTC)).timestamp()
