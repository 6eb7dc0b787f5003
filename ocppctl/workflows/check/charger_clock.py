"""The clock test, which runs last so that it can judge every timestamp of the connection.

A time in the future always shows a wrong clock. A time in the past shows one only if the message is
new, because a charger may queue a message or repeat an old status or reading.
"""

from datetime import datetime
from typing import NamedTuple

from ocppctl import timestamps
from ocppctl.core.events import ConnectedEvent, DisconnectedEvent, FrameEvent
from ocppctl.formatting import duration
from ocppctl.protocols.capabilities.control import Trigger
from ocppctl.protocols.capabilities.inspection import Stamp
from ocppctl.workflows.check.context import CheckContext, Test
from ocppctl.workflows.check.outcome import Failed, Skipped
from ocppctl.workflows.check.triggers import try_trigger

_DRIFT_S = 60
_CATCHING_UP_S = 5


class Offset(NamedTuple):
    frame: FrameEvent
    stamp: Stamp
    # How old the message may be when it arrives. None if there is no way to know.
    most_age_s: float | None = None

    @property
    def ahead_s(self) -> float:
        return timestamps.seconds(self.stamp.text) - self.frame.time

    @property
    def is_right(self) -> bool:
        return abs(self.ahead_s) <= _DRIFT_S

    @property
    def is_wrong(self) -> bool:
        is_behind = self.most_age_s is not None and -self.ahead_s > _DRIFT_S + self.most_age_s
        return is_behind or self.ahead_s > _DRIFT_S

    def describe(self) -> str:
        side = "ahead of" if self.ahead_s > 0 else "behind"
        has_zone = datetime.fromisoformat(self.stamp.text).tzinfo is not None
        zone = "" if has_zone else " (the time has no zone, and was read as UTC)"
        offset = f"{duration(abs(self.ahead_s))} {side}"
        return f"time in {self.frame.action} was {offset} this computer's clock{zone}"


async def clock_test(context: CheckContext) -> str:
    actions, (of_readings, *_) = context.inspection.stamped, context.inspection.actions(Trigger.METER_VALUES)
    if not any(each.is_right for each in _offsets(context, of_readings)[-1:]):
        await try_trigger(context, Trigger.METER_VALUES, 1)
    if not any(_offsets(context, action) for action in actions):
        await try_trigger(context, Trigger.STATUS, 1)
    offsets = [_offsets(context, action) for action in actions]
    if not any(offsets):
        raise Skipped("The charger sent no message with a time that can be read.")
    clear = [found for some in offsets if (found := [e for e in some if e.is_right or e.is_wrong])]
    if not clear:
        closest = max((each for some in offsets for each in some), key=lambda each: each.ahead_s)
        context.add_evidence([closest.frame])
        raise Skipped(f"The {closest.describe()}, but that message may describe an earlier moment.")
    # Each kind of message is judged by its latest time, as some firmware gets only one kind wrong.
    latest = [some[-1] for some in clear]
    context.add_evidence(each.frame for each in latest)
    if wrong := next((each for each in latest if each.is_wrong), None):
        right = " and ".join(str(each.frame.action) for each in latest if each.is_right)
        contrast = f", although the time in {right} was right" if right else ""
        raise Failed(f"The {wrong.describe()}{contrast}. Check the charger's time zone and time server.")
    if earlier := next((each for some in clear for each in some if each.is_wrong), None):
        context.add_evidence([earlier.frame])
        context.warn(f"An earlier {earlier.describe()}.")
    offset_s = max(1, round(min(abs(each.ahead_s) for each in latest)))
    return f"The charger's clock is within {offset_s} s of this computer's clock."


def _offsets(context: CheckContext, action: str) -> list[Offset]:
    """From the frames, because events replace an impossible time with the time of arrival."""
    found: list[Offset] = []
    for frame in context.history(action):
        if stamp := context.inspection.stamp_in(frame):
            age_s = _most_age_s(context, Offset(frame, stamp), found)
            found.append(Offset(frame, stamp, None if age_s is None else age_s + _unheard_s(context, frame)))
    return found


def _most_age_s(context: CheckContext, offset: Offset, earlier: list[Offset]) -> float | None:
    stamp = offset.stamp
    if offset.frame.time < context.record.began_at or stamp.subject == "stored":
        return None
    if stamp.subject == "triggered":
        return 0
    if stamp.subject == "status":
        return 0 if _is_change(context, offset, earlier) else None
    is_ours = any(
        stamp.transaction_id == ours.id or (stamp.id_tag is not None and stamp.id_tag == ours.id_tag)
        for ours in context.charges
    )
    if stamp.subject == "transaction":
        return 0 if is_ours else None
    is_backlog = bool(earlier) and offset.ahead_s - earlier[-1].ahead_s > _CATCHING_UP_S
    was_asked_for = context.triggered.get(Trigger.METER_VALUES, False) is None
    return context.sample_interval_s if is_ours or (was_asked_for and not is_backlog) else None


def _unheard_s(context: CheckContext, frame: FrameEvent) -> float:
    """For how long the message may have waited, because the connection was down or the console stalled."""
    if context.stalled_since(frame.time - _CATCHING_UP_S):
        return frame.time - context.record.began_at
    lost = [each.time for each in context.recorder.since(DisconnectedEvent) if each.time <= frame.time]
    return frame.time - lost[0] if lost else 0


def _is_change(context: CheckContext, offset: Offset, earlier: list[Offset]) -> bool:
    """Errors may be reported late, and so may every status after a reconnect."""
    if any(event.time <= offset.frame.time for event in context.recorder.since(ConnectedEvent)):
        return False
    now = offset.stamp
    for before in (each.stamp for each in reversed(earlier)):
        if before.place == now.place:
            statuses = {before.healthy_status, now.healthy_status}
            return None not in statuses and len(statuses) == 2
    return False


TESTS: dict[str, Test] = {"clock": clock_test}
