"""Recognise the start of a frame, and undo what a log did to its JSON."""

import html
import json
import re
from collections.abc import Iterator
from typing import Any

import msgspec

from ocppctl.importers.entry import CALL, RESULT, SEND, Entry
from ocppctl.protocols import ocpp_facts

_SPACE = r"(?:\s|\\{1,4}[nrt]|\#01[25]){0,60}+"
_QUOTE = r"""(?:\\{0,7}+"{1,2}|\\?'|[“”„‘’″]|&quot;|&\#34;|&\#x22;|\\u0022|\\x22)"""
_CUT = r"(?:\.\.\.|…|\s{0,9}$)"
# The groups are the message type, the id, the id as a number, and the action or error code.
HEAD = re.compile(
    rf"""\[{_SPACE}"?([2-6])"?{_SPACE},{_SPACE}
    (?:{_QUOTE}([^"'\\“”‘’″&\n]{{0,128}}+){_QUOTE}|(-?\d{{1,20}}+))
    (?:{_SPACE},{_SPACE}(?:{_QUOTE}([A-Za-z][\w.-]{{0,63}}?|)(?:{_QUOTE}|{_CUT}|(?=\s))|(?=\{{|null|\[\])|{_CUT})
      |(?<!\d){_CUT})""",
    re.VERBOSE,
)
# The usual head, for speed.
PLAIN_HEAD = re.compile(r'\[(?:2, ?"([^"\\]{1,64})", ?"(\w{1,64})", ?\{|3, ?"([^"\\]{1,64})", ?\{)')
check_json = msgspec.json.Decoder(msgspec.Raw).decode

_decoder = json.JSONDecoder(strict=False)
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|x22|.)")
_ESCAPED = {"n": "\n", "r": "\r", "t": "\t", '"': '"', "'": "'", "\\": "\\", "/": "/", "x22": '"'}
_TYPOGRAPHY = str.maketrans("“”„″‘’\xa0", '""""\'\' ', "\u200b\u00ad")
# A string that is never closed runs to the end, so that no quote is tried twice.
_LITERAL = re.compile(r"""u?'((?:[^'\\]|\\.)*+)'?|"(?:[^"\\]|\\.)*+"?|\b([A-Za-z_]\w*+)(\s?:)?""")
_CONSTANTS = {"True": "true", "False": "false", "None": "null", "undefined": "null"}
_CUT_KEY = re.compile(r'(?:\.\.\.|…)[^".…]{0,99}"\s?:|\d(?:\.\.\.|…)[\d:TZ-]{2}')
_STATED_SIZE = re.compile(r"\W{0,4}(\d{1,9}) bytes")


def to_json(value: Any) -> str:
    try:
        return msgspec.json.encode(value).decode()
    except (UnicodeEncodeError, OverflowError):
        return json.dumps(value, separators=(",", ":"))


def is_json(text: str) -> bool:
    try:
        check_json(text)
    except (ValueError, RecursionError):
        return False
    return True


def read_value(text: str) -> tuple[Any, str, str] | None:
    """The JSON value that a text begins with, the value's JSON, and the text after it."""
    for spelling in _spellings(text):
        try:
            value, end = _decoder.raw_decode(spelling)
        except (ValueError, RecursionError):
            continue
        whole = spelling[:end]
        try:
            check_json(whole)
        except (ValueError, RecursionError):
            # A line break in a string is the log's doing, and other control characters may be.
            whole = whole.replace("\n", "").replace("\r", "").replace("\t", " ")
        return value, whole, spelling[end:]
    return None


def read_plain(text: str, line: int) -> Entry | None:
    """The quick way for a text that is one intact call or result, and nothing else."""
    head = PLAIN_HEAD.match(text)
    if not head or "..." in text or not is_json(text):
        return None
    call_id, action, reply_id = head.groups()
    return Entry(CALL if action else RESULT, line, call_id or reply_id, action or "", text)


