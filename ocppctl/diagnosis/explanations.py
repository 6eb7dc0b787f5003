"""An attempt with its verdict, in the words and the fields that people and scripts get."""

from collections.abc import Iterable
from typing import NamedTuple

from ocppctl.core import BACKEND_UNSEEN, Json
from ocppctl.core.statuses import Status
from ocppctl.diagnosis import remarks
from ocppctl.diagnosis.attempt import Attempt
from ocppctl.diagnosis.history import History
from ocppctl.diagnosis.measurements import PowerLimit
from ocppctl.diagnosis.verdicts import AttemptOutcome, Judge, Verdict
from ocppctl.timestamps import iso, iso_or_none

# After this long without power, somebody is probably waiting for an answer.
_LONG_WAIT_S = 120
_WAITING = (Status.SUSPENDED_EV, Status.SUSPENDED_EVSE)


class Explained(NamedTuple):
    """For a running attempt, `verdict` is what holds it up, or None if nothing does."""

    attempt: Attempt
    outcome: AttemptOutcome
    verdict: Verdict | None
    limit: PowerLimit | None
    explanation: str

    @property
    def has_failed(self) -> bool:
        return self.verdict is not None and self.verdict.outcome != "charged"

    def to_json(self) -> Json:
        attempt, charge = self.attempt, self.attempt.charge
        return {
            "connector": attempt.connector,
            "startedAt": iso(attempt.first.at),
            "endedAt": iso_or_none(attempt.ended_at),
            "transactionId": charge and charge.id,
            "idTag": attempt.id_tag,
            "energyWh": attempt.energy_wh,
            "outcome": self.outcome,
            "side": self.verdict and self.verdict.side,
            "limitedBy": self.limit and self.limit.by,
            "explanation": self.explanation,
        }


def explain(history: History, attempts: Iterable[Attempt]) -> list[Explained]:
    subject = history.subject
    sees_backend = not (subject.state and subject.state.persisted_state.get(BACKEND_UNSEEN))
    judge = Judge(subject.identity, subject.findings, sees_backend=sees_backend)
    return [_explain(history, each, judge.judge(each, history.pause(each))) for each in attempts]


def _explain(history: History, attempt: Attempt, verdict: Verdict) -> Explained:
    limit = attempt.measurements.limit if attempt.measurements else None
    is_blocked = verdict.fault is not None and verdict.fault.is_active and verdict.fault.was_blocking
    outcome = verdict.outcome if attempt.has_ended or is_blocked else "running"
    is_settled = outcome != "running" or _is_held_up(history, attempt, verdict)
    if verdict.outcome == "charged":
        said = [remarks.delivered(attempt)]
    elif not is_settled:
        said = [
            f"The connector is {attempt.status}." if attempt.status else "The charger is waiting for a car."
        ]
        if attempt.running:
            said = [remarks.delivered(attempt)]
    else:
        said = [verdict.cause]
        if verdict.outcome in ("faulted", "interrupted"):
            said += remarks.before_the_end(attempt)
    if limit is not None and verdict.outcome == "charged":
        said.append(remarks.limited(limit))
        if limit.step is not None:
            said.append(remarks.how_to_lift(history.subject.identity, limit.step))
    said += remarks.circumstances(attempt, is_refusal=verdict.outcome == "not-authorized")
    if outcome == "running" and not history.connection.online:
        said.append("The charger is offline, so the attempt may have ended since.")
    if is_settled and verdict.advice:
        said.append(verdict.advice)
    return Explained(attempt, outcome, verdict if is_settled else None, limit, " ".join(said))


def _is_held_up(history: History, attempt: Attempt, verdict: Verdict) -> bool:
    if verdict.outcome in ("not-authorized", "faulted") or attempt.rejected_start:
        return True
    last_online = history.end if history.connection.online else history.connection.disconnected or history.end
    has_waited = attempt.last.until(last_online) > _LONG_WAIT_S
    if verdict.outcome == "no-energy":
        # A running transaction's energy is only known from readings, which a charger need not send.
        return attempt.status in _WAITING and Status.CHARGING not in attempt.status_s and has_waited
    return verdict.outcome == "not-started" and has_waited and attempt.status == Status.PREPARING
