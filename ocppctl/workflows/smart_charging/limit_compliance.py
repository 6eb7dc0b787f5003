"""Whether a limit that was accepted shows in the meter: requested, offered and drawn, side by side."""

import time
from dataclasses import dataclass, field, replace

from ocppctl.core import Json
from ocppctl.core.events import MeterEvent, TransactionEvent
from ocppctl.core.profiles import Profile
from ocppctl.core.reading import Reading
from ocppctl.core.stacking import LimitStep
from ocppctl.core.statuses import ReplyStatus
from ocppctl.core.supply import Figure, State, drawn_lines, figure_in, margin, register_power, total
from ocppctl.errors import ChargerError, NoAnswerError
from ocppctl.formatting import UNKNOWN, duration
from ocppctl.operations.smart_charging import SetProfileArgs
from ocppctl.protocols.capabilities.control import Control
from ocppctl.protocols.capabilities.profiles import Profiles
from ocppctl.workflows.job import Job
from ocppctl.workflows.smart_charging.format import rate
from ocppctl.workflows.smart_charging.precedence import ChargeLimits, charge_limits

_SETTLE_S = 30
_ASK_EVERY_S = 3
# A car has this long to follow a new limit (IEC 61851-1), so an earlier reading proves no fault.
_REACTION_S = 5
_READING_FIELDS = (
    "power_w",
    "current_a",
    "voltage_v",
    "soc_percent",
    "frequency_hz",
    "offered_a",
    "offered_w",
)


