"""Rules about charging limits and schedules."""

from ocppctl.model.rules.rule import Rule

RULES = {
    "limit-ignored": Rule(
        "warning",
        "3.13",
        "The charger or the car does not keep to the limit. A wrong clock, or a profile that another backend "
        "set or cleared, has the same effect. `get-composite-schedule` shows the charger's own view.",
    ),
    "empty-composite-schedule": Rule(
        "info", "5.7", "A schedule needs at least one period. Some chargers send none when no limit applies."
    ),
    "unlimited-composite-schedule": Rule(
        "info", "5.7", "OCPP defines no negative limit. ocppctl reads -1 as no limit; a backend may not."
    ),
    "malformed-composite-schedule": Rule(
        "warning", "5.7", "A backend cannot rely on this schedule. Report it to the charger's maker."
    ),
}
