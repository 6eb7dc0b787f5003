"""Operations on the charger itself."""

import json
from typing import Any, Literal, cast

from ocppctl.errors import InputError
from ocppctl.operations.arguments import argument, flag, option
from ocppctl.operations.definition import FollowArgs, Operation, OperationArgs, TransactionFilter
from ocppctl.operations.groups import Group
from ocppctl.operations.params import CONNECTOR, PLUG, VEHICLE_CONNECTOR, ParamType, choice, text
from ocppctl.protocols import ALL_OCPP, KCHARGER, OCPP2

TRIGGERS = (
    "BootNotification",
    "DiagnosticsStatusNotification",
    "FirmwareStatusNotification",
    "Heartbeat",
    "LogStatusNotification",
    "MeterValues",
    "PublishFirmwareStatusNotification",
    "SignChargePointCertificate",
    "SignChargingStationCertificate",
    "SignCombinedCertificate",
    "SignV2GCertificate",
    "SignV2G20Certificate",
    "StatusNotification",
    "TransactionEvent",
)
_RESET_KIND = cast(
    ParamType[Literal["Soft", "Hard", "OnIdle"]],
    choice({"soft": "Soft", "hard": "Hard", "immediate": "Hard", "on-idle": "OnIdle"}),
)


def _data(value: Any) -> str:
    """A script may give JSON as it is."""
    return json.dumps(value) if isinstance(value, dict | list) else text(empty=True).parse(value)


class ResetArgs(FollowArgs):
    type = argument(
        _RESET_KIND,
        "Hard and immediate restart now. Soft ends transactions first in OCPP 1.6, and "
        "waits for them in 2.x. On-idle never ends one.",
        "soft",
    )
    connector = option(VEHICLE_CONNECTOR, "OCPP 2.x: restart only this connector (EVSE).")


class AvailabilityArgs(FollowArgs):
    type = argument(
        choice({"operative": "Operative", "inoperative": "Inoperative"}), "In service or out of it."
    )
    connector = option(CONNECTOR, "The connector; 0 is the whole charger.", "0")
    plug = option(PLUG, "OCPP 2.x: change only this plug of the connector.")


class UnlockArgs(OperationArgs):
    connector = option(VEHICLE_CONNECTOR, "The connector to unlock.", "1")
    plug = option(PLUG, "OCPP 2.x: which plug of the connector; 1 unless set.")


class TriggerArgs(FollowArgs):
    message = argument(choice(TRIGGERS), "The message to ask for.")
    connector = option(CONNECTOR, "Only for this connector; 0 is the charger itself.")
    plug = option(PLUG, "OCPP 2.x: which plug of the connector; 1 unless set.")


class DataTransferArgs(OperationArgs):
    vendor_id = argument(text(most=255), "The vendor's id, from the charger's manual.")
    message_id = option(text(most=50), "Which of the vendor's messages.")
    data = option(ParamType("TEXT", _data), "The message's content. With OCPP 2.x, JSON is sent as JSON.")
    as_text = flag("OCPP 2.x: send --data as a string, even if it is JSON.")


def _check_plug(args: AvailabilityArgs | TriggerArgs) -> None:
    if args.plug and not args.connector:
        raise InputError("--plug needs a --connector above 0.")


def _makes_key(args: TriggerArgs) -> bool:
    """A trigger for a signing request makes the charger replace the key that is waiting to be signed."""
    return args.message.startswith("Sign")


def _ended_by_reset(args: ResetArgs) -> TransactionFilter:
    spared = {"Hard": (), "Soft": OCPP2, "OnIdle": (*ALL_OCPP, KCHARGER)}[args.type]
    return TransactionFilter(args.connector, spared=spared)


RESET = Operation(
    "reset",
    "Reset",
    Group.CONTROL,
    "Restart a charger.",
    ("reset CP1", "reset CP1 hard --follow"),
    ResetArgs,
    protocols=(*ALL_OCPP, KCHARGER),
    disrupts=True,
    ends=_ended_by_reset,
    prefers_whole_charger=True,
    details="--follow waits up to 5 minutes for the charger to boot, unless --timeout is set.",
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
    protocols=ALL_OCPP,
    check=_check_plug,
    disrupts=lambda args: args.type == "Inoperative",
    # Going out of service waits for a transaction to finish.
    ends=None,
)

UNLOCK_CONNECTOR = Operation(
    "unlock-connector",
    "UnlockConnector",
    Group.CONTROL,
    "Release a stuck cable. With OCPP 1.6, this ends a transaction on that connector.",
    ("unlock-connector CP1 --connector 2",),
    UnlockArgs,
    protocols=ALL_OCPP,
    disrupts=True,
    ends=lambda args: TransactionFilter(args.connector, spared=OCPP2),
)

TRIGGER_MESSAGE = Operation(
    "trigger-message",
    "TriggerMessage",
    Group.CONTROL,
    "Ask a charger to send one of its messages now.",
    ("trigger-message CP1 StatusNotification", "trigger-message CP1 MeterValues --connector 1 --follow"),
    TriggerArgs,
    protocols=ALL_OCPP,
    changes=_makes_key,
    check=_check_plug,
    details="With OCPP 2.x, StatusNotification without --connector sends one request for each known plug.",
)

EXTENDED_TRIGGER_MESSAGE = Operation(
    "extended-trigger-message",
    "ExtendedTriggerMessage",
    Group.SECURITY,
    "Ask for a message with the request of the Security Whitepaper.",
    ("extended-trigger-message CP1 SignChargePointCertificate --follow",),
    TriggerArgs,
    protocols=ALL_OCPP,
    changes=_makes_key,
    check=_check_plug,
    details="With OCPP 2.x, this is the same as trigger-message.",
)

CLEAR_CACHE = Operation(
    "clear-cache",
    "ClearCache",
    Group.CONTROL,
    "Make a charger forget the tags it has cached.",
    ("clear-cache CP1",),
    OperationArgs,
    protocols=ALL_OCPP,
)

DATA_TRANSFER = Operation(
    "data-transfer",
    "DataTransfer",
    Group.CONTROL,
    "Send a vendor's own message.",
    ("data-transfer CP1 ocppctl --message-id Echo --data hello",),
    DataTransferArgs,
    protocols=ALL_OCPP,
)

OPERATIONS = (
    RESET,
    CHANGE_AVAILABILITY,
    UNLOCK_CONNECTOR,
    TRIGGER_MESSAGE,
    EXTENDED_TRIGGER_MESSAGE,
    CLEAR_CACHE,
    DATA_TRANSFER,
)
