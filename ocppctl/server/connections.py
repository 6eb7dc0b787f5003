"""What the console needs of a connected charger, whichever protocol it speaks."""

from typing import Protocol

from ocppctl.core.charger import Charger


class ChargerConnection(Protocol):
    charger: Charger
    authenticated: bool

    @property
    def settled(self) -> bool:
        """Whether it has had time to say who it is."""

    def tick(self, now: float) -> None:
        """Called about once a second, to notice silence."""

    def close(self, reason: str) -> None:
        """End it from our side. It must call `Console.detach` before returning."""
