"""Read the time, the charger and the direction from the text that stands beside a frame."""

import re
import zlib
from dataclasses import dataclass
from functools import lru_cache
from urllib.parse import unquote

from ocppctl.importers.entry import FROM_CHARGER, RECEIVED, SENT, TO_CHARGER, Entry
from ocppctl.importers.times import FoundTime, find_times
from ocppctl.protocols import ocpp_facts

# The strength of a guess: beside a word like "from", shaped like an id, or any other word.
BESIDE_VERB, LIKE_ID, ANY_WORD = "3", "2", "1"
GUESSES = 4

_LONGEST = 600
_KEPT_SHAPES = 8192
_MINUTES = {f"{minute:02}": minute * 60 for minute in range(60)} | {"": 0}
# Lines that differ only in numbers and hex ids have one shape.
_SHAPE = bytes.maketrans(b"123456789abcdef", b"0" * 15)

_ID = r"[^\s\"'\[\](){}<>,;|=]{1,64}"
_CHARGER_WORD = (
    r"(?:charg(?:e|ing)[-_ ]?(?:box|point|station)|charger|station|wallbox|evse(?=[-_ ]?(?:name|identity))"
    r"|cp|cb|cs(?=[-_]?id))"
)
_LABELLED = re.compile(
    rf"""(?ix)(?<![a-z])(?:{_CHARGER_WORD}[-_.\ ]?(?:id(?:entity|entifier)?|name|code)["']?\ ?[=:]\ ?
    |(?:{_CHARGER_WORD}|identity|identifier)["']?(?:=|(?<=["']):\ ?))
    (?:"([^"]{{1,64}})"|'?({_ID}))"""
)
_URL = re.compile(
    r"""(?ix)(?:wss?://[^\s/]{1,99}|\bGET\ |(?:\burl|\bpath|\ to)[:=\ ]{1,2}(?:[\w.-]{1,99}:\d{2,5})?
    |(?<![\w/.])(?=/(?:ocpp|ws|steve)))(?:/[^\s/?"']{0,64}){0,8}/([^\s/?"'\]),;]{1,64})(?![\w/])"""
)
_IN = r"receiv(?:e|ed|ing)|recv(?:'?d|ed)?|rcvd?|rx|incoming|inbound|in|got|read|empfangen|수신"
_OUT = r"send(?:ing)?|sent|snd|tx|outgoing|outbound|out|writ(?:e|ing)|wrote|gesendet|송신"
_VERB = re.compile(rf"(?i)(?<![a-z])(?:({_IN})|{_OUT})(?![a-z])")
_ARROW = re.compile(r"(<[-=<]|[←⬅↓⇐]|(?<!\S)<(?!\S))|[-=>]>|[→➡↑⇒]|(?<=\s)>(?!\S)")
_CHARGER_SIDE = r"charg(?:e|ing)[-_ ]?(?:point|station|box)|charger|station|client|evse|cp"
_BACKEND_SIDE = r"central[-_ ]?system|backend|server|csms|cpms|cpo"
_ROUTE = re.compile(
    rf"""(?ix)(?<![a-z])(?:({_CHARGER_SIDE})|({_BACKEND_SIDE})|cs)
    [-_\ ]{{0,2}}(?:([-=]{{0,2}}>{{1,2}}|→|to|2)|<[-=<]{{0,2}}|←)[-_\ ]{{0,2}}
    (?:({_CHARGER_SIDE})|({_BACKEND_SIDE})|cs)(?![a-z])"""
)
_BY_VERB = (
    re.compile(rf"(?i)(?<![a-z])(?:client|device|serial)[-_ ]?(?:id|no|number)?[=:] ?[\"']?({_ID})(?<=\d)"),
    re.compile(rf"(?i)\b(?:from|to|for) (?:(?:{_CHARGER_WORD}|client) )?[\"'\[(<]?({_ID})"),
    re.compile(rf"(?i)(?<![^\s:\]])([^\s:\[\]]{{1,64}}): (?:{_IN}|{_OUT})\b"),
    re.compile(rf"(?i)\b(?:{_IN}|{_OUT}) {{1,3}}({_ID}):"),
    re.compile(rf"(?i)(?<![a-z.]){_CHARGER_WORD}:? [\"'\[(<]?({_ID})"),
)
_WORD = re.compile(r"\w(?:[\w.*#-]{0,63}\w)?")
_COMMON = re.compile(
    rf"""(?ix)(?:{_IN}|{_OUT}|{_CHARGER_SIDE}|{_BACKEND_SIDE}|cs|trace|debug|dbg|info?|notice|warn(?:ing)?|error
    |err|fine|verbose|log(?:ger)?|root|main|__main__|app|msg|messages?|frame|text|json|raw|data|payload|call
    |call_?(?:result|error)|result|req(?:uest)?|res(?:p|ponse)?|conf|reply|from|to|for|the|on|of|with|is|at|id
    |wss?|rpc|com|sys|mo|utc|am|pm|bytes?|len|length|size|std(?:out|err)|central|system|charge|point|txt|new
    |utf-?8|ipv[46]|rs485|iso15118|esp32|v\d[\d.]*|\d+(?:ms|b)|[a-z]|(?:msg|ws|message)[-_.]?(?:in|out|rx|tx))
    |.*(?:thread|websocket|handler|logger|\.(?:c|cc|cpp|h|go|py|js|ts|rs|cs|java|txt|log|json)$).*
    |(?:pool|worker|qtp|nio|http|exec|task|pid|tid|goroutine|executor|scheduler)(?:[\d_.-][\w.-]*)?
    |(?-i:ocpp[_.-][a-z_.-]*\d?)
    |ocpp[-_]?j?[\d._]{{0,5}}j?"""
)
_NOT_A_CHARGER = re.compile(
    r"(?i)(?:(?:thread|pid|tid|trace|span|req|request|message|msg|unique|correlation|transaction|connector|host"
    r"|len|size|tenant|org|user|node|pod|env|service|version|tag)[-_]?(?:id[=: ]|=)|\.\w{1,4}:)$"
)
# A line with such a word speaks of a frame, and need not be the moment when it was sent.
_QUOTING = re.compile(
    r"(?i)time ?out|timed out|queue|unanswered|no (?:resp|repl)|fail|error|exception|invalid|stor(?:e|ing)"
)
_ADDRESS = re.compile(r"/?\d{1,3}(?:\.\d{1,3}){3}(?::\d{1,5})?|[0-9a-f]{8}-[0-9a-f-]{27}")
_CHARGER_NAME = re.compile(r"(?i)(?:cp|cs|cb|wb|charger|station|evse|wallbox|box)[-_]?\d")
# Servers, regions, ports, chips and firmware are numbered as chargers are.
_OF_A_SYSTEM = re.compile(
    r"(?i)(?:node|srv|server|host|pod|vm|instance|app|api|web|gw|gateway|proxy|lb|csms|cpms|backend|prod|core"
    r"|eu|us|ws|wss|conn|com|uart|eth|wlan|cpu|fw|sw)[-_]?v?\d{1,3}(?:\.\d{1,4}){0,3}"
    r"|ip(?:-\d{1,3}){4}|(?:esp|stm)32[\w-]{0,9}"
)
_UNSET_DATE = re.compile(r"00([-/.])00\1[0-9]|[0-9]([-/.])00\2(?:00|19|20)")
_HEX = re.compile(r"[0-9a-f.-]+|[0-9A-F]{8}-[0-9A-F-]{27}")


