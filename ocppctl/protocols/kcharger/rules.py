"""Rules of the K Charger protocol."""

from ocppctl.core.rules.rule import define_rule

_FRAME, _MESSAGES, _CONVERSATIONS = "K Charger frame", "K Charger messages", "K Charger conversations"

K_MALFORMED = define_rule(
    "k-malformed",
    "error",
    _FRAME,
    "ocppctl did not answer the datagram. Run `ocppctl k decode` on the example to see what is wrong.",
)
K_CHECKSUM = define_rule(
    "k-checksum",
    "error",
    _FRAME,
    "ocppctl did not answer the datagram. Noise can cause a few wrong checksums, so check the signal.",
)
K_ENCRYPTION = define_rule(
    "k-encryption",
    "error",
    _FRAME,
    "The charger may use XOR encryption, which ocppctl cannot read. Ask the vendor to turn it off.",
)
K_DATA_LENGTH = define_rule(
    "k-data-length",
    "warning",
    _FRAME,
    "ocppctl read the frame anyway. The vendor's own document has wrong lengths.",
)
K_UNKNOWN_STATUS = define_rule(
    "k-unknown-status",
    "warning",
    _MESSAGES,
    "ocppctl shows this status as Unavailable. Ask the vendor what the code means.",
)
K_CHARGER_NUMBER = define_rule(
    "k-charger-number",
    "warning",
    _MESSAGES,
    "A charger receives its numbers when it starts, so try `ocppctl k reboot`.",
)
K_REPEATED_REPORT = define_rule(
    "k-repeated-report",
    "info",
    _CONVERSATIONS,
    "The charger missed the answer, or the network duplicated the report. "
    "If this happens often, check the signal.",
    timing=True,
)
K_REPORT_LOOP = define_rule(
    "k-report-loop",
    "warning",
    _CONVERSATIONS,
    "The charger probably receives no answers, and will then let anyone charge. Check for a firewall "
    "or NAT that drops UDP on the way to the charger. A repeated init can also be a restart loop.",
    "event",
)
K_CARD_REFUSED = define_rule(
    "k-card-refused",
    "warning",
    _CONVERSATIONS,
    "`ocppctl tag add` registers an RF card or a member number. "
    "IC cards are accepted only with `serve --accept-all-tags`.",
    "event",
)
K_CARD_PAYMENT = define_rule(
    "k-card-payment",
    "warning",
    _CONVERSATIONS,
    "The card terminal asks the payment gateway before it reports to ocppctl. "
    "Give the approval number to the charger's operator, who can refund the payment.",
    "event",
)
K_CARD_UNUSED = define_rule(
    "k-card-unused",
    "info",
    _CONVERSATIONS,
    "The approval is no longer valid. Present the card again to start a charge.",
    "event",
)
K_START_IGNORED = define_rule(
    "k-start-ignored",
    "error",
    _CONVERSATIONS,
    "Check the cable, and check that no firewall drops the Access Request, which follows the answer.",
    timing=True,
)
K_STOP_IGNORED = define_rule(
    "k-stop-ignored",
    "error",
    _CONVERSATIONS,
    "Try `ocppctl k stop`, or press the charger's stop button.",
    timing=True,
)
K_COMMAND_FAILED = define_rule(
    "k-command-failed",
    "warning",
    _CONVERSATIONS,
    "The charger refused a command or did not complete it. `ocppctl log` shows the frames.",
    "event",
)
