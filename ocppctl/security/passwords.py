"""Chargers' Basic auth keys: stored salted and hashed, compared in constant time.

The hash is deliberately light, under a millisecond. It runs on the event loop at every handshake,
and after a power cut a whole site reconnects at once. Slow hashes exist to protect passwords that
can be guessed; an AuthorizationKey is 16 to 20 random bytes, which no speed of guessing reaches.
A short or memorable password gets little protection here if the registry file is stolen.
"""

import base64
import hashlib
import hmac
import re
import secrets
from collections.abc import Mapping
from typing import Any

from ocppctl.errors import InputError

MOST_CHARACTERS = 256
_SCHEME = "pbkdf2-sha256"
_ROUNDS = 500
# An edited registry must not be able to stall the event loop.
_MOST_ROUNDS = 100_000
_MOST_PENDING = 8
_HEX = re.compile(rb"(?:[0-9a-fA-F]{2})+")


def hash_password(typed: str) -> dict[str, Any]:
    """A JSON-able record of a key in hex or a plain password. A final line ending is not part of it."""
    secret = _usable(typed.removeprefix("\ufeff").rstrip("\r\n")).encode()
    raw = _from_hex(secret)
    salt = secrets.token_bytes(16)
    return {
        "scheme": _SCHEME,
        "rounds": _ROUNDS,
        "salt": salt.hex(),
        "hash": _digest(raw or secret, salt, _ROUNDS).hex(),
        "hex": raw is not None,
    }


def verify(record: Mapping[str, Any], presented: bytes) -> bool:
    """Whether a charger presented the recorded password. A damaged record admits nobody.

    A key typed as hex matches as raw bytes, which the specification asks for, and as hex text in
    either case, which many chargers send instead.
    """
    try:
        salt, expected = bytes.fromhex(record["salt"]), bytes.fromhex(record["hash"])
        rounds = int(record["rounds"])
        if record["scheme"] != _SCHEME or not 0 < rounds <= _MOST_ROUNDS:
            return False
    except (KeyError, TypeError, ValueError, OverflowError):
        return False
    decoded = _from_hex(presented) if record.get("hex") else None
    # Both readings are always hashed, so the time taken says nothing about the stored key.
    as_sent = hmac.compare_digest(_digest(presented, salt, rounds), expected)
    as_decoded = hmac.compare_digest(_digest(decoded or presented, salt, rounds), expected)
    return as_sent | as_decoded


def pending(record: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The records of keys that were sent to the charger and that it has not used yet, oldest first."""
    held = record.get("pending") if isinstance(record, Mapping) else None
    return held[-_MOST_PENDING:] if isinstance(held, list) else []


def with_pending(record: Mapping[str, Any], records: list[dict[str, Any]]) -> dict[str, Any]:
    current = {name: value for name, value in record.items() if name != "pending"}
    return current | {"pending": records[-_MOST_PENDING:]} if records else current


def after_use(record: Mapping[str, Any], presented: bytes) -> Mapping[str, Any] | None:
    """The record to keep once a charger has presented this key, or None if the key is wrong.

    A pending key that is used replaces the current one and those that were sent before it.
    """
    waiting = pending(record)
    for index, candidate in reversed(list(enumerate(waiting))):
        if verify(candidate, presented):
            return with_pending(candidate, waiting[index + 1 :])
    return record if verify(record, presented) else None


def parse_basic(header: str, identity: str) -> bytes | None:
    """The password in an Authorization header, if it is Basic and its user is that identity."""
    words = header.split()
    if len(words) != 2 or words[0].lower() != "basic":
        return None
    encoded = words[1].rstrip("=")
    try:
        credentials = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
        # Identities and raw keys may both hold colons, so splitting at one would be wrong.
        user = identity.encode() + b":"
    except ValueError:
        return None
    return credentials[len(user) :] if credentials.startswith(user) else None


def _usable(password: str) -> str:
    hint = "Give the charger's AuthorizationKey (32 to 40 hex digits) or its plain password, on one line."
    if not password.strip():
        raise InputError("The password is empty.", hint)
    if len(password) > MOST_CHARACTERS:
        raise InputError(f"The password is longer than {MOST_CHARACTERS} characters.", hint)
    if not password.isprintable():
        raise InputError("The password contains a line break or another unprintable character.", hint)
    if password != password.strip():
        raise InputError("The password begins or ends with a space.", "Remove the space.")
    return password


def _from_hex(text: bytes) -> bytes | None:
    return bytes.fromhex(text.decode()) if _HEX.fullmatch(text) else None


def _digest(secret: bytes, salt: bytes, rounds: int) -> bytes:
    # HMAC pads its key with zero bytes, so without this first hash `key` and `key\0` would be equal.
    return hashlib.pbkdf2_hmac("sha256", hashlib.sha256(secret).digest(), salt, rounds)
