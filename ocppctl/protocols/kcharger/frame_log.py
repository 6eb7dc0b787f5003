"""Writing a K Charger's frames, in both directions, into the log."""

from ocppctl.core.fleet.fleet import Fleet
from ocppctl.protocols import KCHARGER
from ocppctl.protocols.kcharger import rules as k_rules
from ocppctl.protocols.kcharger.codec import CodecError, KFrame, Type
from ocppctl.protocols.kcharger.masking import mask_pin
from ocppctl.protocols.kcharger.messages import MESSAGES

# The `kind` of a logged frame.
K_REQUEST, K_REPLY, K_MALFORMED = "k-request", "k-reply", "k-malformed"

_LOGGED_BYTES = 1300
_CHECKSUMS_IN_A_ROW = 3
_ACTION_ANSWERED = {
    Type.UPGRADE_RESPONSE: MESSAGES[Type.UPGRADE_REQUEST].action,
    Type.REBOOT_RESPONSE: MESSAGES[Type.REBOOT_REQUEST].action,
}


class FrameLog:
    """As for OCPP, a reply is logged under the action of its request."""

    def __init__(self, fleet: Fleet, identity: str, origin: str | None = None) -> None:
        """`origin` is shown with the frames that go to the charger."""
        self._identity, self._origin = identity, origin
        self._log, self._now = fleet.log_frame, fleet.clock.now
        self._asked: dict[str, tuple[int, float]] = {}

    def request(self, action: str, sequence: int, datagram: bytes) -> None:
        now, who, origin = self._now(), self._identity, self._origin
        self._asked[action] = sequence, now
        # As bytes, since in hex each firmware chunk would take a whole page of the journal.
        self._log((now, who, "out", action, datagram, K_REQUEST, str(sequence), None, origin, KCHARGER))

    def answer(self, action: str | None, sequence: int, datagram: bytes, received_at: float | None) -> None:
        now, who, origin, raw = self._now(), self._identity, self._origin, datagram.hex()
        latency_ms = None if received_at is None else _ms(now - received_at)
        self._log((now, who, "out", action, raw, K_REPLY, str(sequence), latency_ms, origin, KCHARGER))

    def received(self, frame: KFrame, masked: bytes, now: float) -> None:
        if frame.type in _ACTION_ANSWERED:
            self.response(_ACTION_ANSWERED[frame.type], frame.sequence, masked, now)
        else:
            action, sequence = frame.message.action, str(frame.sequence)
            self._log(
                (now, self._identity, "in", action, masked.hex(), K_REQUEST, sequence, None, None, KCHARGER)
            )

    def response(self, action: str, sequence: int, masked: bytes, now: float) -> None:
        asked, sent_at = self._asked.get(action, (None, 0))
        latency_ms, raw = _ms(now - sent_at) if asked == sequence else None, masked.hex()
        self._log(
            (now, self._identity, "in", action, raw, K_REPLY, str(sequence), latency_ms, None, KCHARGER)
        )


class MalformedDatagrams:
    """Logs the datagrams that cannot be read, and raises their findings."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._bad_checksums: dict[str, int] = {}

    def add(self, who: str, address: str | None, datagram: bytes, error: CodecError) -> None:
        raw, note = mask_pin(datagram)[:_LOGGED_BYTES].hex(), self._fleet.findings.note
        self._fleet.log_frame(
            (self._fleet.clock.now(), who, "in", None, raw, K_MALFORMED, None, None, None, KCHARGER)
        )
        message = f"Datagram from {address or who}: {error.message}"
        note(who, k_rules.K_CHECKSUM if error.bad_checksum else k_rules.K_MALFORMED, message, example=raw)
        if error.bad_checksum:
            failures = self._bad_checksums[who] = self._bad_checksums.get(who, 0) + 1
            if failures >= _CHECKSUMS_IN_A_ROW:
                message = f"{failures} checksums in a row were wrong. XOR encryption is a possible cause."
                note(who, k_rules.K_ENCRYPTION, message, example=raw)

    def on_valid_frame(self, identity: str) -> None:
        self._bad_checksums.pop(identity, None)


def _ms(elapsed_s: float) -> float:
    return int(elapsed_s * 1e5) / 100
