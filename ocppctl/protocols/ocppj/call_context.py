"""A call from a charger, with what is needed to answer it."""

import json
from dataclasses import dataclass

from ocppctl import limits, timestamps
from ocppctl.core import Json
from ocppctl.core.charger import Charger, Connector
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.rules.rule import Rule
from ocppctl.display.text import clip
from ocppctl.protocols.ocpp16.conformance import ConformanceChecker


@dataclass(slots=True)
class CallContext:
    """`payload` went through `mend`, so any field may be absent."""

    fleet: Fleet
    charger: Charger
    conformance: ConformanceChecker
    payload: Json
    now: float
    valid: bool
    repaired: bool
    # While relaying: what the backend answered, which rules in place of our own decision.
    backend_response: Json | None = None

    @property
    def decider(self) -> str:
        """The side whose answer the charger gets."""
        return "console" if self.backend_response is None else "backend"

    def integer(self, field: str) -> int | None:
        value = self.payload.get(field)
        return None if value is None or value != int(value) else int(value)

    def text(self, field: str) -> str | None:
        value = self.payload.get(field)
        return clip(value, limits.KEPT_TEXT_CHARS) if value else None

    def connector(self) -> Connector | None:
        number = self.integer("connectorId")
        return None if number is None else self.fleet.connector(self.charger, number)

    def dedup_key(self, *fields: str) -> str:
        return json.dumps(
            [self.text(f) if f in ("idTag", "timestamp") else self.payload.get(f) for f in fields]
        )

    def note(self, rule: Rule, message: str, subject: str = "") -> None:
        self.fleet.findings.note(self.charger.id, rule, message, subject=subject)

    def tag_info(self, starting_on: int | None = None) -> Json:
        if self.backend_response is not None:
            return dict(self.backend_response.get("idTagInfo", {}))
        info = self.fleet.authorizer.decide(
            self.charger, self.payload.get("idTag", ""), starting_on=starting_on
        )
        if "expiryDate" in info:
            info["expiryDate"] = self.time(timestamps.seconds(info["expiryDate"]))
        return info

    def time(self, moment: float) -> str:
        return timestamps.iso(moment, whole_seconds=self.fleet.settings.whole_seconds)
