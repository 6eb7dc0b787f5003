"""What workflows need from the console that runs them."""

import asyncio
from collections.abc import Mapping
from typing import TYPE_CHECKING, Protocol

from ocppctl.core import Json
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.settings import Settings
from ocppctl.home import Home
from ocppctl.store.journal import Journal
from ocppctl.store.registry import Registry

if TYPE_CHECKING:
    from ocppctl.hosting.host import FileHost


class ConnectedCharger(Protocol):
    @property
    def charger(self) -> Charger: ...

    @property
    def session(self) -> object:
        """The session of the charger's protocol."""

    @property
    def settled(self) -> bool:
        """Whether the charger has had time to say who it is."""


class Host(Protocol):
    home: Home
    settings: Settings
    fleet: Fleet
    journal: Journal
    registry: Registry
    stopping: asyncio.Event
    # Whether a command started this console for itself.
    embedded: bool

    @property
    def connections(self) -> Mapping[str, ConnectedCharger]: ...

    @property
    def files(self) -> "FileHost": ...

    def keep_out(self, identity: str, for_s: float) -> None:
        """Drop an OCPP charger's connection, and refuse new ones for this long. 0 lets it in again."""

    def urls(self) -> list[Json]:
        """What to type into a charger, for each address of this laptop."""
