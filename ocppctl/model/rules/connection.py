"""Rules about getting and staying connected, and the console's own limits."""

from ocppctl.model.rules.rule import Rule

RULES = {
    "tls-on-plain-port": Rule(
        "error",
        "OCPP-J 3.1",
        "Enter a ws:// URL in the charger and turn its TLS off, or serve with --tls-cert and --tls-key.",
    ),
    "plain-on-tls-port": Rule(
        "error", "OCPP-J 3.1", "Enter a wss:// URL in the charger, or serve without --tls-cert."
    ),
    "tls-failed": Rule(
        "error",
        "Security 2.4",
        "The charger must trust our CA, have the right date, and use an address that the certificate names.",
    ),
    "not-websocket": Rule(
        "error",
        "OCPP-J 3.1",
        "Set the charger to OCPP 1.6 JSON (not SOAP) and give it a URL that starts with ws:// or wss://.",
    ),
    "handshake-unfinished": Rule(
        "warning", "OCPP-J 3.1", "The network path works. Check the URL's scheme and the charger's own log."
    ),
    "handshake-header": Rule(
        "warning", "RFC 6455 4.1", "A firmware fault: strict backends will refuse this charger."
    ),
    "no-subprotocol": Rule(
        "warning", "OCPP-J 3.1.2", "OCPP 1.6 is assumed. Strict backends will refuse this charger."
    ),
    "wrong-subprotocol": Rule("error", "OCPP-J 3.2", "Set the charger to OCPP 1.6 JSON."),
    "no-identity": Rule(
        "warning",
        "OCPP-J 3.1.1",
        "Append the charger's id to the URL you entered in it, as in ws://HOST:PORT/CP001.",
    ),
    "bad-identity": Rule("error", "OCPP-J 3.1.1", "Give the charger a short id of its own."),
    "unknown-charger": Rule(
        "error", "OCPP-J 3.2", "Register it with `ocppctl charger add ID`, or serve without --known-only."
    ),
    "authentication-failed": Rule(
        "error",
        "Security 2.3",
        "The user must be the charger's id, and the key the one given to `charger set ID --password-stdin`.",
    ),
    "certificate-mismatch": Rule(
        "error",
        "Security 2.5",
        "If the certificate names its serial number, register that with `charger set ID --certificate-name`.",
    ),
    "connection-replaced": Rule(
        "info", "OCPP-J 5.4", "Usual after a network drop. The newest connection is the one in use."
    ),
    "identity-clash": Rule("warning", "OCPP-J 3.1.1", "Two chargers probably have the same id. Change one."),
    "reconnect-loop": Rule(
        "warning",
        "OCPP-J 5.4",
        "Look at the last frames before each drop with `ocppctl log`, then at signal and power supply.",
    ),
    "websocket-error": Rule(
        "error",
        "RFC 6455 5",
        "The charger's WebSocket code is faulty, or something between us alters the stream.",
    ),
    "compression-not-agreed": Rule(
        "warning",
        "RFC 7692 6",
        "The frames were read here, but most backends will drop this charger. Turn its compression off.",
    ),
    "csr-version": Rule(
        "warning", "RFC 2986 4.1", "A firmware fault: a strict certificate authority will refuse the request."
    ),
    "ping-unanswered": Rule(
        "info",
        "RFC 6455 5.5.2",
        "Harmless here. Backends that enforce a pong deadline will keep dropping it.",
    ),
    "heartbeat-missed": Rule(
        "warning", "4.6", "Check the signal, and compare HeartbeatInterval with the interval given at boot."
    ),
    "no-boot": Rule(
        "info",
        "4.2",
        "Legal after a reconnect. To learn its make: `ocppctl trigger-message ID BootNotification`.",
    ),
    "traffic-before-accepted": Rule(
        "warning",
        "4.2",
        "A charger must wait until its boot is accepted: `ocppctl charger set ID --registration accepted`.",
    ),
    "limit-exceeded": Rule(
        "error", "ocppctl limits", "No real site needs this much. Look for a loop in the charger's firmware."
    ),
    "storage-failed": Rule(
        "error",
        "3.7",
        "Free some space in the home folder. Chargers are told to send their transactions again.",
    ),
    "registry-unreadable": Rule(
        "error",
        "ocppctl stores",
        "The chargers and tags read earlier stay in force. Mend the file; it is never overwritten.",
    ),
    "internal-error": Rule(
        "error", "OCPP-J 4.2.3", "This is a fault of ocppctl. Please report it with the example frame."
    ),
}
