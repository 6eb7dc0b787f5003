"""The heartbeat test, which runs last so that it can judge every heartbeat of the connection."""

from contextlib import suppress
from itertools import pairwise
from statistics import median_low

from ocppctl.core.charger_settings import Setting, whole_number
from ocppctl.core.events import BootEvent, HeartbeatEvent
from ocppctl.errors import Error
from ocppctl.formatting import duration
from ocppctl.protocols.capabilities.control import Trigger
from ocppctl.workflows.check.context import CheckContext, Test
from ocppctl.workflows.check.outcome import Failed, NotPassed, NotSupported, Skipped
from ocppctl.workflows.check.triggers import try_trigger

_LONGEST_WAIT_S = 75
# A heartbeat may be this much early or late: a share of the interval, and some seconds.
_SLACK, _SLACK_S = 0.2, 3
_ANSWERS_TRIGGER_S = 15


async def heartbeat(context: CheckContext) -> str:
    configured_s, given_s = await _configured_s(context), context.inspection.heartbeat_given_s(context.sent)
    key = context.values.name(Setting.HEARTBEAT_INTERVAL)
    intervals_s = [each for each in (configured_s, given_s) if each]
    if not _heartbeats(context) and configured_s != 0 and not await try_trigger(context, Trigger.HEARTBEAT):
        await _await_heartbeat(context, intervals_s or [context.charger.details.get("heartbeatS") or 0])
    context.add_evidence(context.received(Trigger.HEARTBEAT, 3))
    unasked = _unasked(context)
    if configured_s == 0 and not unasked:
        raise Failed(f"{key} is 0 and no heartbeat came, so a backend cannot see the charger go offline.")
    # A charger may delay a heartbeat after other messages, so the shorter gaps show its interval.
    gaps_s = [later - earlier for earlier, later in pairwise(unasked)]
    measured_s = median_low(gaps_s) if gaps_s else None
    if given_s and configured_s is not None and given_s != configured_s:
        context.warn(
            f"The charger was given an interval of {duration(given_s)} at boot, "
            f"but its {key} is {duration(configured_s)}."
        )
    elif measured_s and intervals_s and measured_s < intervals_s[0] * (1 - _SLACK) - _SLACK_S:
        context.warn(f"That is more often than its interval of {duration(intervals_s[0])}.")
    if measured_s is not None:
        return f"The charger sent a heartbeat every {duration(measured_s)} (measured)."
    sent = "The charger sent a heartbeat" + ("" if unasked else " when asked")
    if configured_s and given_s in (None, configured_s):
        return f"{sent}. Its {key} is {duration(configured_s)} (not measured)."
    return f"{sent}. The interval was not measured."


async def _configured_s(context: CheckContext) -> int | None:
    if not context.recorder.since(BootEvent):
        return context.values.number(Setting.HEARTBEAT_INTERVAL)
    # A boot during the check may have changed what was read at its start.
    if context.charger.online:
        with suppress(NotPassed, Error):
            return whole_number(await context.read_setting(Setting.HEARTBEAT_INTERVAL))
    return None


def _heartbeats(context: CheckContext) -> list[float]:
    actions = context.inspection.actions(Trigger.HEARTBEAT)
    return [frame.time for action in actions for frame in context.history(action)]


def _unasked(context: CheckContext) -> list[float]:
    """When each heartbeat came that was not the answer to a trigger."""
    moments = _heartbeats(context)
    refused = isinstance(context.triggered.get(Trigger.HEARTBEAT), NotSupported)
    for asked_at in [] if refused else context.inspection.trigger_times(context.sent, Trigger.HEARTBEAT):
        if answers := [each for each in moments if 0 <= each - asked_at <= _ANSWERS_TRIGGER_S]:
            moments.remove(answers[0])
    return moments


async def _await_heartbeat(context: CheckContext, intervals_s: list[int]) -> None:
    """Where the charger has two intervals, only silence for the longer one is a failure."""
    if not context.charger.online:
        raise Skipped("The charger sent no heartbeat before it went offline.")
    mark, began, allowed_s = context.recorder.mark, context.now(), context.job.timeout_or(_LONGEST_WAIT_S)
    affordable_s = max((each for each in intervals_s if each * (1 + _SLACK) <= allowed_s), default=0)
    if affordable_s:
        wait_s = affordable_s * (1 + _SLACK) + _SLACK_S
        if await context.wait("a heartbeat", lambda: context.recorder.since(HeartbeatEvent, mark), wait_s):
            return
        # A charger may leave heartbeats out while it sends other messages.
        if affordable_s == max(intervals_s) and not context.heard(mark):
            raise Failed(
                f"The charger sent nothing for {duration(context.now() - began)}, "
                f"although its heartbeat interval is {duration(affordable_s)}."
            )
    if isinstance(context.triggered.get(Trigger.HEARTBEAT), Failed):
        raise Failed("The charger sent no heartbeat on this connection, even after it agreed to send one.")
    raise Skipped(
        "The charger does not send a heartbeat on request, and it was not silent for a whole interval. "
        "A longer --timeout waits for one."
    )


TESTS: dict[str, Test] = {"heartbeat": heartbeat}
