"""Replacing identities, tags, serial numbers and addresses in frames, each always by the same stand-in."""

import ipaddress
import json
import re
from collections.abc import Iterator
from functools import cached_property, lru_cache
from itertools import count
from typing import Any

# A string, or a bare number, with the name of its member if it has one. This also reads broken JSON.
_STRING = r'"(?:[^"\\]|\\.)*+"?'
_VALUE = re.compile(rf'(?:"([^"\\]{{0,80}})"\s*+:\s*+|(?="))({_STRING}|\d++(?![.eE])|)', re.DOTALL)
# The names of members, settings and variables that hold an identifier, and the start of its stand-in.
_KINDS = (
    (
        re.compile(r"(?i)(?:id_?tag|idtoken|emaid|evccid|customeridentifier|card(?:no|number|id)|rfid)$"),
        "TAG",
    ),
    (re.compile(r"(?i)(?:serial_?(?:number|no)?|iccid|imsi|imei|ssid|vin|phone_?number)$"), "SN"),
    (
        re.compile(
            r"(?i)(?:identity|charge(?:box|point|r)_?id|stationid|user(?:name)?|cponame|organizationname)$"
        ),
        "CP",
    ),
)
# Words of the protocol, times and versions, which a tag may equal by chance.
_OF_THE_PROTOCOL = re.compile(
    r"(?i)(?:status|state|reason|type|kind|purpose|unit|context|measurand|phase|format|trigger|version"
    r"|timestamp|time|date|validfrom|validto|schedule)$|^(?:errorcode|key|name|requestedmessage)$"
)
# Encoded data, in which identifiers cannot be found.
_OPAQUE = re.compile(r"(?i)(?:csr|certificate(?:chain)?|signedmeterdata|publickey|exire(?:quest|sponse))$")
_ADDRESS = re.compile(
    r"""(?<=://)(?P<host>(?:[^\s/"]{1,200}@)?(?:\[[0-9a-f:.]+\]|[\w.-]+))
    | (?<![\w.+-])(?P<mail>[\w.+-]{1,64}@[\w-]+(?:\.[\w-]+)+)
    | (?<![\w:-])(?P<mac>[0-9a-f]{2}(?:[:-][0-9a-f]{2}){5})(?![\w:-])
    | (?<![\w.])(?P<ip>\d{1,3}(?:\.\d{1,3}){3}(?!\.?\w) | [0-9a-f]{0,4}(?::[0-9a-f]{0,4}){2,7}(?![\w:]))""",
    re.IGNORECASE | re.VERBOSE,
)
_HOST_SETTING = re.compile(r"(?i)(?:host(?:name)?|server|domain|apn)$")
_SETTING_VALUES = ("value", "attributeValue", "actualValue")
_SHORT_NUMBER = re.compile(r"-?\d{1,9}(?:\.\d+)?")
# In free text, a shorter identifier is replaced only as a whole word, and the shortest not at all.
_LEAST_CHARS, _WORD_CHARS = 3, 8
_MOST_DEPTH = 4


