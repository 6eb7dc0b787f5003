"""The test of whether the test charge obeys a limit."""

from itertools import groupby

from ocppctl.core.charger_settings import Feature, Setting
from ocppctl.core.events import MeterEvent
from ocppctl.core.fleet.profiles import installed_profiles
from ocppctl.core.profiles import Kind, Period, Profile, ProfileFilter, Purpose, Schedule
from ocppctl.core.reading import CURRENT, POWER
from ocppctl.core.statuses import ReplyStatus
from ocppctl.core.supply import Figure
from ocppctl.formatting import duration
from ocppctl.protocols.capabilities.profiles import Profiles
from ocppctl.workflows.check.charging_tests import running_charge
from ocppctl.workflows.check.context import CheckContext, Test, Undo
from ocppctl.workflows.check.limit_plan import Plan, choose, figures, latest
from ocppctl.workflows.check.mutating_tests import spare_id
from ocppctl.workflows.check.outcome import AppliedLimit, Failed, Skipped
from ocppctl.workflows.check.sampling import MEASURE_S, charge_readings, never_reports, sample_until
from ocppctl.workflows.smart_charging.adapt import allowed_units

_HELD_READINGS = 3
_STEADY = 0.1
# The least current that leaves room for a lower limit.
_ROOM_A = 8
# A car has 5 s to follow a limit (IEC 61851-1), and the charger and its meter need some more.
_FOLLOW_S = 15
# Shares of the limit. Below the first, the car may have slowed by itself. Below the second, it has paused.
_NEAR, _DRAWING = 0.7, 0.1


async def limit(context: CheckContext) -> str:
    number = running_charge(context).connector or 0
    before = await _steady_readings(context)
    plan = choose(before, allowed_units(context.values.text(Setting.RATE_UNITS) or ""))
    was, name = latest(before, plan.unit), f"{plan.amount} {plan.unit}"
    if latest(before, "A").high < _ROOM_A or plan.judge(was) == "within":
        raise Skipped(f"The car draws {_text(plan, was)}, which leaves no room for a lower limit.")
    for held in installed_profiles(context.job.fleet, context.charger):
        if held.purpose is Purpose.TX and held.connector == number:
            raise context.refusal(f"The test would replace profile {held.id}, which someone else installed.")
    await _install(context, plan)
    began = context.now()
    after = await _follow(context, plan, began)
    if not after:
        raise Skipped(f"The charger accepted {name}, but sent no new reading that shows the effect.")
    now, elapsed_s = figures(after, plan.unit)[-1], after[-1].time - began
    state = plan.judge(now)
    change = f"With a limit of {name}, the draw went from {was.text(plan.unit)} to {_text(plan, now)}"
    if state == "over":
        seen = f"The charger accepted {name}, but still draws {_text(plan, now)} after {duration(elapsed_s)}."
        if elapsed_s < min(_FOLLOW_S, context.job.timeout_or(MEASURE_S) / 3):
            raise Skipped(f"{seen} That is too early to judge, and no later reading came.")
        raise Failed(seen)
    if state == "unknown":
        measurand = CURRENT if plan.unit == "A" else POWER
        doubt = plan.doubt or f"To measure it, add {measurand} to {_sampled(context)}."
        raise Skipped(f"{change}, which may or may not be within the limit. {doubt}")
    if now.high < plan.amount * _DRAWING:
        raise Skipped(f"The charger accepted {name}, but the charge paused, so the effect is unknown.")
    if now.high >= plan.amount * _NEAR:
        return f"{change}."
    if await _recovers(context, plan, now):
        return f"{change}, and it rose again when the limit was cleared."
    raise Skipped(f"{change}, and it stayed low without the limit. The car may have slowed down by itself.")


def _sampled(context: CheckContext) -> str:
    return context.values.name(Setting.SAMPLED_MEASURANDS)


