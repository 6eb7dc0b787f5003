"""Read the lines of a log that hold no frame: connections, and payloads without their frame."""

import re
from urllib.parse import unquote

from ocppctl.importers.entry import CALL, CLOSED, OPENED, RESULT, Entry
from ocppctl.importers.frame_text import read_value
from ocppctl.importers.prefixes import find_named_charger
from ocppctl.protocols import ocpp_facts

_CONNECTION = re.compile(
    r"""(?<![a-z])(?:(disconnected|(?:connection|websocket|socket)\b[^.{]{0,50}?\b(?:closed|lost)
    |(?:closed|lost)\ (?:the\ )?(?:websocket\ )?connection)
    |(?:re)?connected|(?:connection|websocket)\b[^.{]{0,50}?\b(?:established|open(?:ed)?|accepted)
    |(?:new|accepted)\ (?:websocket\ )?connection)(?![a-z])""",
    re.VERBOSE,
)
_OF_OCPP = re.compile(
    r"websocket|wss?://|ocpp|charg(?:e|ing)[-_ ]?(?:point|box|station)|charger|csms|central ?system"
    r"|sys>|system under test"
)
# A wrong disconnection would become a finding, so any doubt leaves the line out.
_OF_SOMETHING_ELSE = re.compile(
    r"(?<![a-z])(?:mqtt|modbus|database|db|sql|redis|amqp|rabbitmq|kafka|broker|wi-?fi|wlan|modem|ethernet|ftp|ev"
    r"|vehicle|car|cable|plug|gun|connector|meter|relay|contactor|not|never|no|cannot|failed|unable|if|when|until"
    r"|waiting|already|still|ignoring|false|true|state|status|browser|ui|websocket_api|traceback|raise)(?![a-z])"
)
_STATE_OR_PEER = re.compile(
    r"[=:?] ?(?:true|false|[01]\b)| (?:to|from) (?:the )?(?:mqtt|modbus"
    r"|database|redis|broker|wi-?fi|ev\b|vehicle|car)"
)
_NAMED_BESIDE = re.compile(
    r"(?i)(?:charge ?point|charger|station|client) (?:dis)?connected: (\S{1,64})"
    r"|(?:charge ?point|charger|station|client) ['\"]?([\w.-]{0,40}\d[\w.-]{0,20})['\"]? (?:dis)?connected"
)
_WORD = re.compile(r"[\w.*-]{1,64}")
_REPLY_WORD = re.compile(
    r"(?i)(?<![a-z])(?:res|resp|response|conf|confirmation|reply|(?:call_?)?result)(?![a-z])"
)
_MESSAGE_ID = re.compile(
    r"(?i)(?<![a-z_])(?:(?:(?:message|msg|unique|call|correlation|request)[-_ ]?|u)?id[=: ]{1,2}['\"]?"
    r"|call_?(?:result)? \[?(?=[a-f-]{0,9}\d))([\w-]{1,64})"
)


def may_tell_connection(text: str) -> bool:
    return "onnect" in text or "ONNECT" in text or "ocket" in text or "ws:/" in text or "GET /" in text


def charger_named(line: str) -> str:
    if at := find_named_charger(line):
        return unquote(line[at])
    beside = _NAMED_BESIDE.search(line)
    return beside[1] or beside[2] if beside else ""


def read_connection(line: str, number: int) -> Entry | None:
    """A connection that opens or closes. Its `guesses` are all words, for a match with known chargers."""
    lower = line.lower()
    match = _CONNECTION.search(lower)
    if match is None or "{" in line or _OF_SOMETHING_ELSE.search(lower, 0, match.end()):
        return None
    if _STATE_OR_PEER.match(lower, match.end()):
        return None
    # `action` says whether the line is about OCPP even if it names no charger.
    entry = Entry(CLOSED if match[1] else OPENED, number, action="ocpp" if _OF_OCPP.search(lower) else "")
    entry.guesses = [word.rstrip(".") for word in _WORD.findall(line)]
    return entry


def read_payload(line: str, number: int) -> tuple[Entry, str] | None:
    """A message like `Heartbeat.conf: {...}`, and the text before its payload. `text` is the payload."""
    start = line.find("{")
    prefix = line[:start][-400:]
    names = (ocpp_facts.action_named(word) for word in reversed(_WORD.findall(prefix)))
    action, is_reply = next((name for name in names if name[0]), ("", None))
    if is_reply is None:
        is_reply = bool(_REPLY_WORD.search(prefix))
    found = read_value(line[start:]) if action or is_reply else None
    if found is None:
        return None
    message_id = _MESSAGE_ID.search(prefix)
    return Entry(
        RESULT if is_reply else CALL, number, message_id[1] if message_id else "", action, found[1]
    ), prefix
