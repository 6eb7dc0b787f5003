"""The K Charger listener."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ocppctl.server.console import Console


class KDoor:
    def __init__(self, console: "Console") -> None:
        self.port = console.settings.k_port

    async def start(self) -> None:
        pass

    def stop(self) -> None:
        pass

    def sweep(self, now: float) -> None:
        pass
