"""Something a charger does wrong, counted rather than repeated."""

from dataclasses import dataclass

from ocppctl.core import Json, Side
from ocppctl.core.events import FindingEvent
from ocppctl.core.rules.rule import CITATIONS, RULES, Rule

_UNKNOWN_RULE = Rule("", "warning", "", "A later release of ocppctl recorded this finding.", "protocol")


@dataclass(slots=True)
class Finding:
    """`subject` tells findings of one rule apart, such as the field that is too long."""

    charger: str
    rule: str
    subject: str
    side: Side
    message: str
    example: str | None
    first_at: float
    last_at: float
    count: int = 1
    # What the charger spoke when this was first raised.
    protocol: str | None = None

    @property
    def definition(self) -> Rule:
        rule, cite = RULES.get(self.rule, _UNKNOWN_RULE), CITATIONS.get(self.protocol)
        return cite(rule) if cite else rule

    def to_event(self) -> FindingEvent:
        rule = self.definition
        return FindingEvent(
            charger=self.charger,
            rule=self.rule,
            severity=rule.severity,
            category=rule.category,
            count=self.count,
            message=self.message,
            hint=rule.hint,
            section=rule.section,
            example=self.example,
            side=self.side,
            first_seen=self.first_at,
            last_seen=self.last_at,
        )

    def to_json(self) -> Json:
        return self.to_event().record()
