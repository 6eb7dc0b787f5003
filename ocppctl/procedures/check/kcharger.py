"""The tests that the K Charger protocol allows. Nothing can be asked for, so they wait for its reports."""

from functools import partial
from itertools import pairwise

from ocppctl.display.text import duration, shell_words
from ocppctl.errors import InputError, OfflineError
from ocppctl.kcharger.codec import Type
from ocppctl.kcharger.commands import Reboot, Start, Stop
from ocppctl.kcharger.messages import MESSAGES
from ocppctl.kcharger.orders import Order
from ocppctl.model import KCHARGER
from ocppctl.model.supply import margin
from ocppctl.operations.commissioning import TITLES
from ocppctl.procedures.check import charge, faults, load, metering, presence, sampling
from ocppctl.procedures.check.bench import Bench, Test, Undo
from ocppctl.procedures.check.changes import restart
from ocppctl.procedures.check.electrical import current_a
from ocppctl.procedures.check.outcome import Failed, NotSupported, Skipped
from ocppctl.procedures.check.running import check
from ocppctl.procedures.job import Job
from ocppctl.procedures.kcharger.delivery import deliver, patience_s, unit_of
from ocppctl.procedures.table import procedure

_FRAMES = {
    "BootNotification": Type.INIT_REQUEST,
    "StatusNotification": Type.STATUS_REPORT,
    "MeterValues": Type.CHARGING_REPORT,
}
# Below what cars draw unasked, and a multiple of the 10 A in which a DC charger counts.
_LIMIT_A = 10
# The charge ends by itself after this long, even if we lose the charger.
_LONGEST_CHARGE_S = 30 * 60


@procedure("check", KCHARGER)
async def check_k(job: Job) -> None:
    await check(job, dict.fromkeys(TITLES, _impossible) | _TESTS, _get_ready)


async def _get_ready(bench: Bench) -> None:
    bench.actions = {action: MESSAGES[kind].action for action, kind in _FRAMES.items()}
    bench.triggered = dict.fromkeys(_FRAMES, NotSupported())
    state = unit_of(bench.job).state
    bench.sample_interval_s = state.interval_s
    await bench.wait(
        "the first reports",
        lambda: bench.statuses() and bench.statuses().keys() >= state.channels.keys(),
        patience_s(bench.job),
    )


async def _impossible(bench: Bench) -> str:
    raise NotSupported("The K Charger protocol has no message for this test.")


async def _heartbeat(bench: Bench) -> str:
    mark, interval_s, usual_s = bench.heard.mark, bench.sample_interval_s, patience_s(bench.job)
    if await bench.wait("the next report", lambda: bench.heard.since("frame", mark, direction="in"), usual_s):
        return f"The charger sent a report by itself. Its interval is set to {duration(interval_s)}."
    if usual_s <= interval_s:
        raise Skipped(f"The charger reports every {duration(interval_s)}, which is longer than --timeout.")
    raise Failed(
        f"The charger was silent for {duration(usual_s)}, but must report every {duration(interval_s)}."
    )


async def _voltage(bench: Bench) -> str:
    return await metering.voltage(bench, is_dc=bool(unit_of(bench.job).is_dc))


async def _start(bench: Bench) -> str:
    job, number, mark = bench.job, bench.connector(wants_car=True), bench.heard.mark
    if bench.status(number) != "Preparing":
        charge.ask_to_plug_in(bench, number)
    command = Start(number, Order(id_tag=job.args["tag"], current_a=_LIMIT_A, max_time_s=_LONGEST_CHARGE_S))
    left = (
        f"The test charge on connector {number} may be running. "
        f"Run `k stop {shell_words(job.identity)} --connector {number}`."
    )
    bench.undos["charge"] = Undo(left, partial(_end, bench, command, mark))
    try:
        await deliver(job, command, charge.PLUG_IN_S)
    except OfflineError as error:
        if error.code != "NotReady":
            raise
        raise bench.refusal(error.message) from error
    if (transaction := charge.started(bench, number, mark)) is None:
        raise bench.refusal(f"Someone else started a charge on connector {number}, so the test stopped.")
    return f"Transaction {transaction.id} started on connector {number}."


async def _end(bench: Bench, start: Start, mark: int) -> None:
    """Stop our charge, or withdraw its order if that was sent and has not begun."""
    assert start.connector is not None
    charge.started(bench, start.connector, mark)
    is_ordered = (
        unit_of(bench.job).state.channels[start.connector].order is start.order if start.request else False
    )
    if bench.is_charging or is_ordered:
        await deliver(bench.job, Stop(start.connector, start.order.access_id))


async def _limit(bench: Bench) -> str:
    """A limit can be given only with the start, so the test charge runs under it throughout."""
    charge.running_charge(bench)
    least_a, most_a = _LIMIT_A - margin(_LIMIT_A, "A"), _LIMIT_A + margin(_LIMIT_A, "A")

    def drawn_a() -> float:
        """The highest current that lasted for two readings, because one may be the inrush."""
        amperes = [current_a(each) or 0 for each in sampling.charge_readings(bench)]
        return max(map(min, pairwise(amperes)), default=0)

    await sampling.sample_until(
        bench, "the current to rise", lambda: drawn_a() >= least_a, sampling.MEASURE_S
    )
    bench.cite(bench.received("MeterValues", 2))
    if drawn_a() > most_a:
        raise Failed(f"The charge was started with a limit of {_LIMIT_A} A, but draws {drawn_a():.1f} A.")
    if drawn_a() < least_a:
        raise Skipped(
            f"No two readings in a row reached the limit of {_LIMIT_A} A, so its effect is unknown."
        )
    return f"The charge was started with a limit of {_LIMIT_A} A, and draws {drawn_a():.1f} A."


async def _stop(bench: Bench) -> str:
    transaction = charge.running_charge(bench)
    await deliver(bench.job, Stop(transaction.connector, transaction.id))
    return await charge.stopped(bench, transaction)


async def _reset(bench: Bench) -> str:
    async def send() -> None:
        await deliver(bench.job, Reboot())

    try:
        Reboot().check(unit_of(bench.job))
    except InputError as error:
        raise NotSupported(error.message) from error
    return await restart(bench, send)


_TESTS: dict[str, Test] = {
    "boot": presence.boot,
    "heartbeat": _heartbeat,
    "faults": faults.faults,
    "remote-start": _start,
    "energy": load.energy_test,
    "voltage": _voltage,
    "register": metering.register,
    "limit": _limit,
    "remote-stop": _stop,
    "reset": _reset,
    "findings": faults.findings,
}
