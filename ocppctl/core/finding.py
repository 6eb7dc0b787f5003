"""Something a charger does wrong, counted rather than repeated."""

from dataclasses import dataclass

from ocppctl.core import Json
from ocppctl.core.rules.rule import RULES, Rule
from ocppctl.timestamps import iso

_UNKNOWN_RULE = Rule("", "warning", "", "A later release of ocppctl recorded this finding.", "protocol")


@dataclass(slots=True)
class Finding:
    """`subject` tells findings of one rule apart, such as the field that is too long."""

    charger: str
    rule: str
    subject: str
    side: str
    message: str
    example: str | None
    first_at: float
    last_at: float
    count: int = 1

    def to_json(self) -> Json:
        rule = RULES.get(self.rule, _UNKNOWN_RULE)
        return {
            "charger": self.charger,
            "rule": self.rule,
            "severity": rule.severity,
            "count": self.count,
            "message": self.message,
            "hint": rule.hint,
            "section": rule.section,
            "example": self.example,
            "side": self.side,
            "category": rule.category,
            "firstSeen": iso(self.first_at),
            "lastSeen": iso(self.last_at),
        }
