"""Hiding keys, passwords and payment card numbers before anything is stored or shown."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import count, pairwise
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

from ocppctl import limits
from ocppctl.security.loose_json import JsonMembers, Scalar, scan
from ocppctl.security.secret_names import is_secret, may_name_secret
from ocppctl.slicing import matches, may_pause, sliced, substitute

__all__ = ["MASK", "is_secret", "mask", "mask_text", "mentions_secret"]

MASK = "********"

# People also type passwords with @, / or spaces unescaped, and users with @. A port is no password.
_URL_PASSWORD = re.compile(
    r"""(:\\?/\\?/[^/:\s"\[]{0,200}:)
    (?: (?:[^/\s"\\]|\\[^/]){1,500}@
      | (?!\d{1,5}\b) (?:(?!:\\?/\\?/)(?:[^"\\\n]|\\.)){1,500}?@ )""",
    re.VERBOSE,
)
_QUERY_SECRET = re.compile(
    r'([?&][\w.-]{0,30}(?:pass|password|pwd|secret|token|sig|signature|key)=)[^&#\s"\'\\]+', re.IGNORECASE
)
_PERCENT_ENCODED = re.compile(
    r"(?<![\w.~*+=&%-])[\w.~*+=&-]{0,200}+%[0-9a-fA-F]{2}[\w.~*+=&%-]{0,1800}+", re.ASCII
)
_ASSIGNMENT = re.compile(r"(?<![\w.-])(?:(?<![/@])|(?=[\w.-]{1,60}+=))([\w.-]{1,60}+)(?:( ?= ?)|(: ?)|>)")
_QUOTED = r"""(?<!\w)"[^"]*+"?|'[^']*+'?"""
# After `=`, a password may hold any separator, so it ends only where the next name begins.
_AFTER_EQUALS = re.compile(rf"{_QUOTED}|(?:(?![;&,|\s] ?[\w.-]{{1,60}}+ ?=|;$)[^\r\n])++")
# A colon and a space also begin a sentence, which is no value.
_AFTER_COLON = re.compile(rf"{_QUOTED}|(?<=:)[^\s;,|}}]++|[^\s;,|}}]{{1,200}}+(?! \w+(?![\w:]))")
_AFTER_TAG = re.compile(r"[^<]++(?=<)")
_FIRST_WORD = re.compile(r"""["']?((?:Basic |Bearer )?[^\s;&,|<"'}]{0,200})""")
# The lengths and first digits that card schemes use. An IMEI has the same check digit, but fits none.
_CARD_DIGITS = re.compile(r"(?:[4569]\d|2[2-7]|35)\d{14}|3[47]\d{13}|3[068]\d{12}|[46]\d{18}")
_CARD = re.compile(r"(?<![\w.])(?:\d{14,19}|\d{4}([ -])(?:\d{4}\1\d{4}\1\d{4}|\d{6}\1\d{4,5}))(?![^\W_D])")
# A membership card, as of a Korean public charger, follows no scheme. Only its field's name tells it.
_CARD_NAME = re.compile(
    r"(?:card|crd)[_. -]?(?:no|nr|num|number)?\d?$|^pan$|^track[_-]?2|카드 ?번호$", re.IGNORECASE
)
_MANY_DIGITS = re.compile(r"\d{4}[ -]?\d{4}")
# Members that say what the values beside them are, and the members that hold those values.
_LABELS = ("key", "name", "messageid", "variable", "request")
_VALUES = ("value", "attributevalue", "actualvalue", "variableattribute", "data", "response")
_MOST_STRINGS_IN_STRINGS = 4
_MOST_DECODED_RUNS = 1000
_MOST_LABEL_CHARS = 200
_NAME_TO_VALUE_CHARS = 4096
_SEPARATORS = r"""\s"'{}\[\]:,=>"""
_SEARCHED = re.compile(rf"(?:[^{_SEPARATORS}]*+[{_SEPARATORS}]){{{limits.MASKED_SEPARATORS}}}+")


class _Place(NamedTuple):
    """What the surroundings of a value say about it."""

    name: str = ""
    label: str = ""
    is_hidden: bool = False
    in_data: bool = False
    depth: int = 0


def mask(value: Any) -> Any:
    """A masked copy of any JSON value."""
    return _mask_value(value, _Place())


def mask_text(text: str, answering: object = None) -> str:
    """A frame or any other text without its secrets. `answering` is the request that it is the reply to."""
    return _mask_text(text, _Place(label=_label(answering)) if answering else _Place())


def mentions_secret(line: str) -> bool:
    """Whether a typed command names a secret or holds one."""
    words = re.findall(r"""[^\s"'=]+""", line)
    operands = [word for word in words if not word.startswith("--")]
    return (
        any(map(is_secret, words))
        or any(is_secret(name, value) for name, value in pairwise(operands))
        or _mask_text(line, _Place(in_data="data" in line.lower())) != line
    )


def _mask_value(value: Any, place: _Place) -> Any:
    if isinstance(value, list | tuple):
        return [_mask_value(item, place) for item in sliced(value)]
    if isinstance(value, dict):
        places = _places(value.items(), place)
        return {name: _mask_value(item, at) for (name, item), at in zip(value.items(), places, strict=True)}
    if isinstance(value, str) or (isinstance(value, int) and not isinstance(value, bool)):
        masked = _mask_scalar(text := str(value), place)
        return value if masked == text else masked
    return value


def _places(members: Iterable[tuple[object, Any]], outer: _Place) -> Iterator[_Place]:
    """The place of each member of one object, whatever their order."""
    named = [(str(name).strip().lower(), item) for name, item in sliced(members)]
    label = next(
        (found for name, item in sliced(named) if name in _LABELS and (found := _label(item, name))), ""
    )
    label = label or outer.label or (outer.name if is_secret(outer.name) else "")
    is_key_code = any(name == "type" and _text(item).lower() == "keycode" for name, item in named)
    for name, _ in sliced(named):
        if not name:
            yield outer
            continue
        is_hidden = (is_key_code and name == "idtoken") or (outer.name, name) == ("vpn", "key")
        in_data = (outer.in_data or name == "data") and name not in ("idtag", "idtoken")
        is_hidden = is_hidden or outer.is_hidden or (outer.name == "data" and is_secret(outer.label))
        yield _Place(
            name[-_MOST_LABEL_CHARS:], label if name in _VALUES else "", is_hidden, in_data, outer.depth
        )


def _label(item: Any, member: str = "request") -> str:
    """The name of a key, of an OCPP 2.0.1 variable, or of a vendor's message."""
    if not isinstance(item, dict | JsonMembers):
        return _text(item)[:_MOST_LABEL_CHARS]
    wanted = ("messageid",) if member == "request" else ("name", "instance")
    members = item.items() if isinstance(item, dict) else item
    parts = sorted(
        (str(name).lower(), _text(inner)) for name, inner in sliced(members) if str(name).lower() in wanted
    )
    names = [text[:_MOST_LABEL_CHARS] for _, text in parts]
    return next(filter(is_secret, names), names[-1] if names else "")


def _text(item: Any) -> str:
    return item.text if isinstance(item, Scalar) else item if isinstance(item, str) else ""


def _mask_scalar(text: str, place: _Place) -> str:
    if place.is_hidden or is_secret(place.name, text):
        return MASK
    if place.in_data and _is_named_card(place.name, text):
        return MASK
    if place.label and place.name in _VALUES and is_secret(place.label, text):
        return MASK
    return _mask_text(text, _Place(in_data=place.in_data, depth=place.depth + 1))


def _is_named_card(name: str, value: str) -> bool:
    return bool(_CARD_NAME.search(name) and _MANY_DIGITS.match(value))


def _mask_text(text: str, place: _Place) -> str:
    text = _mask_plain(text, place)
    if "%" not in text or place.depth > _MOST_STRINGS_IN_STRINGS:
        return text
    runs = count()

    def mask_decoded(match: re.Match[str]) -> str:
        decoded = unquote(match[0])
        if next(runs) >= _MOST_DECODED_RUNS:
            # Searching costs time for each run, so the rest are kept only if they plainly hold no secret.
            return MASK if "@" in decoded or may_name_secret(decoded) else match[0]
        masked = _mask_text(decoded, _Place(in_data=place.in_data, depth=place.depth + 1))
        return match[0] if masked == decoded else quote(masked, safe="*+=&" if "=" in match[0] else "*+")

    return substitute(_PERCENT_ENCODED, mask_decoded, text)


def _mask_plain(text: str, place: _Place) -> str:
    if "@" in text:
        text = substitute(_URL_PASSWORD, lambda match: f"{match[1]}{MASK}@", text)
    if "?" in text:
        text = substitute(_QUERY_SECRET, lambda match: match[1] + MASK, text)
    may_hold_card = (place.in_data or '"data"' in text) and any(matches(_MANY_DIGITS, text))
    if not (place.label or may_hold_card or may_name_secret(text)):
        return text
    if place.depth > _MOST_STRINGS_IN_STRINGS:
        return MASK
    head = _SEARCHED.match(text) if len(text) > limits.MASKED_SEPARATORS else None
    may_pause()
    if head is None:
        return _mask_named(text, place)
    # Searching costs time for each separator, so the rest is kept only if it plainly holds no secret.
    masked, near_end = _mask_named(head[0], place), max(0, head.end() - _NAME_TO_VALUE_CHARS)
    rest = text[near_end:]
    is_plain = masked.endswith(head[0][near_end:]) and not (
        place.label
        or may_name_secret(rest)
        or (may_hold_card and substitute(_CARD, _mask_card, rest) != rest)
    )
    return masked + (text[head.end() :] if is_plain else MASK)


def _mask_named(text: str, place: _Place) -> str:
    if '"' in text or "{" in text:
        members, has_words = scan(text)
        text = _replaced(text, _json_edits(members, place))
        if not has_words and text.lstrip()[:1] in '[{"':
            return text
    text = _replaced(text, _assignment_edits(text, place.in_data))
    return substitute(_CARD, _mask_card, text) if place.in_data else text


def _json_edits(members: JsonMembers, outer: _Place) -> Iterator[tuple[int, int, str]]:
    for (_, item), place in zip(members, _places(members, outer), strict=True):
        if isinstance(item, JsonMembers):
            yield from _json_edits(item, place)
        # A bare word after a bare name may be part of a sentence, so `_assignment_edits` judges it.
        elif item.is_json or (place.name and (place.label or place.is_hidden)):
            masked = _mask_scalar(item.text, place)
            if masked != item.text:
                yield item.start, item.end, json.dumps(masked, ensure_ascii=not masked.isprintable())


def _assignment_edits(text: str, in_data: bool) -> Iterator[tuple[int, int, str]]:
    """The secret values in `name=value`, `name: value` and `<name>value</name>`."""
    done = 0
    for match in sliced(matches(_ASSIGNMENT, text)):
        start = match.end()
        word = _FIRST_WORD.match(text, start)
        if start < done or not word or word[1].startswith(MASK):
            continue
        if not (is_secret(match[1], word[1]) or (in_data and _is_named_card(match[1], word[1]))):
            continue
        if not (match[2] or match[3] or text[match.start() - 1 : match.start()] == "<"):
            continue
        pattern = _AFTER_EQUALS if match[2] else _AFTER_COLON if match[3] else _AFTER_TAG
        if value := pattern.match(text, start):
            done = value.end()
            mark = value[0][0] if value[0][0] in "\"'" else ""
            yield start, done, f"{mark}{MASK}{mark}"


def _replaced(text: str, edits: Iterable[tuple[int, int, str]]) -> str:
    parts, done = [], 0
    for start, end, replacement in edits:
        parts += [text[done:start], replacement]
        done = end
    return "".join([*parts, text[done:]])


def _mask_card(match: re.Match[str]) -> str:
    digits = re.sub(r"\D", "", match[0])
    luhn = sum(sum(divmod(int(digit) * (1 + n % 2), 10)) for n, digit in enumerate(reversed(digits)))
    return MASK if luhn % 10 == 0 and _CARD_DIGITS.fullmatch(digits) else match[0]
