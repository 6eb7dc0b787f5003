"""Operations on what a charger has stored about transactions and customers."""

from ocppctl.errors import InputError
from ocppctl.operations.arguments import argument, flag, option
from ocppctl.operations.definition import Operation, OperationArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import DOCUMENT, LONG_TAG, TAG_TYPE, TRANSACTION_ID, VEHICLE_CONNECTOR, text
from ocppctl.protocols import OCPP2


class TransactionStatusArgs(OperationArgs):
    transaction_id = argument(
        TRANSACTION_ID, "The transaction. Without one, the charger reports on its whole queue.", optional=True
    )
    connector = option(VEHICLE_CONNECTOR, "Ask about the transaction on this connector.")


class CustomerArgs(OperationArgs):
    tag = option(LONG_TAG, "The customer's tag.")
    type = option(TAG_TYPE, "The type of --tag. Default: the stored tag's type, or Central.")
    identifier = option(text(most=64), "The vendor's own identifier for the customer.")
    certificate = option(DOCUMENT, "The customer's certificate, followed by its issuer's, in PEM.")
    clear = flag("Also erase what the charger has stored about the customer.")
    no_report = flag("With --clear: erase without reading the data first.")


def _check_customer(args: CustomerArgs) -> None:
    ways = (CustomerArgs.tag, CustomerArgs.identifier, CustomerArgs.certificate)
    args.at_most_one(*ways)
    if not args.given(*ways):
        raise InputError("No customer is named.", "Give one of --tag, --identifier and --certificate.")
    if args.type and not args.tag:
        raise InputError("--type needs --tag.")
    if args.no_report and not args.clear:
        raise InputError("--no-report needs --clear, or the charger would have nothing to do.")


GET_TRANSACTION_STATUS = Operation(
    "get-transaction-status",
    "GetTransactionStatus",
    Group.CHARGING,
    "Ask whether a transaction is running, and whether messages wait to be delivered.",
    ("get-transaction-status CS1",),
    TransactionStatusArgs,
    protocols=OCPP2,
    changes=False,
    prefers_whole_charger=True,
    check=lambda args: args.at_most_one(
        TransactionStatusArgs.transaction_id, TransactionStatusArgs.connector
    ),
)

CUSTOMER_INFORMATION = Operation(
    "customer-information",
    "CustomerInformation",
    Group.TAGS,
    "Read or erase what a charger has stored about one customer.",
    ("customer-information CS1 --tag 04A1B2C3 --type ISO14443",),
    CustomerArgs,
    protocols=OCPP2,
    changes=lambda args: args.clear,
    check=_check_customer,
    details="--clear does not change the local list. Use `send-local-list --remove` for that.",
)

OPERATIONS = (GET_TRANSACTION_STATUS, CUSTOMER_INFORMATION)
