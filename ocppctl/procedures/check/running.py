"""Running the tests in turn, putting the charger back, and giving the verdict."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from ocppctl import clock
from ocppctl.display.text import count
from ocppctl.errors import INTERRUPTED, ChargerError, Error, InputError, NoAnswerError, OfflineError
from ocppctl.operations.commissioning import CHANGING, RUN_LAST, TITLES, chosen_tests
from ocppctl.procedures.check import (
    changes,
    charge,
    faults,
    features,
    heartbeat,
    limit,
    load,
    metering,
    presence,
    timestamps,
    triggers,
)
from ocppctl.procedures.check.bench import Bench, Test
from ocppctl.procedures.check.electrical import current_a
from ocppctl.procedures.check.outcome import FAILED, PASSED, SKIPPED, NotPassed, Outcome, Point
from ocppctl.procedures.check.publishing import destinations, publish
from ocppctl.procedures.check.recorder import Recorder
from ocppctl.procedures.check.sampling import charge_readings
from ocppctl.procedures.configuration.reading import read_settings
from ocppctl.procedures.control import settled
from ocppctl.procedures.job import Job
from ocppctl.procedures.table import procedure

_OCPP_TESTS = {
    name: test
    for topic in (
        presence,
        features,
        triggers,
        heartbeat,
        timestamps,
        faults,
        metering,
        changes,
        charge,
        load,
        limit,
    )
    for name, test in topic.TESTS.items()
}
_MOST_FRAMES = 40
_MOST_SILENCES = 3
_BEING_CHANGED: set[str] = set()


@procedure("check")
async def check_ocpp(job: Job) -> None:
    await check(job, _OCPP_TESTS, _get_ready)


async def _get_ready(bench: Bench) -> None:
    await settled(bench.job)
    try:
        await read_settings(bench.job, into=bench.settings)
    except (ChargerError, NoAnswerError, OfflineError) as error:
        bench.settings_error = error
    bench.sample_interval_s = bench.whole_setting("MeterValueSampleInterval") or bench.sample_interval_s


async def check(job: Job, tests: Mapping[str, Test], get_ready: Callable[[Bench], Awaitable[None]]) -> None:
    names, files = chosen_tests(job.args), destinations(job)
    if job.dry_run:
        return _plan(job, names)
    await job.online()
    with _alone(job, names), Recorder(job.fleet.bus, job.identity) as heard:
        bench = Bench(job, heard)
        await get_ready(bench)
        try:
            await _run_and_finish(bench, tests, names, files)
        except asyncio.CancelledError:
            state = "Some changes were not" if bench.record.not_restored else "All changes were"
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
    bench: Bench, tests: Mapping[str, Test], names: Sequence[str], files: Mapping[str, str]
) -> None:
    try:
        await _run_all(bench, tests, names)
    finally:
        # Ctrl-C may also come now, and must not cut the cleaning up short.
        ending = asyncio.ensure_future(_finish(bench, names, files))
        try:
            await asyncio.shield(ending)
        finally:
            await ending


def _plan(job: Job, names: Sequence[str]) -> None:
    job.result.summary = f"{count(len(names), 'test')} would run (dry run, nothing sent)"
    job.result.extra["tests"] = [Outcome(name, SKIPPED, "Dry run.").to_json() for name in names]
    rows = [(name, TITLES[name], "changes the charger" if name in CHANGING else "reads") for name in names]
    job.result.table(("Test", "What", "Effect"), rows)


async def _run_all(bench: Bench, tests: Mapping[str, Test], names: Sequence[str]) -> None:
    silences = 0
    for place, name in enumerate(sorted(names, key=RUN_LAST.__contains__), 1):
        outcome, error = await _run(bench, name, tests[name])
        bench.record.outcomes.append(outcome)
        reason = "" if outcome.result == PASSED and not outcome.warnings else f": {outcome.reason}"
        bench.job.progress(f"[{place}/{len(names)}] {name} {outcome.result}{reason}", outcome.tone)
        silences = silences + 1 if isinstance(error, NoAnswerError | OfflineError) else 0
        if silences == _MOST_SILENCES or (isinstance(error, OfflineError) and not bench.charger.online):
            _skip_rest(bench, names, "The charger had stopped answering.")
            return
        # An undo that fails gets one more try at the end, and is reported then.
        for undo in bench.undos.keys() - bench.tried_undos - {"charge"}:
            with suppress(NotPassed, Error):
                await bench.undo(undo)


async def _run(bench: Bench, name: str, test: Test) -> tuple[Outcome, Error | None]:
    mark, began, bench.cited, cause = bench.heard.mark, time.monotonic(), [], None
    bench.warnings = []
    try:
        result, reason = PASSED, await test(bench)
    except NotPassed as outcome:
        result, reason = outcome.result, str(outcome)
    except InputError as error:
        result, reason = SKIPPED, str(bench.refusal(error.message))
    except Error as error:
        result, reason, cause = FAILED, error.message, error
    own = bench.heard.since("frame", mark)
    frames = sorted([*(each for each in bench.cited if each not in own), *own], key=lambda each: each["time"])
    omitted = max(0, len(frames) - _MOST_FRAMES)
    del frames[_MOST_FRAMES // 2 : _MOST_FRAMES // 2 + omitted]
    reason += "".join(f" Warning: {warning}" for warning in bench.warnings)
    took_s = time.monotonic() - began
    return Outcome(name, result, reason, took_s, tuple(frames), omitted, tuple(bench.warnings)), cause


def _skip_rest(bench: Bench, names: Sequence[str], reason: str) -> None:
    for name in set(names) - {each.name for each in bench.record.outcomes}:
        bench.record.outcomes.append(Outcome(name, SKIPPED, str(bench.refusal(reason))))


async def _finish(bench: Bench, names: Sequence[str], files: Mapping[str, str]) -> None:
    _skip_rest(bench, names, "The check was interrupted.")
    await _restore(bench)
    job, record, transaction = bench.job, bench.record, bench.transaction
    record.charger, record.ended_at = job.fleet.describe(bench.charger), time.time()
    record.outcomes.sort(key=lambda each: names.index(each.name))
    record.faults = faults.present_faults(bench)
    record.findings = job.fleet.findings.of([job.identity])
    record.left_out = [name for name in TITLES if name not in names]
    if transaction is not None:
        record.transaction = transaction.to_json()
        record.points = [
            Point(clock.seconds(each["time"]), each["powerW"], current_a(each))
            for each in charge_readings(bench)
        ]
    await publish(job, record, files)


async def _restore(bench: Bench) -> None:
    """The charge goes first: it matters most, and its limit ends with it."""
    lost: OfflineError | None = None
    for name, undo in sorted(bench.undos.items(), key=lambda entry: entry[0] != "charge"):
        try:
            if lost and not bench.charger.online:
                raise lost
            bench.job.progress(f"Putting back: {name}")
            await bench.undo(name)
        except (NotPassed, Error) as error:
            lost = error if isinstance(error, OfflineError) else lost
            bench.record.not_restored.append(f"{undo.left} ({error})")
