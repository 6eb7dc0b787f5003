"""A firmware transfer: one request in flight, and the next sent from the callback that hears its response."""

from ocppctl.core import Json
from ocppctl.core.clock import Timer
from ocppctl.errors import ChargerError, Error, NoAnswerError
from ocppctl.formatting import duration
from ocppctl.protocols.kcharger.codec import CHUNK_BYTES, KFrame, Type, encode
from ocppctl.protocols.kcharger.commands import KCommand, needs_v1
from ocppctl.protocols.kcharger.device import Channel, KDevice
from ocppctl.protocols.kcharger.frame_sender import FrameSender
from ocppctl.protocols.kcharger.handlers import is_boot
from ocppctl.protocols.kcharger.messages import MESSAGES
from ocppctl.protocols.kcharger.status import Response, code_name

LONGEST_TRANSFER_S = 7200
_ACTION = MESSAGES[Type.UPGRADE_REQUEST].action
_FIRST_RESEND_S = 1.0
_LEAST_RESEND_S = 0.005
_MOST_RESEND_S = 3.0
_MOST_REPEAT_REQUESTS = 20
_NONE_READY = None, (0, b"", None)
_RETRY_HINT = "Run the command again. The transfer resumes at the offset that the charger asks for."


class RetransmitTimer:
    """How long to wait for a response, from measured round trips as in RFC 6298.

    The floor starts high, so that a charger that pauses to write its flash is not hurried, and it
    halves with each loss, so that a lossy link is not slow as well. A needless resend raises it again.
    """

    def __init__(self) -> None:
        self.wait_s = self._floor_s = _FIRST_RESEND_S
        self._mean_s = self._spread_s = 0.0

    def answered(self, round_trip_s: float | None) -> None:
        """None is for a request that was sent twice, as there is no telling which one was answered."""
        if round_trip_s is not None:
            self._mean_s = self._mean_s or round_trip_s
            self._spread_s += (abs(round_trip_s - self._mean_s) - self._spread_s) / 4
            self._mean_s += (round_trip_s - self._mean_s) / 8
        if self._mean_s:
            wait_s = 2 * self._mean_s + 4 * self._spread_s
            self.wait_s = self._floor_s if wait_s < self._floor_s else min(_MOST_RESEND_S, wait_s)

    def unanswered(self) -> None:
        self._floor_s = max(_LEAST_RESEND_S, self._floor_s / 2)
        self.wait_s = min(_MOST_RESEND_S, self.wait_s * 2)

    def answered_twice(self) -> None:
        self._floor_s = min(_MOST_RESEND_S, self._floor_s * 4)


