"""What is refused, ignored or repeated in a loop, by a charger, by the console or by a backend."""

from ocppctl.core.rules.rule import define_rule

TAG_REFUSED = define_rule(
    "tag-refused",
    "info",
    "4.1",
    "If the tag should charge, use `ocppctl tag add`. While relaying, ask the backend's operator.",
    "event",
)
ENERGY_ON_REFUSED_TAG = define_rule(
    "energy-on-refused-tag",
    "info",
    "3.5.4",
    "This is usual for a charge that began offline. Nobody may pay for it.",
    "event",
)
CHARGE_AFTER_REFUSAL = define_rule(
    "charge-after-refusal",
    "warning",
    "4.8",
    "Check the settings StopTransactionOnInvalidId and MaxEnergyOnInvalidId.",
    "event",
)
VENDOR_MESSAGE_REFUSED = define_rule(
    "vendor-message-refused",
    "info",
    "4.3",
    "Payments, tariffs or guest charges may depend on the answer. "
    "Give one with `serve --replies FILE`, or use --relay with a backend that knows the message.",
    "event",
)
BOOT_NOT_ACCEPTED = define_rule(
    "boot-not-accepted",
    "info",
    "4.2",
    "The charger cannot work yet. Without a relay, use `ocppctl charger set ID --registration accepted`.",
    "event",
)
TRANSACTION_WHILE_NOT_ACCEPTED = define_rule(
    "transaction-while-not-accepted",
    "warning",
    "4.2",
    "The charger's backend will not get this transaction. `ocppctl transactions ID --csv` exports it.",
    "event",
)
BACKEND_WITHHOLDS_BOOT = define_rule(
    "backend-withholds-boot",
    "warning",
    "4.2",
    "Ask the backend's operator to register or to enable this charger.",
    "event",
)
CALL_REFUSED = define_rule(
    "call-refused", "info", "5", "A charger may refuse. `ocppctl log` shows what was asked.", "event"
)
ORDER_IGNORED = define_rule(
    "order-ignored", "warning", "5", "The charger answered Accepted and did not act. Look for newer firmware."
)
START_NOT_FOLLOWED = define_rule(
    "start-not-followed",
    "info",
    "5.11",
    "This is usual if no car was plugged in. Otherwise check the cable.",
    "event",
)
BOOT_LOOP = define_rule(
    "boot-loop",
    "warning",
    "4.2",
    "Unless somebody switched the charger off and on, check its supply and its firmware.",
    "event",
    timing=True,
)
STATUS_FLAPPING = define_rule(
    "status-flapping",
    "warning",
    "4.9",
    "Check the cable, the plug's contacts and the control pilot.",
    "event",
    timing=True,
)
FREQUENT_PAUSES = define_rule(
    "frequent-pauses",
    "info",
    "4.9",
    "The car or load management may cause this. Some cars then stop charging.",
    "event",
)
STATUS_REPEATED = define_rule(
    "status-repeated", "info", "4.9", "This is allowed, but it uses up mobile data.", "event", timing=True
)
EMPTY_CHARGES = define_rule(
    "empty-charges",
    "info",
    "4.10",
    "This is expected with a test adapter or a full car. Otherwise check the contactor and the meter.",
    "event",
)
START_LOOP = define_rule(
    "start-loop",
    "warning",
    "4.10",
    "Charges start and end faster than a person tests. Check the contactor, the cable and the car.",
    "event",
)
CONSOLE_STALLED = define_rule(
    "console-stalled",
    "info",
    "ocppctl limits",
    "Keep the laptop awake. No charger is blamed for a silence or a delay of that time.",
    "event",
)
