"""Read a JSON document of any size, even one that is cut off."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ocppctl.importers import limits
from ocppctl.importers.fields import FieldReader
from ocppctl.importers.frame_text import HEAD
from ocppctl.importers.rows import describe, named_by_key

# A value that is longer than this is opened, and its parts are read one by one.
_WINDOW = 2**16
_DEEPEST = 24
_SEPARATORS = re.compile(r"[\s,:]*+")
_STRING = re.compile(r'"(?:[^"\\\n]|\\.)*+("|\n)?')
_SCALAR = re.compile(r'[^\s,:\[\]{}"]++')
_NUMBER = re.compile(r"(?:0|[1-9][0-9]{0,19})(?:\.[0-9]{1,20})?")
_VALUE_START = re.compile(r'[\]}]|[\[{]\s{0,99}(?:["{\[\]}]|[0-9]{1,20}\s?,)')
_decoder = json.JSONDecoder(strict=False)


@dataclass(slots=True)
class _Open:
    """An object or an array whose end has not come yet."""

    is_object: bool
    line: int
    outer: dict[str, Any]
    key: str | None = None
    fields: list[tuple[str, Any]] = field(default_factory=list)


class DocumentReader:
    def __init__(self, chunks: Iterator[str], fields: FieldReader, name: str) -> None:
        self._chunks, self._fields, self._name = chunks, fields, name
        self._text, self._at, self._line = "", 0, 1
        self._stack = [_Open(False, 1, {})]

    def read(self) -> tuple[str, int]:
        """Read until the JSON ends. Gives the text that was taken from the chunks after it, and its line."""
        stack = self._stack
        while self._fill(_WINDOW):
            self._skip(_SEPARATORS.match(self._text, self._at))
            if not self._fill(_WINDOW):
                break
            start, line = self._text[self._at], self._line
            if len(stack) == 1 and not _VALUE_START.match(self._text, self._at):
                line_start = self._text.rfind("\n", 0, self._at) + 1
                return self._text[line_start:], line
            if start in "]}":
                self._at += 1
                self._close()
            elif start in "[{":
                self._read_container(start, line)
            elif start == '"':
                self._take(self._read_string(), line)
            elif word := self._skip(_SCALAR.match(self._text, self._at)):
                self._take(json.loads(word) if _NUMBER.fullmatch(word) else None, line)
        while len(stack) > 1:
            self._close()
        return "", self._line

    def _read_container(self, start: str, line: int) -> None:
        top = self._stack[-1]
        for size in (_WINDOW // 32, _WINDOW):
            try:
                value, end = _decoder.raw_decode(self._text[self._at : self._at + size])
            except (ValueError, RecursionError):
                continue
            # What holds many records is opened, so that each record has its own line number.
            is_list = isinstance(value, list)
            if (
                end > _WINDOW // 32
                and (is_list or len(self._stack) == 1)
                and not HEAD.match(self._text, self._at)
            ):
                break
            self._advance(self._at + end)
            self._take(value, line)
            return
        if HEAD.match(self._text, self._at):
            self._read_long_frame(line)
            return
        self._at += 1
        if len(self._stack) > _DEEPEST:
            # No log nests so deeply, so the structure is given up until the next frame.
            head = HEAD.search(self._text, self._at)
            self._advance(head.start() if head else len(self._text))
            while len(self._stack) > 1:
                self._close()
            return
        outer = top.outer | describe(top.fields[:50]) | named_by_key(top.key or "")
        self._stack.append(_Open(start == "{", line, outer))
        top.key = None

    def _read_long_frame(self, line: int) -> None:
        """A frame that is longer than the window, or cut."""
        self._fill(limits.LINE_CHARACTERS // 4)
        following = HEAD.search(self._text, self._at + 1)
        text = self._text[self._at : following.start() if following else None]
        try:
            text = text[: _decoder.raw_decode(text)[1]]
        except (ValueError, RecursionError):
            text = text.partition("\n")[0] if "\n" not in text[:6] else text
        self._advance(self._at + len(text))
        self._take(text, line)

    def _read_string(self) -> str:
        size = _WINDOW
        while (match := _STRING.match(self._text, self._at)) and not match[1]:
            if len(match[0]) > limits.LINE_CHARACTERS:
                raise limits.line_too_long(self._name)
            size = max(size, len(match[0])) * 2
            if self._fill(size) <= len(match[0]) + 1 or len(self._text) - self._at < size:
                match = _STRING.match(self._text, self._at)
                break
        written = self._skip(match)
        try:
            return str(_decoder.decode(written))
        except ValueError:
            return written[1:]

    def _take(self, value: Any, line: int) -> None:
        top = self._stack[-1]
        if not top.is_object:
            self._fields.read_item(value, line, top.outer)
        elif top.key is None and isinstance(value, str):
            top.key = value
        elif len(top.fields) < 200:
            top.fields.append((top.key or "", value))
            top.key = None
        else:
            self._fields.read([(top.key or "", value)], line, top.outer)
            top.key = None

    def _close(self) -> None:
        if len(self._stack) > 1 and (closed := self._stack.pop()).fields:
            self._fields.read(closed.fields, closed.line, closed.outer, depth=1)

    def _skip(self, match: re.Match[str] | None) -> str:
        self._advance(match.end() if match else self._at + 1)
        return match[0] if match else ""

    def _advance(self, end: int) -> None:
        self._line += self._text.count("\n", self._at, end)
        self._at = end

    def _fill(self, size: int) -> int:
        """Read until `size` characters wait or the file ends, and say how many wait."""
        while len(self._text) - self._at < size and (chunk := next(self._chunks, None)) is not None:
            self._text, self._at = self._text[self._at :] + chunk, 0
        return len(self._text) - self._at
