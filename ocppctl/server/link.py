"""What the console needs of a connected charger, whichever protocol it speaks."""

from typing import Protocol

from ocppctl.model.charger import Charger


class Link(Protocol):
    charger: Charger
    authenticated: bool

    @property
    def settled(self) -> bool:
        """Whether it has had time to say who it is."""

    def sweep(self, now: float) -> None:
        """Called about once a second, to notice silence."""

    def close(self, reason: str) -> None:
        """End it from our side. It must call `Console.detach` before returning."""