@dataclass
class LimitCompliance:
    """One running charge under a new limit, and what its meter has shown."""

    limits: ChargeLimits
    voltage_v: float | None
    reading: Reading
    read_at: float | None
    registers: list[tuple[float, float]] = field(default_factory=list)
    has_ended: bool = False

    def take(self, event: MeterEvent) -> None:
        for name in _READING_FIELDS:
            if (value := getattr(event, name)) is not None:
                setattr(self.reading, name, value)
        if event.register_wh is not None:
            self.registers.append((event.measured_at, event.register_wh))
        has_load = self.reading.current_a or self.reading.power_w is not None
        if event.current_a or event.power_w is not None or (self.registers and not has_load):
            self.read_at = time.time()

    def figure(self, step: LimitStep, unit: str | None = None) -> Figure | None:
        # The first third of the registers may still show the power from before the limit.
        mean_power = register_power(self.registers[len(self.registers) // 3 :])
        return figure_in(unit or step.unit, self.reading, step.phases, self.voltage_v, mean_power)

    def to_json(self) -> Json:
        step, reading = self.limits.requested, self.reading

        def amperes(power_w: float | None) -> float | None:
            wired = replace(reading, power_w=power_w, current_a=None)
            phases = len(drawn_lines(reading)) or step.phases
            return _single(figure_in("A", wired, phases, self.voltage_v))

        drawn = self.figure(step, "A")
        return {
            "connector": self.limits.connector,
            "requestedA": step.limit if step.unit == "A" else amperes(step.limit),
            "offeredA": amperes(reading.offered_w) if reading.offered_a is None else reading.offered_a,
            "measuredA": _single(drawn),
        } | ({"derived": drawn.basis} if drawn and drawn.basis else {})

    def row(self) -> tuple[object, ...]:
        step, reading = self.limits.requested, self.reading
        offered, unit = (reading.offered_w, "W") if reading.offered_a is None else (reading.offered_a, "A")
        drawn = self.figure(step)
        return (
            self.limits.connector,
            rate(step.limit, step.unit),
            UNKNOWN if offered is None else rate(offered, unit),
            drawn.text(step.unit) if drawn else UNKNOWN,
            f"{duration(int(time.time() - self.read_at))} ago" if self.read_at else UNKNOWN,
            drawn.source if drawn else "unknown",
        )


@dataclass
class _Verdict:
    who: str
    step: LimitStep
    figure: Figure | None
    read_at: float
    extra_phases: int = 0

    @property
    def state(self) -> State:
        if self.extra_phases:
            return "over"
        return self.figure.against(self.step.limit, self.step.unit) if self.figure else "unknown"

    @property
    def is_below(self) -> bool:
        limit = self.step.limit
        return self.figure is not None and self.figure.high < limit - margin(limit, self.step.unit)

    def __str__(self) -> str:
        step = self.step
        limit = rate(step.limit, step.unit)
        if self.extra_phases:
            return f"{self.who} draws on {self.extra_phases} phases, and the limit allows {step.phases}"
        if self.figure is None:
            return f"{self.who} sent no reading that shows its current or power"
        return (
            f"{self.who} draws {self.figure.text(step.unit)} ({self.figure.source}), and the limit is {limit}"
        )


def _single(figure: Figure | None) -> float | None:
    """One number for a figure, unless it is a wide range."""
    if figure is None or figure.high - figure.low > max(1, figure.high / 5):
        return None
    return round((figure.low + figure.high) / 2, 1) if figure.basis else figure.low


def _verdicts(charges: list[LimitCompliance]) -> list[_Verdict]:
    """One for each charge, and one for their sum under a station's limit."""
    verdicts = []
    for each in charges:
        step, lines = each.limits.effective, len(drawn_lines(each.reading))
        extra_phases = lines if step.unit == "A" and lines > (step.phases or 3) else 0
        who = f"connector {each.limits.connector}"
        verdicts.append(_Verdict(who, step, each.figure(step), each.read_at or 0, extra_phases))
    steps = (step for each in charges for step in (each.limits.requested, each.limits.effective))
    station = next((step for step in steps if step.is_station), None)
    if station and len(figures := [f for each in charges if (f := each.figure(station))]) > 1:
        read_at = min(each.read_at for each in verdicts)
        verdicts.append(_Verdict("the station", station, total(figures, station.unit), read_at))
    return verdicts


async def show_compliance(job: Job[SetProfileArgs], new: Profile) -> None:
    result, limits = job.result, await charge_limits(job, new)
    if not limits:
        if job.args.follow:
            result.notes.append("No running charge is under this limit now, so there was nothing to follow.")
        return
    raised = next((each for each in limits if each.is_raised), None)
    follows = job.args.follow and raised is None
    charges = []
    for each in limits:
        connector = job.charger.connectors[each.connector]
        charge = LimitCompliance(each, job.args.voltage, replace(connector.reading), connector.reading_at)
        if follows:
            # Only the wiring is kept from before the limit.
            charge.reading, charge.read_at = Reading(voltage_v=connector.reading.voltage_v), None
        charges.append(charge)
        if (explanation := each.explanation()) and not (job.args.follow and each is raised):
            result.notes.append(f"{explanation} {each.remedy()}")
    began = time.time()
    if follows:
        await _follow(job, charges)
    result.extra["currents"] = [each.to_json() for each in charges]
    result.table(
        ("Connector", "Requested", "Offered", "Drawn", "Read", "Source"), map(LimitCompliance.row, charges)
    )
    if follows:
        await _check_still_installed(job, new, charges)
        _conclude(job, charges, began)
    elif job.args.follow and raised:
        raise ChargerError(str(raised.explanation()), raised.remedy(), code="NoEffect")
    else:
        result.notes.append("That reading may be older than the limit. --follow waits to see the effect.")


async def _check_still_installed(job: Job, new: Profile, charges: list[LimitCompliance]) -> None:
    """The meter of a suspended charge cannot show that the charger dropped the profile."""
    if not job.capability(Profiles).can_list or job.identity not in job.console.connections:
        return
    reported = await job.capability(Profiles).read_back()
    may_be_gone = new.may_have_ended(time.time()) or any(
        e.limits.connector not in job.running for e in charges
    )
    if reported is not None and not may_be_gone and all(each.id != new.id for each in reported):
        hint = "Some chargers drop a profile while charging is suspended. Try again, or use tx-default."
        raise ChargerError(
            f"The charger accepted profile {new.id}, but does not have it.", hint, code="NoEffect"
        )


def _conclude(job: Job, charges: list[LimitCompliance], began: float) -> None:
    running = [each for each in charges if not each.has_ended]
    if not running:
        message = "The charger accepted the limit, but the charge ended before the meter showed the effect."
        raise NoAnswerError(message, "`ocppctl transactions` shows why the charge ended.", code="NoEffect")
    verdicts = _verdicts(running)
    # A person who sets a very short --timeout expects the charger to be that quick.
    due = began + (_REACTION_S if job.timeout_or(_SETTLE_S) > 2 * _REACTION_S else 0)
    for each in verdicts:
        if each.state == "over" and each.read_at >= due:
            hint = (
                "The charger or the car may ignore the limit, a profile from another backend may prevail, "
                "or the charger's clock may be wrong. `get-composite-schedule` shows the limit that it uses."
            )
            raise ChargerError(f"The charger accepted the limit, but {each}.", hint, code="NoEffect")
    for each in verdicts:
        if each.state != "within":
            raise NoAnswerError(
                f"The charger accepted the limit, but the effect is unknown: {each}.",
                _how_to_know(each),
                code="NoEffect",
            )
    if all(each.is_below for each in verdicts):
        job.result.notes.append(
            "The charge draws less than the limit, so the meter cannot prove that the limit works. "
            "The car or another stored profile may be the reason."
        )
    for charge in running:
        step, reading = charge.limits.effective, charge.reading
        offered = reading.offered_a if step.unit == "A" else reading.offered_w
        if offered and offered > step.limit + margin(step.limit, step.unit):
            job.result.notes.append(
                f"Connector {charge.limits.connector} still reports an offer of {rate(offered, step.unit)}, "
                "so another car might draw more than the limit."
            )


def _how_to_know(verdict: _Verdict) -> str:
    if verdict.state == "over":
        return "The only readings came before the car had time to react. Try a longer --timeout."
    if verdict.figure and (verdict.figure.may_be_sum or "sum of three" in verdict.figure.basis):
        return (
            "The current names no phase, so it may be the sum of three. Measure it with a clamp meter, "
            "set the limit in kW, or add --phases 1 if the charger has one phase."
        )
    measurand = "Current.Import" if verdict.step.unit == "A" else "Power.Active.Import"
    hint = f"Check that MeterValuesSampledData includes {measurand}"
    if verdict.figure is None or "register" in verdict.figure.basis:
        hint += ", or measure for longer with --timeout"
    return f"{hint}." + (" --phases and --voltage state the wiring." if verdict.figure else "")


async def _follow(job: Job, charges: list[LimitCompliance]) -> None:
    """Read the meter until it has reached the limit, the charges have ended or the time is up."""
    job.activity("Waiting for the meter to follow the limit")
    wait_s = job.timeout_or(_SETTLE_S)
    deadline, every_s = time.monotonic() + wait_s, min(_ASK_EVERY_S, wait_s / 3)
    by_connector = {each.limits.connector: each for each in charges}
    to_trigger = set(by_connector)

    def has_followed(event: MeterEvent | TransactionEvent) -> bool:
        if (charge := by_connector.get(event.connector or 0)) is None:
            return False
        if isinstance(event, TransactionEvent):
            charge.has_ended |= event.state == "stopped"
        elif event.live and not charge.has_ended:
            charge.take(event)
        verdicts = _verdicts([each for each in charges if not each.has_ended])
        if any(each.state != "within" for each in verdicts):
            return False
        # A current that is lower may still be rising, unless the station as a whole is at its limit.
        is_shared = bool(verdicts) and verdicts[-1].step.is_station
        return not any(each.is_below for each in (verdicts[-1:] if is_shared else verdicts))

    kinds: tuple[type[MeterEvent | TransactionEvent], ...] = (MeterEvent, TransactionEvent)
    with job.events(*kinds) as events:
        while time.monotonic() < deadline:
            for number in sorted(to_trigger):
                if not await _trigger(job, number):
                    to_trigger.discard(number)
            if await events.next(max(0.01, min(deadline - time.monotonic(), every_s)), has_followed):
                return


async def _trigger(job: Job, number: int) -> bool:
    """Whether the charger sends readings on request. If not, its periodic ones will do."""
    control = job.capability(Control)
    try:
        reply = await job.call(control.trigger(control.sample_trigger, number), timeout_s=_ASK_EVERY_S)
    except (ChargerError, NoAnswerError):
        return False
    return reply.status is ReplyStatus.ACCEPTED
