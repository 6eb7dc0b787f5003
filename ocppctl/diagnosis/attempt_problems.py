"""Problems from faults and failed attempts. Those with one cause are joined."""

from collections.abc import Iterator, Sequence

from ocppctl.core.rules.rule import Severity
from ocppctl.core.statuses import Status
from ocppctl.core.stop_reasons import StopReason
from ocppctl.diagnosis.explanations import Explained
from ocppctl.diagnosis.faults import FaultSummary
from ocppctl.diagnosis.history import History
from ocppctl.diagnosis.problem import Problem, place
from ocppctl.diagnosis.remarks import command
from ocppctl.diagnosis.times import Mark
from ocppctl.diagnosis.verdicts import RESTART_UNDER_LOAD, Verdict, was_restarted
from ocppctl.display.text import count
from ocppctl.formatting import duration

_OFTEN = 3
# A connector is Unavailable for a moment while its charger starts or stops.
_OUT_OF_SERVICE_S = 120
_SERIOUS = ("fault", "power-loss", "restart-under-load")
# What happens on any site now and then.
_ORDINARY = ("no-card", "not-plugged-in", "no-power-taken", "ordered-restart", "restart-before-charge")
_OF_THE_WHOLE_CHARGER = ("tag-refused", "power-loss", "restart-under-load", "ordered-restart")
# What a broken connector can look like.
_MAY_BE_THE_CONNECTOR = (
    "no-card",
    "not-plugged-in",
    "not-started",
    "no-power-taken",
    "no-energy",
    "no-power-offered",
)


def find(history: History, explained: Sequence[Explained]) -> list[Problem]:
    problems = [*_faults(history, explained), *_failures(explained), *_out_of_service(history)]
    return _compare_connectors(problems, explained)


def _faults(history: History, explained: Sequence[Explained]) -> Iterator[Problem]:
    causes: dict[object, list[FaultSummary]] = {}
    for fault in history.faults:
        cause = fault.error_code, fault.vendor_code, fault.is_vague and fault.info
        causes.setdefault(cause, []).append(fault)
    for faults in causes.values():
        failed = [each for each in explained if each.verdict and each.verdict.fault in faults]
        latest = max(faults, key=lambda each: (each.is_active, each.last_at))
        connectors = sorted({each.connector for each in faults})
        # A fault of the whole charger is reported on each of its connectors.
        times = max(sum(each.count for each in faults if each.connector == one) for one in connectors)
        connector = connectors[0] if len(connectors) == 1 or connectors[0] == 0 else None
        is_blocking = any(each.was_blocking for each in faults)
        verb = "has a fault" if latest.is_active else "had a fault"
        if not is_blocking:
            verb = "reports an error" if latest.is_active else "reported an error"
        said = [f"{place(connector)} {verb}: {latest.text}."]
        lasted = duration(max(sum(f.duration_s for f in faults if f.connector == one) for one in connectors))
        if latest.is_active and not history.connection.online:
            said.append("That was its state when the charger was last online.")
        if times > 1:
            said.append(f"This came {times} times and lasted {lasted} in all.")
        elif not latest.is_active:
            said.append(f"This lasted {lasted}.")
        if failed:
            said.append(f"{count(len(failed), 'attempt')} failed because of it.")
        is_serious = failed or (is_blocking and (latest.is_active or times >= _OFTEN))
        marks = [mark for each in faults[:3] for mark in (each.first, each.latest) if mark]
        yield Problem(
            "recurring-fault" if times >= _OFTEN else "fault",
            "error" if is_serious else "warning",
            latest.code.side,
            connector,
            " ".join(said),
            latest.code.check,
            max(times, len(failed)),
            min(each.first.at for each in faults if each.first),
            max(each.last_at for each in faults),
            [*marks, *(failed[-1].attempt.marks[-4:] if failed else ())],
            is_active=latest.is_active,
            failed=len(failed),
        )


def _causes(each: Explained) -> Iterator[Verdict]:
    """A restart counts even if the car charged again afterwards."""
    verdict = each.verdict
    if verdict and verdict.rule and not (verdict.fault and verdict.fault.count):
        yield verdict
    for charge in each.attempt.charges[:-1]:
        is_unasked = not (charge.restart and charge.restart.expected)
        if is_unasked and (was_restarted(charge) or charge.reason is StopReason.POWER_LOSS):
            yield RESTART_UNDER_LOAD


