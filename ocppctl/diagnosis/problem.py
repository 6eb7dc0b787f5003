"""Something that a technician should look at."""

from dataclasses import dataclass, field

from ocppctl.core import Json
from ocppctl.core.fault_codes import Where
from ocppctl.core.rules.rule import Severity
from ocppctl.diagnosis.times import Mark
from ocppctl.timestamps import iso

_WORST_FIRST = ("error", "warning", "info")


@dataclass(slots=True)
class Problem:
    rule: str
    severity: Severity
    side: Where
    connector: int | None
    summary: str
    advice: str
    count: int
    first_at: float
    last_at: float
    marks: list[Mark] = field(default_factory=list)
    # How its frame begins, where a finding has quoted that.
    quoted: str | None = None
    # The time of a reading that shows it.
    measured_at: float | None = None
    # Whether it still lasts, and how many attempts it spoiled.
    is_active: bool = False
    failed: int = 0

    def rank(self) -> tuple[int, bool, int, float]:
        return _WORST_FIRST.index(self.severity), not self.is_active, -self.failed, -self.last_at

    def to_json(self, evidence: list[Json]) -> Json:
        return {
            "rule": self.rule,
            "severity": self.severity,
            "side": self.side,
            "connector": self.connector,
            "summary": self.summary,
            "advice": self.advice,
            "count": self.count,
            "firstSeen": iso(self.first_at),
            "lastSeen": iso(max(self.first_at, self.last_at)),
            "evidence": evidence,
        }


def place(connector: int | None) -> str:
    return f"Connector {connector}" if connector else "The charger"