def shape_of(text: str) -> bytes:
    """As long as the text, with 0 for each digit."""
    return text.encode("ascii", "replace").translate(_SHAPE)


def find_marker(text: str) -> str:
    """The direction that a text gives: absolute, or as its writer saw it."""
    if route := _ROUTE.search(text):
        from_left = bool(route[1] or route[5]) or not (route[2] or route[4])
        return FROM_CHARGER if from_left == bool(route[3]) else TO_CHARGER
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    found = [*_VERB.finditer(spaced)] or [*_ARROW.finditer(text)]
    return "" if not found else RECEIVED if found[-1][1] else SENT


def find_named_charger(text: str) -> slice | None:
    """Where a label or a WebSocket address gives the charger's id."""
    for pattern in (_LABELLED, _URL):
        for match in pattern.finditer(text):
            found = _trimmed(text, *match.span(match.lastindex or 0))
            word = text[found]
            if word not in ("", "-", "null", "None") and (pattern is _LABELLED or not _is_common(word)):
                return found
    return None


def find_guesses(text: str) -> list[tuple[str, slice]]:
    """The words that may be a charger's id, each with its strength, likeliest first."""
    beside = [_trimmed(text, *match.span(1)) for pattern in _BY_VERB for match in pattern.finditer(text)]
    beside = [at for at in beside if _WORD.search(text[at]) and not _is_common(text[at])]
    beside = [at for at in beside if not _ADDRESS.fullmatch(text[at])]
    guesses = [(BESIDE_VERB, at) for at in beside[:1]]
    for match in reversed([*_WORD.finditer(text)]):
        start, end = match.span()
        if (
            _is_common(match[0])
            or text[end : end + 1] == "="
            or (
                match[0].isdigit()
                and (end - start < 4 or re.match(r"\w\[|\d:", text[max(start - 2, 0) : start]))
            )
            or _NOT_A_CHARGER.search(text[max(start - 16, 0) : start])
            or any(at.start <= start < at.stop for _, at in guesses)
        ):
            continue
        guesses.append((LIKE_ID if looks_like_id(match[0]) else ANY_WORD, slice(start, end)))
    guesses.sort(key=lambda guess: (guess[0], bool(_CHARGER_NAME.match(text[guess[1]]))), reverse=True)
    return guesses[:GUESSES]


