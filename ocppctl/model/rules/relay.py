"""Rules about the backend behind a relay. The rules for messages apply to it too, with `side` set."""

from ocppctl.model.rules.rule import Rule

RULES = {
    "backend-name": Rule(
        "error", "OCPP-J 3.1.1", "Check the spelling of --relay, and that this laptop has internet and DNS."
    ),
    "backend-unreachable": Rule(
        "error", "OCPP-J 3.1.1", "Check the port in --relay, and any firewall or VPN on the way."
    ),
    "backend-tls": Rule(
        "error",
        "Security 2.4",
        "Check ws:// against wss://. For a private CA, pass its certificate with --relay-ca.",
    ),
    "backend-credentials": Rule(
        "error",
        "Security 2.3",
        "The charger's AuthorizationKey must be the one that the backend has on record.",
    ),
    "backend-unknown-charger": Rule(
        "error", "OCPP-J 3.2", "Check the path in --relay, and that the backend knows this exact id."
    ),
    "backend-refused": Rule(
        "error", "OCPP-J 3.2", "Check that --relay is the backend's OCPP 1.6 JSON endpoint."
    ),
    "relay-header-dropped": Rule(
        "warning",
        "RFC 9110 5",
        "The header is malformed or meant for a proxy. A backend that needs it may refuse the charger.",
        "event",
    ),
    "backend-closed": Rule(
        "info", "OCPP-J 5.4", "The charger was disconnected too, so that it queues its data."
    ),
    "backend-error": Rule(
        "warning", "OCPP-J 4.2.3", "See whether a finding on the charger's side explains it."
    ),
    "backend-unanswered": Rule(
        "warning",
        "OCPP-J 4.1.1",
        "The charger will retry, and its queue may stall. Tell the backend's operator.",
    ),
}
