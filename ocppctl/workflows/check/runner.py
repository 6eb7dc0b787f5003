"""Running the tests in turn, putting the charger back, and giving the verdict."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from ocppctl.core.charger_settings import Setting
from ocppctl.core.events import FrameEvent
from ocppctl.display.text import count
from ocppctl.errors import INTERRUPTED, ChargerError, Error, InputError, NoAnswerError, OfflineError
from ocppctl.operations.commissioning import CHANGING, CHECK, RUN_LAST, TITLES, CheckArgs, chosen_tests
from ocppctl.protocols.capabilities.charging import Charging
from ocppctl.protocols.capabilities.configuration import Configuration
from ocppctl.protocols.capabilities.control import Control
from ocppctl.workflows.check import (
    charger_clock,
    charging_tests,
    connectivity,
    faults,
    features,
    heartbeat,
    limit,
    metering,
    mutating_tests,
    triggers,
    under_load_tests,
)
from ocppctl.workflows.check.context import STALLED, CheckContext, Test
from ocppctl.workflows.check.electrical import current_a
from ocppctl.workflows.check.outcome import FAILED, PASSED, SKIPPED, NotPassed, Outcome, Point
from ocppctl.workflows.check.output import destinations, publish
from ocppctl.workflows.check.recorder import Recorder, evidence
from ocppctl.workflows.check.sampling import charge_readings
from ocppctl.workflows.follow import wait_until_idle
from ocppctl.workflows.job import Job
from ocppctl.workflows.registry import workflow

_OCPP_TESTS = {
    name: test
    for topic in (
        connectivity,
        features,
        triggers,
        heartbeat,
        charger_clock,
        faults,
        metering,
        mutating_tests,
        charging_tests,
        under_load_tests,
        limit,
    )
    for name, test in topic.TESTS.items()
}
_MOST_FRAMES = 40
_MOST_SILENCES = 3
_BEING_CHANGED: set[str] = set()


@workflow(CHECK)
async def check_ocpp(job: Job[CheckArgs]) -> None:
    await check(job, _OCPP_TESTS, _get_ready)


async def _get_ready(context: CheckContext) -> None:
    job, configuration = context.job, context.job.capability(Configuration)
    context.sample_trigger = job.capability(Control).sample_trigger
    context.transaction_is_charge = job.capability(Charging).transaction_is_charge
    await wait_until_idle(job)
    try:
        await configuration.read(into=context.settings)
    except (ChargerError, NoAnswerError, OfflineError) as error:
        context.settings_error = error
    context.values = configuration.values(context.settings)
    context.settings_frames = len(context.recorder.since(FrameEvent))
    context.sample_interval_s = context.values.number(Setting.SAMPLE_INTERVAL) or context.sample_interval_s


async def check(
    job: Job[CheckArgs], tests: Mapping[str, Test], get_ready: Callable[[CheckContext], Awaitable[None]]
) -> None:
    names, files = chosen_tests(job.args), destinations(job)
    if job.dry_run:
        return _plan(job, names)
    await job.online()
    with _alone(job, names), Recorder(job.fleet.bus, job.identity) as recorder:
        context = CheckContext(job, recorder)
        await get_ready(context)
        try:
            await _run_and_finish(context, tests, names, files)
        except asyncio.CancelledError:
            state = "Some changes were not" if context.record.not_restored else "All changes were"
            job.result.error = Error(f"Interrupted. {state} restored.", code="Interrupted")
            job.result.exit_code = INTERRUPTED


@contextmanager
def _alone(job: Job, names: Sequence[str]) -> Iterator[None]:
    """A second check would take the first one's changes for the state to put back."""
    if CHANGING.isdisjoint(names):
        yield
        return
    if job.identity in _BEING_CHANGED:
        raise InputError("Another check is changing this charger.", "Wait for it to end.", code="Busy")
    _BEING_CHANGED.add(job.identity)
    try:
        yield
    finally:
        _BEING_CHANGED.remove(job.identity)


async def _run_and_finish(
    context: CheckContext, tests: Mapping[str, Test], names: Sequence[str], files: Mapping[str, str]
) -> None:
    try:
        await _run_all(context, tests, names)
    finally:
        # Ctrl-C may also come now, and must not cut the cleaning up short.
        ending = asyncio.ensure_future(_finish(context, names, files))
        try:
            await asyncio.shield(ending)
        finally:
            await ending


