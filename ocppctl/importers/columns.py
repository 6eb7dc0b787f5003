"""What the name of a column or of a JSON field says about its value."""

import re
from functools import lru_cache


class Role:
    """Each role matches the whole of a name, in lower case and without separators.

    This is no Enum, as reading the members of one is slow.
    """

    TIME = (
        r"(?:(?:log|event|message|msg|server|record|utc|local|realtime|source|sourcerealtime|wall)?"
        r"(?:timestamp|datetime|time|ts|date|datum|zeit|uhrzeit|zeitstempel|zeitpunkt|heure|horodatage|fecha|hora)"
        r"|(?:created|received|sent|logged|occurred|recorded|inserted)(?:at|on|time|date)?|t|at|when|asctime"
        r"|dateandtime|timegenerated|epoch|시간|시각|일시|날짜)(?:utc|local|ms|millis|unixnano|iso)?"
    )
    CHARGER = (
        r"(?:ocpp)?(?:(?:charg(?:e|ing)(?:box|point|station)|charger|station|wallbox|cp|cb|ladepunkt|ladestation"
        r"|säule|borne|충전기)(?:id|identity|identifier|code)?|identity|identifier|csid|connectionname)"
    )
    DEVICE = (
        r"(?:device|client|unit|asset|box)(?:id|name|identity)?|serial(?:number|no)?|evse"
        r"|(?:charg(?:e|ing)(?:box|point|station)|charger|station|wallbox|cp)(?:name|serial|serialnumber|sn)"
    )
    URL = r"url|uri|path|endpoint|requesturi|wsurl"
    DIRECTION = (
        r"(?:message|msg)?(?:direction|dir|origin|sender|from|flow|inout|richtung|sens|방향|initiator)"
    )
    KIND = r"(?:ocpp|rpc)?(?:message|msg|frame|call)?(?:type(?:id)?|typ|kind)"
    MESSAGE_ID = (
        r"(?:ocpp)?(?:message|msg|unique|correlation|call|request|uniquemessage|nachrichten)(?:id|uuid)"
    )
    ID = r"id|uid|uuid"
    ACTION = (
        r"(?:ocpp|message|msg)?(?:action(?:name)?|operation|command|method|feature|aktion|befehl)|messagename"
    )
    PAYLOAD = (
        r"(?:ocpp|message|msg|json)?(?:payload|body|params|data|content|json)(?:json)?|details|inhalt|daten"
    )
    REQUEST = r"(?:request|req|call)(?:payload|body|data|json|message)?"
    RESPONSE = (
        r"(?:response|res|resp|reply|conf|confirmation|result|callresult)(?:payload|body|data|json|message)?"
    )
    RESPONSE_TIME = r"(?:response|reply|responded|answered)(?:timestamp|time|at)"
    ERROR = r"error(?:code)?"
    ERROR_TEXT = r"error(?:description|message)"
    VERSION = r"(?:ocpp|protocol)version|(?:sub|ocpp)?protocol|ocpp|version"
    TEXT = r"(?:ocpp|raw)?(?:message|msg|frame)|raw|log|line|text|textpayload|nachricht|메시지"
    # Fields that only the console's own log and Open OCPP Trace have.
    EXACT = r"latencyms|schemaversion"
    OTHER = r"(?!)"


_PATTERNS: list[tuple[str, re.Pattern[str]]] = [
    (role, re.compile(role)) for name, role in vars(Role).items() if name.isupper()
]


@lru_cache(maxsize=2048)
def role_of(name: str) -> str:
    name = re.sub(r"\([^()]{0,30}\)", "", name[:80].lower())
    for spelling in (name, name.rpartition(".")[2]):
        word = re.sub(r"[\W_]", "", spelling)
        if role := next((role for role, pattern in _PATTERNS if pattern.fullmatch(word)), None):
            return role
    return Role.OTHER
