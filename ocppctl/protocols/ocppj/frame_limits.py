"""Frames with more values, or deeper ones, than a console can read without delaying the other chargers."""

from itertools import islice
from typing import Any

import msgspec

from ocppctl import limits
from ocppctl.slicing import may_pause, sliced

_MOST_PARTS = 5
_MOST_PLAIN_FIELDS = 50


def has_too_many_values(text: str) -> bool:
    """What stands inside a string does not count."""
    if not _counts_too_many(text):
        return False
    may_pause()
    outside_strings = "".join(text.replace("\\\\", "").replace('\\"', "").split('"')[::2])
    may_pause()
    return _counts_too_many(outside_strings)


def _counts_too_many(text: str) -> bool:
    return (
        text.count("[") + text.count("{") > limits.FRAME_CONTAINERS or text.count(",") > limits.FRAME_COMMAS
    )


def plain_parts(data: bytes) -> list[Any] | None:
    """A frame's elements, without building its lists and inner objects. Raises as a JSON decoder does."""
    whole = msgspec.json.decode(data, type=msgspec.Raw)
    if _opening(whole) != b"[":
        return None
    may_pause()
    return [_plain(part) for part in msgspec.json.decode(whole, type=list[msgspec.Raw])[:_MOST_PARTS]]


def _plain(part: msgspec.Raw) -> Any:
    may_pause()
    if _opening(part) == b"{":
        fields = islice(msgspec.json.decode(part, type=dict[str, msgspec.Raw]).items(), _MOST_PLAIN_FIELDS)
        return {name: msgspec.json.decode(value) for name, value in fields if _opening(value) not in b"[{"}
    return None if _opening(part) == b"[" else msgspec.json.decode(part)


def _opening(value: msgspec.Raw) -> bytes:
    return bytes(memoryview(value)[:1])


def is_too_deep(value: Any) -> bool:
    level = [value]
    for _ in range(limits.NESTING + 1):
        level = [each for each in sliced(level) if type(each) in (list, dict)]
        if not level:
            return False
        level = [inner for each in level for inner in (each.values() if type(each) is dict else each)]
    return True
