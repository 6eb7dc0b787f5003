"""What is refused, ignored or repeated in a loop, by a charger, by the console or by a backend."""

from ocppctl.model.rules.rule import Rule

RULES = {
    "tag-refused": Rule(
        "info",
        "4.1",
        "If the tag should charge, use `ocppctl tag add`. While relaying, ask the backend's operator.",
        "event",
    ),
    "energy-on-refused-tag": Rule(
        "info", "3.5.4", "This is usual for a charge that began offline. Nobody may pay for it.", "event"
    ),
    "charge-after-refusal": Rule(
        "warning", "4.8", "Check the settings StopTransactionOnInvalidId and MaxEnergyOnInvalidId.", "event"
    ),
    "vendor-message-refused": Rule(
        "info",
        "4.3",
        "Payments, tariffs or guest charges may depend on it. Use --relay with a backend that knows it.",
        "event",
    ),
    "boot-not-accepted": Rule(
        "info",
        "4.2",
        "The charger cannot work yet. Without a relay, use `ocppctl charger set ID --registration accepted`.",
        "event",
    ),
    "backend-withholds-boot": Rule(
        "warning", "4.2", "Ask the backend's operator to register or to enable this charger.", "event"
    ),
    "call-refused": Rule("info", "5", "A charger may refuse. `ocppctl log` shows what was asked.", "event"),
    "order-ignored": Rule(
        "warning", "5", "The charger answered Accepted and did not act. Look for newer firmware."
    ),
    "start-not-followed": Rule(
        "info", "5.11", "This is usual if no car was plugged in. Otherwise check the cable.", "event"
    ),
    "boot-loop": Rule(
        "warning",
        "4.2",
        "Unless somebody switched the charger off and on, check its supply and its firmware.",
        "event",
    ),
    "status-flapping": Rule(
        "warning", "4.9", "Check the cable, the plug's contacts and the control pilot.", "event"
    ),
    "frequent-pauses": Rule(
        "info", "4.9", "The car or load management may cause this. Some cars then stop charging.", "event"
    ),
    "status-repeated": Rule("info", "4.9", "This is legal, but it uses up mobile data.", "event"),
    "empty-charges": Rule(
        "warning",
        "4.10",
        "This is expected with a test adapter or a full car. Otherwise check the contactor and the meter.",
        "event",
    ),
    "console-stalled": Rule(
        "info",
        "ocppctl limits",
        "Keep the laptop awake. No charger is blamed for a silence or a delay of that time.",
        "event",
    ),
}
