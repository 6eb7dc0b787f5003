"""Rules about charging limits and schedules."""

from ocppctl.core.rules.rule import define_rule

LIMIT_IGNORED = define_rule(
    "limit-ignored",
    "warning",
    "3.13",
    "The charger or the car does not keep to the limit. A wrong clock, or a profile that another backend "
    "set or cleared, has the same effect. `get-composite-schedule` shows the charger's own view.",
)
EMPTY_COMPOSITE_SCHEDULE = define_rule(
    "empty-composite-schedule",
    "info",
    "5.7",
    "A schedule needs at least one period. Some chargers send none when no limit applies.",
)
UNLIMITED_COMPOSITE_SCHEDULE = define_rule(
    "unlimited-composite-schedule",
    "info",
    "5.7",
    "OCPP defines no negative limit. ocppctl reads -1 as no limit; a backend may not.",
)
MALFORMED_COMPOSITE_SCHEDULE = define_rule(
    "malformed-composite-schedule",
    "warning",
    "5.7",
    "A backend cannot rely on this schedule. Report it to the charger's maker.",
)
