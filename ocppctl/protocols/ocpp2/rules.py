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
MONITOR_ALERT = define_rule(
    "monitor-alert",
    "warning",
    "2.0.1 N07",
    "A value passed the threshold of a monitor. Look the variable up in the maker's manual.",
    "fault",
)
WATCHDOG_RESTART = define_rule(
    "watchdog-restart",
    "warning",
    "2.0.1 B01",
    "The charger's firmware had stopped responding. Fetch its diagnostics log, and look for newer firmware.",
    "fault",
)
SERIAL_NOT_IN_CERTIFICATE = define_rule(
    "serial-not-in-certificate",
    "warning",
    "2.0.1 B01.FR.11, B01.FR.12",
    "A strict backend will close the connection. Give the charger a certificate for its serial number.",
)
TRANSACTION_ID_REUSED = define_rule(
    "transaction-id-reused",
    "warning",
    "2.0.1 E01.FR.08",
    "ocppctl keeps the transactions apart. A backend may merge them, or drop the second one.",
)
SEQUENCE_NUMBER_REUSED = define_rule(
    "sequence-number-reused",
    "warning",
    "2.0.1 E01.FR.07",
    "ocppctl uses both events. A backend may drop the second one as a repeat.",
)
INVENTORY_INCOMPLETE = define_rule(
    "inventory-incomplete",
    "warning",
    "2.0.1 B07.FR.08",
    "ocppctl also takes the connectors from the charger's other messages. A backend that trusts the "
    "inventory alone may show no connectors. Ask the maker for newer firmware.",
)
