"""Methods that carry out operations."""

import asyncio
import time
from collections.abc import AsyncIterator
from typing import TYPE_CHECKING, Literal

from ocppctl.core import Json
from ocppctl.core.events import ConnectedEvent
from ocppctl.core.subscription import Subscription
from ocppctl.display.text import count
from ocppctl.errors import OfflineError
from ocppctl.formatting import duration
from ocppctl.operations import catalogue
from ocppctl.operations.definition import DEFAULT_TIMEOUT_S, A, Operation, OperationArgs
from ocppctl.protocols.selector import ChargerSelector
from ocppctl.server.methods.dispatch import Caller, Method

if TYPE_CHECKING:
    from ocppctl.workflows.result import Item

# Chargers that find a console reconnect at about the same time; this long a gap ends the wave.
_ARRIVAL_GAP_S = 2
# This many jobs begin before the chargers get their turn.
_JOBS_AT_ONCE = 25


async def plan(
    caller: Caller, operation: str, charger: str, args: Json | None = None, chargers: list[str] | None = None
) -> Json:
    """Whom an operation would reach, and what to ask a person first. `chargers` is as for `run`."""
    defined = catalogue.find(operation)
    parsed = defined.parse(args or {})
    target = ChargerSelector(caller.fleet, charger)
    identities = await _identities(caller, target, parsed) if chargers is None else chargers
    refused = caller.read_only and defined.is_change(parsed)
    harmless = parsed.dry_run or refused
    disruptive = defined.is_disruptive(parsed) and not harmless
    insisted = None if harmless or defined.asks is None else defined.asks(parsed)
    return {
        "chargers": identities,
        "glob": target.is_glob,
        "disruptive": disruptive,
        "needsYes": bool(insisted) or (disruptive and target.is_glob),
        "question": insisted or (_question(caller, defined, parsed, identities) if disruptive else None),
    }


async def run(
    caller: Caller, operation: str, charger: str, args: Json | None = None, chargers: list[str] | None = None
) -> AsyncIterator[list["Item"]]:
    """Items are `{progress}` and, once for each charger, `{result}`. `chargers` limits the run to the
    chargers of a plan.
    """
    from ocppctl.workflows.job import Job
    from ocppctl.workflows.runner import begin
    from ocppctl.workflows.shared_work import SharedWork

    defined = catalogue.find(operation)
    parsed = defined.parse(args or {})
    target = ChargerSelector(caller.fleet, charger)
    identities = (
        await _identities(caller, target, parsed) if chargers is None else list(dict.fromkeys(chargers))
    )
    items: asyncio.Queue[Item] = asyncio.Queue()
    shared = SharedWork()
    interruptions, is_interrupted = caller.interruptions, False
    for place, identity in enumerate(identities):
        if place and place % _JOBS_AT_ONCE == 0 and not is_interrupted:
            await asyncio.sleep(0)
            is_interrupted = caller.interruptions > interruptions or caller.console.stopping.is_set()
        job = begin(
            Job(caller.console, caller, defined, identity, parsed, items.put_nowait, target.is_glob, shared),
            defined,
            read_only=caller.read_only,
        )
        for jobs in (caller.jobs, caller.console.jobs):
            jobs.add(job)
            job.add_done_callback(jobs.discard)
        if is_interrupted:
            job.cancel()
    unfinished = len(identities)
    while unfinished:
        batch = [await items.get(), *(items.get_nowait() for _ in range(min(items.qsize(), 500)))]
        unfinished -= sum("result" in item for item in batch)
        yield batch


def interrupt(caller: Caller) -> None:
    """End this client's operations. What was not sent is withdrawn, and each still gives its result."""
    caller.interrupt()


def answer_prompt(caller: Caller, token: str, answer: Literal["done", "skip"]) -> None:
    """Private to the front ends: what a person said to a job's prompt."""
    from ocppctl.workflows.prompts import give_answer

    give_answer(token, answer)


async def _identities(caller: Caller, target: ChargerSelector, args: OperationArgs) -> list[str]:
    if not target.is_glob:
        return target.identities() or [target.text]
    timeout_s = 0 if args.dry_run else args.timeout or DEFAULT_TIMEOUT_S
    # A console that was embedded just now has yet to meet the chargers that it has never seen.
    is_new = caller.console.embedded and time.time() - caller.console.started_at < _ARRIVAL_GAP_S
    gap_s = min(_ARRIVAL_GAP_S, timeout_s / 2)
    if is_new or not target.identities():
        with Subscription(caller.fleet, [ConnectedEvent], target.matches) as arrivals:
            wait_s = gap_s if target.identities() else timeout_s
            for _ in range(10_000):
                if await arrivals.next(wait_s) is None:
                    break
                wait_s = gap_s
    if identities := target.identities():
        return identities
    waited = f", and none connected within {duration(timeout_s)}" if timeout_s else ""
    raise OfflineError(f"No charger matches '{target.text}'{waited}.", "`ocppctl status` lists the chargers.")


def _question(caller: Caller, operation: Operation[A], args: A, identities: list[str]) -> str | None:
    ended = operation.ends and operation.ends(args)
    running = [
        transaction
        for identity in identities
        for number, transaction in caller.fleet.transactions.running(identity).items()
        if ended is not None
        and ended.matches(number, transaction.id)
        and caller.fleet.chargers[identity].protocol not in ended.spared
    ]
    if len(identities) == 1 and not running:
        return None
    names = ", ".join(identities[:5]) + (", …" if len(identities) > 5 else "")
    who = names if len(identities) == 1 else f"{count(len(identities), 'charger')} ({names})"
    verb, ends = "may end" if operation.may_wait else "ends", ""
    if len(running) == 1:
        ends = f" This {verb} transaction {running[0].id} on connector {running[0].connector}."
    elif running:
        ends = f" This {verb} {count(len(running), 'running transaction')}."
    return f"Send {operation.name} to {who}?{ends}"


METHODS: dict[str, Method] = {
    "plan": plan,
    "run": run,
    "interrupt": interrupt,
    "prompt.answer": answer_prompt,
}
