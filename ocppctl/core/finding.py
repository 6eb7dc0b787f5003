"""Something a charger does wrong, counted rather than repeated."""

from dataclasses import dataclass

from ocppctl.core import Json, Side
from ocppctl.core.events import FindingEvent
from ocppctl.core.rules.rule import RULES, Rule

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

    @property
    def definition(self) -> Rule:
        return RULES.get(self.rule, _UNKNOWN_RULE)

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
