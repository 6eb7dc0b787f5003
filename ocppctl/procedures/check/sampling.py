"""Getting readings from the meter, on request where the charger allows that."""

import time
from collections.abc import Callable
from typing import TypeVar

from ocppctl.model import Json
from ocppctl.procedures.check.bench import Bench
from ocppctl.procedures.check.triggers import prompt

MEASURE_S = 60
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.2, 3.0
# How many readings are waited for from a charger that sends them only at its own interval.
_PERIODIC_READINGS = 3.5
# A charger may spread its measurands over several messages.
_ENOUGH_TO_SEE_ALL = 5
_T = TypeVar("_T")


def readings(bench: Bench, mark: int = 0, **fields: object) -> list[Json]:
    return bench.heard.since("meter", mark, live=True, **fields)


def charge_readings(bench: Bench, mark: int = 0) -> list[Json]:
    """The readings of the test charge."""
    assert bench.transaction is not None
    return readings(bench, mark, connector=bench.transaction.connector, transactionId=bench.transaction.id)


def is_configured(bench: Bench, measurand: str) -> bool:
    return measurand.casefold() in (bench.setting("MeterValuesSampledData") or "").casefold()


def never_reports(bench: Bench, *measurands: str) -> bool:
    """Whether it is useless to wait for measurands that the test charge's readings have lacked so far."""
    if bench.setting("MeterValuesSampledData") is None or any(is_configured(bench, m) for m in measurands):
        moments = {each["measuredAt"] for each in charge_readings(bench)}
        return len(charge_readings(bench)) >= _ENOUGH_TO_SEE_ALL or len(moments) > 2
    return bool(charge_readings(bench)) or bench.triggered.get("MeterValues") is not None


async def sample_until(bench: Bench, what: str, look: Callable[[], _T], usual_s: float) -> _T:
    """Keep asking for readings of the test charge, less and less often, until `look` is satisfied."""
    assert bench.transaction is not None
    if not look() and not await prompt(bench, "MeterValues", bench.transaction.connector):
        is_off = bench.whole_setting("MeterValueSampleInterval") == 0
        if (is_off and not bench.whole_setting("ClockAlignedDataInterval")) or bench.meter_is_silent:
            return look()
        usual_s = max(usual_s, min(600, _PERIODIC_READINGS * bench.sample_interval_s))
    deadline, pause_s = time.monotonic() + bench.job.patience(usual_s), _FIRST_PAUSE_S
    while not look() and bench.is_charging and (left_s := deadline - time.monotonic()) > 0:
        bench.job.activity(f"Waiting for {what}")
        if not await bench.heard.until(lambda: look() or not bench.is_charging, min(pause_s, left_s)):
            await prompt(bench, "MeterValues", bench.transaction.connector)
        pause_s = min(pause_s * 1.3, _LONGEST_PAUSE_S)
    bench.meter_is_silent = not charge_readings(bench)
    return look()
