"""Operations on the charger itself."""

from typing import Literal, cast

from ocppctl.operations.arguments import argument, option
from ocppctl.operations.definition import FollowArgs, Operation, OperationArgs, TransactionFilter
from ocppctl.operations.groups import Group
from ocppctl.operations.params import CONNECTOR, OUTLET, ParamType, choice, text
from ocppctl.protocols import KCHARGER, OCPP16

TRIGGERS = (
    "BootNotification",
    "DiagnosticsStatusNotification",
    "FirmwareStatusNotification",
    "Heartbeat",
    "MeterValues",
    "StatusNotification",
)


_RESET_KIND = cast(ParamType[Literal["Soft", "Hard", "OnIdle"]], choice({"soft": "Soft", "hard": "Hard"}))


class ResetArgs(FollowArgs):
    type = argument(
        _RESET_KIND,
        "Soft ends transactions first; hard restarts the hardware.",
        "soft",
    )


class AvailabilityArgs(FollowArgs):
    type = argument(
        choice({"operative": "Operative", "inoperative": "Inoperative"}), "In service or out of it."
    )
    connector = option(CONNECTOR, "The connector; 0 is the whole charger.", "0")


class UnlockArgs(OperationArgs):
    connector = option(OUTLET, "The connector to unlock.", "1")


class TriggerArgs(FollowArgs):
    message = argument(choice(TRIGGERS), "The message to ask for.")
    connector = option(CONNECTOR, "Only for this connector; 0 is the charger itself.")


class DataTransferArgs(OperationArgs):
    vendor_id = argument(text(most=255), "The vendor's id, from the charger's manual.")
    message_id = option(text(most=50), "Which of the vendor's messages.")
    data = option(text(empty=True), "The message's content.")


RESET = Operation(
    "reset",
    "Reset",
    Group.CONTROL,
    "Restart a charger.",
    ("reset CP1", "reset CP1 hard --follow"),
    ResetArgs,
    protocols=(OCPP16, KCHARGER),
    disrupts=True,
    details="With --follow it waits up to 5 minutes for the charger to boot, unless --timeout is set.",
)

CHANGE_AVAILABILITY = Operation(
    "change-availability",
    "ChangeAvailability",
    Group.CONTROL,
    "Take a charger or connector out of service, or put it back.",
    (
        "change-availability CP1 inoperative --connector 2",
        "change-availability 'CP*' operative --yes --follow",
    ),
    AvailabilityArgs,
    disrupts=lambda args: args.type == "Inoperative",
    # Going out of service waits for a transaction to finish.
    ends=None,
)

UNLOCK_CONNECTOR = Operation(
    "unlock-connector",
    "UnlockConnector",
    Group.CONTROL,
    "Release a stuck cable. This ends a transaction on that connector.",
    ("unlock-connector CP1 --connector 2",),
    UnlockArgs,
    disrupts=True,
    ends=lambda args: TransactionFilter(args.connector),
)

TRIGGER_MESSAGE = Operation(
    "trigger-message",
    "TriggerMessage",
    Group.CONTROL,
    "Ask a charger to send one of its messages now.",
    ("trigger-message CP1 StatusNotification", "trigger-message CP1 MeterValues --connector 1 --follow"),
    TriggerArgs,
    changes=False,
)

CLEAR_CACHE = Operation(
    "clear-cache",
    "ClearCache",
    Group.CONTROL,
    "Make a charger forget the tags it has cached.",
    ("clear-cache CP1",),
    OperationArgs,
)

DATA_TRANSFER = Operation(
    "data-transfer",
    "DataTransfer",
    Group.CONTROL,
    "Send a vendor's own message.",
    ("data-transfer CP1 ocppctl --message-id Echo --data hello",),
    DataTransferArgs,
)

OPERATIONS = (RESET, CHANGE_AVAILABILITY, UNLOCK_CONNECTOR, TRIGGER_MESSAGE, CLEAR_CACHE, DATA_TRANSFER)
