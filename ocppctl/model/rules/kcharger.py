"""Rules of the K Charger protocol."""

from ocppctl.model.rules.rule import Rule

RULES: dict[str, Rule] = {}