def _failures(explained: Sequence[Explained]) -> Iterator[Problem]:
    groups: dict[object, list[tuple[Explained, Verdict]]] = {}
    for each in explained:
        for verdict in _causes(each):
            connector = None if verdict.rule in _OF_THE_WHOLE_CHARGER else each.attempt.connector
            groups.setdefault((verdict.rule, verdict.subject, connector), []).append((each, verdict))
    latest = {each.attempt.connector: each for each in explained}
    for group in groups.values():
        last, verdict = group[-1]
        connectors = {each.attempt.connector for each, _ in group}
        is_latest = latest[last.attempt.connector] is last and last.has_failed
        severity: Severity = "error" if verdict.rule in _SERIOUS else "warning"
        is_ordinary = verdict.rule in _ORDINARY or (verdict.rule == "tag-refused" and not is_latest)
        if is_ordinary and (len(group) < _OFTEN or len(group) * 2 < len(explained)):
            severity = "info"
        yield Problem(
            verdict.rule,
            severity,
            verdict.side or "unknown",
            last.attempt.connector if len(connectors) == 1 else None,
            verdict.cause + (f" This happened {len(group)} times." if len(group) > 1 else ""),
            verdict.advice,
            len(group),
            group[0][0].attempt.first.at,
            last.attempt.last.at,
            last.attempt.marks,
            is_active=is_latest,
            failed=len(group),
        )


def _out_of_service(history: History) -> Iterator[Problem]:
    lasting: dict[int, Mark] = {
        number: mark
        for number, mark in sorted(history.unavailable.items())
        if mark.until(history.end) > _OUT_OF_SERVICE_S and mark.at <= history.period.until
    }
    for number, mark in lasting.items() if history.connection.online else ():
        yield Problem(
            "out-of-service",
            "info",
            "unknown",
            number,
            f"{place(number)} is {Status.UNAVAILABLE}, so no car can charge there.",
            "Somebody took it out of service, or the charger did so itself. "
            f"{command('change-availability', history.subject.identity, 'operative')} puts it back.",
            1,
            mark.at,
            history.end.at,
            [mark],
            is_active=True,
        )
        if number == 0:
            return


def _compare_connectors(problems: list[Problem], explained: Sequence[Explained]) -> list[Problem]:
    """A connector that keeps failing while its neighbour works is itself the likely cause."""
    ended: dict[int, list[Explained]] = {}
    for each in explained:
        charge = each.attempt.charge
        is_unloaded_test = each.outcome == "no-energy" and charge is not None and charge.is_test
        if (
            each.attempt.connector
            and each.outcome not in ("running", "not-authorized")
            and not is_unloaded_test
        ):
            ended.setdefault(each.attempt.connector, []).append(each)
    charged = {number: sum(each.outcome == "charged" for each in own) for number, own in ended.items()}
    working = [number for number in ended if charged[number] >= max(2, 0.75 * len(ended[number]))]
    for number, own in ended.items():
        if not working or len(own) - charged[number] < max(_OFTEN, 0.75 * len(own)):
            continue
        best = max(working, key=charged.__getitem__)
        comparison = (
            f"Connector {number} charged in {charged[number]} of {len(own)} attempts, "
            f"and connector {best} in {charged[best]} of {len(ended[best])}."
        )
        mine = sorted((each for each in problems if each.connector == number), key=lambda each: -each.failed)
        vague = [each for each in mine if each.rule in _MAY_BE_THE_CONNECTOR]
        if sum(each.failed for each in vague) < _OFTEN:
            for problem in mine[:1]:
                problem.summary += f" {comparison}"
            continue
        # One car that always parks at the same connector would look the same.
        has_many_drivers = len({each.attempt.id_tag for each in own if each.has_failed} - {None}) > 1
        failing = Problem(
            "connector-fails",
            "error",
            "charger" if has_many_drivers else "unknown",
            number,
            f"{comparison} {vague[0].summary}",
            f"Try one car on both connectors. If only connector {number} fails, check its cable, its plug, "
            "its lock and its contactor.",
            sum(each.count for each in vague),
            min(each.first_at for each in vague),
            max(each.last_at for each in vague),
            vague[0].marks,
            is_active=own[-1].has_failed,
            failed=sum(each.failed for each in vague),
        )
        problems = [failing, *(each for each in problems if each not in vague)]
    return problems
