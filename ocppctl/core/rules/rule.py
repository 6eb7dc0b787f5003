"""What is known about a kind of finding before any charger causes it."""

from collections.abc import Callable
from typing import Literal, NamedTuple

Severity = Literal["info", "warning", "error"]
# "protocol" where a rule was broken, "fault" where the charger reports a fault of its own, and "event" for
# a refusal or another fact that breaks no rule.
Category = Literal["protocol", "fault", "event"]


class Rule(NamedTuple):
    """`section` is a chapter of OCPP 1.6 edition 2 unless it names another document."""

    name: str
    severity: Severity
    section: str
    hint: str
    category: Category
    # Whether a delay can cause it, so that it is not raised just after a stall of the console.
    timing: bool = False


# Every rule by name, including those that a protocol's folder defines.
RULES: dict[str, Rule] = {}
# By protocol: what gives a rule the section and the names of that protocol's specification.
CITATIONS: dict[str | None, Callable[[Rule], Rule]] = {}


def define_rule(
    name: str,
    severity: Severity,
    section: str,
    hint: str,
    category: Category = "protocol",
    *,
    timing: bool = False,
) -> Rule:
    assert name not in RULES, name
    RULES[name] = Rule(name, severity, section, hint, category, timing)
    return RULES[name]
