"""A command for each operation: plan, confirm, run, show."""

from contextlib import suppress
from functools import partial
from typing import Any

from ocppctl.client import Stream
from ocppctl.core import Json
from ocppctl.errors import InputError, OfflineError
from ocppctl.operations.arguments import flag
from ocppctl.operations.catalogue import OPERATIONS
from ocppctl.operations.definition import Operation, TargetArgs
from ocppctl.values import has_wildcard

from .command import Command, Context, JsonArgs
from .network_notices import POLL_S, NetworkNotices
from .progress import Progress
from .prompt_answers import ANSWER_POLL_S, PromptAnswers
from .results import show_result


class OperateArgs(TargetArgs, JsonArgs):
    """What the command of an operation takes besides the operation's own arguments."""

    yes = flag("Don't ask for confirmation.", short="-y")


def operate(
    operation: Operation[Any], context: Context, args: OperateArgs, chargers: list[str] | None = None
) -> int:
    """`chargers` narrows a glob down to these."""
    own = operation.arguments.from_parsed(args.to_json())
    if operation.check is not None:
        operation.check(own)
    request: Json = {"operation": operation.name, "charger": args.charger, "args": own.to_json()}
    if chargers is not None:
        request["chargers"] = chargers
    with Progress(context.out) as progress:
        if has_wildcard(args.charger) or operation.asks or (operation.is_disruptive(own) and context.ask):
            try:
                request["chargers"] = _confirmed(context, request, args.yes)
            except OfflineError as error:
                if not args.json:
                    raise
                context.out.json(
                    {
                        "charger": args.charger,
                        "action": operation.action,
                        "ok": False,
                        "error": error.to_json(),
                        "exitCode": error.exit_code,
                    }
                )
                return error.exit_code
        stream = context.client.stream("run", **request)
        codes: list[int] = []
        try:
            _follow(context, stream, progress, args.json, codes)
        except KeyboardInterrupt:
            # The jobs now withdraw or undo what they can, and say so. A second Ctrl-C leaves them to it.
            stream.interrupt()
            _follow(context, stream, progress, args.json, codes)
            raise
    return max(codes, default=0)


def _confirmed(context: Context, request: Json, yes: bool) -> list[str]:
    stream = context.client.stream("plan", **request)
    if stream.batch(0.4) == []:
        context.out.say((f"Waiting for chargers that match {request['charger']}", "dim"))
    with NetworkNotices(context) as notices:
        plan = notices.result(stream)
    if not yes and context.ask is None and plan["needsYes"]:
        why = (
            plan["question"]
            if not plan["glob"]
            else f"'{request['charger']}' is a glob and {request['operation']} can disrupt charging."
        )
        raise InputError(
            f"This command needs --yes, because there is no terminal to ask on. {why}",
            "--dry-run shows what would be sent.",
        )
    if not yes and context.ask is not None and plan["question"] and not context.ask(plan["question"]):
        raise InputError("You did not confirm, so nothing was sent.", code="Declined")
    return list(plan["chargers"])


def _follow(context: Context, stream: Stream, progress: Progress, as_json: bool, codes: list[int]) -> None:
    answers = PromptAnswers(context, stream)
    with NetworkNotices(context) as notices:
        while (items := stream.batch(ANSWER_POLL_S if answers.is_open else POLL_S)) is not None:
            # A reader that has left must not withdraw the operation from the other chargers.
            codes.extend(item["result"]["exitCode"] for item in items if "result" in item)
            with suppress(BrokenPipeError):
                if items:
                    _show(context, items, progress, as_json)
                elif lines := notices.due():
                    with progress.paused(lines_follow=True):
                        for line in lines:
                            context.out.say(line)
                answers.follow(items)


def _show(context: Context, items: list[Json], progress: Progress, as_json: bool) -> None:
    with progress.paused(any("activity" not in item.get("progress", ()) for item in items)):
        for item in items:
            if "progress" in item:
                progress.show(item["progress"])
                if message := item["progress"].get("message"):
                    context.followed.setdefault(item["progress"]["charger"], []).append(message)
                continue
            progress.finish(item["result"]["charger"])
            show_result(context.out, item["result"], as_json=as_json)
        context.out.flush()


COMMANDS = tuple(
    Command(
        operation.name,
        operation.group,
        operation.summary,
        operation.examples,
        OperateArgs.extended(OperateArgs.charger, *operation.arguments.params),
        partial(operate, operation),
        operation.details,
    )
    for operation in OPERATIONS.values()
)
