"""The clock test, which runs last so that it can judge every timestamp of the connection.

A time in the future always shows a wrong clock. A time in the past shows one only if the message is
new, because a charger may queue a message or repeat an old status or reading.
"""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from ocppctl import timestamps
from ocppctl.core import Json
from ocppctl.display.text import duration
from ocppctl.workflows.check.context import CheckContext, Test
from ocppctl.workflows.check.outcome import Failed, Skipped
from ocppctl.workflows.check.recorder import payload_of
from ocppctl.workflows.check.triggers import prompt

_DRIFT_S = 60
_ACTIONS = ("MeterValues", "StatusNotification", "StartTransaction", "StopTransaction")
_CATCHING_UP_S = 5


class Stamp(NamedTuple):
    frame: Json
    ahead_s: float
    has_zone: bool
    # How old the message may be when it arrives. None if there is no way to know.
    most_age_s: float | None = None

    @property
    def is_right(self) -> bool:
        return abs(self.ahead_s) <= _DRIFT_S

    @property
    def is_wrong(self) -> bool:
        is_behind = self.most_age_s is not None and -self.ahead_s > _DRIFT_S + self.most_age_s
        return is_behind or self.ahead_s > _DRIFT_S

    def describe(self) -> str:
        side = "ahead of" if self.ahead_s > 0 else "behind"
        zone = "" if self.has_zone else " (the time has no zone, and was read as UTC)"
        offset = f"{duration(abs(self.ahead_s))} {side}"
        return f"time in {self.frame['action']} was {offset} this computer's clock{zone}"


async def clock_test(context: CheckContext) -> str:
    if not any(each.is_right for each in _stamps(context, "MeterValues")[-1:]):
        await prompt(context, "MeterValues", 1)
    if not any(_stamps(context, action) for action in _ACTIONS):
        await prompt(context, "StatusNotification", 1)
    stamps = [_stamps(context, action) for action in _ACTIONS]
    if not any(stamps):
        raise Skipped("The charger sent no message with a time that can be read.")
    clear = [found for some in stamps if (found := [each for each in some if each.is_right or each.is_wrong])]
    if not clear:
        closest = max((each for some in stamps for each in some), key=lambda each: each.ahead_s)
        context.add_evidence([closest.frame])
        raise Skipped(f"The {closest.describe()}, but that message may describe an earlier moment.")
    # Each kind of message is judged by its latest time, as some firmware gets only one kind wrong.
    latest = [some[-1] for some in clear]
    context.add_evidence(each.frame for each in latest)
    if wrong := next((each for each in latest if each.is_wrong), None):
        right = " and ".join(each.frame["action"] for each in latest if each.is_right)
        contrast = f", although the time in {right} was right" if right else ""
        raise Failed(f"The {wrong.describe()}{contrast}. Check the charger's time zone and time server.")
    if earlier := next((each for some in clear for each in some if each.is_wrong), None):
        context.add_evidence([earlier.frame])
        context.warn(f"An earlier {earlier.describe()}.")
    offset_s = max(1, round(min(abs(each.ahead_s) for each in latest)))
    return f"The charger's clock is within {offset_s} s of this computer's clock."


def _stamps(context: CheckContext, action: str) -> list[Stamp]:
    stamps: list[Stamp] = []
    for stamp in _read(context, action):
        stamps.append(stamp._replace(most_age_s=_most_age_s(context, stamp, stamps)))
    return stamps


def _read(context: CheckContext, action: str) -> Iterator[Stamp]:
    """From the frames, because events replace an impossible time with the time of arrival."""
    for frame in context.history(action):
        with suppress(ValueError, LookupError, TypeError, AttributeError, OverflowError):
            payload = payload_of(frame)
            texts = [each["timestamp"].upper() for each in payload.get("meterValue", [payload])]
            text = max(texts, key=timestamps.seconds)
            has_zone = datetime.fromisoformat(text).tzinfo is not None
            yield Stamp(frame, timestamps.seconds(text) - timestamps.seconds(frame["time"]), has_zone)


def _most_age_s(context: CheckContext, stamp: Stamp, earlier: list[Stamp]) -> float | None:
    frame, payload = stamp.frame, payload_of(stamp.frame)
    if timestamps.seconds(frame["time"]) < context.record.began_at:
        return None
    ours = context.transaction
    is_ours = ours is not None and (
        payload.get("transactionId") == ours.id or payload.get("idTag") == ours.id_tag
    )
    if frame["action"] == "StatusNotification":
        return 0 if _is_change(context, frame, earlier) else None
    if frame["action"] != "MeterValues":
        return 0 if is_ours else None
    if '"Trigger"' in frame["raw"]:
        return 0
    # A clock-aligned reading may have the time at which its interval began, and an idle one may be stored.
    if '"Sample.Clock"' in frame["raw"] or ('"context"' in frame["raw"] and not payload.get("transactionId")):
        return None
    is_backlog = bool(earlier) and stamp.ahead_s - earlier[-1].ahead_s > _CATCHING_UP_S
    was_asked_for = "MeterValues" in context.triggered and context.triggered["MeterValues"] is None
    return context.sample_interval_s if is_ours or (was_asked_for and not is_backlog) else None


def _is_change(context: CheckContext, frame: Json, earlier: list[Stamp]) -> bool:
    """Errors may be reported late, and so may every status after a reconnect."""
    if any(event["time"] <= frame["time"] for event in context.recorder.since("connected")):
        return False
    now = payload_of(frame)
    for before in map(payload_of, (each.frame for each in reversed(earlier))):
        if before.get("connectorId") == now.get("connectorId"):
            is_healthy = before.get("errorCode") == now.get("errorCode") == "NoError"
            return is_healthy and before.get("status") != now.get("status")
    return False


TESTS: dict[str, Test] = {"clock": clock_test}
