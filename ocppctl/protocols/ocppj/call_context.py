"""A call from a charger, with what is needed to answer it."""

from dataclasses import dataclass

from ocppctl import limits, timestamps
from ocppctl.core import Json, Side
from ocppctl.core.charger import Charger, Connector
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.rules.rule import Rule
from ocppctl.formatting import clip
from ocppctl.protocols.ocppj.conformance import ConformanceChecker


@dataclass(slots=True)
class CallContext:
    """`payload` went through `repair`, so any field may be absent."""

    fleet: Fleet
    charger: Charger
    conformance: ConformanceChecker
    payload: Json
    now: float
    valid: bool
    repaired: bool
    # In a passive session: what the backend answered, which counts in place of our own decision.
    backend_response: Json | None = None
    # The side whose answer the charger gets.
    decider: Side = "console"

    def integer(self, field: str) -> int | None:
        value = self.payload.get(field)
        return None if value is None or value != int(value) else int(value)

    def text(self, field: str) -> str | None:
        value = self.payload.get(field)
        return clip(value, limits.KEPT_TEXT_CHARS) if value else None

    def connector(self, field: str = "connectorId") -> Connector | None:
        number = self.integer(field)
        return None if number is None else self.fleet.connector(self.charger, number)

    def note(self, rule: Rule, message: str, subject: str = "") -> None:
        self.fleet.findings.note(self.charger.id, rule, message, subject=subject)

    def time(self, moment: float) -> str:
        return timestamps.iso(moment, whole_seconds=self.fleet.settings.whole_seconds)
