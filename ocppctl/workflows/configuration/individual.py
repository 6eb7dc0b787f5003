"""Settings that belong to one charger: copied to another, they give it a wrong identity or cut it off."""

import re
from collections.abc import Collection

from ocppctl.protocols.ocpp16 import config_keys

_OWNERS = (
    "charge ?(?:point|box)|charger|station|c[pbs]|device|evse|box|wallbox|client|ocpp|unit|terminal|meter"
    "|connector|pile|node|asset"
)
# Each pattern is searched in the words of a key's name, in lower case with a space between them.
_BY_NAME = {
    "an identity": rf"(?:{_OWNERS}) ?(?:\d+ )?(?:ids?|name)\b|identi(?:ty|fier)|^(?:\w{{1,3}} )?id$"
    r"|user ?name|\b(?:uuid|guid|imei|imsi|iccid|login|qr)\b|\buser$",
    "a serial number": r"serial ?(?:number|num|no|nr)?(?: \d+)?$|\bsn\b",
    "a URL": r"ur[li]\b|end ?point|\b(?:back ?end|back ?office|csms|server|central system)\b|ocpp ?path",
    "a security setting": r"security ?(?:profile|level)|\b(?:tls|ssl|wss)\b",
    "a network setting": r"ssid|apn\b|dhcp|net ?mask|subnet|gateway|host ?name|addr(?:ess)?\b|wi ?fi|wlan"
    r"|\b(?:host|ip|ipv|mac|dns|proxy|vpn|v?lan|eth|ethernet|modem|gsm|lte|sim|cellular|domain)\b"
    r"|(?<!grid )(?<!supply )(?<!power )\bnet(?:work)? (?:mode|type|interface|config)|\bport(?: \d+)?$",
}
# WifiScanInterval and ServerTimeout are safe to copy.
_TUNING = re.compile(r"(?:interval|timeout|retries|attempts|delay|period|current|power|limit)(?: m?s)?$")
_BY_VALUE = {
    "a URL": r"\b[a-z][a-z0-9+]{1,9}://",
    "a network address": r"(?<![\w.])(?:\d{1,3}\.){3}\d{1,3}(?![\w.])|\b(?:[0-9a-f]{2}[:-]){5}[0-9a-f]{2}\b"
    r"|^\[?[0-9a-f]{4}:[0-9a-f:]*:[0-9a-f]{1,4}\b|^[\w-]+(?:\.[\w-]+)*\.[a-z]{2,}:\d{2,5}\b"
    r"|^(?:[a-z0-9-]+\.){2,}(?:com|net|org|io|cloud|local|[a-z]{2})(?:/|$)",
}
_MOST_VALUE_CHARS = 500


def individual_kind(key: str, values: Collection[str | None], identities: Collection[str]) -> str | None:
    """What a key holds, if that is one charger's own. `identities` are case-folded ids and serial numbers."""
    if config_keys.lookup(key) is not None and config_keys.canonical(key) != "SecurityProfile":
        return None
    words = " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", key)).lower()
    if not _TUNING.search(words):
        for kind, pattern in _BY_NAME.items():
            if re.search(pattern, words):
                return kind
    for value in (each[:_MOST_VALUE_CHARS].strip().casefold() for each in values if each):
        for kind, pattern in _BY_VALUE.items():
            if re.search(pattern, value):
                return kind
        parts = {value, *re.split(r"[\s,;:=/*\"]+", value), *re.split(r"[\W_]+", value)}
        # A charger may be called 1 or 32, and so may any limit.
        if any(part in identities for part in parts if len(part) > (5 if part.isdigit() else 1)):
            return "an identity"
    return None
