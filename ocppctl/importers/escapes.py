"""Undo the encodings that hide a frame from the scanner: wiki escapes, percent signs and hex."""

import re
from urllib.parse import unquote

_WIKI_HEAD = re.compile(r'(?<!\\)\\\[[2-4], ?"')
_WIKI_ESCAPE = re.compile(r"(?<!\\)\\([\[\]{}_*-])")
_PERCENT = re.compile(r"(?i)%5B[2-4](?:%2C|,)(?:%20|\+)?%22[^\s&\"']*+")
_HEX = re.compile(r"(?i)(?<![0-9a-z])5b ?3[2-4] ?2c(?: ?20)? ?22(?: ?[0-9a-f]{2})++")


def unescaped(text: str) -> str:
    if "\\" in text and _WIKI_HEAD.search(text):
        return _WIKI_ESCAPE.sub(r"\1", text)
    if "[2," in text or "[3," in text:
        return text
    if "%5" in text:
        text = _PERCENT.sub(lambda found: _one_line(unquote(found[0])), text)
    if "5b" in text or "5B" in text:
        text = _HEX.sub(lambda found: _one_line(bytes.fromhex(found[0]).decode(errors="replace")), text)
    return text


def _one_line(frame: str) -> str:
    return frame.replace("\r", "").replace("\n", "")
