"""Operations that start, stop and reserve a charge."""

from ocppctl.operations.definition import FOLLOW, Operation
from ocppctl.operations.groups import Group
from ocppctl.operations.params import (
    CONNECTOR,
    DOCUMENT,
    ID,
    ID_TAG,
    LIMIT,
    OUTLET,
    TIME,
    Param,
    argument,
    at_most_one,
)
from ocppctl.protocols import KCHARGER, OCPP16

OPERATIONS = (
    Operation(
        "remote-start-transaction",
        "RemoteStartTransaction",
        Group.CHARGING,
        "Start a charge without a card.",
        ("remote-start-transaction CP1 TECH01 --connector 1 --limit 16A --follow",),
        (
            argument("id_tag", ID_TAG, "The tag to charge under. It is accepted for this one start."),
            Param("connector", OUTLET, "The connector; without it, the charger chooses."),
            Param("limit", LIMIT, "The most this charge may draw, such as 16A or 7.4kW."),
            Param("profile", DOCUMENT, "A JSON file with a TxProfile for this charge."),
            FOLLOW,
        ),
        protocols=(OCPP16, KCHARGER),
        check=lambda args: at_most_one(args, "--limit", "--profile"),
        details=(
            "--follow waits up to 2 minutes for the car to be plugged in, unless --timeout is set. "
            "The command fails at once if the connector gives up, faults or goes out of service."
        ),
    ),
    Operation(
        "remote-stop-transaction",
        "RemoteStopTransaction",
        Group.CHARGING,
        "Stop a charge.",
        ("remote-stop-transaction CP1 --connector 1 --follow",),
        (
            argument(
                "transaction_id",
                ID._replace(completes="transaction"),
                "The transaction; needed only if several run.",
                optional=True,
            ),
            Param("connector", OUTLET, "Stop the transaction on this connector."),
            FOLLOW,
        ),
        protocols=(OCPP16, KCHARGER),
        disrupts=True,
        check=lambda args: at_most_one(args, "TRANSACTION_ID", "--connector"),
    ),
    Operation(
        "reserve-now",
        "ReserveNow",
        Group.CHARGING,
        "Reserve a connector for one tag.",
        ("reserve-now CP1 TECH01 --connector 2 --expires +1h",),
        (
            argument("id_tag", ID_TAG, "The tag that may use the connector."),
            Param("connector", CONNECTOR, "The connector to reserve; 0 reserves any connector.", "1"),
            Param("expires", TIME, "When the reservation ends.", "+30m"),
            Param("parent", ID_TAG, "Let every tag with this parent use it too."),
            Param("id", ID._replace(completes="reservation"), "The reservation's id; a new one unless set."),
        ),
    ),
    Operation(
        "cancel-reservation",
        "CancelReservation",
        Group.CHARGING,
        "End a reservation.",
        ("cancel-reservation CP1 1",),
        (
            argument(
                "reservation_id",
                ID._replace(completes="reservation"),
                "The reservation; needed only if there are several.",
                optional=True,
            ),
        ),
    ),
)
