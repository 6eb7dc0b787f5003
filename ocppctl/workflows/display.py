"""Display messages, and the cost of a running charge."""

from ocppctl import timestamps
from ocppctl.display.text import count, local_time
from ocppctl.errors import InputError, NoAnswerError
from ocppctl.operations.display import (
    CLEAR_DISPLAY_MESSAGE,
    COST_UPDATED,
    GET_DISPLAY_MESSAGES,
    SET_DISPLAY_MESSAGE,
    ClearMessageArgs,
    CostArgs,
    GetMessagesArgs,
    SetMessageArgs,
)
from ocppctl.operations.registry_params import camel
from ocppctl.protocols.capabilities.display import Display, DisplayMessage
from ocppctl.slicing import sliced
from ocppctl.workflows.charging import chosen_transaction
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.result import Result

# A message replaces the one with the same id, and backends count theirs from 0 or 1.
_FIRST_OWN_ID = 10_000


@workflow(SET_DISPLAY_MESSAGE)
async def set_display_message(job: Job[SetMessageArgs]) -> None:
    args = job.args
    if args.end and timestamps.seconds(args.end) <= job.fleet.clock.now():
        raise InputError(f"--end {local_time(args.end)} is in the past.", "Write it like +2h.")
    message = DisplayMessage(
        id=_FIRST_OWN_ID + job.new_id("display") if args.id is None else args.id,
        content=args.content,
        format=args.format or ("ASCII" if args.content.isascii() else "UTF8"),
        priority=args.priority,
        language=args.language,
        state=args.state,
        start=args.start,
        end=args.end,
        transaction_id=args.transaction_id,
    )
    await job.send(job.capability(Display).set_message(message))
    job.result.summary += f"; the message has the id {message.id}"
    job.result.extra["id"] = message.id


@workflow(GET_DISPLAY_MESSAGES)
async def get_display_messages(job: Job[GetMessagesArgs]) -> None:
    args = job.args
    messages, gap = await job.capability(Display).messages(args.id, args.priority, args.state)
    await job.work_on(messages, lambda: _show_messages(job.result, messages))
    if gap:
        raise NoAnswerError(gap, "Run the command again.", code="Incomplete")


def _show_messages(result: Result, messages: list[DisplayMessage]) -> None:
    result.summary = count(len(messages), "message")
    result.extra["messages"] = [
        {camel(name): value for name, value in each._asdict().items()} for each in sliced(messages)
    ]
    if messages:
        rows = ([each.id, each.priority, each.state, each.start, each.end, each.content] for each in messages)
        result.table(["Id", "Priority", "State", "Start", "End", "Text"], rows)


@workflow(CLEAR_DISPLAY_MESSAGE)
async def clear_display_message(job: Job[ClearMessageArgs]) -> None:
    await job.send(job.capability(Display).clear_message(job.args.id))


@workflow(COST_UPDATED)
async def cost_updated(job: Job[CostArgs]) -> None:
    transaction_id = await chosen_transaction(job, job.args.transaction_id, job.args.connector)
    await job.send(job.capability(Display).update_cost(transaction_id, job.args.total_cost))
    job.result.summary = f"Sent the cost of transaction {transaction_id}"
    if all(each.id != transaction_id for each in job.running.values()):
        job.note(
            f"The console knows of no running transaction {transaction_id}, so the cost may not be shown."
        )
