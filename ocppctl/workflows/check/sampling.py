"""Getting readings from the meter, on request where the charger allows that."""

import time
from collections.abc import Callable
from typing import TypeVar

from ocppctl.core import Json
from ocppctl.workflows.check.context import CheckContext
from ocppctl.workflows.check.triggers import prompt

MEASURE_S = 60
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.2, 3.0
# How many readings are waited for from a charger that sends them only at its own interval.
_PERIODIC_READINGS = 3.5
# A charger may spread its measurands over several messages.
_ENOUGH_TO_SEE_ALL = 5
_T = TypeVar("_T")


def readings(context: CheckContext, mark: int = 0, **fields: object) -> list[Json]:
    return context.recorder.since("meter", mark, live=True, **fields)


def charge_readings(context: CheckContext, mark: int = 0) -> list[Json]:
    """The readings of the test charge."""
    assert context.transaction is not None
    return readings(
        context, mark, connector=context.transaction.connector, transactionId=context.transaction.id
    )


def is_configured(context: CheckContext, measurand: str) -> bool:
    return measurand.casefold() in (context.setting("MeterValuesSampledData") or "").casefold()


def never_reports(context: CheckContext, *measurands: str) -> bool:
    """Whether it is useless to wait for measurands that the test charge's readings have lacked so far."""
    if context.setting("MeterValuesSampledData") is None or any(
        is_configured(context, m) for m in measurands
    ):
        moments = {each["measuredAt"] for each in charge_readings(context)}
        return len(charge_readings(context)) >= _ENOUGH_TO_SEE_ALL or len(moments) > 2
    return bool(charge_readings(context)) or context.triggered.get("MeterValues") is not None


async def sample_until(context: CheckContext, what: str, look: Callable[[], _T], usual_s: float) -> _T:
    """Keep asking for readings of the test charge, less and less often, until `look` is satisfied."""
    assert context.transaction is not None
    if not look() and not await prompt(context, "MeterValues", context.transaction.connector):
        is_off = context.whole_setting("MeterValueSampleInterval") == 0
        if (is_off and not context.whole_setting("ClockAlignedDataInterval")) or context.meter_is_silent:
            return look()
        usual_s = max(usual_s, min(600, _PERIODIC_READINGS * context.sample_interval_s))
    deadline, pause_s = time.monotonic() + context.job.timeout_or(usual_s), _FIRST_PAUSE_S
    while not look() and context.is_charging and (left_s := deadline - time.monotonic()) > 0:
        context.job.activity(f"Waiting for {what}")
        if not await context.recorder.until(lambda: look() or not context.is_charging, min(pause_s, left_s)):
            await prompt(context, "MeterValues", context.transaction.connector)
        pause_s = min(pause_s * 1.3, _LONGEST_PAUSE_S)
    context.meter_is_silent = not charge_readings(context)
    return look()
