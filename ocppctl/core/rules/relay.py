"""Rules about the backend behind a relay. The rules for messages apply to it too, with `side` set."""

from ocppctl.core.rules.rule import define_rule

BACKEND_NAME = define_rule(
    "backend-name",
    "error",
    "OCPP-J 3.1.1",
    "Check the spelling of --relay, and that this laptop has internet and DNS.",
)
BACKEND_UNREACHABLE = define_rule(
    "backend-unreachable",
    "error",
    "OCPP-J 3.1.1",
    "Check the port in --relay, and any firewall or VPN on the way.",
)
BACKEND_TLS = define_rule(
    "backend-tls",
    "error",
    "Security 2.4",
    "Check whether the URL needs ws:// or wss://. For a private CA, pass its certificate with --relay-ca.",
)
BACKEND_CREDENTIALS = define_rule(
    "backend-credentials",
    "error",
    "Security 2.3",
    "The charger's AuthorizationKey must be the one that the backend has on record.",
)
BACKEND_UNKNOWN_CHARGER = define_rule(
    "backend-unknown-charger",
    "error",
    "OCPP-J 3.2",
    "Check the path in --relay, and that the backend knows this exact id.",
)
BACKEND_REFUSED = define_rule(
    "backend-refused", "error", "OCPP-J 3.2", "Check that --relay is the backend's OCPP JSON endpoint."
)
RELAY_HEADER_DROPPED = define_rule(
    "relay-header-dropped",
    "warning",
    "RFC 9110 5",
    "The header is malformed or meant for a proxy. A backend that needs it may refuse the charger.",
    "event",
)
BACKEND_CLOSED = define_rule(
    "backend-closed",
    "info",
    "OCPP-J 5.4",
    "The charger was disconnected too, so that it queues its data.",
    timing=True,
)
BACKEND_ERROR = define_rule(
    "backend-error",
    "warning",
    "OCPP-J 4.2.3",
    "Check whether a finding about the charger's message explains the error.",
)
BACKEND_UNANSWERED = define_rule(
    "backend-unanswered",
    "warning",
    "OCPP-J 4.1.1",
    "The charger will retry, and its queue may stall. Tell the backend's operator.",
    timing=True,
)