def _text(plan: Plan, figure: Figure) -> str:
    return figure.text(plan.unit) + (f" ({figure.source})" if figure.basis else "")


async def _steady_readings(context: CheckContext) -> list[MeterEvent]:
    def drawn_a() -> list[float]:
        found = figures(charge_readings(context), "A")
        return [each.high for each in found if bool(each.basis) == bool(found[-1].basis)][-2:]

    def is_decided() -> bool:
        if not (last := drawn_a()):
            return never_reports(context, CURRENT, POWER)
        return len(last) == 2 and min(last) >= _ROOM_A and max(last) - min(last) <= max(1, last[1] * _STEADY)

    await sample_until(context, "a steady current", is_decided, MEASURE_S)
    running_charge(context)
    if not drawn_a():
        raise Skipped(
            "The charger reports neither current nor power, so the effect of a limit cannot be seen. "
            f"Add {CURRENT} to {_sampled(context)}."
        )
    return charge_readings(context)


async def _follow(context: CheckContext, plan: Plan, began: float) -> list[MeterEvent]:
    """The new readings under the limit. Some chargers answer each trigger with their last stored reading."""
    mark = context.recorder.mark

    def identity(reading: MeterEvent) -> tuple[float, tuple[Figure, ...]]:
        return reading.measured_at, tuple(figures([reading], plan.unit))

    old = set(map(identity, charge_readings(context)))

    def new_readings() -> list[MeterEvent]:
        found = [each for each in charge_readings(context, mark) if figures([each], plan.unit)]
        measured = [each for each in found if not figures([each], plan.unit)[0].basis]
        return [next(same) for key, same in groupby(measured or found, identity) if key not in old]

    def has_held() -> bool:
        last = figures(new_readings()[-_HELD_READINGS:], plan.unit)
        is_within = (plan.judge(each) == "within" and each.high >= plan.amount * _DRAWING for each in last)
        return len(last) == _HELD_READINGS and all(is_within)

    try:
        await sample_until(context, f"the current to fall to {plan.amount} {plan.unit}", has_held, MEASURE_S)
    finally:
        context.record.limit = AppliedLimit(began, context.now(), plan.amount, plan.unit)
    return new_readings()


async def _recovers(context: CheckContext, plan: Plan, limited: Figure) -> bool:
    await context.undo("limit")
    mark = context.recorder.mark

    def has_risen() -> bool:
        found = figures(charge_readings(context, mark), plan.unit)
        return any(plan.judge(each) != "within" and each.low > limited.low for each in found)

    return await sample_until(context, "the current to rise again", has_risen, MEASURE_S)


async def _install(context: CheckContext, plan: Plan) -> None:
    """A TxProfile touches no other charge, and ends with ours even if it cannot be cleared."""
    transaction, profile_id = running_charge(context), spare_id()
    profiles, schedule = context.job.capability(Profiles), Schedule(plan.unit, (Period(0, plan.amount),))
    profile = Profile(
        schedule,
        Purpose.TX,
        Kind.RELATIVE,
        transaction.connector or 0,
        profile_id,
        transaction_id=transaction.id,
    )

    async def clear() -> None:
        if transaction.stopped_at is None:
            reply = await context.call(profiles.clear(ProfileFilter((profile_id,)))[0])
            if reply.status not in (ReplyStatus.ACCEPTED, ReplyStatus.UNKNOWN):
                raise Failed(f"The charger answered {reply.status_text} when the limit was cleared.")

    context.undos["limit"] = Undo(f"Profile {profile_id} limits the test charge until that ends.", clear)
    reply = await context.ask("limit", profiles.set(profile), Feature.SMART_CHARGING)
    if reply.status is not ReplyStatus.ACCEPTED:
        what = f"The charger answered {reply.status_text} to a limit of {plan.amount} {plan.unit}"
        raise context.lacks(Feature.SMART_CHARGING, what)


TESTS: dict[str, Test] = {"limit": limit}
