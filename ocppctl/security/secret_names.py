"""Telling a secret by its name and, where the name leaves doubt, by its value."""

import re

from ocppctl.slicing import matches, sliced, substitute

_SECRET_WORDS = (
    "authorizationkey|(?<!by)passw|passphrase|passcode|kennwort|pwd|psk|secret|pin[_.-]?code"
    r"|(?:wifi|wlan|wpa|wep|vpn|api|auth|access|shared|private|encryption)[_.-]?key(?![a-z])"
    r"|(?:sim|admin|installer|service|user|card)[_.-]?pin(?!g)"
    r"|(?:wifi|wlan|apn|ftp|admin|user)[_.-]?pw(?![a-z])"
    r"|(?:api|access|auth|bearer|refresh)[_.-]?token"
    r"|(?<=[\w.-])(?<!by)(?<!com)pass(?![a-z])"
)
_SECRET = re.compile(_SECRET_WORDS)
# PasswordEnabled and PinCodeLength describe a secret, and hold none.
_ABOUT_A_SECRET = re.compile(
    r"(?:enabled?|disabled?|required|supported|length|timeout|retries|attempts|mode|type|method)$"
)
_SWITCH = "true|false|yes|no|on|off|none|null|ok|failed|invalid|expired|enabled?|disabled?"
# A way to authorize or an outcome, such as RFID, WPA2-PSK or failed. Other letters may be a password.
_AUTH_WORDS = (
    "rfid|nfc|card|tag|list|free|plug|charg|local|remote|central|backend|server|line|auto|basic|digest|cert"
    "|able|activ|require|option|default|standard|anonym|extern|intern|auth|accept|reject|succe|fail|valid"
    "|expire|block|denied|grant|pending|unknown|timeout|cancel|complete|error|refuse|missing|password"
)
_WORD = (
    rf"[a-z_&/+.,;-]{{1,7}}|(?=.*(?:{_AUTH_WORDS}))[a-z_&/+.,;-]+|[a-z]+(?:ed|ing)[.,;]?"
    r"|(?:wpa|ocpp|iso|mschap)[\w/.-]*"
)
# The name of another key, such as MeterValueSampleInterval or free_vend_enabled.
_WORDS = r"(?-i:(?:[A-Z][a-z]++)++|[A-Za-z]++(?:[_-][A-Za-z]++)++)"
# These endings also name a GPIO pin, a public key, a charging tag or a switch, so the value must fit too.
_DOUBTFUL = (
    ("pin|puk|(?:key|access|unlock|security|admin|installer|service)[_.-]?code", r"\d{4,}"),
    ("cvv|cvc", r"\d{3,4}"),
    ("auth|authentication|authorization", rf"(?!(?:{_WORD})$)(?:basic |bearer )?[^\s{{\[]{{4,}}"),
    (
        "(?<!id)(?<!id_)token|auth[_.-]?code|credentials?|(?<![a-z])pass|(?<![a-z])pw",
        rf"(?!(?:{_SWITCH}|\d{{1,3}})$)[^\s{{\[]+",
    ),
    (r"(?<=\w)(?<!public)(?<!public_)(?<!pub)key", rf"(?!{_WORDS}$)[\w+/=-]{{16,}}"),
)
_BY_VALUE = [(re.compile(rf"(?:{name})\d?$"), re.compile(value, re.IGNORECASE)) for name, value in _DOUBTFUL]
_ANY_NAME = re.compile(rf"{_SECRET_WORDS}|(?:{'|'.join(name for name, _ in _DOUBTFUL)})(?![a-z])|vpn")
# Most frames are searched, and looking for these first is several times quicker.
_STEMS = (
    *("key", "pass", "pin", "token", "pw", "psk", "secret"),
    *("auth", "cred", "code", "puk", "cv", "vpn", "kennw"),
)
# A long run of base64 spells every short word by chance.
_ENCODED = re.compile(r"(?<![\w+/])[\w+/]{200,}")
_JUDGED_CHARS = 200


def is_secret(name: object, value: object = None) -> bool:
    """Whether a key, variable or member holds a secret. Without `value`, only a clear name counts."""
    folded = str(name).casefold().strip()
    if not any(map(folded.__contains__, _STEMS)):
        return False
    ending = folded[-_JUDGED_CHARS:]
    if any(matches(_SECRET, folded)):
        return not _ABOUT_A_SECRET.search(ending)
    start = "" if value is None else str(value).strip()[:_JUDGED_CHARS]
    return any(names.search(ending) and values.fullmatch(start) for names, values in _BY_VALUE)


def may_name_secret(text: str) -> bool:
    """A quick test that is false for most frames, and true for each one that names a secret."""
    folded = text.casefold().replace("idtoken", "").replace("errorcode", "").replace('"authorize"', "")
    if not any(map(folded.__contains__, sliced(_STEMS))):
        return False
    if len(folded) > _JUDGED_CHARS:
        folded = substitute(_ENCODED, lambda run: " ", folded)
    return any(matches(_ANY_NAME, folded))
