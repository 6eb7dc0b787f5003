"""Counting what chargers do wrong."""

from collections.abc import Callable, Iterable

from ocppctl import limits
from ocppctl.core import Side, rules
from ocppctl.core.clock import Clock
from ocppctl.core.events import Event
from ocppctl.core.finding import Finding
from ocppctl.core.fleet.stalls import Stalls
from ocppctl.core.rules.rule import Rule
from ocppctl.core.storage import JournalStore
from ocppctl.formatting import clip
from ocppctl.security.masking import mask_text

CONSOLE = "(console)"
_WORST_FIRST = {"error": 0, "warning": 1, "info": 2}
# Tags and vendor codes come in any number, and must leave room for other findings.
_MOST_SUBJECTS = 20
_FURTHER = "further"


class Findings:
    def __init__(
        self,
        journal: JournalStore,
        clock: Clock,
        announce: Callable[[Event], None],
        stalls: Stalls,
        protocol_of: Callable[[str], str | None],
    ) -> None:
        self._protocol_of = protocol_of
        self._clock = clock
        self._journal = journal
        self._stalls = stalls
        self._announce = announce
        # The masked frame being read, which becomes the example of any finding raised meanwhile.
        self.evidence: str | None = None
        # By charger, rule and subject: whether a log, and not the charger, may be the cause.
        self.is_excused: Callable[[str, Rule, str], bool] = lambda charger, rule, subject: False
        self._by_charger: dict[str, dict[tuple[str, str, str], Finding]] = {}
        self._total = 0
        for finding in journal.load_findings():
            self._keep(finding)

    def note(
        self,
        charger: str,
        rule: Rule,
        message: str,
        *,
        subject: str = "",
        example: str | None = None,
        side: Side = "charger",
    ) -> None:
        """Count a finding. Only its first time is an event, and its first message and example stay."""
        now = self._clock.now()
        if (rule.timing and self._stalls.in_aftermath(now)) or self.is_excused(charger, rule, subject):
            return
        known = self._by_charger.get(charger, {})
        finding = known.get((rule.name, subject[:100], side))
        is_open_ended = finding is None and rule.category != "protocol"
        if is_open_ended and sum(key[0] == rule.name for key in known) >= _MOST_SUBJECTS:
            subject, message = _FURTHER, f"{message} Further findings of this rule are counted with this one."
            finding = known.get((rule.name, subject, side))
        is_overflow = rule is rules.LIMIT_EXCEEDED and subject == "findings"
        if finding is not None:
            finding.count += 1
            finding.last_at = now
            self._journal.save_finding(finding)
        elif self._total >= limits.FINDINGS and charger != CONSOLE:
            self._overflow(CONSOLE, f"The site has more than {limits.FINDINGS} findings")
        elif len(known) >= limits.FINDINGS_PER_CHARGER and not is_overflow:
            self._overflow(charger, f"The charger has more than {limits.FINDINGS_PER_CHARGER} findings")
        else:
            shown = example or (self.evidence and self.evidence[: 8 * limits.KEPT_TEXT_CHARS])
            shown = shown and clip(mask_text(shown), 2 * limits.KEPT_TEXT_CHARS)
            message = clip(mask_text(message), limits.KEPT_TEXT_CHARS)
            finding = Finding(charger, rule.name, subject[:100], side, message, shown, now, now)
            finding.protocol = self._protocol_of(charger)
            self._keep(finding)
            self._journal.save_finding(finding)
            self._announce(finding.to_event())

    def chargers(self) -> list[str]:
        """Everybody with a finding, including those who were refused and so are no known charger."""
        return list(self._by_charger)

    def of(self, chargers: Iterable[str]) -> list[Finding]:
        found = (each for charger in chargers for each in self._by_charger.get(charger, {}).values())
        return sorted(
            found, key=lambda each: (each.charger, _WORST_FIRST[each.definition.severity], each.first_at)
        )

    def clear(self, charger: str) -> int:
        cleared = len(self._by_charger.pop(charger, ()))
        self._total -= cleared
        self._journal.forget_findings(charger)
        return cleared

    def _keep(self, finding: Finding) -> None:
        known = self._by_charger.setdefault(finding.charger, {})
        known[finding.rule, finding.subject, finding.side] = finding
        self._total += 1

    def _overflow(self, charger: str, cause: str) -> None:
        message = f"{cause}, so new ones are only counted here. `ocppctl findings --clear` makes room."
        self.note(charger, rules.LIMIT_EXCEEDED, message, subject="findings")
