"""Hiding keys and passwords before anything is stored or shown."""

import re
from typing import Any

MASK = "********"

# Alone, "key", "pin" and "token" would also hide a public key, a GPIO pin or a charging tag.
_SECRET_WORDS = (
    "authorizationkey|passw|passphrase|passcode|pwd|psk|secret|pin[_.-]?code"
    r"|(?:wifi|wlan|wpa|api|auth|private|encryption)[_.-]?key(?![a-z])"
    r"|(?:sim|admin|installer|service|user)[_.-]?pin(?!g)"
    r"|(?:api|access|auth|bearer)[_.-]?token"
    r"|(?<=[\w.-])(?<!by)(?<!com)pass(?![a-z])"
)
_SECRET = re.compile(_SECRET_WORDS)
# Most frames are searched, and looking for these first is several times quicker.
_STEMS = ("key", "pass", "pin", "token", "pwd", "psk", "secret")
_STRING = r'"(?:[^"\\]|\\.)*+"?'
# The stretch between two braces, so that key and value may come in either order, or be cut short.
_MEMBERS = re.compile(rf'(?:{_STRING}|[^{{}}"])++', re.DOTALL)
_KEY = re.compile(rf'"key"\s*:\s*({_STRING})', re.IGNORECASE)
_VALUE = re.compile(rf'("value"\s*:\s*)(?:{_STRING}|[^,\s]++)', re.IGNORECASE | re.DOTALL)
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
# A member such as "wifiPassword": "...", also in the JSON that a DataTransfer carries as a string.
_SECRET_MEMBER = re.compile(
    rf'((?:{_SECRET_WORDS})\w{{0,30}}(\\?)"\s*:\s*\2")(?:\2\\\2?.|[^"\\])*+', re.IGNORECASE
)


def is_secret(key: object) -> bool:
    """Whether a configuration key holds a secret: AuthorizationKey, or a vendor's password, key or PIN."""
    folded = str(key).casefold()
    return any(map(folded.__contains__, _STEMS)) and _SECRET.search(folded) is not None


def mask_text(text: str) -> str:
    """A frame or any other text, without URL passwords and the values of secret keys."""
    if "@" in text:
        text = _URL_PASSWORD.sub(rf"\1{MASK}@", text)
    if "?" in text:
        text = _QUERY_SECRET.sub(rf"\1{MASK}", text)
    if is_secret(text):
        text = _SECRET_MEMBER.sub(rf"\1{MASK}", _MEMBERS.sub(_mask_members, text))
    return text


def _mask_members(match: re.Match[str]) -> str:
    key = _KEY.search(match[0])
    return _VALUE.sub(rf'\1"{MASK}"', match[0]) if key and is_secret(key[1]) else match[0]


def mask(value: Any) -> Any:
    """A masked copy of any JSON value."""
    if isinstance(value, str):
        return mask_text(value)
    if isinstance(value, list | tuple):
        return [mask(item) for item in value]
    if isinstance(value, dict):
        masked = {
            name: MASK if isinstance(item, str) and is_secret(name) else mask(item)
            for name, item in value.items()
        }
        spelled = {str(name).strip().lower(): name for name, item in value.items() if item is not None}
        if "key" in spelled and "value" in spelled and is_secret(value[spelled["key"]]):
            masked[spelled["value"]] = MASK
        return masked
    return value
