"""Rules of the K Charger protocol."""

from ocppctl.model.rules.rule import Rule

_FRAME, _MESSAGES, _CONVERSATIONS = "K Charger frame", "K Charger messages", "K Charger conversations"

RULES = {
    "k-malformed": Rule(
        "error", _FRAME, "It got no answer. `ocppctl k decode` on the example shows what is wrong with it."
    ),
    "k-checksum": Rule("error", _FRAME, "It got no answer. A few are line noise; check the signal."),
    "k-encryption": Rule(
        "error",
        _FRAME,
        "The charger may have XOR encryption on, which ocppctl cannot read. Ask the vendor to turn it off.",
    ),
    "k-data-length": Rule(
        "warning", _FRAME, "The frame was read all the same. The vendor's own document has wrong lengths."
    ),
    "k-unknown-status": Rule(
        "warning", _MESSAGES, "It is shown as Unavailable. Ask the vendor what it means."
    ),
    "k-charger-number": Rule(
        "warning", _MESSAGES, "A charger takes its numbers when it starts, so try `ocppctl k reboot`."
    ),
    "k-repeated-report": Rule(
        "info",
        _CONVERSATIONS,
        "It missed our answer, or the network doubled its report. If it keeps happening, check the signal.",
    ),
    "k-start-ignored": Rule(
        "error", _CONVERSATIONS, "Check the cable, and whether a firewall drops the frame after our answer."
    ),
    "k-stop-ignored": Rule("error", _CONVERSATIONS, "Try `ocppctl k stop`, or press its stop button."),
}
