"""Operations on the charger itself."""

from ocppctl.operations.definition import FOLLOW, Operation
from ocppctl.operations.groups import Group
from ocppctl.operations.params import CONNECTOR, OUTLET, Param, argument, choice, text
from ocppctl.protocols import KCHARGER, OCPP16

TRIGGERS = (
    "BootNotification",
    "DiagnosticsStatusNotification",
    "FirmwareStatusNotification",
    "Heartbeat",
    "MeterValues",
    "StatusNotification",
)

OPERATIONS = (
    Operation(
        "reset",
        "Reset",
        Group.CONTROL,
        "Restart a charger.",
        ("reset CP1", "reset CP1 hard --follow"),
        (
            argument(
                "type",
                choice({"soft": "Soft", "hard": "Hard"}),
                "Soft ends transactions first; hard restarts the hardware.",
                "soft",
            ),
            FOLLOW,
        ),
        protocols=(OCPP16, KCHARGER),
        disrupts=True,
        details="With --follow it waits up to 5 minutes for the charger to boot, unless --timeout is set.",
    ),
    Operation(
        "change-availability",
        "ChangeAvailability",
        Group.CONTROL,
        "Take a charger or connector out of service, or put it back.",
        (
            "change-availability CP1 inoperative --connector 2",
            "change-availability 'CP*' operative --yes --follow",
        ),
        (
            argument(
                "type",
                choice({"operative": "Operative", "inoperative": "Inoperative"}),
                "In service or out of it.",
            ),
            Param("connector", CONNECTOR, "The connector; 0 is the whole charger.", "0"),
            FOLLOW,
        ),
        disrupts=lambda args: args["type"] == "Inoperative",
    ),
    Operation(
        "unlock-connector",
        "UnlockConnector",
        Group.CONTROL,
        "Release a stuck cable. This ends a transaction on that connector.",
        ("unlock-connector CP1 --connector 2",),
        (Param("connector", OUTLET, "The connector to unlock.", "1"),),
        disrupts=True,
    ),
    Operation(
        "trigger-message",
        "TriggerMessage",
        Group.CONTROL,
        "Ask a charger to send one of its messages now.",
        ("trigger-message CP1 StatusNotification", "trigger-message CP1 MeterValues --connector 1 --follow"),
        (
            argument("message", choice(TRIGGERS), "The message to ask for."),
            Param("connector", CONNECTOR, "Only for this connector; 0 is the charger itself."),
            FOLLOW,
        ),
        changes=False,
    ),
    Operation(
        "clear-cache",
        "ClearCache",
        Group.CONTROL,
        "Make a charger forget the tags it has cached.",
        ("clear-cache CP1",),
    ),
    Operation(
        "data-transfer",
        "DataTransfer",
        Group.CONTROL,
        "Send a vendor's own message.",
        ("data-transfer CP1 ocppctl --message-id Echo --data hello",),
        (
            argument("vendor_id", text(most=255), "The vendor's id, from the charger's manual."),
            Param("message_id", text(most=50), "Which of the vendor's messages."),
            Param("data", text(empty=True), "The message's content."),
        ),
    ),
)
