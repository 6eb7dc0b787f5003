"""Running the tests in turn, putting the charger back, and giving the verdict."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial

from ocppctl.core.charger_settings import Setting
from ocppctl.core.events import FrameEvent
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.display.text import count
from ocppctl.errors import INTERRUPTED, ChargerError, Error, InputError, NoAnswerError, OfflineError
from ocppctl.files.report_fields import values_for
from ocppctl.operations.commissioning import (
    ALL_TITLES,
    CHECK,
    GUIDED,
    RUN_LAST,
    CheckArgs,
    all_fields,
    chosen_tests,
    is_changing,
)
from ocppctl.protocols.capabilities.charging import Charging
from ocppctl.protocols.capabilities.configuration import Configuration
from ocppctl.protocols.capabilities.control import Control
from ocppctl.workflows.check import (
    charger_clock,
    charging_tests,
    connectivity,
    energy,
    faults,
    features,
    heartbeat,
    limit,
    metering,
    mutating_tests,
    signed_values,
    triggers,
)
from ocppctl.workflows.check.context import STALLED, CheckContext, Test
from ocppctl.workflows.check.electrical import current_a
from ocppctl.workflows.check.guided import guided_tests
from ocppctl.workflows.check.outcome import (
    FAILED,
    PASSED,
    SKIPPED,
    CheckOutcome,
    CheckRecord,
    NotPassed,
    Point,
)
from ocppctl.workflows.check.output import destinations, publish
from ocppctl.workflows.check.person import Charges
from ocppctl.workflows.check.recorder import Recorder, evidence
from ocppctl.workflows.check.sampling import readings_of
from ocppctl.workflows.check.site_summary import site_row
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
        energy,
        limit,
        signed_values,
    )
    for name, test in topic.TESTS.items()
} | guided_tests(Charges(charging_tests.remote_start, charging_tests.charge_undo))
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
    if job.args.guided and job.one_of_many:
        raise InputError(
            "--guided tests one charger at a time.", "Name the charger that you are standing at."
        )
    if job.dry_run:
        _plan(job, names)
        return
    with site_row(job, files) as row:
        await job.online()
        row.record = await _check_online(job, tests, get_ready, names, files)


async def _check_online(
    job: Job[CheckArgs],
    tests: Mapping[str, Test],
    get_ready: Callable[[CheckContext], Awaitable[None]],
    names: Sequence[str],
    files: Mapping[str, str],
) -> CheckRecord:
    with _only_one_changing(job, names), Recorder(job.fleet.bus, job.identity) as recorder:
        context = CheckContext(job, recorder)
        context.record.fields = _fields(job)
        await get_ready(context)
        try:
            await _run_and_finish(context, tests, names, files)
        except asyncio.CancelledError:
            state = "Some changes were not" if context.record.not_restored else "All changes were"
            job.result.error = Error(f"Interrupted. {state} restored.", code="Interrupted")
            job.result.exit_code = INTERRUPTED
    return context.record


def _fields(job: Job[CheckArgs]) -> dict[str, str]:
    fields, fleet = job.shared.once(all_fields, job.args), job.fleet
    known = job.shared.once(_known_names, fleet)
    for name in dict.fromkeys(each.charger for each in fields):
        if name and name.casefold() not in known:
            job.note(f"No known charger is called {name}, so the fields under [{name}] are in no report.")
    return values_for(fields, job.identity, fleet.name(job.identity))


def _known_names(fleet: Fleet) -> set[str]:
    return {(name or "").casefold() for each in fleet.chargers for name in (each, fleet.name(each))}


@contextmanager
def _only_one_changing(job: Job, names: Sequence[str]) -> Iterator[None]:
    """A second check would take the first one's changes for the state to put back."""
    if not any(map(is_changing, names)):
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
    job.result.extra["tests"] = [CheckOutcome(name, SKIPPED, "Dry run.").to_json() for name in names]
    rows = [(name, ALL_TITLES[name], _effect(name)) for name in names]
    job.result.table(("Test", "What", "Effect"), rows)


def _effect(name: str) -> str:
    return "needs a person" if name in GUIDED else "changes the charger" if is_changing(name) else "reads"


async def _run_all(context: CheckContext, tests: Mapping[str, Test], names: Sequence[str]) -> None:
    silences = 0
    for place, name in enumerate(sorted(names, key=RUN_LAST.__contains__), 1):
        outcome, error = await _run(context, name, tests[name])
        context.record.outcomes.append(outcome)
        reason = "" if outcome.result == PASSED and not outcome.warnings else f": {outcome.reason}"
        line = f"[{place}/{len(names)}] {name} {outcome.result}{reason}"
        await context.job.work_on(line, partial(context.job.progress, line, outcome.tone))
        silences = silences + 1 if isinstance(error, NoAnswerError | OfflineError) else 0
        if silences == _MOST_SILENCES or (isinstance(error, OfflineError) and not context.charger.online):
            _skip_rest(context, names, "The charger had stopped answering.")
            return
        # An undo that fails gets one more try at the end, and is reported then.
        for undo in context.undos.keys() - context.tried_undos - {"charge"}:
            with suppress(NotPassed, Error):
                await context.undo(undo)


async def _run(context: CheckContext, name: str, test: Test) -> tuple[CheckOutcome, Error | None]:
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
    return CheckOutcome(name, result, reason, took_s, tuple(frames), omitted, tuple(context.warnings)), cause


def _skip_rest(context: CheckContext, names: Sequence[str], reason: str) -> None:
    for name in set(names) - {each.name for each in context.record.outcomes}:
        context.record.outcomes.append(CheckOutcome(name, SKIPPED, str(context.refusal(reason))))


async def _finish(context: CheckContext, names: Sequence[str], files: Mapping[str, str]) -> None:
    _skip_rest(context, names, "The check was interrupted.")
    await _restore(context)
    job, record = context.job, context.record
    record.charger, record.ended_at = job.fleet.describe(context.charger), context.now()
    record.outcomes.sort(key=lambda each: names.index(each.name))
    record.faults = faults.present_faults(context)
    record.findings = [each.to_json() for each in job.fleet.findings.of([job.identity])]
    record.kept_changes = job.fleet.changes.kept(job.identity)
    record.open_changes = job.fleet.changes.listed(job.identity)
    record.left_out = [n for n in ALL_TITLES if n not in names and (job.args.guided or n not in GUIDED)]
    for transaction in context.charges[:1]:
        record.transaction = transaction.to_json()
        record.points = [
            Point(each.time, each.power_w, current_a(each))
            for each in readings_of(context, transaction.connector, transaction)
        ]
    await publish(job, record, files)


async def _restore(context: CheckContext) -> None:
    """The charge goes first: it matters most, and its limit ends with it."""
    lost: OfflineError | None = None
    for name, undo in sorted(context.undos.items(), key=lambda entry: entry[0] != "charge"):
        try:
            if lost and not context.charger.online:
                raise lost
            if name != "charge" or context.is_charging or not context.charges:
                context.job.progress(f"Putting back: {name}")
            await context.undo(name)
        except (NotPassed, Error) as error:
            lost = error if isinstance(error, OfflineError) else lost
            context.record.not_restored.append(f"{undo.left} ({error})")