class Upgrade(KCommand):
    type = Type.UPGRADE_REQUEST

    def __init__(self, image: bytes, timeout_s: float) -> None:
        super().__init__()
        self.size = len(image)
        self.offset = 0  # the charger has everything before it
        self.first_offset: int | None = None  # where the charger asked us to begin
        self.resends = 0
        self.timeout_s = timeout_s
        self.expected: bytes | None = None  # the datagram that would plainly acknowledge the chunk in flight
        self._sequence, self._datagram = 0, b""  # of the request in flight
        self._image = image
        self._resend_timer = RetransmitTimer()
        self._sender: FrameSender
        self._timer: Timer | None = None
        self._timer_at = self._tried_at = self._answered_at = 0.0
        self._tries = self._furthest = self._repeat_requests = 0
        self._unanswered_tries = 0  # of the request before, which may yet be answered
        self._next_offset: int | None = None  # what acknowledges the chunk in flight
        self._ready: tuple[int | None, tuple[int, bytes, bytes | None]] = _NONE_READY
        self._unexpected_response: tuple[int, int] | None = None

    def check(self, device: KDevice) -> None:
        needs_v1(device, "the firmware upgrade")

    def conflicts_with(self, other: KCommand) -> bool:
        return other.type in (Type.REBOOT_REQUEST, Type.UPGRADE_REQUEST)

    def fields(self, device: KDevice, channel: Channel | None, report: KFrame) -> Json:
        device.fleet.expectations.allow_restart(device.charger, LONGEST_TRANSFER_S)
        return {"size": self.size}

    def send(self, sender: FrameSender, request: KFrame) -> None:
        """Send the size or, when it is announced again, whatever is in flight."""
        if self.request is None:
            self.request, self._sequence, self._datagram = request, request.sequence, encode(request)
            self._sender = sender
            self._answered_at = sender.clock.monotonic()
            self.sent_at = sender.clock.now()
        else:
            # Else frequent reports would repair every loss at their own pace, and the wait never shorten.
            self._resend_timer.unanswered()
        self._transmit()
        self.on_change()

    def on_frame(self, device: KDevice, channel: Channel | None, frame: KFrame) -> None:
        if self.request is None:
            return
        if frame.type is Type.UPGRADE_RESPONSE:
            self._response(frame.fields["response"], frame.fields["offset"], frame.sequence == self._sequence)
        elif is_boot(frame) and self._next_offset == self.size:
            message = f"The charger restarted before it acknowledged the last chunk, {self._where}."
            hint = "The charger may have the whole image. Check its firmware version with `ocppctl status`."
            self.end(NoAnswerError(message, hint))
        elif is_boot(frame) and self._next_offset is not None:
            self.end(ChargerError(f"The charger restarted during the transfer, {self._where}.", _RETRY_HINT))

    def on_expected_response(self, now: float) -> None:
        assert self.expected is not None
        assert self._next_offset is not None
        self._sender.log.response(_ACTION, self._sequence, self.expected, now)
        self._send_from(self._next_offset)

    def end(self, outcome: Json | Error) -> None:
        self.expected = None
        if self._timer is not None:
            self._timer.cancel()
        super().end(outcome)

    @property
    def _where(self) -> str:
        return f"at offset {self.offset} of {self.size}"

    def _response(self, response: int, offset: int, is_current: bool) -> None:
        if response and response != Response.WRONG_OFFSET:
            hint = "Check that the file is for this model. Only DC chargers are known to take firmware."
            message = f"The charger answered with {code_name(Response, response)} {self._where}."
            self.end(ChargerError(message, hint, code="Rejected"))
        elif offset > self.size:
            message = f"The charger asked for offset {offset}, past the end of the image, {self._where}."
            hint = "The charger may have stored part of another image. Reboot the charger and try again."
            self.end(ChargerError(message, hint))
        elif is_current or self._next_offset in (None, offset) or self._keeps_asking_for(offset):
            self._send_from(offset)
        elif self._unanswered_tries and offset == self.offset:
            self._unanswered_tries -= 1
            self._resend_timer.answered_twice()

    def _keeps_asking_for(self, offset: int) -> bool:
        """A response with another sequence is a late copy, unless it follows each resend."""
        earlier, self._unexpected_response = self._unexpected_response, (self._tries, offset)
        return earlier == (self._tries - 1, offset)

    def _send_from(self, offset: int) -> None:
        if offset == self.size == self._next_offset:
            self.offset = offset
            self.end({"status": "Accepted", "offset": offset})
            return
        if offset == self.size:
            # It claims the end without having been sent it. Only its answer to the last chunk counts.
            offset = (offset - 1) // CHUNK_BYTES * CHUNK_BYTES
        if self.first_offset is None:
            self.first_offset = offset
        elif offset > self._furthest:
            self._furthest, self._repeat_requests = offset, 0
        elif offset <= self.offset:
            self._repeat_requests += 1
        self.offset = offset
        if self._repeat_requests > _MOST_REPEAT_REQUESTS:
            self.end(
                ChargerError(
                    f"The transfer was stopped {self._where}, because the charger asked "
                    f"{self._repeat_requests} times for data that was already sent.",
                    _RETRY_HINT,
                )
            )
            return
        self._answered_at = self._sender.clock.monotonic()
        self._resend_timer.answered(self._answered_at - self._tried_at if self._tries == 1 else None)
        self._unanswered_tries = self._tries - 1
        (ready_at, ready), self._ready = self._ready, _NONE_READY
        self._sequence, self._datagram, self.expected = ready if ready_at == offset else self._chunk(offset)
        self._next_offset = min(offset + CHUNK_BYTES, self.size)
        self._tries = 0
        self._unexpected_response = None
        self._transmit()
        # The next one is made while the charger works on this one.
        if self._next_offset < self.size:
            self._ready = self._next_offset, self._chunk(self._next_offset)

    def _chunk(self, offset: int) -> tuple[int, bytes, bytes | None]:
        return self._sender.chunk(offset, self._image[offset : offset + CHUNK_BYTES])

    def _transmit(self) -> None:
        self._tried_at = self._sender.clock.monotonic()
        self._sender.send_encoded(_ACTION, self._sequence, self._datagram)
        self._tries += 1
        # One timer serves many chunks: it is left alone unless it would fire too late.
        if self._timer is None or self._tried_at + self._resend_timer.wait_s < self._timer_at:
            self._set_timer()

    def _set_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer_at = self._tried_at + self._resend_timer.wait_s
        self._timer = self._sender.clock.call_later(
            max(0.001, self._timer_at - self._sender.clock.monotonic()), self._on_timer
        )

    def _on_timer(self) -> None:
        self._timer, now = None, self._sender.clock.monotonic()
        if now < self._tried_at + self._resend_timer.wait_s:
            self._set_timer()
        elif now - self._answered_at >= self.timeout_s:
            silence = duration(now - self._answered_at)
            hint = (
                _RETRY_HINT
                if self._next_offset
                else "The charger may be erasing its flash, or may not support upgrades. Try --timeout 2m."
            )
            message = (
                f"The transfer was stopped {self._where}, "
                f"because the charger answered none of {self._tries} attempts in {silence}."
            )
            self.end(NoAnswerError(message, hint))
        else:
            self.resends += 1
            self._resend_timer.unanswered()
            self._transmit()
