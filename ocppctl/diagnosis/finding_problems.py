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
_REPORTED_ELSEWHERE = (
    rules.CONNECTOR_FAULTED.name,
    rules.ERROR_REPORTED.name,
    rules.ABNORMAL_STOP.name,
    rules.START_WITHOUT_STOP.name,
    rules.START_LOOP.name,
    rules.RECONNECT_LOOP.name,
    # These are normal where a history begins in the middle of a charge.
    rules.STOP_WITHOUT_START.name,
    rules.UNKNOWN_TRANSACTION.name,
    "k-card-refused",
    "k-card-unused",
)
_BOOT_REFUSALS = (rules.BOOT_NOT_ACCEPTED, rules.BACKEND_WITHHOLDS_BOOT)
# The warnings about the protocol that also affect a charge, its bill or the connection.
_SIDES: dict[str, Where] = {
    "k-start-ignored": "charger",
    "k-stop-ignored": "charger",
    "k-report-loop": "network",
    rules.BACKEND_ERROR.name: "backend",
    rules.BACKEND_UNANSWERED.name: "backend",
    rules.BOOT_LOOP.name: "unknown",
    rules.CALL_UNANSWERED.name: "charger",
    rules.CLOCK_DRIFT.name: "charger",
    rules.CLOCK_UNSET.name: "charger",
    rules.DROPPED_AFTER_CALL.name: "charger",
    rules.ENERGY_POWER_MISMATCH.name: "charger",
    rules.HANDSHAKE_UNFINISHED.name: "unknown",
    rules.HEARTBEAT_MISSED.name: "unknown",
    rules.IDENTITY_CLASH.name: "charger",
    rules.LIMIT_IGNORED.name: "unknown",
    rules.ORDER_IGNORED.name: "charger",
    rules.OVER_OFFER.name: "unknown",
    rules.POWER_CURRENT_MISMATCH.name: "charger",
    rules.POWER_WHILE_NOT_CHARGING.name: "charger",
    rules.REGISTER_BACKWARDS.name: "charger",
    rules.REGISTER_JUMP.name: "charger",
    rules.STATUS_FLAPPING.name: "unknown",
    rules.STOP_ENERGY_DOUBTFUL.name: "charger",
    rules.UNKNOWN_CHARGER.name: "backend",
}
_QUOTED_CHARS = 200


def find(history: History, known_rules: Collection[str]) -> Iterator[Problem]:
    """`known_rules` are those of the problems that were found already."""
    by_rule: dict[str, list[Finding]] = {}
    for finding in history.subject.findings:
        is_reported = finding.rule in _REPORTED_ELSEWHERE or finding.rule in known_rules
        if not is_reported and history.period.touches(finding.first_at, finding.last_at):
            by_rule.setdefault(finding.rule, []).append(finding)
    # An attempt to connect that gave no identity is filed under its address.
    is_address = history.subject.state is None and history.connection.first_at is None
    minor: list[Finding] = []
    for findings in by_rule.values():
        rule = RULES.get(findings[0].rule, findings[0].definition)
        if rule in _BOOT_REFUSALS:
            boot = history.last_boot
            is_best_cause = (
                rule is rules.BACKEND_WITHHOLDS_BOOT or rules.BACKEND_WITHHOLDS_BOOT.name not in by_rule
            )
            if boot and boot.registration is not Registration.ACCEPTED and is_best_cause:
                problem = _problem(findings)
                problem.severity, problem.side, problem.is_active = "error", "backend", True
                yield problem
        elif rule.name in history.refusals or (is_address and rule.severity != "info"):
            yield _refusal(history, findings)
        elif rule.severity == "warning" and rule.category == "protocol" and rule.name not in _SIDES:
            minor += findings
        elif rule.severity != "info":
            yield _problem(findings)
    if minor:
        problem = _problem(minor)
        problem.rule, problem.severity = "protocol-findings", "info"
        problem.summary = (
            f"The messages break {count(len({each.rule for each in minor}), 'rule')} of the protocol."
        )
        problem.advice = (
            f"A strict backend may refuse them. {command('findings', history.subject.identity)} lists them."
        )
        yield problem


def _refusal(history: History, findings: Sequence[Finding]) -> Problem:
    problem = _problem(findings)
    problem.marks = []
    if history.subject.admitted_at >= problem.last_at:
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
        _SIDES.get(latest.rule, "charger" if latest.side == "charger" else "backend"),
        None,
        latest.message,
        rule.hint,
        sum(each.count for each in findings),
        min(each.first_at for each in findings),
        latest.last_at,
        [Mark(latest.first_at)] if latest.example else [],
        quoted=latest.example and latest.example[:_QUOTED_CHARS],
    )
