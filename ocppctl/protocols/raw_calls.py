"""What a hand-written OCPP request would do to a charger, in any version."""

import re
from typing import Any

from ocppctl.protocols.table import DISRUPTIVE_ACTIONS, READ_ACTIONS
from ocppctl.values import squash


def is_change(action: str, payload: Any) -> bool:
    """A trigger only reads, unless it makes the charger replace its key pair, in whatever spelling."""
    if action.endswith("TriggerMessage"):
        return bool(re.search(r"sign\w*cert|customtrigger", squash(str(payload))))
    if action == "CustomerInformation":
        return not isinstance(payload, dict) or payload.get("clear") is not False
    return action not in READ_ACTIONS


def is_disruptive(action: str, payload: Any) -> bool:
    if action == "ChangeAvailability":
        fields = payload if isinstance(payload, dict) else {}
        wanted = {str(fields[name]) for name in ("type", "operationalStatus") if name in fields}
        return wanted != {"Operative"}
    return action in DISRUPTIVE_ACTIONS
