"""Starting and stopping the test charge."""

import asyncio
from contextlib import suppress
from functools import partial

from ocppctl.display.text import energy, shell_words
from ocppctl.model.transaction import Transaction
from ocppctl.procedures.check.bench import Bench, Test, Undo
from ocppctl.procedures.check.changes import free_connector
from ocppctl.procedures.check.outcome import Failed, NotPassed, Skipped

PLUG_IN_S = 120
STOP_S = 30
# A start that was accepted just before an interruption gets this long to show itself.
_LATE_START_S = 3
_TAKE_IN_S = 0.2


def ask_to_plug_in(bench: Bench, number: int) -> None:
    if bench.status(number) == "Finishing":
        bench.job.progress(
            f"Unplug the car from connector {number}, because its last charge has ended.", "warn"
        )
    bench.job.progress(f"Plug a car or a test adapter in to connector {number} now.", "warn")


def started(bench: Bench, number: int, mark: int) -> Transaction | None:
    """The transaction that began with our tag, which becomes the test charge."""
    for event in bench.heard.since("transaction", mark, state="started", connector=number):
        if (
            bench.transaction is None
            and (event["idTag"] or "").casefold() == bench.job.args["tag"].casefold()
        ):
            bench.transaction = bench.job.fleet.ledger.find(bench.job.identity, "id", event["transactionId"])
    return bench.transaction


async def remote_start(bench: Bench) -> str:
    number, mark = await free_connector(bench, wants_car=True), bench.heard.mark
    had_car = await _get_accepted(bench, number, mark)

    def refusals() -> list[str]:
        asked = bench.heard.since("authorize", mark, idTag=bench.job.args["tag"])
        return [event["status"] for event in asked if event["status"] != "Accepted"]

    def is_decided() -> object:
        is_faulted = bench.status(number) == "Faulted"
        return started(bench, number, mark) or refusals() or number in bench.job.running or is_faulted

    if not had_car and not await bench.heard.until(is_decided, min(1, bench.job.timeout_s)):
        ask_to_plug_in(bench, number)
    await bench.wait(f"the charge to start on connector {number}", is_decided, PLUG_IN_S)
    transaction = bench.transaction
    if refusals() or (transaction and transaction.tag_status != "Accepted"):
        raise bench.refusal("The central system refused the tag. Name one that it accepts with --tag.")
    if transaction is not None:
        await _id_given(bench, mark)
        # Many chargers that give no reading on request while idle do so while charging.
        bench.triggered.pop("MeterValues", None)
        return f"Transaction {transaction.id} started on connector {number}."
    bench.refuse_if_in_use(number)
    if bench.status(number) == "Faulted":
        raise Failed(f"The charger accepted the start, and then connector {number} became Faulted.")
    waited = bench.waited(PLUG_IN_S)
    if not had_car:
        # Preparing may be only the answer to our start, so no status proves that a car came.
        raise bench.refusal(
            f"The charger accepted the start, but no charge began within {waited}. "
            "Plug the car in first, and then run the check again."
        )
    raise Failed(
        f"The charger accepted the start with connector {number} Preparing, "
        f"but no transaction began within {waited}."
    )


async def _id_given(bench: Bench, mark: int) -> None:
    """Our answer to its start waits for the disk, and until then it knows no such transaction."""
    await bench.heard.until(
        lambda: bench.heard.since("frame", mark, direction="out", action="StartTransaction"), _LATE_START_S
    )
    await asyncio.sleep(_TAKE_IN_S)


async def _get_accepted(bench: Bench, number: int, mark: int) -> bool:
    """Some chargers wait for the car and others want it first. Gives whether it was there."""
    request = {"connectorId": number, "idTag": bench.job.args["tag"]}
    fix = f"remote-stop-transaction {shell_words(bench.job.identity)} --connector {number}"
    left = (
        f"The test charge on connector {number} may be running or waiting for a car. Unplug, or run `{fix}`."
    )
    while True:
        had_car = bench.status(number) == "Preparing"
        bench.undos["charge"] = Undo(left, partial(_end, bench, number, mark, had_car))
        status = await bench.ask("charge", "RemoteStartTransaction", request)
        if status == "Accepted":
            return had_car
        if had_car:
            raise Failed(
                f"The charger answered {status} to a remote start, with connector {number} Preparing."
            )
        ask_to_plug_in(bench, number)
        if not await bench.wait("the car", lambda: bench.status(number) == "Preparing", PLUG_IN_S):
            raise bench.refusal(
                f"The charger does not start without a car. None came within {bench.waited(PLUG_IN_S)}."
            )
        bench.refuse_if_in_use(number)


async def _end(bench: Bench, number: int, mark: int, had_car: bool) -> None:
    """Leave no test charge running, and no permission to start one."""
    job = bench.job
    await bench.heard.until(lambda: started(bench, number, mark), min(_LATE_START_S, job.timeout_s))
    job.fleet.tags.revoke(bench.charger, job.args["tag"], number)
    if bench.transaction is None and not had_car and bench.status(number) == "Preparing":
        job.result.notes.append(
            f"Connector {number} waits for a car until its ConnectionTimeOut ends. "
            "The test's tag is no longer authorized."
        )
    if bench.is_charging:
        await _id_given(bench, mark)
        with suppress(NotPassed):
            await _stop(bench)
    if bench.is_charging:
        # Unlocking a connector ends its transaction too.
        await bench.call("UnlockConnector", {"connectorId": number})
        if not await bench.wait("the charge to stop", lambda: not bench.is_charging, STOP_S):
            raise Failed("Neither a remote stop nor unlocking ended the test charge.")


def running_charge(bench: Bench) -> Transaction:
    if bench.transaction is None:
        raise Skipped("There was no test charge.")
    if not bench.is_charging:
        raise bench.refusal(f"The test charge had already ended ({bench.transaction.reason}).")
    return bench.transaction


async def _stop(bench: Bench) -> str:
    transaction = running_charge(bench)
    status = (await bench.call("RemoteStopTransaction", {"transactionId": transaction.id})).get("status")
    if status != "Accepted":
        raise Failed(f"The charger answered {status} when transaction {transaction.id} was stopped.")
    return await stopped(bench, transaction)


async def stopped(bench: Bench, transaction: Transaction) -> str:
    if not await bench.wait("the charge to stop", lambda: not bench.is_charging, STOP_S):
        raise Failed(f"Transaction {transaction.id} was still running {bench.waited(STOP_S)} after the stop.")
    bench.undos.pop("charge", None)
    number = transaction.connector or 0
    if not await bench.wait(
        f"connector {number} to stop charging", lambda: bench.status(number) != "Charging"
    ):
        raise Failed(f"Transaction {transaction.id} ended, but connector {number} still reports Charging.")
    return f"Transaction {transaction.id} stopped after {energy(transaction.energy_wh)}."


TESTS: dict[str, Test] = {"remote-start": remote_start, "remote-stop": _stop}
