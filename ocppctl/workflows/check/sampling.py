"""Getting readings from the meter, on request where the charger allows that."""

from collections.abc import Callable
from typing import TypeVar

from ocppctl.core.charger_settings import Setting
from ocppctl.core.events import MeterEvent
from ocppctl.core.transaction import Transaction
from ocppctl.protocols.capabilities.control import Trigger
from ocppctl.workflows.check.context import CheckContext
from ocppctl.workflows.check.triggers import try_trigger

MEASURE_S = 60
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 0.2, 3.0
# How many readings are waited for from a charger that sends them only at its own interval.
_PERIODIC_READINGS = 3.5
# A charger may spread its measurands over several messages.
_ENOUGH_TO_SEE_ALL = 5
_T = TypeVar("_T")


def readings(context: CheckContext, mark: int = 0) -> list[MeterEvent]:
    return [each for each in context.recorder.since(MeterEvent, mark) if each.live]


def readings_of(
    context: CheckContext, number: int | None, transaction: Transaction | None, mark: int = 0
) -> list[MeterEvent]:
    place = (number, transaction and transaction.id)
    return [each for each in readings(context, mark) if (each.connector, each.transaction_id) == place]


def charge_readings(context: CheckContext, mark: int = 0) -> list[MeterEvent]:
    """The readings of the test charge."""
    assert context.transaction is not None
    return readings_of(context, context.transaction.connector, context.transaction, mark)


def measurands_setting(context: CheckContext) -> Setting:
    """Where a transaction's readings have a message of their own, idle readings are the aligned ones."""
    is_sampled = context.sample_trigger is Trigger.METER_VALUES or context.transaction or context.job.running
    return Setting.SAMPLED_MEASURANDS if is_sampled else Setting.ALIGNED_MEASURANDS


def is_configured(context: CheckContext, measurand: str) -> bool:
    return measurand.casefold() in (context.values.text(measurands_setting(context)) or "").casefold()


def never_reports(context: CheckContext, *measurands: str) -> bool:
    """Whether it is useless to wait for measurands that the test charge's readings have lacked so far."""
    if context.values.text(Setting.SAMPLED_MEASURANDS) is None or any(
        is_configured(context, m) for m in measurands
    ):
        moments = {each.measured_at for each in charge_readings(context)}
        return len(charge_readings(context)) >= _ENOUGH_TO_SEE_ALL or len(moments) > 2
    return bool(charge_readings(context)) or context.triggered.get(context.sample_trigger) is not None


async def sample_until(context: CheckContext, what: str, look: Callable[[], _T], usual_s: float) -> _T:
    """Keep asking for readings of the test charge, less and less often, until `look` is satisfied."""
    assert context.transaction is not None
    if not look() and not await try_trigger(context, context.sample_trigger, context.transaction.connector):
        is_off = context.values.number(Setting.SAMPLE_INTERVAL) == 0
        if (is_off and not context.values.number(Setting.ALIGNED_INTERVAL)) or context.meter_is_silent:
            return look()
        usual_s = max(usual_s, min(600, _PERIODIC_READINGS * context.sample_interval_s))
    left_s, pause_s = context.job.timeout_or(usual_s), _FIRST_PAUSE_S
    while not look() and context.is_charging and left_s > 0:
        began = context.now()
        context.job.activity(f"Waiting for {what}")
        if not await context.recorder.until(lambda: look() or not context.is_charging, min(pause_s, left_s)):
            await try_trigger(context, context.sample_trigger, context.transaction.connector)
        left_s -= pause_s if context.stalled_since(began) else context.now() - began
        pause_s = min(pause_s * 1.3, _LONGEST_PAUSE_S)
    context.meter_is_silent = not charge_readings(context)
    return look()
