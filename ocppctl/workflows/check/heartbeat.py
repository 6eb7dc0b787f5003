"""The heartbeat test, which runs last so that it can judge every heartbeat of the connection."""

import time
from contextlib import suppress
from itertools import pairwise
from statistics import median_low

from ocppctl import timestamps
from ocppctl.display.text import duration
from ocppctl.errors import Error
from ocppctl.workflows.check.context import CheckContext, Test
from ocppctl.workflows.check.outcome import Failed, NotPassed, NotSupported, Skipped
from ocppctl.workflows.check.recorder import payload_of
from ocppctl.workflows.check.triggers import prompt

_KEY = "HeartbeatInterval"
_LONGEST_WAIT_S = 75
# A heartbeat may be this much early or late: a share of the interval, and some seconds.
_SLACK, _SLACK_S = 0.2, 3
_ANSWERS_TRIGGER_S = 15


async def heartbeat(context: CheckContext) -> str:
    configured_s, given_s = await _configured_s(context), _given_at_boot_s(context)
    intervals_s = [each for each in (configured_s, given_s) if each]
    if not context.history("Heartbeat") and configured_s != 0 and not await prompt(context, "Heartbeat"):
        await _await_heartbeat(context, intervals_s or [context.charger.details.get("heartbeatS") or 0])
    context.add_evidence(context.received("Heartbeat", 3))
    unasked = _unasked(context)
    if configured_s == 0 and not unasked:
        raise Failed(f"{_KEY} is 0 and no heartbeat came, so a backend cannot see the charger go offline.")
    # A charger may delay a heartbeat after other messages, so the shorter gaps show its interval.
    gaps_s = [later - earlier for earlier, later in pairwise(unasked)]
    measured_s = median_low(gaps_s) if gaps_s else None
    if given_s and configured_s is not None and given_s != configured_s:
        context.warn(
            f"The charger was given an interval of {duration(given_s)} at boot, "
            f"but its {_KEY} is {duration(configured_s)}."
        )
    elif measured_s and intervals_s and measured_s < intervals_s[0] * (1 - _SLACK) - _SLACK_S:
        context.warn(f"That is more often than its interval of {duration(intervals_s[0])}.")
    if measured_s is not None:
        return f"The charger sent a heartbeat every {duration(measured_s)} (measured)."
    sent = "The charger sent a heartbeat" + ("" if unasked else " when asked")
    if configured_s and given_s in (None, configured_s):
        return f"{sent}. Its {_KEY} is {duration(configured_s)} (not measured)."
    return f"{sent}. The interval was not measured."


async def _configured_s(context: CheckContext) -> int | None:
    if not context.recorder.since("boot"):
        return context.whole_setting(_KEY)
    # A boot during the check may have changed what was read at its start.
    if context.charger.online:
        with suppress(NotPassed, Error):
            value = await context.read_setting(_KEY)
            return int(value) if value.isdecimal() and len(value) < 10 else None
    return None


def _given_at_boot_s(context: CheckContext) -> int | None:
    """The interval in the answer to this connection's last boot, unless someone has changed it since."""
    answers = context.history("BootNotification", "out")
    if not answers or (answer := payload_of(answers[-1])).get("status") != "Accepted":
        return None
    for change in context.history("ChangeConfiguration", "out"):
        is_later = change["time"] >= answers[-1]["time"]
        if is_later and str(payload_of(change).get("key")).casefold() == _KEY.casefold():
            return None
    interval_s = answer.get("interval")
    return interval_s if isinstance(interval_s, int) and interval_s > 0 else None


def _unasked(context: CheckContext) -> list[float]:
    """When each heartbeat came that was not the answer to a trigger."""
    moments = [timestamps.seconds(frame["time"]) for frame in context.history("Heartbeat")]
    refused = isinstance(context.triggered.get("Heartbeat"), NotSupported)
    for frame in [] if refused else context.history("TriggerMessage", "out"):
        if payload_of(frame).get("requestedMessage") == "Heartbeat":
            asked_at = timestamps.seconds(frame["time"])
            if answers := [each for each in moments if 0 <= each - asked_at <= _ANSWERS_TRIGGER_S]:
                moments.remove(answers[0])
    return moments


async def _await_heartbeat(context: CheckContext, intervals_s: list[int]) -> None:
    """Where the charger has two intervals, only silence for the longer one is a failure."""
    if not context.charger.online:
        raise Skipped("The charger sent no heartbeat before it went offline.")
    mark, began, patience_s = context.recorder.mark, time.time(), context.job.timeout_or(_LONGEST_WAIT_S)
    affordable_s = max((each for each in intervals_s if each * (1 + _SLACK) <= patience_s), default=0)
    if affordable_s:
        wait_s = affordable_s * (1 + _SLACK) + _SLACK_S
        if await context.wait("a heartbeat", lambda: context.recorder.since("heartbeat", mark), wait_s):
            return
        # A charger may leave heartbeats out while it sends other messages.
        if affordable_s == max(intervals_s) and not context.recorder.since("frame", mark, direction="in"):
            raise Failed(
                f"The charger sent nothing for {duration(time.time() - began)}, "
                f"although its heartbeat interval is {duration(affordable_s)}."
            )
    if isinstance(context.triggered.get("Heartbeat"), Failed):
        raise Failed("The charger sent no heartbeat on this connection, even after it agreed to send one.")
    raise Skipped(
        "The charger does not send a heartbeat on request, and it was not silent for a whole interval. "
        "A longer --timeout waits for one."
    )


TESTS: dict[str, Test] = {"heartbeat": heartbeat}