class Anonymizer:
    """Show it every frame with `learn` first, since a text may name a tag before any field does.

    A stand-in has the length and the letter case of its original, so a frame stays as valid as it was.
    """

    def __init__(self) -> None:
        self._stand_ins: dict[str, str] = {}
        self._taken: set[str] = set()
        self._numbers = count(1)
        self._addresses: dict[str, str] = {}

    def learn_identity(self, identity: str) -> None:
        self._add(identity, "CP")

    def learn(self, frame: str, depth: int = 0) -> None:
        for name, written in _VALUE.findall(frame):
            text = _decoded(written)
            if prefix := _kind_of(name):
                self._add(text, prefix)
            elif '"' in text and depth < _MOST_DEPTH:
                self.learn(text, depth + 1)
        for value, prefix in _private_settings(frame).items():
            self._add(value, prefix)

    def identifier(self, text: str) -> str:
        stand_in = self._stand_ins.get(text.casefold(), text)
        return stand_in.lower() if text.islower() else stand_in

    def frame(self, frame: str, depth: int = 0) -> str:
        settings = _private_settings(frame)

        def replaced(match: re.Match[str]) -> str:
            name, written = match[1] or "", match[2]
            text = _decoded(written)
            if not written.startswith('"'):
                return match[0].removesuffix(written) + (self.identifier(text) if _kind_of(name) else text)
            changed = self.identifier(text) if text in settings else self._value(name, text, depth)
            if changed == text:
                return match[0]
            quoted = json.dumps(changed, ensure_ascii=not changed.isprintable())
            return match[0].removesuffix(written) + (quoted if written.endswith('"') else quoted[:-1])

        return _VALUE.sub(replaced, frame)

    def text(self, text: str) -> str:
        text = _ADDRESS.sub(self._address, text)
        return self._known.sub(lambda match: self.identifier(match[0]), text)

    def _value(self, name: str, text: str, depth: int) -> str:
        if _kind_of(name):
            return self.identifier(text)
        if _OPAQUE.search(name):
            return "A" * len(text)
        is_amount = _SHORT_NUMBER.fullmatch(text) and len(text) < _WORD_CHARS
        if _OF_THE_PROTOCOL.search(name) or is_amount:
            return text
        if '"' in text and text.lstrip()[:1] in "{[" and depth < _MOST_DEPTH:
            return self.frame(text, depth + 1)
        return self.text(text)

    def _add(self, original: str, prefix: str) -> None:
        folded = original.casefold()
        if folded in self._stand_ins or folded in ("true", "false") or not any(map(str.isalnum, original)):
            return
        while True:
            number = str(next(self._numbers))
            # Digits stay digits, as some chargers send a tag as a number.
            start = ("9" if original.isdigit() else prefix)[: max(0, len(original) - len(number))]
            stand_in = start + number.zfill(len(original) - len(start))
            if stand_in not in self._taken and stand_in.casefold() != folded:
                break
        self._taken.add(stand_in)
        self._stand_ins[folded] = stand_in

    @cached_property
    def _known(self) -> re.Pattern[str]:
        longest_first = sorted(
            (each for each in self._stand_ins if len(each) >= _LEAST_CHARS), key=len, reverse=True
        )
        patterns = [
            re.escape(each) if len(each) >= _WORD_CHARS else rf"(?<![^\W_]){re.escape(each)}(?![^\W_])"
            for each in longest_first
        ]
        return re.compile("|".join(patterns) or "(?!)", re.IGNORECASE)

    def _address(self, match: re.Match[str]) -> str:
        original, kind = match[0].lower(), match.lastgroup
        is_ip = _is_ip(original.strip("[]"))
        if kind == "ip" and not (is_ip and len(original) > len("::ff")):
            return match[0]
        if original not in self._addresses:
            number = len(self._addresses) + 1
            self._addresses[original] = (
                str(ipaddress.IPv4Address("10.0.0.0") + number)
                if is_ip
                else (2 << 40 | number).to_bytes(6).hex(":")
                if kind == "mac"
                else f"{'user@' if kind == 'mail' else ''}host{number}.test"
            )
        return self._addresses[original]


@lru_cache(maxsize=1024)
def _kind_of(name: str) -> str | None:
    return next((prefix for pattern, prefix in _KINDS if pattern.search(name)), None)


def _decoded(written: str) -> str:
    if "\\" in written and isinstance(text := _parsed(written), str):
        return text
    return written.removeprefix('"').removesuffix('"')


def _parsed(text: str) -> Any:
    try:
        return json.loads(text, strict=False)
    except (ValueError, RecursionError):
        return None


def _private_settings(frame: str) -> dict[str, str]:
    """The values of the settings that hold an identifier, each with the start of its stand-in."""
    if '"key"' not in frame and '"variable"' not in frame:
        return {}
    named = _settings(parsed) if (parsed := _parsed(frame)) else _settings_in_broken_json(frame)
    found = {
        value: _kind_of(name) or ("HOST" if _HOST_SETTING.search(name) and "." in value else "")
        for name, value in named
    }
    return {value: prefix for value, prefix in found.items() if prefix}


def _settings(frame: Any) -> Iterator[tuple[str, str]]:
    """The name and value of each configuration key or variable in a frame."""
    waiting = [(frame, "")]
    while waiting:
        part, name = waiting.pop()
        if isinstance(part, list):
            waiting += [(each, name) for each in part]
        elif isinstance(part, dict):
            variable = part.get("variable")
            name = str(variable.get("name") if isinstance(variable, dict) else part.get("key", name))
            for member, value in part.items():
                if member in _SETTING_VALUES and isinstance(value, str):
                    yield name, value
                waiting.append((value, name))


def _settings_in_broken_json(frame: str) -> Iterator[tuple[str, str]]:
    """Each value with the name that came last before it."""
    name = ""
    for member, written in _VALUE.findall(frame):
        if member in ("key", "name"):
            name = _decoded(written)
        elif member in _SETTING_VALUES:
            yield name, _decoded(written)


def _is_ip(text: str) -> bool:
    try:
        ipaddress.ip_address(text)
    except ValueError:
        return False
    return True
