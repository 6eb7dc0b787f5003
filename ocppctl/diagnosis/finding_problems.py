"""The findings that matter to a technician, as problems."""

from collections.abc import Collection, Iterator, Sequence

from ocppctl.core import rules
from ocppctl.core.fault_codes import Where
from ocppctl.core.finding import Finding
from ocppctl.core.rules.rule import RULES
from ocppctl.core.statuses import Registration
from ocppctl.diagnosis.history import History
from ocppctl.diagnosis.problem import Problem
from ocppctl.diagnosis.remarks import command
from ocppctl.diagnosis.times import Mark
from ocppctl.display.text import count

# The attempts, the faults and the drops say more about these.
_TOLD_ELSEWHERE = (
    rules.CONNECTOR_FAULTED,
    rules.ERROR_REPORTED,
    rules.ABNORMAL_STOP,
    rules.START_WITHOUT_STOP,
    rules.EMPTY_CHARGES,
    rules.RECONNECT_LOOP,
    # These are normal where a history begins in the middle of a charge.
    rules.STOP_WITHOUT_START,
    rules.UNKNOWN_TRANSACTION,
)
_BOOT_REFUSALS = (rules.BOOT_NOT_ACCEPTED, rules.BACKEND_WITHHOLDS_BOOT)
# The warnings about the protocol that also affect a charge, its bill or the connection.
_SIDES: dict[object, Where] = {
    rules.BACKEND_ERROR: "backend",
    rules.BACKEND_UNANSWERED: "backend",
    rules.BOOT_LOOP: "unknown",
    rules.CALL_UNANSWERED: "charger",
    rules.CLOCK_DRIFT: "charger",
    rules.CLOCK_UNSET: "charger",
    rules.DROPPED_AFTER_CALL: "charger",
    rules.ENERGY_POWER_MISMATCH: "charger",
    rules.HANDSHAKE_UNFINISHED: "unknown",
    rules.HEARTBEAT_MISSED: "unknown",
    rules.IDENTITY_CLASH: "charger",
    rules.LIMIT_IGNORED: "unknown",
    rules.ORDER_IGNORED: "charger",
    rules.OVER_OFFER: "unknown",
    rules.POWER_CURRENT_MISMATCH: "charger",
    rules.POWER_WHILE_NOT_CHARGING: "charger",
    rules.REGISTER_BACKWARDS: "charger",
    rules.REGISTER_JUMP: "charger",
    rules.STATUS_FLAPPING: "unknown",
    rules.STOP_ENERGY_DOUBTFUL: "charger",
    rules.UNKNOWN_CHARGER: "backend",
}
_QUOTED_CHARS = 200


def find(history: History, known_rules: Collection[str]) -> Iterator[Problem]:
    """`known_rules` are those of the problems that were found already."""
    by_rule: dict[str, list[Finding]] = {}
    for finding in history.subject.findings:
        is_told = RULES.get(finding.rule) in _TOLD_ELSEWHERE or finding.rule in known_rules
        if not is_told and history.period.touches(finding.first_at, finding.last_at):
            by_rule.setdefault(finding.rule, []).append(finding)
    slips: list[Finding] = []
    for findings in by_rule.values():
        rule = RULES.get(findings[0].rule, findings[0].definition)
        if rule in _BOOT_REFUSALS:
            boot = history.last_boot
            is_last_word = (
                rule is rules.BACKEND_WITHHOLDS_BOOT or rules.BACKEND_WITHHOLDS_BOOT.name not in by_rule
            )
            if boot and boot.registration is not Registration.ACCEPTED and is_last_word:
                problem = _problem(findings)
                problem.severity, problem.side, problem.is_active = "error", "backend", True
                yield problem
        elif rule.severity == "warning" and rule.category == "protocol" and rule not in _SIDES:
            slips += findings
        elif rule.name in history.refusals:
            yield _refusal(history, findings)
        elif rule.severity != "info":
            yield _problem(findings)
    if slips:
        problem = _problem(slips)
        problem.rule, problem.severity = "protocol-findings", "info"
        problem.summary = (
            f"The messages break {count(len({each.rule for each in slips}), 'rule')} of the protocol."
        )
        problem.advice = (
            f"A strict backend may refuse them. {command('findings', history.subject.identity)} lists them."
        )
        yield problem


def _refusal(history: History, findings: Sequence[Finding]) -> Problem:
    problem = _problem(findings)
    problem.marks = []
    if (history.connection.connected_at or 0) >= problem.last_at:
        problem.severity = "info"
        problem.summary = (
            f"The charger could not connect at first, but has connected since. {problem.summary}"
        )
    else:
        problem.severity, problem.is_active = "error", True
        problem.summary = f"The charger cannot connect. {problem.summary}"
    return problem


def _problem(findings: Sequence[Finding]) -> Problem:
    latest = max(findings, key=lambda each: each.last_at)
    rule = latest.definition
    return Problem(
        rule.name,
        rule.severity,
        _SIDES.get(RULES.get(latest.rule), "charger" if latest.side == "charger" else "backend"),
        None,
        latest.message,
        rule.hint,
        sum(each.count for each in findings),
        min(each.first_at for each in findings),
        latest.last_at,
        [Mark(latest.first_at)] if latest.example else [],
        quoted=latest.example and latest.example[:_QUOTED_CHARS],
    )
