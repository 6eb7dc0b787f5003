"""The test of whether a charger keeps a charge's readings while it is offline, and delivers them in order."""

from itertools import accumulate, pairwise
from typing import NamedTuple

from ocppctl import timestamps
from ocppctl.core.charger_settings import Setting
from ocppctl.core.events import FrameEvent, StatusEvent
from ocppctl.core.statuses import Status
from ocppctl.core.transaction import Transaction
from ocppctl.display.text import count
from ocppctl.formatting import duration
from ocppctl.workflows.check.context import EFFECT_S, CheckContext
from ocppctl.workflows.check.outcome import Failed, NotSupported, Skipped
from ocppctl.workflows.check.person import SKIPPED_BY_PERSON, Charges, charge, provoking
from ocppctl.workflows.prompts import Prompt
from ocppctl.workflows.waits import BOOT_S

_INTERVALS_OFFLINE = 3
_LONGEST_INTERVAL_S = 120
# Times are often in whole seconds, and a reading may come a little late.
_TICK_S, _LATE = 1, 1.6


class _Message(NamedTuple):
    frame: FrameEvent
    # By the charger's own clock, in order. One message may have several readings.
    times: list[float]
    is_periodic: bool


def _messages(context: CheckContext, transaction: Transaction, mark: int) -> list[_Message]:
    """Those of the transaction, in the order of their arrival."""
    stamps = (
        (frame, context.inspection.stamp_in(frame))
        for frame in context.heard(mark)
        if frame.action in context.inspection.stamped
    )
    return [
        _Message(
            frame,
            sorted(map(timestamps.seconds, {stamp.text, *stamp.reading_times})),
            stamp.subject == "reading",
        )
        for frame, stamp in stamps
        if stamp and stamp.transaction_id == transaction.id
    ]


async def offline(charges: Charges, context: CheckContext) -> str:
    interval_s, name = context.sample_interval_s, context.values.name(Setting.SAMPLE_INTERVAL)
    if context.job.console.settings.relay:
        raise NotSupported(
            "The console is a relay, and the backend would see the outage. Test without --relay."
        )
    if context.charger.details.get("provisional"):
        raise NotSupported("The charger's URL has no identity, so the console cannot keep this charger out.")
    if context.values.number(Setting.SAMPLE_INTERVAL) in (None, 0) or interval_s > _LONGEST_INTERVAL_S:
        raise context.refusal(f"This test needs regular readings. Set {name} to 60 or less for it.")
    number, transaction = await charge(context, charges)
    context.refuse_if_in_use()
    mark, allowed_s = context.recorder.mark, 2 * interval_s + EFFECT_S

    def periodic() -> list[_Message]:
        return [each for each in _messages(context, transaction, mark) if each.is_periodic]

    if not await context.wait("a regular reading", periodic, allowed_s):
        raise context.refusal("The charger sent no regular reading, so there would be nothing to queue.")
    last, was_charging, mark = (
        periodic()[-1],
        context.status(number) is Status.CHARGING,
        context.recorder.mark,
    )
    with provoking(context):
        dropped_at = context.now()
        await _outage(context, _INTERVALS_OFFLINE * interval_s + _TICK_S)
        # When the connection came back, by the charger's clock.
        back_at = (context.charger.connected_at or 0) + last.times[-1] - last.frame.time

        def times() -> list[float]:
            return [
                moment for each in (last, *_messages(context, transaction, mark)) for moment in each.times
            ]

        def gap_s() -> float:
            pairs = pairwise(sorted([*times(), back_at]))
            return max((two - one for one, two in pairs if one < back_at), default=0)

        def missing() -> int:
            return transaction.numbers.missing() if transaction.numbers else 0

        def is_complete() -> bool:
            return gap_s() <= _LATE * interval_s + _TICK_S and not missing()

        await context.wait(
            "the queued messages", lambda: is_complete() and max(times()) > back_at, allowed_s + EFFECT_S
        )
    queued = [each for each in _messages(context, transaction, mark) if each.times[0] < back_at]
    outage = f"The charger was offline for {duration((context.charger.connected_at or 0) - dropped_at)}"
    context.add_evidence([last.frame])
    if not is_complete():
        paused = [
            e
            for e in context.recorder.since(StatusEvent, mark)
            if e.connector == number and e.status is not Status.CHARGING
        ]
        if not missing() and (paused or not was_charging or not context.is_charging):
            raise Skipped(f"{outage}. Readings are missing, but no power may have been flowing then.")
        lack = (
            f"{count(missing(), 'numbered message')} of the charge never came"
            if missing()
            else (
                f"its readings have a gap of {duration(gap_s())}, although {name} is {duration(interval_s)}"
            )
        )
        raise Failed(f"{outage}, and {lack}.")
    latest = accumulate((each.times[-1] for each in _messages(context, transaction, mark)), max)
    pairs = zip(latest, _messages(context, transaction, mark)[1:], strict=False)
    if late := [each for before, each in pairs if each.times[-1] < before - _TICK_S]:
        raise Failed(f"{outage}. Then {count(len(late), 'queued message')} came after newer ones.")
    return f"{outage}. Then {count(len(queued), 'queued message')} came, complete and in order."


async def _outage(context: CheckContext, outage_s: float) -> None:
    """The refusal of the charger is never stored, and ends by itself."""
    job = context.job
    text = f"The console keeps the charger offline for {duration(outage_s)}. Leave the car charging."
    context.connect_s = job.timeout_or(BOOT_S)
    job.console.keep_out(job.identity, outage_s)
    try:
        with Prompt(job, text, context.recorder.wake, only_skip=True) as prompt:
            await context.recorder.until(lambda: prompt.answer == "skip", outage_s)
    finally:
        job.console.keep_out(job.identity, 0)
    job.progress("The charger may connect again.", "dim")
    # A charger waits longer after each refusal, so --timeout alone may be too short.
    allowed_s = max(job.timeout_or(BOOT_S), 2 * outage_s)
    job.activity("Waiting for the charger to reconnect")
    is_back = await context.recorder.until(lambda: context.charger.online, allowed_s)
    if not (is_back or await context.wait("the charger to reconnect", lambda: context.charger.online)):
        raise Failed(f"The charger had not reconnected {duration(allowed_s)} after it was let in again.")
    context.connect_s = job.timeout_s
    if prompt.answer == "skip":
        raise context.refusal(SKIPPED_BY_PERSON)