def looks_like_id(word: str) -> bool:
    if _HEX.fullmatch(word) or not any(map(str.isdigit, word)) or _is_common(word):
        return False
    if _OF_A_SYSTEM.fullmatch(word):
        return False
    return bool(re.search(r"[A-Z]{2}|^[A-Z]", word) or _CHARGER_NAME.match(word))


@lru_cache(maxsize=4096)
def _is_common(word: str) -> bool:
    return bool(_COMMON.fullmatch(word) or ocpp_facts.action_named(word)[0])


def _trimmed(text: str, start: int, end: int) -> slice:
    return slice(start, start + len(text[start:end].rstrip(":.")))


@dataclass(slots=True)
class _Shape:
    """Where the parts stand in every prefix of one shape."""

    style: int
    time: FoundTime | None
    marker: str
    names_version: bool
    charger: slice | None
    guesses: list[tuple[str, slice]]
    # The text before the minutes, the minutes, the seconds, their fraction, and the text after them.
    parts: tuple[slice, slice, slice, slice, slice] | None = None


class PrefixReader:
    """Studies each shape of prefix once, and after that only cuts the parts out."""

    def __init__(self) -> None:
        self._shapes: dict[bytes, _Shape] = {}
        self._hours: dict[tuple[str, str], FoundTime] = {}

    def fill(self, entry: Entry, prefix: str) -> None:
        if len(prefix) > _LONGEST:
            prefix = f"{prefix[: _LONGEST // 2]} {prefix[-_LONGEST // 2 :]}"
        key = prefix.encode("ascii", "replace").translate(_SHAPE)
        # Arrows and words outside ASCII are lost in the shape, but they may give the direction.
        if not prefix.isascii():
            key += prefix.encode(errors="replace").translate(_SHAPE)
        shape = self._shapes.get(key) or self._study(key, prefix)
        entry.style = shape.style
        entry.marker = shape.marker
        if shape.charger:
            charger = prefix[shape.charger]
            entry.charger = unquote(charger) if "%" in charger else charger
        elif shape.guesses:
            entry.guesses = [strength + prefix[at] for strength, at in shape.guesses]
        if shape.names_version:
            entry.version = _version_named(prefix[prefix.lower().rfind("ocpp") :][:20])
        if shape.parts:
            before, minutes, seconds, fraction, after = shape.parts
            hour = prefix[before], prefix[after]
            found = self._hours.get(hour) if hour[0] else shape.time
            if found is None and (found := _time_in(prefix[before.start : after.stop])):
                if len(self._hours) >= _KEPT_SHAPES:
                    self._hours.clear()
                self._hours[hour] = found
            digits = f"0{prefix[seconds]}.{prefix[fraction]}"
            # A hex letter may stand where the shape had a digit.
            if found and "e" not in digits:
                try:
                    entry.time = found.hour + _MINUTES[prefix[minutes]] + float(digits)
                    entry.clock, entry.offset = found.clock, found.offset
                except (KeyError, ValueError):
                    pass

    def _study(self, key: bytes, prefix: str) -> _Shape:
        if len(self._shapes) >= _KEPT_SHAPES:
            self._shapes.clear()
        times = find_times(prefix)
        rest = prefix
        for time in times:
            start, end = time.span
            rest = rest[:start] + " " * (end - start) + rest[end:]
        charger = find_named_charger(rest)
        guesses = [] if charger else find_guesses(rest)
        # A line's style is the same for every charger.
        own = charger or (guesses[0][1] if guesses else slice(0, 0))
        style = zlib.crc32(shape_of(rest[: own.start] + rest[own.stop :]).translate(None, b"0 "))
        shape = _Shape(
            -style if _QUOTING.search(rest) else style,
            times[0] if times else None,
            find_marker(rest),
            bool(ocpp_facts.version_named(rest)),
            charger,
            guesses,
        )
        if times:
            _, _, (start, end), minutes, seconds, fraction, _ = times[0]
            before, after = slice(start, minutes[0]), slice(fraction[1], end)
            shape.parts = before, slice(*minutes), slice(*seconds), slice(*fraction), after
        # A clock that is not set yet prints an impossible date, and the later lines have the same shape.
        if not _UNSET_DATE.search(prefix):
            self._shapes[key] = shape
        return shape


_version_named = lru_cache(maxsize=256)(ocpp_facts.version_named)


def _time_in(text: str) -> FoundTime | None:
    # A one-letter level before the date, as in I0302, is part of what marks it as a date.
    return next(iter(find_times(text if not text[:4].isdigit() or text[4:5] != " " else "I" + text)), None)
