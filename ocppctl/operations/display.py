"""Operations on what a charger shows on its display."""

from ocppctl import timestamps
from ocppctl.errors import InputError
from ocppctl.operations.arguments import argument, option
from ocppctl.operations.definition import Operation, OperationArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import (
    TIME,
    TRANSACTION_ID,
    VEHICLE_CONNECTOR,
    ParamType,
    choice,
    decimal,
    integer,
    text,
)
from ocppctl.protocols import OCPP2

_PRIORITY = choice({"normal-cycle": "NormalCycle", "in-front": "InFront", "always-front": "AlwaysFront"})
_STATE = choice(("Charging", "Faulted", "Idle", "Unavailable", "Suspended", "Discharging"))
_FORMAT = choice(("ASCII", "UTF8", "HTML", "URI", "QRCODE"))


class SetMessageArgs(OperationArgs):
    content = argument(text(most=1024), "The text to show. OCPP 2.0.1 allows 512 characters.")
    id = option(integer(), "The message's id. A message with the same id is replaced. Default: a new id.")
    priority = option(_PRIORITY, "How the message shares the display with others.", "normal-cycle")
    state = option(_STATE, "Show the message only in this state. The last two states need OCPP 2.1.")
    format = option(_FORMAT, "The format of the text. Default: ASCII, or UTF8 if the text needs it.")
    language = option(text("CODE", most=8), "The language of the text, such as en-US.")
    start = option(TIME, "When to start showing the message.")
    end = option(TIME, "When the charger removes the message.")
    transaction_id = option(TRANSACTION_ID, "Show the message only during this transaction.")


class GetMessagesArgs(OperationArgs):
    id = option(integer(), "List only the message with this id.", many=True)
    priority = option(_PRIORITY, "List only the messages with this priority.")
    state = option(_STATE, "List only the messages for this state.")


class ClearMessageArgs(OperationArgs):
    id = argument(integer(), "The message's id, as `get-display-messages` shows it.")


class CostArgs(OperationArgs):
    total_cost = argument(
        ParamType("AMOUNT", decimal(10**9)), "The cost so far with taxes, in the charger's own currency."
    )
    transaction_id = argument(TRANSACTION_ID, "The transaction; needed only if several run.", optional=True)
    connector = option(VEHICLE_CONNECTOR, "Use the transaction on this connector.")


def _check_message(args: SetMessageArgs) -> None:
    if args.start and args.end and timestamps.seconds(args.end) <= timestamps.seconds(args.start):
        raise InputError("--end must be after --start.")
    if args.format == "ASCII" and not args.content.isascii():
        raise InputError("The text has characters that ASCII does not have.", "Use --format UTF8.")


SET_DISPLAY_MESSAGE = Operation(
    "set-display-message",
    "SetDisplayMessage",
    Group.CONTROL,
    "Show a message on a charger's display.",
    ("set-display-message CS1 'Service until noon' --id 7 --end +2h",),
    SetMessageArgs,
    protocols=OCPP2,
    check=_check_message,
    details="The charger keeps the message through restarts, until --end or `clear-display-message`.",
)

GET_DISPLAY_MESSAGES = Operation(
    "get-display-messages",
    "GetDisplayMessages",
    Group.CONTROL,
    "List the messages that were set for a charger's display.",
    ("get-display-messages CS1",),
    GetMessagesArgs,
    protocols=OCPP2,
    changes=False,
)

CLEAR_DISPLAY_MESSAGE = Operation(
    "clear-display-message",
    "ClearDisplayMessage",
    Group.CONTROL,
    "Remove a message from a charger's display.",
    ("clear-display-message CS1 7",),
    ClearMessageArgs,
    protocols=OCPP2,
)

COST_UPDATED = Operation(
    "cost-updated",
    "CostUpdated",
    Group.CHARGING,
    "Send the cost of a running charge to the charger's display.",
    ("cost-updated CS1 4.50 --connector 1",),
    CostArgs,
    protocols=OCPP2,
    check=lambda args: args.at_most_one(CostArgs.transaction_id, CostArgs.connector),
)

OPERATIONS = (SET_DISPLAY_MESSAGE, GET_DISPLAY_MESSAGES, CLEAR_DISPLAY_MESSAGE, COST_UPDATED)
