"""What the log reader must know of OCPP's actions and payloads before it knows a frame's version."""

import re
from datetime import UTC, datetime

from ocppctl.protocols import OCPP16, OCPP21, OCPP201
from ocppctl.protocols.ocppj.session import BOOT, EVENT_STREAM
from ocppctl.protocols.table import actions_from_charger, actions_to_charger, ocpp_version

BOOT_ACTION, STATUS_ACTION = BOOT, "StatusNotification"
# What every charger sends, and a filtered log usually lacks.
ROUTINE_ACTIONS = frozenset({BOOT, "Heartbeat"})
# No later frame depends on these.
ACTIONS_WITHOUT_STATE = frozenset({"Heartbeat", "MeterValues", "DataTransfer"})

# OCPP 2.1 sends the event stream without expecting a reply, so it has no handler.
_FROM_CHARGER, _TO_CHARGER = {*actions_from_charger(), EVENT_STREAM}, {*actions_to_charger()}
ACTIONS = frozenset(_FROM_CHARGER | _TO_CHARGER)
# An action that either side may send is absent.
SENT_BY_CHARGER = {action: action in _FROM_CHARGER for action in _FROM_CHARGER ^ _TO_CHARGER}

_OF_16, _OF_201 = (
    {*ocpp_version(each).handlers, *ocpp_version(each).to_charger} for each in (OCPP16, OCPP201)
)
# The oldest version of each action that not all versions have.
_ONLY_IN = {
    action: OCPP16 if action in _OF_16 else OCPP201 if action in _OF_201 else OCPP21
    for action in ACTIONS - (_OF_16 & _OF_201)
}
# For an action of every version: text that only its 1.6 payload has, and text that only 2.x has.
_DISTINCT_TEXT = {
    "Authorize": ('"idTag"', '"idToken"'),
    "BootNotification": ('"chargePoint', '"chargingStation"'),
    "StatusNotification": ('"errorCode"', '"connectorStatus"'),
    "MeterValues": ('"connectorId"', '"evseId"'),
    "ChangeAvailability": ('"type"', '"operationalStatus"'),
    "SetChargingProfile": ('"csChargingProfiles"', '"evseId"'),
    "GetCompositeSchedule": ('"connectorId"', '"evseId"'),
    "ReserveNow": ('"idTag"', '"idToken"'),
    "SendLocalList": ('"listVersion"', '"versionNumber"'),
}
_SPELLINGS = {action.lower(): action for action in ACTIONS}
_ACTION_NAME = re.compile(r"(.*?)(?:(request|req)|(response|resp|res|confirmation|conf|result))?")
_VERSION = re.compile(
    r"(?i)ocpp[-_ ]?j?(?:version)?[-_ :=v\"]{0,5}(1[._]?6|2[._]?0(?:[._]?1)?|2[._]?1)(?!\d)"
)
_BACKEND_TIME = re.compile(r'"currentTime"\s{0,9}:\s{0,9}"([^"]{19,40})"')
_CHARGER_TIME = re.compile(r'"(?:timestamp|generatedAt)"\s{0,9}:\s{0,9}"([^"]{19,40})"')
_BACKEND_REPLY = re.compile(r'"(?:currentTime|idTagInfo|idTokenInfo)"|,\s{0,9}\{\s{0,9}\}\s{0,9}\]$')


def action_named(name: str) -> tuple[str, bool | None]:
    """The action in a name like `boot_notification` or `Heartbeat.conf`, and whether it names a reply."""
    parts = _ACTION_NAME.fullmatch(re.sub(r"[^a-z0-9]", "", name[:60].lower()))
    if parts is None or parts[1] not in _SPELLINGS:
        return "", None
    return _SPELLINGS[parts[1]], True if parts[3] else False if parts[2] else None


def version_of_call(action: str, text: str) -> str | None:
    """The oldest version that a call fits, or None if it fits all."""
    distinct = _DISTINCT_TEXT.get(action)
    if distinct is None:
        return _ONLY_IN.get(action)
    return OCPP201 if distinct[1] in text else OCPP16 if distinct[0] in text else None


def version_named(text: str) -> str:
    """The version that a text names, or "" if it names none or several."""
    digits = {re.sub(r"\D", "", found)[:2] for found in _VERSION.findall(text)}
    return {"16": OCPP16, "20": OCPP201, "21": OCPP21}[digits.pop()] if len(digits) == 1 else ""


def choose_version(fitting: dict[str, int], named: str) -> str:
    """The version of a connection, from how many calls fit each and from what the log names."""
    old, new = fitting.get(OCPP16, 0), fitting.get(OCPP201, 0) + fitting.get(OCPP21, 0)
    if not old and not new:
        return named
    if old > new or (old == new and named in ("", OCPP16)):
        return OCPP16
    return named if named in (OCPP201, OCPP21) else OCPP21 if OCPP21 in fitting else OCPP201


def backend_time(reply: str) -> float | None:
    """The time on the backend's clock, if the reply gives it."""
    found = _BACKEND_TIME.search(reply)
    return _seconds(found[1]) if found else None


def charger_time(call: str) -> float | None:
    """The latest time that a charger's call reports."""
    return max(filter(None, map(_seconds, _CHARGER_TIME.findall(call))), default=None)


def is_backend_reply(reply: str) -> bool:
    """Whether a reply whose call is missing looks like the backend's."""
    return _BACKEND_REPLY.search(reply) is not None


def _seconds(text: str) -> float | None:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    # A clock that was never set tells nothing about when the log was written.
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() if 2012 <= moment.year < 2100 else None
