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
PROFILE_NOT_REPLACED = define_rule(
    "profile-not-replaced",
    "warning",
    "2.0.1 K01.FR.05",
    "A profile with a known id must replace the old one. The first limit stays in force until the "
    "transaction ends. On this charger, limit later charges with a TxDefaultProfile (--purpose tx-default).",
)
PROFILE_NOT_CLEARED = define_rule(
    "profile-not-cleared",
    "warning",
    "2.0.1 K10.FR.03",
    "The charger either lost the profile or cannot clear it, so the limit may last until the transaction "
    "ends. `ocppctl profiles CHARGER` asks the charger. A TxDefaultProfile may work better on it.",
)
PROFILE_LOST = define_rule(
    "profile-lost",
    "warning",
    "2.0.1 K01.FR.04, K01.FR.10",
    "The limit no longer applies. Some chargers drop a TxProfile that is set while charging is suspended. "
    "Set the limit again while the car charges, or use a TxDefaultProfile (--purpose tx-default).",
)
EXTERNAL_LIMIT = define_rule(
    "external-limit",
    "info",
    "2.0.1 K11, K12",
    "An energy manager or the grid operator can make charging slower than the profiles allow. "
    "`ocppctl profiles CHARGER` shows whether the limit still applies.",
    "event",
)
