"""`call`: any action with any payload."""

import re
from typing import Any

from ocppctl.errors import InputError
from ocppctl.operations.arguments import argument, flag
from ocppctl.operations.definition import Operation, OperationArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import DOCUMENT, ParamType, as_text, contents
from ocppctl.protocols import ALL_OCPP
from ocppctl.protocols.ocpp2 import actions as ocpp2
from ocppctl.protocols.ocpp16 import actions as ocpp16
from ocppctl.values import choose, squash

_ACTIONS = tuple(dict.fromkeys((*ocpp16.TO_CHARGER, *ocpp2.TO_STATION_21)))
QUOTING_HINT = 'Windows shells change quotes. Save the JSON in a file and pass "@FILE" instead.'


def _action(value: Any) -> str:
    typed = as_text(value)
    return next((action for action in _ACTIONS if squash(action) == squash(typed)), typed)


def _payload(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    from ocppctl.files.documents import parse_json, read_json

    from_file = value == "-" or value.startswith("@")
    if re.match(r"""\s*('\{|\{\s*\\|\{\s*\w+\s*:[^"]*$)""", value):
        raise InputError(
            "The payload is not JSON. Your shell probably removed or changed its quotes.", QUOTING_HINT
        )
    payload = (
        read_json(*contents(DOCUMENT.parse(value.removeprefix("@"))))
        if from_file
        else parse_json(as_text(value), "the payload")
    )
    if not isinstance(payload, dict):
        raise InputError("A payload is a JSON object.", """Write it like '{"type": "Soft"}'.""")
    return payload


class CallArgs(OperationArgs):
    action = argument(ParamType("ACTION", _action, "action"), "The action, such as GetConfiguration.")
    payload = argument(
        ParamType("JSON|@FILE|-", _payload), "The request as JSON, @FILE, or - for standard input.", "{}"
    )
    no_validate = flag("Send it even if it breaks the schema or the specification.")


def _check(args: CallArgs) -> None:
    if not args.no_validate:
        try:
            choose(args.action, _ACTIONS, "action for a central system")
        except InputError as error:
            raise InputError(error.message, f"{error.hint} --no-validate sends it anyway.") from None


def _changes(args: CallArgs) -> bool:
    """A trigger only reads, unless it makes the charger replace its key pair, in whatever spelling."""
    if args.action.endswith("TriggerMessage"):
        return bool(re.search(r"sign\w*cert|customtrigger", squash(str(args.payload))))
    if args.action == "CustomerInformation":
        return not isinstance(args.payload, dict) or args.payload.get("clear") is not False
    return args.action not in (*ocpp16.READS, *ocpp2.READS)


def _disrupts(args: CallArgs) -> bool:
    if args.action == "ChangeAvailability":
        fields = args.payload if isinstance(args.payload, dict) else {}
        return {str(fields[name]) for name in ("type", "operationalStatus") if name in fields} != {
            "Operative"
        }
    return args.action in (*ocpp16.DISRUPTIVE, *ocpp2.DISRUPTIVE)


CALL = Operation(
    "call",
    "Call",
    Group.CONTROL,
    "Send any action with a payload of your own.",
    ("""call CP1 GetConfiguration '{"key": ["HeartbeatInterval"]}'""",),
    CallArgs,
    protocols=ALL_OCPP,
    changes=_changes,
    disrupts=_disrupts,
    check=_check,
    details="The action and the payload are those of the OCPP version that the charger uses.",
)

OPERATIONS = (CALL,)
