"""The address of a variable, and its spelling as a key.

The whole form is `Component:instance@evse/connector.Variable:instance@Attribute`. No shell and no file of
settings gives these characters a meaning.
"""

import re
from typing import NamedTuple
from urllib.parse import quote, unquote

from ocppctl.core import Json, without_none

ATTRIBUTES = ("Actual", "Target", "MinSet", "MaxSet")
MOST_PART_CHARS = 50

_KEY = re.compile(
    r"(?P<component>[^.:@\[\]]+)(?::(?P<component_instance>[^.@]+))?"
    r"(?:@(?P<evse>[0-9]{1,9})(?:/(?P<connector>[0-9]{1,9}))?)?"
    r"(?:\.(?P<variable>[^:@\[\]]+)(?::(?P<instance>[^@]+))?"
    rf"(?:@(?P<attribute>{'|'.join(ATTRIBUTES)}))?)?",
    re.IGNORECASE,
)


class VariableAddress(NamedTuple):
    """`variable` is None where a whole component is meant."""

    component: str
    variable: str | None = None
    instance: str | None = None
    component_instance: str | None = None
    evse: int | None = None
    connector: int | None = None
    attribute: str = "Actual"

    @property
    def key(self) -> str:
        key = ":".join(_escaped(each, ".") for each in (self.component, self.component_instance) if each)
        if self.evse is not None:
            key += f"@{self.evse}" + ("" if self.connector is None else f"/{self.connector}")
        if self.variable:
            key += "." + ":".join(_escaped(each) for each in (self.variable, self.instance) if each)
        return key if self.attribute == "Actual" else f"{key}@{self.attribute}"

    def names(self) -> Json:
        """The fields `component` and `variable` of a message."""
        evse = without_none(id=self.evse, connectorId=self.connector) or None
        return without_none(
            component=without_none(name=self.component, instance=self.component_instance, evse=evse),
            variable=without_none(name=self.variable, instance=self.instance) or None,
        )

    def item(self) -> Json:
        """An item of GetVariables or SetVariables."""
        return self.names() | ({} if self.attribute == "Actual" else {"attributeType": self.attribute})


def parse(key: str) -> VariableAddress | None:
    """An instance may also be in brackets, as the specification writes it."""
    match = _KEY.fullmatch(re.sub(r"\[([^\[\]]+)\]", r":\1", key.strip()))
    if match is None:
        return None
    part = {name: text and unquote(text) for name, text in match.groupdict().items()}
    evse, connector = (None if part[name] is None else int(part[name]) for name in ("evse", "connector"))
    named = (part[name] for name in ("component", "variable", "instance", "component_instance"))
    return VariableAddress._make((*named, evse, connector, _attribute(part["attribute"])))


def of(item: Json, attribute: str | None = None) -> VariableAddress | None:
    """The address in a repaired item of a message, or None if a name is missing."""
    component, variable = item.get("component", {}), item.get("variable", {})
    if not (component.get("name") and variable.get("name")):
        return None
    evse, connector = (component.get("evse", {}).get(name) for name in ("id", "connectorId"))
    return VariableAddress(
        component["name"],
        variable["name"],
        variable.get("instance") or None,
        component.get("instance") or None,
        None if evse is None or evse < 0 else int(evse),
        None if connector is None or connector < 0 else int(connector),
        _attribute(attribute or item.get("attributeType")),
    )


def _attribute(text: str | None) -> str:
    return next((each for each in ATTRIBUTES if each.lower() == (text or "Actual").lower()), str(text))


def _escaped(name: str, more: str = "") -> str:
    """A character that has a meaning in a key is written as in a URL."""
    return re.sub(rf"[^\w.-]|[%{more}]", lambda found: _percent(found[0]), name)


def _percent(character: str) -> str:
    return f"%{ord(character):02X}" if character.isascii() else quote(character, errors="replace")
