"""The K Charger protocol as the rest of the program sees it."""

from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.protocols import KCHARGER
from ocppctl.protocols.base import ChargerProtocol, FrameField, Watcher
from ocppctl.protocols.kcharger.changes import KChanges
from ocppctl.protocols.kcharger.device import KDevice
from ocppctl.protocols.kcharger.dissector import annotate, summarize
from ocppctl.protocols.kcharger.fault_codes import FAULT_CODES
from ocppctl.protocols.kcharger.inspection import KInspection
from ocppctl.protocols.kcharger.messages import MESSAGES
from ocppctl.protocols.kcharger.passive import PassiveKSession


class KCharger(ChargerProtocol):
    id = KCHARGER
    capabilities = (KInspection, KChanges)
    fault_codes = FAULT_CODES
    unanswered = frozenset(each.action for each in MESSAGES.values() if each.answer is None)

    def watch(self, fleet: Fleet, charger: Charger) -> Watcher:
        return PassiveKSession(KDevice(fleet, charger))

    def summarize(self, raw: str) -> str:
        return summarize(bytes.fromhex(raw))

    def dissect(self, raw: str) -> list[FrameField]:
        return annotate(bytes.fromhex(raw))


PROTOCOL = KCharger()
