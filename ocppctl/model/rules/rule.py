"""What is known about a kind of finding before any charger commits it."""

from typing import Literal, NamedTuple


class Rule(NamedTuple):
    """`section` is a chapter of OCPP 1.6 edition 2 unless it names another document.

    `category` is "protocol" where a rule was broken, "fault" where the charger reports a fault of its own,
    and "event" for a refusal or another fact that breaks no rule.
    """

    severity: Literal["info", "warning", "error"]
    section: str
    hint: str
    category: Literal["protocol", "fault", "event"] = "protocol"
