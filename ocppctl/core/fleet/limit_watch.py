"""Noticing that a charge stays above a limit which the charger accepted."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ocppctl.core import rules
from ocppctl.core.charger import Charger, Connector
from ocppctl.core.fleet.profiles import accepted_profiles
from ocppctl.core.reading import Reading
from ocppctl.core.stacking import LimitStep, LimitTimeline, in_force, stacks_for
from ocppctl.core.supply import Figure, figure_in, register_power, total
from ocppctl.core.transaction import Transaction
from ocppctl.formatting import duration

if TYPE_CHECKING:
    from ocppctl.core.fleet.fleet import Fleet

# A charger and a car have this long to come down to a limit.
_RAMP_S = 60
# Samples that were queued before a limit was set may still arrive for this long.
_BACKLOG_S = 120
_LOOK_AHEAD_S = 3600


@dataclass(slots=True)
class _Watched:
    """One transaction under one set of profiles."""

    transaction_key: int
    profiles: object
    stacks: list[list[LimitTimeline]]
    created_at: float
    steps: list[LimitStep] = field(default_factory=list)
    # The time for which `steps` are known to be in force.
    steps_from: float = 0
    steps_until: float = 0
    # By place in `steps`: since when the readings are above it, or None once that has been reported.
    over_since: dict[int, float | None] = field(default_factory=dict)
    register: tuple[float, float] | None = None

    def move_to(self, moment: float, limit_a: float | None) -> None:
        steps = in_force(self.stacks, moment) if limit_a is None else [LimitStep(0, limit_a, "A")]
        if steps != self.steps:
            self.steps, self.over_since, self.register = steps, {}, None
        end = moment + _LOOK_AHEAD_S
        edges = (edge for stack in self.stacks for each in stack for edge in each.edges(moment, end))
        self.steps_from, self.steps_until = moment, min([end, *(edge for edge in edges if edge > moment)])


class LimitWatch:
    """Limits come from the remembered profiles, and from the `limitA` in a transaction's details."""

    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet
        self._watched: dict[tuple[str, int], _Watched] = {}

    def observe(
        self,
        charger: Charger,
        connector: Connector,
        transaction: Transaction,
        moment: float,
        reading: Reading,
    ) -> None:
        """Take the values of one live sample of a running transaction."""
        profiles, limit_a = charger.persisted_state.get("profiles"), transaction.details.get("limitA")
        if profiles is None and limit_a is None:
            return
        watched = self._watch(charger, connector, transaction, profiles)
        if (
            moment < watched.created_at - _RAMP_S
            and self._fleet.clock.now() < watched.created_at + _BACKLOG_S
        ):
            return
        if not watched.steps_from <= moment < watched.steps_until:
            watched.move_to(moment, limit_a)
        mean_power = None
        if reading.power_w is None and not reading.current_a:
            has_better = connector.reading.power_w is not None or connector.reading.current_a
            if has_better or (mean_power := _mean_power(watched, moment, reading)) is None:
                return
        for place, step in enumerate(watched.steps):
            if not watched.over_since and _is_plainly_within(step, reading):
                continue
            figure = figure_in(step.unit, connector.reading, step.phases, mean_power=mean_power)
            if figure and step.is_station:
                figure = self._with_others(charger, connector, step, figure)
            if figure is None or figure.against(step.limit, step.unit) != "over":
                watched.over_since.pop(place, None)
            elif (since := watched.over_since.setdefault(place, moment)) and moment - since >= _RAMP_S:
                watched.over_since[place] = None
                self._report(charger, connector, step, figure, moment - since)

    def _watch(
        self, charger: Charger, connector: Connector, transaction: Transaction, profiles: object
    ) -> _Watched:
        watched = self._watched.get((charger.id, connector.id))
        # The remembered list is replaced whenever it changes.
        if watched is None or watched.profiles is not profiles or watched.transaction_key != transaction.key:
            installed = accepted_profiles(self._fleet, charger)
            if not all(each.is_calculable for each in installed if each.connector in (0, connector.id)):
                installed = []
            stacks = stacks_for(installed, connector.id, transaction.started_at or transaction.received_at)
            watched = _Watched(transaction.key, profiles, stacks, self._fleet.clock.now())
            self._watched[charger.id, connector.id] = watched
        return watched

    def _with_others(self, charger: Charger, connector: Connector, step: LimitStep, own: Figure) -> Figure:
        """A station's limit applies to the sum of its connectors that were read at about the same time."""
        others = [
            figure
            for number in self._fleet.transactions.running(charger.id)
            if (other := charger.connectors.get(number))
            and other is not connector
            and abs((other.reading_at or 0) - (connector.reading_at or 0)) < _RAMP_S
            and (figure := figure_in(step.unit, other.reading, step.phases))
        ]
        return total([own, *others], step.unit) if others else own

    def _report(
        self, charger: Charger, connector: Connector, step: LimitStep, figure: Figure, for_s: float
    ) -> None:
        who = "The station" if step.is_station else f"Connector {connector.id}"
        origin = f" in profile {step.source.id}" if step.source else ""
        message = (
            f"{who} has stayed above its limit for {duration(int(for_s))} and draws {figure.text(step.unit)} "
            f"({figure.source}). The charger accepted a limit of {step.limit:g} {step.unit}{origin}."
        )
        self._fleet.findings.note(charger.id, rules.LIMIT_IGNORED, message, subject=who.lower())


def _is_plainly_within(step: LimitStep, reading: Reading) -> bool:
    """The usual case, which needs nothing derived or summed."""
    drawn = reading.power_w if step.unit == "W" else reading.current_a and max(reading.current_a.values())
    return isinstance(drawn, int | float) and 0 < drawn <= step.limit and not step.is_station


def _mean_power(watched: _Watched, moment: float, reading: Reading) -> Figure | None:
    """The power that the register shows, once in each `_RAMP_S`."""
    earlier = watched.register
    if reading.register_wh is None or (earlier and moment - earlier[0] < _RAMP_S):
        return None
    watched.register = (moment, reading.register_wh)
    if earlier is None:
        return None
    return register_power([earlier, watched.register]) or Figure(0, 0)
