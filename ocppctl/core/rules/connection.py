"""Rules about getting and staying connected, and the console's own limits."""

from ocppctl.core.rules.rule import define_rule

TLS_ON_PLAIN_PORT = define_rule(
    "tls-on-plain-port",
    "error",
    "OCPP-J 3.1",
    "Enter a ws:// URL in the charger and turn its TLS off, or serve with --tls-cert and --tls-key.",
)
PLAIN_ON_TLS_PORT = define_rule(
    "plain-on-tls-port",
    "error",
    "OCPP-J 3.1",
    "Enter a wss:// URL in the charger, or serve without --tls-cert.",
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
    "Set the charger to OCPP 1.6 JSON (not SOAP) and give it a URL that starts with ws:// or wss://.",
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
    "A firmware fault: strict backends will refuse this charger.",
)
NO_SUBPROTOCOL = define_rule(
    "no-subprotocol",
    "warning",
    "OCPP-J 3.1.2",
    "OCPP 1.6 is assumed. Strict backends will refuse this charger.",
)
WRONG_SUBPROTOCOL = define_rule(
    "wrong-subprotocol", "error", "OCPP-J 3.2", "Set the charger to OCPP 1.6 JSON."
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
    "Register it with `ocppctl charger add ID`, or serve without --known-only.",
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
    "If the certificate names its serial number, register that with `charger set ID --certificate-name`.",
)
CONNECTION_REPLACED = define_rule(
    "connection-replaced",
    "info",
    "OCPP-J 5.4",
    "Usual after a network drop. The newest connection is the one in use.",
    timing=True,
)
IDENTITY_CLASH = define_rule(
    "identity-clash", "warning", "OCPP-J 3.1.1", "Two chargers probably have the same id. Change one."
)
RECONNECT_LOOP = define_rule(
    "reconnect-loop",
    "warning",
    "OCPP-J 5.4",
    "Look at the last frames before each drop with `ocppctl log`, then at signal and power supply.",
)
WEBSOCKET_ERROR = define_rule(
    "websocket-error",
    "error",
    "RFC 6455 5",
    "The charger's WebSocket code is faulty, or something between us alters the stream.",
)
COMPRESSION_NOT_AGREED = define_rule(
    "compression-not-agreed",
    "warning",
    "RFC 7692 6",
    "The frames were read here, but most backends will drop this charger. Turn its compression off.",
)
CSR_VERSION = define_rule(
    "csr-version",
    "warning",
    "RFC 2986 4.1",
    "A firmware fault: a strict certificate authority will refuse the request.",
)
PING_UNANSWERED = define_rule(
    "ping-unanswered",
    "info",
    "RFC 6455 5.5.2",
    "Harmless here. Backends that enforce a pong deadline will keep dropping it.",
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
    "Legal after a reconnect. To learn its make: `ocppctl trigger-message ID BootNotification`.",
)
TRAFFIC_BEFORE_ACCEPTED = define_rule(
    "traffic-before-accepted",
    "warning",
    "4.2",
    "A charger must wait until its boot is accepted: `ocppctl charger set ID --registration accepted`.",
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
    "The chargers and tags read earlier stay in force. Mend the file; it is never overwritten.",
)
INTERNAL_ERROR = define_rule(
    "internal-error",
    "error",
    "OCPP-J 4.2.3",
    "This is a fault of ocppctl. Please report it with the example frame.",
)
