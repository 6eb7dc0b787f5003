"""The tests that the K Charger protocol allows. Nothing can be asked for, so they wait for its reports."""

from functools import partial
from itertools import pairwise

from ocppctl.core.statuses import Status
from ocppctl.core.supply import margin
from ocppctl.errors import InputError, OfflineError
from ocppctl.formatting import duration, shell_words
from ocppctl.operations.commissioning import CHECK, TITLES, CheckArgs
from ocppctl.protocols import KCHARGER
from ocppctl.protocols.capabilities.control import Trigger
from ocppctl.protocols.kcharger.commands import Reboot, Start, Stop
from ocppctl.protocols.kcharger.pending_start import PendingStart
from ocppctl.workflows.check import charging_tests, connectivity, energy, faults, metering, sampling
from ocppctl.workflows.check.context import CheckContext, Test, Undo
from ocppctl.workflows.check.electrical import current_a
from ocppctl.workflows.check.guided import guided_tests
from ocppctl.workflows.check.mutating_tests import restart
from ocppctl.workflows.check.outcome import Failed, NotSupported, Skipped
from ocppctl.workflows.check.person import Charges
from ocppctl.workflows.check.runner import check
from ocppctl.workflows.job import Job
from ocppctl.workflows.kcharger.delivery import answer_timeout_s, deliver, device_of
from ocppctl.workflows.registry import workflow
from ocppctl.workflows.waits import PLUG_IN_S

# Below what cars draw unasked, and a multiple of the 10 A in which a DC charger counts.
_LIMIT_A = 10
# The charge ends by itself after this long, even if we lose the charger.
_LONGEST_CHARGE_S = 30 * 60


@workflow(CHECK, KCHARGER)
async def check_k(job: Job[CheckArgs]) -> None:
    guided = guided_tests(Charges(_start, _card_undo, reports_lost_charge=False)) | {"offline": _offline}
    await check(job, dict.fromkeys(TITLES, _impossible) | _TESTS | guided, _get_ready)


async def _get_ready(context: CheckContext) -> None:
    context.triggered = dict.fromkeys(Trigger, NotSupported())
    state = device_of(context.job).state
    context.sample_interval_s = state.interval_s
    await context.wait(
        "the first reports",
        lambda: context.statuses() and context.statuses().keys() >= state.channels.keys(),
        answer_timeout_s(context.job),
    )


async def _impossible(context: CheckContext) -> str:
    raise NotSupported("The K Charger protocol has no message for this test.")


async def _offline(context: CheckContext) -> str:
    raise NotSupported("A K Charger has no connection to drop, and no queue of messages.")


async def _heartbeat(context: CheckContext) -> str:
    mark, interval_s, usual_s = (
        context.recorder.mark,
        context.sample_interval_s,
        answer_timeout_s(context.job),
    )
    if await context.wait("the next report", lambda: context.heard(mark), usual_s):
        return f"The charger sent a report by itself. The report interval is set to {duration(interval_s)}."
    if usual_s <= interval_s:
        raise Skipped(f"The charger reports every {duration(interval_s)}, which is longer than --timeout.")
    raise Failed(
        f"The charger was silent for {duration(usual_s)}, but must report every {duration(interval_s)}."
    )


async def _voltage(context: CheckContext) -> str:
    """The protocol is Korean, and Korea's supply is 380Y/220 V."""
    return await metering.voltage(context, is_dc=bool(device_of(context.job).is_dc), may_be_american=False)


async def _start(context: CheckContext) -> str:
    job, number = context.job, context.connector(wants_car=True)
    watch = charging_tests.ChargeWatch(context, number, job.args.tag)
    if context.status(number) is not Status.PREPARING:
        charging_tests.ask_to_plug_in(context, number)
    command = Start(
        number, PendingStart(id_tag=job.args.tag, current_a=_LIMIT_A, max_time_s=_LONGEST_CHARGE_S)
    )
    context.undos["charge"] = Undo(_left(watch), partial(_end, watch, command))
    try:
        await deliver(job, command, PLUG_IN_S)
    except OfflineError as error:
        if error.code != "NotReady":
            raise
        raise context.refusal(error.message) from error
    if (transaction := watch.charge()) is None:
        raise context.refusal(f"Someone else started a charge on connector {number}, so the test stopped.")
    return f"Transaction {transaction.id} started on connector {number}."


def _left(watch: charging_tests.ChargeWatch) -> str:
    fix = f"k stop {shell_words(watch.context.job.identity)} --connector {watch.number}"
    return f"The test charge on connector {watch.number} may be running. Run `{fix}`."


def _card_undo(watch: charging_tests.ChargeWatch) -> Undo:
    async def end() -> None:
        context, channel = watch.context, device_of(watch.context.job).state.channels[watch.number]
        if channel.pending_start and watch.is_ours(channel.pending_start.id_tag):
            channel.pending_start = None
        if (transaction := watch.charge()) and context.is_active(transaction):
            await deliver(context.job, Stop(watch.number, transaction.id))

    return Undo(_left(watch), end)


async def _end(watch: charging_tests.ChargeWatch, start: Start) -> None:
    """Stop our charge, or withdraw its order if that was sent and has not begun."""
    assert start.connector is not None
    context = watch.context
    watch.charge()
    is_ordered = (
        device_of(context.job).state.channels[start.connector].pending_start is start.pending_start
        if start.request
        else False
    )
    if context.is_charging or is_ordered:
        await deliver(context.job, Stop(start.connector, start.pending_start.access_id))


async def _limit(context: CheckContext) -> str:
    """A limit can be given only with the start, so the test charge runs under it throughout."""
    charging_tests.running_charge(context)
    least_a, most_a = _LIMIT_A - margin(_LIMIT_A, "A"), _LIMIT_A + margin(_LIMIT_A, "A")

    def drawn_a() -> float:
        """The highest current that lasted for two readings, because one may be the inrush."""
        amperes = [current_a(each) or 0 for each in sampling.charge_readings(context)]
        return max(map(min, pairwise(amperes)), default=0)

    await sampling.sample_until(
        context, "the current to rise", lambda: drawn_a() >= least_a, sampling.MEASURE_S
    )
    context.add_evidence(context.received(Trigger.METER_VALUES, 2))
    if drawn_a() > most_a:
        raise Failed(f"The charge was started with a limit of {_LIMIT_A} A, but draws {drawn_a():.1f} A.")
    if drawn_a() < least_a:
        raise Skipped(
            f"No two readings in a row reached the limit of {_LIMIT_A} A, so its effect is unknown."
        )
    return f"The charge was started with a limit of {_LIMIT_A} A, and draws {drawn_a():.1f} A."


async def _stop(context: CheckContext) -> str:
    transaction = charging_tests.running_charge(context)
    await deliver(context.job, Stop(transaction.connector, transaction.id))
    return await charging_tests.stopped(context, transaction)


async def _reset(context: CheckContext) -> str:
    async def send() -> None:
        await deliver(context.job, Reboot())

    try:
        Reboot().check(device_of(context.job))
    except InputError as error:
        raise NotSupported(error.message) from error
    return await restart(context, send)


_TESTS: dict[str, Test] = {
    "boot": connectivity.boot,
    "heartbeat": _heartbeat,
    "faults": faults.faults,
    "remote-start": _start,
    "energy": energy.energy_test,
    "voltage": _voltage,
    "register": metering.register,
    "limit": _limit,
    "remote-stop": _stop,
    "reset": _reset,
    "findings": faults.findings,
}
