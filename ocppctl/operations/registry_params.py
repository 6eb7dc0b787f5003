"""The fields of registry entries, checked alike by commands and by the control socket."""

import re
from collections.abc import Callable
from typing import Any

from ocppctl import limits
from ocppctl.core.statuses import TagStatus
from ocppctl.errors import InputError
from ocppctl.operations.arguments import Arguments, option
from ocppctl.operations.params import ID_TAG, SECONDS, TIME, ParamType, as_text, choice, integer, text
from ocppctl.protocols import KCHARGER, OCPP16, OCPP21, OCPP201
from ocppctl.protocols.kcharger.status import interval_code
from ocppctl.values import normalized, parse_number

IDENTITY = text("ID", most=limits.IDENTITY_CHARS, completes="charger")


def _name(value: Any) -> str:
    name = text(most=100, empty=True).parse(value).strip()
    if any(mark in name for mark in "*?["):
        raise InputError("A name cannot contain *, ? or [, because these characters make a glob.")
    return name


def camel(name: str) -> str:
    first, *rest = name.split("_")
    return first + "".join(map(str.capitalize, rest))


def _decimal(most: int, why: str) -> Callable[[Any], float]:
    def parse(value: Any) -> float:
        typed = f"{value:f}" if isinstance(value, float) else normalized(as_text(value))
        if not re.fullmatch(r"[-+]?([0-9]{1,20}[.,]?[0-9]*|\.[0-9]+)", typed):
            raise InputError(f"'{typed}' is not a number.", "Write it like 37.5.")
        number = parse_number(typed, typed)
        if not 0 <= number <= most:
            raise InputError(f"{typed} is out of range.", f"The number must be from 0 to {most}{why}.")
        return round(number, 6)

    return parse


def _report_interval(value: Any) -> int:
    seconds = SECONDS.parse(value)
    if interval_code(seconds) is None:
        raise InputError(
            f"A K Charger cannot report every {seconds} s.",
            "Choose 10s, 30s, 60s, or 4m to 255m in whole minutes.",
        )
    return seconds


def _removable(metavar: str, parse: Callable[[Any], Any], choices: tuple[str, ...] = ()) -> ParamType[Any]:
    return ParamType(metavar, lambda value: "" if value == "" else parse(value), None, choices)


_NO_SIGN = ", as the protocol has no sign for south or west"
_SUPPLY = choice({"ac": "AC", "dc": "DC"})


class KFields(Arguments):
    latitude = option(_removable("DEGREES", _decimal(90, _NO_SIGN)), "K Charger: its latitude, north.")
    longitude = option(_removable("DEGREES", _decimal(180, _NO_SIGN)), "K Charger: its longitude, east.")
    first_number = option(
        _removable("N", integer(0, 9999).parse),
        "K Charger: the charger number of its first channel; 1 unless set.",
    )
    supply = option(
        _removable(_SUPPLY.metavar, _SUPPLY.parse, _SUPPLY.choices),
        "K Charger: AC or DC, if its framing would mislead.",
    )
    report_interval = option(
        _removable("D", _report_interval), "K Charger: how often it reports; 10s unless set."
    )
    price = option(_removable("WON", _decimal(99999, "")), "K Charger: the price per kWh that it displays.")


# Each is stored under its name in camel case. An empty text removes the field.
class ChargerFields(KFields):
    name = option(ParamType("NAME", _name), "A name to use in place of the id.")
    registration = option(
        choice({"accepted": "Accepted", "pending": "Pending", "rejected": "Rejected"}),
        "The answer to its next BootNotification.",
    )
    certificate_name = option(
        text("CN", empty=True), "The common name in its client certificate, if not its id."
    )
    protocol = option(
        choice({"ocpp": OCPP16, OCPP201: OCPP201, OCPP21: OCPP21, "k": KCHARGER}),
        "The charger's protocol, needed only for an OCPP id that looks like a MAC address or an IMEI.",
    )


class TagFields(Arguments):
    status = option(
        choice(map(str, TagStatus)), "The authorization status that is sent for this tag.", "Accepted"
    )
    expires = option(TIME, "When the tag stops being accepted.")
    parent = option(ID_TAG, "The parent tag, which names the tag's group.")
