"""Settings that belong to one charger: copied to another, they give it a wrong identity or disconnect it."""

import re
from collections.abc import Collection
from enum import StrEnum


class Individual(StrEnum):
    """What such a setting contains."""

    IDENTITY = "an identity"
    SERIAL = "a serial number"
    ADDRESS = "the charger's own address"
    URL = "a URL"
    SECURITY = "a security setting"
    NETWORK = "a network setting"


# A person may well choose one value of these for a whole site.
SHAREABLE = (Individual.URL, Individual.SECURITY, Individual.NETWORK)

_OWNERS = (
    "charge ?(?:point|box)|charger|station|c[pbs]|device|evse|box|wallbox|client|ocpp|unit|terminal|meter"
    "|connector|pile|node|asset|secc"
)
_OTHER_HOSTS = (
    "gateway|gw|router|dns|proxy|mask|subnet|ntp|time|broker|mqtt|remote|ftp|vpn|apn|syslog|master|e ?mail"
    "|mode|type|method|version|enabled?|dhcp|port"
)
# Each pattern is searched in the words of a key's name, in lower case with a space between them.
_BY_NAME = (
    (Individual.NETWORK, r"(?:apn|vpn|wi ?fi|wlan|proxy|gsm|lte|cellular).*(?:user|login)"),
    (
        Individual.IDENTITY,
        rf"(?:{_OWNERS}) ?(?:\d+ )?(?:ids?|name)\b|identi(?:ty|fier)|^(?:\w{{1,3}} )?id$"
        r"|user ?name|\b(?:uuid|guid|imei|imsi|iccid|login|qr)\b|\buser$",
    ),
    (Individual.SERIAL, r"serial ?(?:number|num|no|nr)?(?: \d+)?$|\bsn\b"),
    (
        Individual.URL,
        r"ur[li]\b|end ?point|\b(?:back ?end|back ?office|csms|server|central system)\b|ocpp ?path",
    ),
    (Individual.SECURITY, r"security ?(?:profile|level)|\b(?:tls|ssl|wss)\b"),
    (
        Individual.ADDRESS,
        rf"^(?!.*\b(?:net)?(?:{_OTHER_HOSTS}|ocpp)\b).*(?:host ?name|addr(?:ess)?\b|\b(?:ip|ipv|mac)\b)",
    ),
    (
        Individual.NETWORK,
        r"ssid|apn\b|dhcp|net ?mask|subnet|gateway|host ?name|addr(?:ess)?\b|wi ?fi|wlan|data link"
        r"|\b(?:host|ip|ipv|mac|dns|proxy|vpn|v?lan|eth|ethernet|modem|gsm|lte|sim|cellular|domain)\b"
        r"|(?<!grid )(?<!supply )(?<!power )\bnet(?:work)? (?:mode|type|interface|config)|\bport(?: \d+)?$",
    ),
)
# WifiScanInterval and ServerTimeout are safe to copy.
_TUNING = re.compile(r"(?:interval|timeout|retries|attempts|delay|period|current|power|limit)(?: m?s)?$")
_BY_VALUE = (
    (Individual.URL, r"\b[a-z][a-z0-9+]{1,9}://"),
    (Individual.ADDRESS, r"\b(?:[0-9a-f]{2}[:-]){5}[0-9a-f]{2}\b"),
    (
        Individual.NETWORK,
        r"(?<![\w.])(?:\d{1,3}\.){3}\d{1,3}(?![\w.])"
        r"|^\[?[0-9a-f]{4}:[0-9a-f:]*:[0-9a-f]{1,4}\b|^[\w-]+(?:\.[\w-]+)*\.[a-z]{2,}:\d{2,5}\b"
        r"|^(?:[a-z0-9-]+\.){2,}(?:com|net|org|io|cloud|local|[a-z]{2})(?:/|$)",
    ),
)
_MOST_VALUE_CHARS = 500


def individual_kind(
    key: str, values: Collection[str | None], identities: Collection[str]
) -> Individual | None:
    """`identities` are the case-folded ids and serial numbers of chargers."""
    words = " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", key)).lower()
    for kind, pattern in () if _TUNING.search(words) else _BY_NAME:
        if re.search(pattern, words):
            return kind
    for value in filter(None, values):
        for kind, pattern in _BY_VALUE:
            if re.search(pattern, _folded(value)):
                return kind
        if names_a_charger(value, identities):
            return Individual.IDENTITY
    return None


def names_a_charger(value: str | None, identities: Collection[str]) -> bool:
    value = _folded(value or "")
    parts = {value, *re.split(r"[\s,;:=/*\"]+", value), *re.split(r"[\W_]+", value)}
    # A charger may be called 1 or 32, and so may any limit.
    return any(part in identities for part in parts if len(part) > (5 if part.isdigit() else 1))


def _folded(value: str) -> str:
    return value[:_MOST_VALUE_CHARS].strip().casefold()
