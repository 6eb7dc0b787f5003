"""The K Charger protocol as the rest of the program sees it."""

from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.protocols import KCHARGER
from ocppctl.protocols.base import ChargerProtocol, Watcher
from ocppctl.protocols.kcharger.dissector import summarise


class KCharger(ChargerProtocol):
    id = KCHARGER

    def watch(self, fleet: Fleet, charger: Charger) -> Watcher:
        raise NotImplementedError

    def summarize(self, raw: str) -> str:
        return summarise(bytes.fromhex(raw))


PROTOCOL = KCharger()
