"""Hiding keys and passwords before anything is stored or shown."""

import re
from typing import Any

MASK = "********"

_SECRET_WORDS = ("authorizationkey", "password", "passphrase")
_STRING = r'"(?:[^"\\]|\\.)*+"?'
# The stretch between two braces, so that key and value may come in either order, or be cut short.
_MEMBERS = re.compile(rf'(?:{_STRING}|[^{{}}"])++', re.DOTALL)
_KEY = re.compile(rf'"key"\s*:\s*({_STRING})', re.IGNORECASE)
_VALUE = re.compile(rf'("value"\s*:\s*)(?:{_STRING}|[^,\s]++)', re.IGNORECASE | re.DOTALL)
_URL_PASSWORD = re.compile(r'(:\\?/\\?/[^/:@\s"]{0,200}:)[^/\s"]{1,500}@')


def is_secret(key: object) -> bool:
    """Whether a configuration key holds a secret: AuthorizationKey, or a vendor's password."""
    folded = str(key).casefold()
    return any(word in folded for word in _SECRET_WORDS)


def mask_text(text: str) -> str:
    """A frame or any other text, without URL passwords and the values of secret keys."""
    if "@" in text:
        text = _URL_PASSWORD.sub(rf"\1{MASK}@", text)
    return _MEMBERS.sub(_mask_members, text) if is_secret(text) else text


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
        masked = {name: mask(item) for name, item in value.items()}
        if is_secret(value.get("key")) and value.get("value") is not None:
            masked["value"] = MASK
        return masked
    return value
