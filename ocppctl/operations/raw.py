"""`call`: any action with any payload."""

import json
import re
from typing import Any

from ocppctl.errors import InputError
from ocppctl.operations.arguments import argument, flag
from ocppctl.operations.definition import Operation, OperationArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import DOCUMENT, ParamType, as_text, contents
from ocppctl.protocols import ALL_OCPP
from ocppctl.protocols.raw_calls import is_change, is_disruptive
from ocppctl.protocols.table import OCPP_ACTIONS
from ocppctl.values import choose, squash

QUOTING_HINT = 'Windows shells change quotes. Save the JSON in a file and pass "@FILE" instead.'


def _action(value: Any) -> str:
    typed = as_text(value)
    return next((action for action in OCPP_ACTIONS if squash(action) == squash(typed)), typed)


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
    if re.search("[\ud800-\udfff]", json.dumps(payload, ensure_ascii=False)):
        raise InputError("The payload has half of a surrogate pair, which is no character.")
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
            choose(args.action, OCPP_ACTIONS, "action for a central system")
        except InputError as error:
            raise InputError(error.message, f"{error.hint} --no-validate sends it anyway.") from None


CALL = Operation(
    "call",
    "Call",
    Group.CONTROL,
    "Send any action with a payload of your own.",
    ("""call CP1 GetConfiguration '{"key": ["HeartbeatInterval"]}'""",),
    CallArgs,
    protocols=ALL_OCPP,
    changes=lambda args: is_change(args.action, args.payload),
    disrupts=lambda args: is_disruptive(args.action, args.payload),
    check=_check,
    details="The action and the payload are those of the OCPP version that the charger uses.",
)

OPERATIONS = (CALL,)
