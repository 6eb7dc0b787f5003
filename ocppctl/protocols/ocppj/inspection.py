"""Reading logged frames for the commissioning check, as far as all versions of OCPP agree."""

import json
from abc import ABC, abstractmethod

from ocppctl import timestamps
from ocppctl.core import Json, TransactionId
from ocppctl.core.events import FrameEvent
from ocppctl.protocols.capabilities.control import Trigger
from ocppctl.protocols.capabilities.inspection import Inspection, SentFrames, Stamp


def payload_of(frame: FrameEvent) -> Json:
    """The payload of a call or a result. Empty if the frame has none that can be read."""
    try:
        payload = json.loads(frame.raw)[-1]
    except (ValueError, LookupError, TypeError, RecursionError):
        return {}
    return payload if isinstance(payload, dict) else {}


def reading_stamp(frame: FrameEvent, payload: Json, transaction_id: TransactionId | None) -> Stamp:
    texts = sorted((each["timestamp"].upper() for each in payload["meterValue"]), key=timestamps.seconds)
    stamp = Stamp(texts[-1], "reading", transaction_id, reading_times=texts)
    if '"Trigger"' in frame.raw:
        return stamp._replace(subject="triggered")
    # A clock-aligned reading may have the time at which its interval began, and an idle one may be stored.
    is_stored = '"Sample.Clock"' in frame.raw or ('"context"' in frame.raw and not transaction_id)
    return stamp._replace(subject="stored") if is_stored else stamp


class OcppInspection(Inspection, ABC):
    change_action: str

    @abstractmethod
    def _stamp(self, frame: FrameEvent, payload: Json) -> Stamp:
        """It may raise whatever a malformed payload causes."""

    def stamp_in(self, frame: FrameEvent) -> Stamp | None:
        try:
            stamp = self._stamp(frame, payload_of(frame))
            timestamps.seconds(stamp.text)
        except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
            return None
        return stamp

    def heartbeat_given_s(self, sent: SentFrames) -> int | None:
        answers = sent("BootNotification")
        if not answers or (answer := payload_of(answers[-1])).get("status") != "Accepted":
            return None
        for change in sent(self.change_action):
            if change.time >= answers[-1].time and '"heartbeatinterval"' in change.raw.casefold():
                return None
        interval_s = answer.get("interval")
        return interval_s if isinstance(interval_s, int) and interval_s > 0 else None

    def trigger_times(self, sent: SentFrames, message: Trigger) -> list[float]:
        asked = sent("TriggerMessage")
        return [each.time for each in asked if payload_of(each).get("requestedMessage") == message.value]
