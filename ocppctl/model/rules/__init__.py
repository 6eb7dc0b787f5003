"""Every rule that a finding can name. Scripts depend on these names: add, never rename."""

from ocppctl.model.rules import (
    charging,
    connection,
    faults,
    kcharger,
    messages,
    refusals,
    relay,
    smart_charging,
)

TOPICS = {
    "Connecting": connection.RULES,
    "Messages": messages.RULES,
    "Status, transactions and metering": charging.RULES,
    "Smart charging": smart_charging.RULES,
    "Faults that a charger reports": faults.RULES,
    "Refusals and loops": refusals.RULES,
    "Relay": relay.RULES,
    "K Charger": kcharger.RULES,
}
RULES = {name: rule for rules in TOPICS.values() for name, rule in rules.items()}
