"""The chargers that are connected now, by identity."""

from typing import Protocol

from ocppctl.core import rules
from ocppctl.core.events import REPLACED
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.server.large_frames import LargeFrames
from ocppctl.workflows.host import ConnectedCharger

_CLASH_WITHIN_S = 300


class ChargerConnection(ConnectedCharger, Protocol):
    authenticated: bool

    def tick(self, now: float) -> None:
        """Called about once a second, to notice silence."""

    def close(self, reason: str) -> None:
        """End it from our side. It must call `Connections.detach` before it returns."""


class Connections(dict[str, ChargerConnection]):
    def __init__(self, fleet: Fleet) -> None:
        super().__init__()
        self.fleet = fleet
        self.large_frames = LargeFrames(fleet.findings)
        # By identity: the host whose connection was last replaced, and when.
        self._replaced: dict[str, tuple[str, float]] = {}
        # By identity: until when a test keeps the charger offline, on the monotonic clock.
        self._kept_out: dict[str, float] = {}

    def keep_out(self, identity: str, for_s: float) -> None:
        self._kept_out[identity] = self.fleet.clock.monotonic() + for_s
        if not for_s:
            del self._kept_out[identity]
        elif connection := self.get(identity):
            connection.close("the check's offline test")

    def is_kept_out(self, identity: str | None) -> bool:
        return identity in self._kept_out and self._kept_out[identity] > self.fleet.clock.monotonic()

    def close_older(self, identity: str, address: str) -> None:
        """The newest connection wins, because the older one is usually dead."""
        present = self.get(identity)
        if present is None:
            return
        note, now = self.fleet.findings.note, self.fleet.clock.now()
        message = f"A connection from {address} replaced the one from {present.charger.address}."
        note(identity, rules.CONNECTION_REPLACED, message)
        old_host, new_host = (present.charger.address or "").rpartition(":")[0], address.rpartition(":")[0]
        replaced_host, replaced_at = self._replaced.get(identity, ("", 0))
        if old_host != new_host == replaced_host and now - replaced_at < _CLASH_WITHIN_S:
            message = f"{old_host} and {new_host} keep taking this identity from each other."
            note(identity, rules.IDENTITY_CLASH, message)
        self._replaced[identity] = (old_host, now)
        present.close(REPLACED)

    def detach(self, connection: ChargerConnection, reason: str, *, expected: bool = False) -> None:
        if self.get(connection.charger.id) is connection:
            del self[connection.charger.id]
            self.fleet.disconnect(connection.charger, reason, expected=expected)
