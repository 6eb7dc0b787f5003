"""How a test ends, and what a whole check found."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from ocppctl.core import Json
from ocppctl.display.text import count
from ocppctl.operations.commissioning import ALL_TITLES, CHANGING, GUIDED
from ocppctl.workflows.result import Style

PASSED, FAILED, NOT_SUPPORTED, SKIPPED = "passed", "failed", "not supported", "skipped"
INCOMPLETE = "incomplete"
TONES: dict[str, Style] = {
    PASSED: "good",
    FAILED: "bad",
    NOT_SUPPORTED: "dim",
    SKIPPED: "warn",
    INCOMPLETE: "warn",
}


class NotPassed(Exception):
    """The message is the reason."""

    result: str


class Failed(NotPassed):
    result = FAILED


class NotSupported(NotPassed):
    result = NOT_SUPPORTED


class Skipped(NotPassed):
    """The test could not be tried, or its effect could not be observed."""

    result = SKIPPED


class CheckOutcome(NamedTuple):
    name: str
    result: str
    reason: str
    duration_s: float = 0
    frames: tuple[Json, ...] = ()
    frames_omitted: int = 0
    # What deserves attention but is no failure. The reason repeats them.
    warnings: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return ALL_TITLES[self.name]

    def to_json(self) -> Json:
        return {
            "name": self.name,
            "title": self.title,
            "result": self.result,
            "reason": self.reason,
            "durationS": round(self.duration_s, 3),
            "frames": list(self.frames),
            "framesOmitted": self.frames_omitted,
            "warnings": list(self.warnings),
        }

    @property
    def tone(self) -> Style:
        return "warn" if self.warnings and self.result == PASSED else TONES[self.result]


class Point(NamedTuple):
    """One reading of the test charge. The current is that of the busiest phase."""

    moment: float
    power_w: float | None
    current_a: float | None


class AppliedLimit(NamedTuple):
    began_at: float
    ended_at: float
    amount: float
    unit: str


@dataclass
class CheckRecord:
    """Everything that a report shows."""

    charger: Json
    began_at: float
    ended_at: float = 0
    outcomes: list[CheckOutcome] = field(default_factory=list)
    # Whether it was interrupted, lost the charger, or could not make the changes that were asked for.
    cut_short: bool = False
    left_out: list[str] = field(default_factory=list)
    not_restored: list[str] = field(default_factory=list)
    findings: list[Json] = field(default_factory=list)
    transaction: Json | None = None
    points: list[Point] = field(default_factory=list)
    limit: AppliedLimit | None = None
    # The faults that the charger still reported at the end.
    faults: list[str] = field(default_factory=list)
    # What a person typed in, by name.
    fields: dict[str, str] = field(default_factory=dict)
    # What other commands changed during the visit, as `handover` lists it.
    kept_changes: list[Json] = field(default_factory=list)
    open_changes: list[Json] = field(default_factory=list)

    @property
    def only_read(self) -> bool:
        return set(self.left_out) >= CHANGING and not any(each.name in GUIDED for each in self.outcomes)

    def count(self, result: str) -> int:
        return sum(each.result == result for each in self.outcomes)

    @property
    def verdict(self) -> str:
        if self.count(FAILED) or self.not_restored:
            return FAILED
        return PASSED if self.count(PASSED) and not self.cut_short else INCOMPLETE

    @property
    def tally(self) -> str:
        counts = Counter(each.result for each in self.outcomes)
        tally = ", ".join(f"{counts[result]} {result}" for result in TONES if counts[result])
        warnings = sum(len(each.warnings) for each in self.outcomes)
        return f"{tally}, {count(warnings, 'warning')}" if warnings else tally
