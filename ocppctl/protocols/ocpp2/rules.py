"""The rules of OCPP 2.0.1 and 2.1 alone. Scripts depend on their names: add, never rename."""

from ocppctl.core.rules.rule import define_rule

SERVICE_UNAVAILABLE = define_rule(
    "service-unavailable",
    "info",
    "2.0.1 M01, M02, M06, C07",
    "The console has no such service, so it gave the negative answer. This is no fault of the charger. "
    "Test this function with the charger's real backend, for example through `serve --relay`.",
    "event",
)