def read_whole(text: str, line: int) -> tuple[Entry, str] | None:
    """The complete frame that a text begins with, and the text after it."""
    found = read_value(text)
    entry = found and from_list(found[0], line, found[1])
    if not found or not entry:
        return None
    if "..." in entry.text or "…" in entry.text:
        # What is left of a frame that lost its middle can be valid JSON by chance.
        size = _STATED_SIZE.match(found[2])
        entry.damaged = bool(
            _CUT_KEY.search(entry.text) or (size and int(size[1]) > len(entry.text.encode()))
        )
    return entry, found[2]


def from_list(parts: Any, line: int, text: str = "") -> Entry | None:
    """The frame that a decoded array is, if it is one."""
    if type(parts) is not list or not 3 <= len(parts) <= 5:
        return None
    kind, message_id, third = parts[:3]
    if kind not in (2, 3, 4, 5, 6, "2", "3", "4") or type(message_id) not in (str, int):
        return None
    kind, has_object = int(kind), isinstance(parts[-1], dict)
    if kind == RESULT:
        fits = has_object or (type(message_id) is str and len(parts) == 3 and third in (None, []))
    elif not isinstance(third, str):
        fits = False
    elif kind in (CALL, SEND):
        fits = has_object or third in ocpp_facts.ACTIONS
    else:
        fits = has_object or (type(message_id) is str and len(parts) > 3 and _is_error_code(third))
    action = third if kind in (CALL, SEND) else ""
    return Entry(kind, line, str(message_id), action, text or to_json(parts)) if fits else None


def read_damaged(text: str, line: int) -> Entry | None:
    """What is left of a frame, if enough is left to be sure that it was one."""
    head = HEAD.match(text)
    if head is None:
        return None
    kind, name, rest = int(head[1]), head[4] or "", text[head.end() : head.end() + 99]
    if kind in (CALL, SEND):
        is_cut_action = not rest.strip() or head[0].endswith(("...", "…")) or rest[0].isspace()
        sure = name in ocpp_facts.ACTIONS or (head[2] and (is_cut_action or "{" in rest[:9]))
    else:
        sure = head[2] and (not name if kind == RESULT else _is_error_code(name))
    if not sure:
        return None
    plain = next(
        (spelling for spelling in _spellings(text) if re.match(r'\[\s*\d\s*,\s*"[^"]', spelling)), text
    )
    action = name if kind in (CALL, SEND) else ""
    return Entry(kind, line, head[2] or head[3] or "", action, plain.rstrip(), damaged=True)


def _is_error_code(name: str) -> bool:
    return name.endswith(("Error", "Violation", "Implemented", "Supported"))


def _spellings(text: str) -> Iterator[str]:
    """The text as it is, and then with each kind of quoting undone."""
    yield text
    if "&" in text and (plain := html.unescape(text)) != text:
        yield (text := plain)
    if not text.isascii() and (plain := text.translate(_TYPOGRAPHY)) != text:
        yield (text := plain)
    if "#012" in text:  # how rsyslog writes a line break
        yield (text := text.replace("#012", "\n").replace("#015", ""))
    if '""' in text[:40]:
        yield (text := text.replace('""', '"'))
    for _ in range(3):
        if "\\" not in text:
            break
        yield (text := _ESCAPE.sub(_unescape, text))
    if '"=>' in text or '" => ' in text:  # how Ruby prints a hash
        yield re.sub(r'" ?=> ?(nil\b)?', lambda found: '":null' if found[1] else '":', text)
    if "'" in text or text.startswith("{"):
        yield _LITERAL.sub(_as_json, text)


def _unescape(match: re.Match[str]) -> str:
    code = match[1]
    if len(code) == 5 and not 0xD800 <= int(code[1:], 16) <= 0xDFFF:
        return chr(int(code[1:], 16))
    return _ESCAPED.get(code, match[0])


def _as_json(match: re.Match[str]) -> str:
    """One token of a Python or JavaScript literal."""
    if match[1] is not None:
        return json.dumps(match[1], ensure_ascii=False)
    if match[3]:
        return f'"{match[2]}":'
    return _CONSTANTS.get(match[0], match[0])
