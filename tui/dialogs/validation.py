"""What a form's values come to: the errors in them, or the request that they would send."""

import json
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from ocppctl.client import Client
from ocppctl.core import Json
from ocppctl.errors import Error, InputError
from ocppctl.operations.arguments import explain_all
from ocppctl.operations.definition import Operation, TargetArgs

from ..jobs import error_lines
from ..shell import Shell
from ..styled_text import Line, json_lines, wrap
from .fields import label_of


class ValidationResult(NamedTuple):
    """`errors` is by parameter, with None for one that is about several."""

    errors: dict[str | None, Error]
    request: Json | None = None
    preview: Json | None = None


def parse(operation: Operation[Any], typed: Json) -> ValidationResult:
    """Without asking the console, and so without a preview."""
    args: Json = {}
    errors: dict[str | None, Error] = {}
    for param in (TargetArgs.charger, *operation.arguments.params):
        try:
            args[param.name] = param.parse(typed.get(param.name))
        except InputError as error:
            label = label_of(param)
            errors[param.name] = InputError(error.message.replace(param.label, label, 1), error.hint)
    if errors:
        return ValidationResult(errors)
    return ValidationResult({}, {"operation": operation.name, "charger": args.pop("charger"), "args": args})


def validate(client: Client, operation: Operation[Any], typed: Json) -> ValidationResult:
    parsed = parse(operation, typed)
    if (request := parsed.request) is None:
        return parsed
    args = request["args"]
    try:
        client.connect()
        items = client.stream("run", **request | {"args": args | {"dry_run": True}})
        preview = next(item["result"] for item in items if "result" in item)
    except Error as error:
        return ValidationResult({None: error})
    if preview["exitCode"] == InputError.exit_code and "error" in preview:
        return ValidationResult({None: InputError(preview["error"]["message"], preview["error"].get("hint"))})
    preview["notes"] = [*explain_all(operation.arguments.params, typed, args), *preview.get("notes", ())]
    return ValidationResult({}, request, preview)


def preview_lines(validation: ValidationResult, shell: Shell, width: int, height: int) -> list[Line]:
    result = validation.preview
    if result is None:
        lines = list(wrap(_error_lines(validation), width))
    elif "request" not in result or not result["ok"]:
        lines = list(islice(wrap(shell.result_lines(result, width), width), height + 1))
    else:
        head: Line = [(result["action"], "good")]
        notes: list[Line] = [[(note, "warn")] for note in result.get("notes", ())]
        lines = list(islice(wrap([head, *json_lines(result["request"]), *notes], width), height + 1))
        if len(lines) > height:
            tight = json.dumps(result["request"], ensure_ascii=False)[: width * height]
            lines = list(wrap([[*head, (f" {tight}", None)], *notes], width))
    return lines if len(lines) <= height else [*lines[: height - 1], [("… and more", "dim")]]


def _error_lines(validation: ValidationResult) -> Iterator[Line]:
    for error in validation.errors.values():
        # A field that is still to be filled is no mistake.
        yield from (
            [[(error.message, "warn")]] if error.message.endswith("is missing.") else error_lines(error)
        )
