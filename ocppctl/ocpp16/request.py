"""A call from a charger, with what is needed to answer it."""

import json
from dataclasses import dataclass

from ocppctl import clock, limits
from ocppctl.display.text import clip
from ocppctl.fleet.fleet import Fleet
from ocppctl.model import Json
from ocppctl.model.charger import Charger, Connector
from ocppctl.ocpp16.conduct import Conduct


@dataclass(slots=True)
class Request:
    """`payload` went through `mend`, so any field may be absent."""

    fleet: Fleet
    charger: Charger
    conduct: Conduct
    payload: Json
    now: float
    valid: bool
    repaired: bool
    # While relaying: what the backend answered, which rules in place of our own decision.
    verdict: Json | None = None

    @property
    def decider(self) -> str:
        """The side whose answer the charger gets."""
        return "console" if self.verdict is None else "backend"

    def whole(self, field: str) -> int | None:
        value = self.payload.get(field)
        return None if value is None or value != int(value) else int(value)

    def text(self, field: str) -> str | None:
        value = self.payload.get(field)
        return clip(value, limits.KEPT_TEXT_CHARS) if value else None

    def connector(self) -> Connector | None:
        number = self.whole("connectorId")
        return None if number is None else self.fleet.connector(self.charger, number)

    def mark(self, *fields: str) -> str:
        return json.dumps(
            [self.text(f) if f in ("idTag", "timestamp") else self.payload.get(f) for f in fields]
        )

    def note(self, rule: str, message: str, subject: str = "") -> None:
        self.fleet.findings.note(self.charger.id, rule, message, subject=subject)

    def tag_info(self, starting_on: int | None = None) -> Json:
        if self.verdict is not None:
            return dict(self.verdict.get("idTagInfo", {}))
        info = self.fleet.tags.decide(self.charger, self.payload.get("idTag", ""), starting_on=starting_on)
        if "expiryDate" in info:
            info["expiryDate"] = self.time(clock.seconds(info["expiryDate"]))
        return info

    def time(self, moment: float) -> str:
        return clock.iso(moment, whole_seconds=self.fleet.settings.whole_seconds)