def _plan(job: Job, names: Sequence[str]) -> None:
    job.result.summary = f"{count(len(names), 'test')} would run (dry run, nothing sent)"
    job.result.extra["tests"] = [Outcome(name, SKIPPED, "Dry run.").to_json() for name in names]
    rows = [(name, TITLES[name], "changes the charger" if name in CHANGING else "reads") for name in names]
    job.result.table(("Test", "What", "Effect"), rows)


async def _run_all(context: CheckContext, tests: Mapping[str, Test], names: Sequence[str]) -> None:
    silences = 0
    for place, name in enumerate(sorted(names, key=RUN_LAST.__contains__), 1):
        outcome, error = await _run(context, name, tests[name])
        context.record.outcomes.append(outcome)
        reason = "" if outcome.result == PASSED and not outcome.warnings else f": {outcome.reason}"
        context.job.progress(f"[{place}/{len(names)}] {name} {outcome.result}{reason}", outcome.tone)
        silences = silences + 1 if isinstance(error, NoAnswerError | OfflineError) else 0
        if silences == _MOST_SILENCES or (isinstance(error, OfflineError) and not context.charger.online):
            _skip_rest(context, names, "The charger had stopped answering.")
            return
        # An undo that fails gets one more try at the end, and is reported then.
        for undo in context.undos.keys() - context.tried_undos - {"charge"}:
            with suppress(NotPassed, Error):
                await context.undo(undo)


async def _run(context: CheckContext, name: str, test: Test) -> tuple[Outcome, Error | None]:
    mark, began, context.cited, cause = context.recorder.mark, context.now(), [], None
    context.warnings = []
    try:
        result, reason = PASSED, await test(context)
    except NotPassed as outcome:
        result, reason = outcome.result, str(outcome)
    except InputError as error:
        result, reason = SKIPPED, str(context.refusal(error.message))
    except Error as error:
        result, reason, cause = FAILED, error.message, error
        if isinstance(error, NoAnswerError | OfflineError) and context.stalled_since(began):
            result, reason = SKIPPED, str(context.refusal(STALLED))
    own = [evidence(each) for each in context.recorder.since(FrameEvent, mark)]
    frames = sorted(
        [*(each for each in context.cited if each not in own), *own], key=lambda each: each["time"]
    )
    omitted = max(0, len(frames) - _MOST_FRAMES)
    del frames[_MOST_FRAMES // 2 : _MOST_FRAMES // 2 + omitted]
    reason += "".join(f" Warning: {warning}" for warning in context.warnings)
    took_s = max(0, context.now() - began)
    return Outcome(name, result, reason, took_s, tuple(frames), omitted, tuple(context.warnings)), cause


def _skip_rest(context: CheckContext, names: Sequence[str], reason: str) -> None:
    for name in set(names) - {each.name for each in context.record.outcomes}:
        context.record.outcomes.append(Outcome(name, SKIPPED, str(context.refusal(reason))))


async def _finish(context: CheckContext, names: Sequence[str], files: Mapping[str, str]) -> None:
    _skip_rest(context, names, "The check was interrupted.")
    await _restore(context)
    job, record, transaction = context.job, context.record, context.transaction
    record.charger, record.ended_at = job.fleet.describe(context.charger), context.now()
    record.outcomes.sort(key=lambda each: names.index(each.name))
    record.faults = faults.present_faults(context)
    record.findings = [each.to_json() for each in job.fleet.findings.of([job.identity])]
    record.left_out = [name for name in TITLES if name not in names]
    if transaction is not None:
        record.transaction = transaction.to_json()
        record.points = [Point(each.time, each.power_w, current_a(each)) for each in charge_readings(context)]
    await publish(job, record, files)


async def _restore(context: CheckContext) -> None:
    """The charge goes first: it matters most, and its limit ends with it."""
    lost: OfflineError | None = None
    for name, undo in sorted(context.undos.items(), key=lambda entry: entry[0] != "charge"):
        try:
            if lost and not context.charger.online:
                raise lost
            context.job.progress(f"Putting back: {name}")
            await context.undo(name)
        except (NotPassed, Error) as error:
            lost = error if isinstance(error, OfflineError) else lost
            context.record.not_restored.append(f"{undo.left} ({error})")
