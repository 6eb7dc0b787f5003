"""Operations that start, stop and reserve a charge."""

from ocppctl.operations.arguments import argument, option
from ocppctl.operations.definition import FollowArgs, Operation, OperationArgs, TransactionFilter
from ocppctl.operations.groups import Group
from ocppctl.operations.params import (
    CONNECTOR,
    DOCUMENT,
    ID,
    LIMIT,
    LONG_TAG,
    TAG_TYPE,
    TIME,
    TRANSACTION_ID,
    VEHICLE_CONNECTOR,
)
from ocppctl.protocols import ALL_OCPP, KCHARGER

_TYPE_HELP = "The tag's type in OCPP 2.x. Default: the stored tag's type, or Central."


class RemoteStartArgs(FollowArgs):
    id_tag = argument(LONG_TAG, "The tag to charge under. The console accepts the tag for this one start.")
    connector = option(VEHICLE_CONNECTOR, "The connector; without it, the charger chooses.")
    limit = option(LIMIT, "The most this charge may draw, such as 16A or 7.4kW.")
    profile = option(DOCUMENT, "A JSON file with a TxProfile for this charge.")
    type = option(TAG_TYPE, _TYPE_HELP)


class RemoteStopArgs(FollowArgs):
    transaction_id = argument(TRANSACTION_ID, "The transaction; needed only if several run.", optional=True)
    connector = option(VEHICLE_CONNECTOR, "Stop the transaction on this connector.")


class ReserveArgs(OperationArgs):
    id_tag = argument(LONG_TAG, "The tag that may use the connector.")
    connector = option(CONNECTOR, "The connector to reserve; 0 reserves any connector.", "1")
    expires = option(TIME, "When the reservation ends.", "+30m")
    parent = option(LONG_TAG, "Let every tag with this parent use it too.")
    id = option(ID._replace(completes="reservation"), "The reservation's id; a new one unless set.")
    type = option(TAG_TYPE, _TYPE_HELP)


class CancelReservationArgs(OperationArgs):
    reservation_id = argument(
        ID._replace(completes="reservation"),
        "The reservation; needed only if there are several.",
        optional=True,
    )


REMOTE_START = Operation(
    "remote-start-transaction",
    "RemoteStartTransaction",
    Group.CHARGING,
    "Start a charge without a card.",
    (
        "remote-start-transaction CP1 TECH01 --connector 1 --limit 16A --follow",
        "remote-start-transaction CS1 04A1B2C3 --type ISO14443 --connector 1 --follow",
    ),
    RemoteStartArgs,
    protocols=(*ALL_OCPP, KCHARGER),
    check=lambda args: args.at_most_one(RemoteStartArgs.limit, RemoteStartArgs.profile),
    details="--follow waits up to 2 minutes for the car to be plugged in, unless --timeout is set. "
    "The command fails at once if the connector gives up, faults or goes out of service. "
    "With OCPP 2.x, --follow waits until energy flows.",
)

REMOTE_STOP = Operation(
    "remote-stop-transaction",
    "RemoteStopTransaction",
    Group.CHARGING,
    "Stop a charge.",
    ("remote-stop-transaction CP1 --connector 1 --follow",),
    RemoteStopArgs,
    protocols=(*ALL_OCPP, KCHARGER),
    disrupts=True,
    ends=lambda args: TransactionFilter(args.connector, args.transaction_id),
    check=lambda args: args.at_most_one(RemoteStopArgs.transaction_id, RemoteStopArgs.connector),
    details="An OCPP 2.x station may stop charging and keep the transaction open until the car is unplugged.",
)

RESERVE_NOW = Operation(
    "reserve-now",
    "ReserveNow",
    Group.CHARGING,
    "Reserve a connector for one tag.",
    ("reserve-now CP1 TECH01 --connector 2 --expires +1h",),
    ReserveArgs,
    protocols=ALL_OCPP,
)

CANCEL_RESERVATION = Operation(
    "cancel-reservation",
    "CancelReservation",
    Group.CHARGING,
    "End a reservation.",
    ("cancel-reservation CP1 1",),
    CancelReservationArgs,
    protocols=ALL_OCPP,
)

OPERATIONS = (REMOTE_START, REMOTE_STOP, RESERVE_NOW, CANCEL_RESERVATION)
