"""The fields of registry entries, checked alike by commands and by the control socket."""

from collections.abc import Callable
from typing import Any

from ocppctl import limits
from ocppctl.core.statuses import TagStatus
from ocppctl.errors import InputError
from ocppctl.operations.arguments import Arguments, option
from ocppctl.operations.params import (
    LONG_TAG,
    SECONDS,
    TAG_TYPE,
    TIME,
    ParamType,
    choice,
    decimal,
    integer,
    text,
)
from ocppctl.protocols import KCHARGER, OCPP16, OCPP21, OCPP201
from ocppctl.protocols.kcharger.status import interval_code
from ocppctl.values import has_wildcard

IDENTITY = text("ID", most=limits.IDENTITY_CHARS, completes="charger")


def _name(value: Any) -> str:
    name = text(most=100, empty=True).parse(value).strip()
    if has_wildcard(name):
        raise InputError("A name cannot contain *, ? or [, because these characters make a glob.")
    return name


def camel(name: str) -> str:
    first, *rest = name.split("_")
    return first + "".join(map(str.capitalize, rest))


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
    latitude = option(_removable("DEGREES", decimal(90, _NO_SIGN)), "The latitude of a K Charger, north.")
    longitude = option(_removable("DEGREES", decimal(180, _NO_SIGN)), "The longitude of a K Charger, east.")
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
    price = option(_removable("WON", decimal(99999)), "K Charger: the price per kWh that it displays.")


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
    parent = option(LONG_TAG, "The parent tag, which names the tag's group.")
    type = option(TAG_TYPE, "The tag's type in OCPP 2.x. A tag of more than 20 characters needs one.")


def check_tag_length(tag: str, fields: TagFields) -> None:
    for each in () if fields.type else (tag, fields.parent or ""):
        if len(each) > limits.TAG_CHARS:
            raise InputError(
                f"The tag '{each}' has {len(each)} characters; the limit is {limits.TAG_CHARS}.",
                "A longer tag works only with OCPP 2.x, and needs a type, as in --type Central.",
            )
