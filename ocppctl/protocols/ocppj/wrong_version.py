"""Recognizing a charger that agreed on one version of OCPP and speaks another."""

import re
from collections.abc import Iterator

from ocppctl.core import Json, rules
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.protocols import table
from ocppctl.protocols.ocppj.calls import Call
from ocppctl.protocols.ocppj.frames import Frame
from ocppctl.protocols.ocppj.version import OcppVersion

# Both versions have these actions, in shapes that no small mistake turns into each other.
_DISTINCT = ("Authorize", "BootNotification", "MeterValues", "StatusNotification")
_FIELD_NAME = re.compile(r"\b[a-z]+(?:[A-Z][a-z]+)+\b")


def note_wrong_version(fleet: Fleet, charger: Charger, version: OcppVersion, frame: Frame) -> bool:
    """Call it for a call that does not fit `version`. Returns whether it fits the other version."""
    if frame.action in version.handlers and frame.action not in _DISTINCT:
        return False
    other = table.ocpp_version(version.mistaken_for)
    if frame.action not in other.handlers or not other.schemas.is_valid(frame.action, frame.payload):
        return False
    message = (
        f"The charger agreed on {version.schemas.label}, but sends {other.schemas.label} messages, "
        f"such as this {frame.action}."
    )
    fleet.findings.note(charger.id, rules.WRONG_VERSION, message)
    return True


def hint_at_other_version(version: OcppVersion, call: Call, description: str) -> str | None:
    """A hint, if the charger's error names a field that the request has only in the other version."""
    named = set(_FIELD_NAME.findall(description))
    if not named or call.action not in version.to_charger:
        return None
    other = table.ocpp_version(version.mistaken_for)
    if call.action not in other.to_charger:
        return None
    named -= set(_field_names(version.schemas.get(call.action)))
    if not (foreign := named.intersection(_field_names(other.schemas.get(call.action)))):
        return None
    label = other.schemas.label
    return (
        f"{min(foreign)} is a field of {label}, so the charger checks this request against the wrong "
        f"version. The request may work if the charger connects with {label}."
    )


def _field_names(schema: Json) -> Iterator[str]:
    for name, inner in schema.get("items", schema).get("properties", {}).items():
        yield name
        yield from _field_names(inner)
