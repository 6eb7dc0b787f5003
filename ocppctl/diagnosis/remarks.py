"""The sentences of an explanation that stand beside its cause."""

from collections.abc import Iterator

from ocppctl.core.profiles import Purpose
from ocppctl.core.stacking import LimitStep
from ocppctl.core.statuses import Status
from ocppctl.core.stop_reasons import RESTARTS, StopReason
from ocppctl.diagnosis.attempt import LEAST_WH, Attempt
from ocppctl.diagnosis.measurements import PowerLimit
from ocppctl.display.text import count
from ocppctl.formatting import duration, energy, power, shell_words

_ENDINGS = {
    StopReason.LOCAL: "The charge was ended at the charger.",
    StopReason.REMOTE: "A remote stop ended the charge.",
    StopReason.UNLOCK_COMMAND: "A command to unlock the connector ended the charge.",
    StopReason.EV_DISCONNECTED: "The car was unplugged.",
    StopReason.STOPPED_BY_EV: "The car ended the charge.",
    StopReason.SOC_LIMIT_REACHED: "The car reached its target.",
    StopReason.ENERGY_LIMIT_REACHED: "The charge reached its energy limit.",
    StopReason.TIME_LIMIT_REACHED: "The charge reached its time limit.",
}
_LONG_PAUSE_S = 300


def command(*words: object) -> str:
    return f"`ocppctl {shell_words(*words)}`"


def was_ordered(attempt: Attempt) -> bool:
    return attempt.charge is not None and attempt.charge.reason in (
        StopReason.REMOTE,
        StopReason.UNLOCK_COMMAND,
    )


def limit_source(step: LimitStep) -> str:
    if step.source is None:
        return "the limit that the start set"
    return (
        "an external limit"
        if step.source.purpose is Purpose.EXTERNAL
        else f"charging profile {step.source.id}"
    )


def how_to_lift(charger: str, step: LimitStep) -> str:
    if step.source is None:
        return "Start the charge with a higher current."
    if step.source.purpose is Purpose.EXTERNAL:
        return "An energy manager or the grid operator set that limit, and only they can lift it."
    clear = command("clear-charging-profile", charger, "--id", step.source.id)
    return f"If the limit is not wanted, clear the profile with {clear}."


def limited(limit: PowerLimit) -> str:
    drawn = f"The car drew {limit.drawn}" + (f" on {count(limit.phases, 'phase')}" if limit.phases else "")
    if limit.step is not None:
        return f"{drawn}, because {limit_source(limit.step)} allowed {limit.offered}."
    if limit.by == "vehicle":
        return f"{drawn}, although the charger offered {limit.offered}."
    return f"{drawn}, and the charger offered no more than {limit.offered}."


def delivered(attempt: Attempt) -> str:
    """The first sentences for a charge that went well, or is going well."""
    charge, measured = attempt.charge, attempt.measurements
    peak = f", at up to {power(measured.peak_w)}" if measured and measured.peak_w else ""
    if charge is None:
        return f"The charger reported {Status.CHARGING}{peak}, but no transaction, so the energy is unknown."
    if attempt.energy_wh is None:
        said = f"The energy of transaction {charge.id} is unknown."
    elif not attempt.has_ended:
        return f"The car has taken {energy(attempt.energy_wh)} so far{peak}."
    else:
        began = attempt.charges[0].began
        lasted = f" in {duration(began.until(charge.ended))}" if began and charge.ended else ""
        said = f"The car took {energy(attempt.energy_wh)}{lasted}{peak}."
    if charge.reason is None:
        return said
    return f"{said} {_ENDINGS.get(charge.reason, f'The charger gave the stop reason {charge.reason}.')}"


def before_the_end(attempt: Attempt) -> Iterator[str]:
    """How far a charge had come when it was cut short."""
    if attempt.energy_wh:
        yield f"The car had taken {energy(attempt.energy_wh)} until then."
    if attempt.measurements and (last := attempt.measurements.describe_last()):
        yield f"The last reading under load was {last}."


def circumstances(attempt: Attempt, *, is_refusal: bool) -> Iterator[str]:
    refused = {each.id_tag: each.status for each in attempt.refusals}
    refused |= {each.id_tag: each.tag_status for each in attempt.charges if each.was_refused}
    for tag, status in list(refused.items())[-3:]:
        if not (is_refusal and tag == attempt.id_tag):
            said = f"was refused as {status}" if status else "was shown, and no valid answer was seen"
            yield f"During this stay, the tag {tag} {said}."
    if is_refusal and (attempt.energy_wh or 0) >= LEAST_WH:
        yield f"The car still took {energy(attempt.energy_wh)}."
    if attempt.is_card_doubtful and not attempt.charges and (attempt.grant or attempt.refusals):
        yield "The card may have been meant for another connector, where a car was waiting too."
    if attempt.passing_fault and attempt.passing_fault is not attempt.fault:
        yield f"The charger also reported: {attempt.passing_fault.fault.text}."
    if len(attempt.charges) > 1:
        restarted = any(each.reason in RESTARTS for each in attempt.charges[:-1])
        between = ", with a restart between" if restarted else ""
        yield f"The stay had {len(attempt.charges)} transactions{between}."
    if attempt.charges and attempt.charges[0].began is None:
        yield "The start of the transaction is not in the history."
    if any(each.began_offline or each.ended_offline for each in attempt.charges):
        yield "The charger reported this late, because it was offline."
    paused_s = attempt.status_s.get(Status.SUSPENDED_EVSE, 0)
    if paused_s > _LONG_PAUSE_S and (attempt.energy_wh or 0) >= LEAST_WH:
        yield f"The charger paused the charge for {duration(paused_s)}."
