"""How an attempt ended and why. A verdict claims no more than the frames show."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from ocppctl.core import rules
from ocppctl.core.fault_codes import DEAD_READER, EMERGENCY_STOP, STOP_FAULTS, Where
from ocppctl.core.finding import Finding
from ocppctl.core.stacking import LimitStep
from ocppctl.core.statuses import Status, TagStatus
from ocppctl.core.stop_reasons import RESETS, StopReason
from ocppctl.diagnosis import remarks
from ocppctl.diagnosis.attempt import LEAST_WH, Attempt, Card, Charge
from ocppctl.diagnosis.faults import FaultSummary
from ocppctl.diagnosis.remarks import command
from ocppctl.display.text import local_time
from ocppctl.formatting import duration, energy

AttemptOutcome = Literal[
    "running", "charged", "not-authorized", "not-started", "no-energy", "faulted", "interrupted"
]

# A charger that reports Preparing this close to a card does so because of the card, not of a cable.
_BY_CARD_S = 10
_STOP_FOLLOWS_S = 300
_ANSWER_S = 30
_NOTICED_WITHIN_S = 600
_SHORT_S = 60
_CLOCK_ERROR_S = 60
_ADAPTER = "Try another car or a test adapter"
_SUPPLY = "Check the breaker, the RCD and the terminals, and measure the voltage under load."


class Verdict(NamedTuple):
    """`rule` and `subject` name the problem that it counts towards, unless a `fault` does."""

    outcome: AttemptOutcome
    side: Where | None
    cause: str
    advice: str = ""
    rule: str = ""
    subject: str = ""
    fault: FaultSummary | None = None


class Judge:
    """Judges the attempts of one charger."""

    def __init__(self, charger: str, findings: Sequence[Finding], *, sees_backend: bool) -> None:
        self._charger, self._sees_backend = charger, sees_backend
        self._unanswered = [each for each in findings if each.rule == rules.BACKEND_UNANSWERED.name]
        self._of_backend = [
            each for each in findings if each.side == "backend" and each.rule != rules.TAG_REFUSED.name
        ]
        self._has_backend = any(
            each.rule == rules.TAG_REFUSED.name and each.side == "backend" for each in findings
        )

    def judge(self, attempt: Attempt, pause: LimitStep | None) -> Verdict:
        """What the outcome is, or would be if it ended now. `pause` is a limit too low to charge with."""
        charge = attempt.charge
        has_flowed = self._has_flowed(attempt)
        if charge and charge.was_refused and not (attempt.fault and has_flowed):
            return self._refused(Card(charge.id_tag, charge.tag_status, attempt.last))
        if charge and (ending := self._interruption(attempt, charge)):
            return ending
        if attempt.fault and self._is_cause(attempt, attempt.fault.fault, has_flowed):
            return self._faulted(attempt.fault.fault, has_flowed)
        if charge and (ending := self._unclean_stop(attempt, charge)):
            return ending
        if has_flowed:
            return Verdict("charged", None, "")
        if self._was_refused(attempt) and not self._is_answer_unknown(attempt):
            return self._refused(attempt.refusals[-1])
        # In OCPP 2.x, a transaction may begin with the cable or with the card alone.
        is_half_begun = charge and (
            charge.reason is StopReason.TIMEOUT or (not charge.id_tag and attempt.prepared)
        )
        if attempt.was_energized or (charge and not is_half_begun):
            return self._no_energy(attempt, pause)
        return self._not_started(attempt)

    def _has_flowed(self, attempt: Attempt) -> bool:
        if attempt.energy_wh is not None and attempt.energy_wh >= LEAST_WH:
            return True
        if attempt.charges and all(each.energy_wh is not None for each in attempt.charges):
            return False
        if attempt.measurements and attempt.measurements.flowing:
            return True
        is_only_a_stop = bool(attempt.charges) and attempt.charges[0].began is None and not attempt.status_s
        return Status.CHARGING in attempt.status_s or is_only_a_stop

    def _is_cause(self, attempt: Attempt, fault: FaultSummary, has_flowed: bool) -> bool:
        """An error that came without the status Faulted counts only if nothing else explains the end."""
        if fault.was_blocking:
            return True
        if has_flowed:
            return attempt.charge is not None and attempt.charge.reason in (StopReason.OTHER, *STOP_FAULTS)
        if fault.code == DEAD_READER:
            return not (attempt.grant or attempt.refusals or attempt.id_tag or attempt.was_energized)
        is_new = attempt.fault is not None and attempt.fault.began.received_at >= attempt.first.received_at
        return is_new and (not self._was_refused(attempt) or self._is_answer_unknown(attempt))

    def _was_refused(self, attempt: Attempt) -> bool:
        if not attempt.refusals or (attempt.charge and attempt.charge.tag_status is TagStatus.ACCEPTED):
            return False
        return (
            attempt.grant is None or attempt.grant.mark.received_at <= attempt.refusals[-1].mark.received_at
        )

    def _is_answer_unknown(self, attempt: Attempt) -> bool:
        """A log may lack the answer to a card. Only a finding shows that the backend failed to give one."""
        if not attempt.refusals or attempt.refusals[-1].status is not None:
            return False
        shown_at = attempt.refusals[-1].mark.received_at
        return not any(
            each.first_at - _NOTICED_WITHIN_S <= shown_at <= each.last_at + _ANSWER_S
            for each in self._of_backend
        )

    def _refused(self, card: Card) -> Verdict:
        tag = card.id_tag or "(none)"
        if card.status is None:
            cause = f"The backend gave no valid answer to the tag {tag}."
            advice = "Ask the backend's operator why the request failed."
        else:
            cause = f"The tag {tag} was refused as {card.status}."
            if card.status is TagStatus.CONCURRENT_TX:
                advice = "The tag is in use in another charge. End that charge, or use another tag."
            elif self._has_backend:
                advice = "Ask the backend's operator to enable the tag."
            else:
                advice = f"If the tag should charge, allow it with {command('tag', 'add', tag)}."
        return Verdict("not-authorized", "backend", cause, advice, "tag-refused", f"{tag} {card.status}")

    def _faulted(self, fault: FaultSummary, has_flowed: bool) -> Verdict:
        where = " of the whole charger" if fault.connector == 0 else ""
        cause = f"A fault{where} {'ended' if has_flowed else 'prevented'} the charge: {fault.text}."
        outcome: AttemptOutcome = "interrupted" if fault.code == EMERGENCY_STOP and has_flowed else "faulted"
        return Verdict(outcome, fault.code.side, cause, fault.code.check, fault=fault)

    def _interruption(self, attempt: Attempt, charge: Charge) -> Verdict | None:
        """The endings that the stop's reason settles, whatever fault came with them."""
        fault = attempt.fault.fault if attempt.fault else None
        when = local_time(charge.ended and charge.ended.at, "%H:%M:%S")
        if charge.reason is StopReason.EMERGENCY_STOP:
            # Some chargers give this reason for any fault.
            if fault and fault.code != EMERGENCY_STOP and not fault.is_vague:
                return None
            cause = f"The emergency stop ended the charge at {when}."
            return Verdict(
                "interrupted", "driver", cause, EMERGENCY_STOP.check, "emergency-stop", fault=fault
            )
        if charge.reason is StopReason.POWER_LOSS and not (charge.restart and charge.restart.expected):
            cause = f"The charger lost its power at {when}, during the charge."
            return Verdict("interrupted", "supply", cause, _SUPPLY, "power-loss", fault=fault)
        if charge.reason is not None and charge.reason in STOP_FAULTS and (not fault or fault.is_vague):
            code = STOP_FAULTS[charge.reason]
            cause = f"A fault ended the charge: {code.meaning} ({charge.reason})."
            return Verdict("faulted", code.side, cause, code.check, "fault", str(charge.reason), fault)
        return None

    def _unclean_stop(self, attempt: Attempt, charge: Charge) -> Verdict | None:
        if charge.reason in RESETS or (was_restarted(charge) and charge.restart and charge.restart.expected):
            cause = "The charger was told to restart, and that ended the charge."
            advice = "Restart a charger only when no car is charging."
            return Verdict("interrupted", "backend", cause, advice, "ordered-restart")
        if was_restarted(charge) and (charge.ended or attempt.is_over):
            return RESTART_UNDER_LOAD
        if charge.reason is StopReason.DEAUTHORIZED and not self._was_refused(attempt):
            cause = f"The charger ended the charge because the tag {charge.id_tag} was no longer authorized."
            advice = "Check the tag in the backend, and in the charger's local list."
            return Verdict("not-authorized", "backend", cause, advice, "tag-refused", f"{charge.id_tag}")
        if charge.reason is None and attempt.has_ended:
            cause = f"The charger never reported the end of transaction {charge.id}."
            advice = (
                "The charger may have lost its power or its queue of messages. "
                f"The charger's own log may show why: {command('get-diagnostics', self._charger)}."
            )
            return Verdict("interrupted", "unknown", cause, advice, "lost-stop")
        return None

    def _no_energy(self, attempt: Attempt, pause: LimitStep | None) -> Verdict:
        measured, state = attempt.measurements, attempt.usual_state
        if pause is not None and not (measured and measured.flowing):
            cause = f"The charger offered no power, because {remarks.limit_source(pause)} allowed too little."
            advice = remarks.how_to_lift(self._charger, pause)
            return Verdict("no-energy", "backend", cause, advice, "paused-by-profile")
        if state == Status.SUSPENDED_EVSE or (measured and measured.offered_nothing):
            cause = "The charger offered no power, and no known charging profile explains that."
            advice = (
                "Load management or an external enable input is the likely cause. Check both, "
                f"and ask for the charger's limit with {command('get-composite-schedule', self._charger)}."
            )
            if not self._sees_backend:
                cause = "The charger offered no power, and the log would not show a limit from the backend."
                advice = (
                    "Ask the backend's operator for the charging profiles. If there are none, "
                    "check the load management and any external enable input."
                )
                return Verdict("no-energy", "unknown", cause, advice, "no-power-offered")
            return Verdict("no-energy", "charger", cause, advice, "no-power-offered")
        if attempt.charge and attempt.charge.is_test and not (measured and measured.flowing):
            cause = "The console's own test charge delivered no energy, as is usual with a test adapter."
            return Verdict("no-energy", "vehicle", cause)
        if state == Status.SUSPENDED_EV:
            cause = f"The charger offered power, but the car took none ({Status.SUSPENDED_EV})."
            advice = f"The car may be full or on a timer. Check its settings. {_ADAPTER} to be sure."
            return Verdict("no-energy", "vehicle", cause, advice, "no-power-taken")
        began = attempt.charge.began if attempt.charge else None
        lasted_s = attempt.status_s.get(Status.CHARGING, (began or attempt.first).until(attempt.last))
        if measured and measured.peak_w:
            is_short = measured.peak_w * lasted_s / 3600 < 4 * LEAST_WH
        else:
            is_short = lasted_s < _SHORT_S and bool(attempt.energy_wh or remarks.was_ordered(attempt))
        if is_short:
            cause = f"The charge ended after only {duration(lasted_s)}, with {energy(attempt.energy_wh)}."
            return Verdict("no-energy", "backend" if remarks.was_ordered(attempt) else "unknown", cause)
        if measured and measured.flowing:
            cause = "Power flowed, but the energy meter counted almost nothing."
            advice = "Compare the meter's display with the readings, and check its wiring to the controller."
            return Verdict("no-energy", "charger", cause, advice, "energy-not-counted")
        cause = "A transaction ran with no energy, and the charger did not say why."
        advice = (
            f"The car may be full, or the contactor or the meter may have failed. {_ADAPTER}, "
            "and measure the voltage at the outlet. A test adapter without a load also gives this result."
        )
        return Verdict("no-energy", "unknown", cause, advice, "no-energy")

    def _not_started(self, attempt: Attempt) -> Verdict:
        def verdict(side: Where, rule: str, cause: str, advice: str) -> Verdict:
            return Verdict("not-started", side, cause, advice, rule)

        waited = duration(attempt.first.until(attempt.status_mark or attempt.last))
        if attempt.restart:
            side: Where = "backend" if attempt.restart.expected else "unknown"
            cause = "The charger restarted before a charge began."
            return Verdict("interrupted", side, cause, "Try again.", "restart-before-charge")
        if not attempt.was_registered:
            cause = "No charge began, and the charger's boot had not been accepted."
            return verdict("backend", rules.BOOT_NOT_ACCEPTED.name, cause, rules.BOOT_NOT_ACCEPTED.hint)
        if attempt.rejected_start:
            answer, status = attempt.rejected_start
            cause = f"The charger answered a remote start with {answer or 'an error'}"
            cause += f", while the connector was {status}." if status else "."
            advice = (
                "Check that the connector is in service and not reserved. Some chargers need the cable first."
            )
            return verdict("charger", "start-rejected", cause, advice)
        if attempt.was_cancelled:
            return Verdict("not-started", "driver", "The driver cancelled before the charge began.")
        start, end = attempt.first.received_at, attempt.last.received_at + _ANSWER_S
        for finding in self._unanswered:
            if start <= finding.first_at <= end or start <= finding.last_at <= end:
                advice = "Ask the backend's operator why the backend did not answer."
                return verdict("backend", finding.rule, f"No charge began. {finding.message}", advice)
        if attempt.was_offline:
            cause = "The charger went offline during the attempt, and reported no charge afterwards."
            advice = "A card may have been refused offline. Check the connection, then try again."
            return verdict("unknown", "offline-attempt", cause, advice)
        if not self._sees_backend and not (attempt.charge and attempt.charge.id_tag):
            cause = "No charge began, and the log lacks the backend's answers and its remote starts."
            return verdict("unknown", "not-started", cause, "Get a log that has both directions.")
        if attempt.grant is None and self._is_answer_unknown(attempt):
            cause = "No charge began, and the history does not show whether the card was accepted."
            return verdict("unknown", "not-started", cause, "Ask the backend's operator what was answered.")
        if attempt.grant is None and not (attempt.charge and attempt.charge.id_tag):
            cause = f"No card was reported in the {waited} that the connector was occupied."
            advice = (
                "Either no card was shown, or the reader is dead or cannot read that kind of card. "
                f"Show a known card while {command('watch', self._charger)} runs."
            )
            return verdict("unknown", "no-card", cause, advice)
        granted = attempt.grant.mark if attempt.grant else attempt.first
        what = "A remote start" if attempt.grant and attempt.grant.is_remote else f"The tag {attempt.id_tag}"
        timed_out = attempt.charge and attempt.charge.reason is StopReason.TIMEOUT
        prepared = attempt.prepared
        if timed_out or not prepared or abs(prepared.received_at - granted.received_at) <= _BY_CARD_S:
            cause = f"{what} was accepted, but the charger reported no car."
            if attempt.last is not granted:
                cause += f" The charger waited {duration(granted.until(attempt.last))}."
            advice = f"Plug in fully, and soon. If a car was plugged in, check the cable. {_ADAPTER}."
            return verdict("driver", "not-plugged-in", cause, advice)
        cause = f"{what} was accepted and the connector was occupied, but no charge began."
        advice = f"The car, the cable or the plug's lock may be the cause, or the driver left. {_ADAPTER}."
        return verdict("unknown", "not-started", cause, advice)


RESTART_UNDER_LOAD = Verdict(
    "interrupted",
    "unknown",
    "The charger restarted during the charge, and the history has no order to restart.",
    f"The supply dipped or the firmware crashed. {_SUPPLY} The charger's log would show a crash.",
    "restart-under-load",
)


def was_restarted(charge: Charge) -> bool:
    """Whether a restart ended it. After a restart, many chargers give no reason or a vague one."""
    restart, ended = charge.restart, charge.ended
    if charge.reason is StopReason.REBOOT or restart is None:
        return charge.reason is StopReason.REBOOT
    if ended is None or charge.reason in (None, StopReason.POWER_LOSS):
        return True
    offline_since, back_at = restart.dropped_at or ended.at, restart.mark.received_at
    ended_while_offline = offline_since + _CLOCK_ERROR_S < ended.at < back_at - _CLOCK_ERROR_S
    is_vague = charge.reason in (StopReason.LOCAL, StopReason.OTHER)
    return is_vague and not ended_while_offline and restart.mark.until(ended) <= _STOP_FOLLOWS_S
