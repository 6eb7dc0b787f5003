"""Rules of the K Charger protocol."""

from ocppctl.model.rules.rule import Rule

_FRAME, _MESSAGES, _CONVERSATIONS = "K Charger frame", "K Charger messages", "K Charger conversations"

RULES = {
    "k-malformed": Rule(
        "error",
        _FRAME,
        "ocppctl did not answer the datagram. Run `ocppctl k decode` on the example to see what is wrong.",
    ),
    "k-checksum": Rule(
        "error",
        _FRAME,
        "ocppctl did not answer the datagram. Noise can cause a few wrong checksums, so check the signal.",
    ),
    "k-encryption": Rule(
        "error",
        _FRAME,
        "The charger may use XOR encryption, which ocppctl cannot read. Ask the vendor to turn it off.",
    ),
    "k-data-length": Rule(
        "warning", _FRAME, "ocppctl read the frame anyway. The vendor's own document has wrong lengths."
    ),
    "k-unknown-status": Rule(
        "warning", _MESSAGES, "ocppctl shows this status as Unavailable. Ask the vendor what the code means."
    ),
    "k-charger-number": Rule(
        "warning", _MESSAGES, "A charger receives its numbers when it starts, so try `ocppctl k reboot`."
    ),
    "k-repeated-report": Rule(
        "info",
        _CONVERSATIONS,
        "The charger missed the answer, or the network duplicated the report. "
        "If this happens often, check the signal.",
    ),
    "k-report-loop": Rule(
        "warning",
        _CONVERSATIONS,
        "The charger probably receives no answers, and will then let anyone charge. Check for a firewall "
        "or NAT that drops UDP on the way to the charger. A repeated init can also be a restart loop.",
        "event",
    ),
    "k-card-refused": Rule(
        "warning",
        _CONVERSATIONS,
        "`ocppctl tag add` registers an RF card or a member number. "
        "IC cards are accepted only with `serve --accept-all-tags`.",
        "event",
    ),
    "k-card-payment": Rule(
        "warning",
        _CONVERSATIONS,
        "The card terminal asks the payment gateway before it reports to ocppctl. "
        "Give the approval number to the charger's operator, who can refund the payment.",
        "event",
    ),
    "k-card-unused": Rule(
        "info",
        _CONVERSATIONS,
        "The approval is no longer valid. Present the card again to start a charge.",
        "event",
    ),
    "k-start-ignored": Rule(
        "error",
        _CONVERSATIONS,
        "Check the cable, and check that no firewall drops the Access Request, which follows the answer.",
    ),
    "k-stop-ignored": Rule(
        "error", _CONVERSATIONS, "Try `ocppctl k stop`, or press the charger's stop button."
    ),
    "k-command-failed": Rule(
        "warning",
        _CONVERSATIONS,
        "The charger refused a command or did not complete it. `ocppctl log` shows the frames.",
        "event",
    ),
}
