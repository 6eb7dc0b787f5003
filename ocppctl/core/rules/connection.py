"""Rules about getting and staying connected, and the console's own limits."""

from ocppctl.core.rules.rule import define_rule

TLS_ON_PLAIN_PORT = define_rule(
    "tls-on-plain-port",
    "error",
    "OCPP-J 3.1",
    "Enter a ws:// URL in the charger and turn its TLS off, or run `serve` with --tls-cert and --tls-key.",
)
PLAIN_ON_TLS_PORT = define_rule(
    "plain-on-tls-port",
    "error",
    "OCPP-J 3.1",
    "Enter a wss:// URL in the charger, or run `serve` without --tls-cert.",
)
TLS_FAILED = define_rule(
    "tls-failed",
    "error",
    "Security 2.4",
    "The charger must trust our CA, have the right date, and use an address that the certificate names.",
)
NOT_WEBSOCKET = define_rule(
    "not-websocket",
    "error",
    "OCPP-J 3.1",
    "Set the charger to OCPP JSON (not SOAP) and give it a URL that starts with ws:// or wss://.",
)
HANDSHAKE_UNFINISHED = define_rule(
    "handshake-unfinished",
    "warning",
    "OCPP-J 3.1",
    "The network path works. Check the URL's scheme and the charger's own log.",
    timing=True,
)
HANDSHAKE_HEADER = define_rule(
    "handshake-header",
    "warning",
    "RFC 6455 4.1",
    "This is a firmware fault. Strict backends will refuse this charger.",
)
NO_SUBPROTOCOL = define_rule(
    "no-subprotocol",
    "warning",
    "OCPP-J 3.1.2",
    "ocppctl assumes the first of its --ocpp-versions. Strict backends will refuse this charger.",
)
WRONG_SUBPROTOCOL = define_rule(
    "wrong-subprotocol",
    "error",
    "OCPP-J 3.2",
    "Set the charger to OCPP 1.6 JSON, 2.0.1 or 2.1, and check `serve --ocpp-versions`.",
)
NO_IDENTITY = define_rule(
    "no-identity",
    "warning",
    "OCPP-J 3.1.1",
    "Append the charger's id to the URL you entered in it, as in ws://HOST:PORT/CP001.",
)
BAD_IDENTITY = define_rule("bad-identity", "error", "OCPP-J 3.1.1", "Give the charger a short id of its own.")
UNKNOWN_CHARGER = define_rule(
    "unknown-charger",
    "error",
    "OCPP-J 3.2",
    "Register the charger with `ocppctl charger add ID`, or run `serve` without --known-only.",
)
AUTHENTICATION_FAILED = define_rule(
    "authentication-failed",
    "error",
    "Security 2.3",
    "The user must be the charger's id, and the key the one given to `charger set ID --password-stdin`.",
)
CERTIFICATE_MISMATCH = define_rule(
    "certificate-mismatch",
    "error",
    "Security 2.5",
    "If the certificate has the serial number, register it with `charger set ID --certificate-name`.",
)
CONNECTION_REPLACED = define_rule(
    "connection-replaced",
    "info",
    "OCPP-J 5.4",
    "This is normal after a network interruption. The console uses the newest connection.",
    timing=True,
)
IDENTITY_CLASH = define_rule(
    "identity-clash",
    "warning",
    "OCPP-J 3.1.1",
    "Two chargers probably have the same id. Change the id of one of them.",
)
RECONNECT_LOOP = define_rule(
    "reconnect-loop",
    "warning",
    "OCPP-J 5.4",
    "Read the last frames before each disconnection with `ocppctl log`. Then check signal and power.",
)
WEBSOCKET_ERROR = define_rule(
    "websocket-error",
    "error",
    "RFC 6455 5",
    "The charger's WebSocket code is faulty, or a device on the network changes the data.",
)
COMPRESSION_NOT_AGREED = define_rule(
    "compression-not-agreed",
    "warning",
    "RFC 7692 6",
    "ocppctl read the frames, but most backends will disconnect. Turn the charger's compression off.",
)
CSR_VERSION = define_rule(
    "csr-version",
    "warning",
    "RFC 2986 4.1",
    "This is a firmware fault. A strict certificate authority will refuse the request.",
)
PING_UNANSWERED = define_rule(
    "ping-unanswered",
    "info",
    "RFC 6455 5.5.2",
    "ocppctl accepts this. A backend that requires a pong in time will disconnect the charger.",
    timing=True,
)
HEARTBEAT_MISSED = define_rule(
    "heartbeat-missed",
    "warning",
    "4.6",
    "Check the signal, and compare HeartbeatInterval with the interval given at boot.",
)
NO_BOOT = define_rule(
    "no-boot",
    "info",
    "4.2",
    "This is allowed after a reconnect. `ocppctl trigger-message ID BootNotification` asks for the model.",
)
TRAFFIC_BEFORE_ACCEPTED = define_rule(
    "traffic-before-accepted",
    "warning",
    "4.2",
    "A charger must wait until it is accepted. Use `ocppctl charger set ID --registration accepted`.",
)
LIMIT_EXCEEDED = define_rule(
    "limit-exceeded",
    "error",
    "ocppctl limits",
    "No real site needs this much. Look for a loop in the charger's firmware.",
)
STORAGE_FAILED = define_rule(
    "storage-failed",
    "error",
    "3.7",
    "Free some space in the home folder. Chargers are told to send their transactions again.",
)
REGISTRY_UNREADABLE = define_rule(
    "registry-unreadable",
    "error",
    "ocppctl stores",
    "The chargers and tags that were read earlier are still used. "
    "Repair the file. ocppctl does not overwrite it.",
)
INTERNAL_ERROR = define_rule(
    "internal-error",
    "error",
    "OCPP-J 4.2.3",
    "This is a fault of ocppctl. Please report it with the example frame.",
)
