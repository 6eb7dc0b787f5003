"""What a charger was told to do, by us or by a backend. Doing it is no fault, but failing to do it is."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ocppctl.core import rules
from ocppctl.core.charger import Charger
from ocppctl.core.rules.rule import Rule
from ocppctl.formatting import duration

if TYPE_CHECKING:
    from ocppctl.core.fleet.fleet import Fleet

# "boot" excuses one boot, "restart" all else that comes with a restart, and "status" any change of status.
Effect = Literal["boot", "restart", "unavailable", "reserved", "status"]

_TOPIC = "ordered"
_RESTART_S = 600
_MOST_AWAITED = 20


def status_change(number: int) -> str:
    """The outcome of a change of availability. For connector 0, a change of any connector will do."""
    return f"change of status of connector {number}" if number else "change of status"


@dataclass(slots=True)
class _Awaited:
    order: str
    rule: Rule
    within_s: float
    accepted_at: float | None = None


class Expectations:
    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet
        # By charger, then by outcome, in words such as "stop of transaction 7".
        self._awaited: dict[str, dict[str, _Awaited]] = {}

    def allow(self, charger: Charger, effect: Effect, for_s: float) -> None:
        """It is stored, as an embedded console may be gone before the effect comes."""
        now = self._fleet.clock.now()
        allowed = {
            name: until for name, until in charger.persisted_state.get(_TOPIC, {}).items() if until > now
        }
        allowed[effect] = max(now + for_s, allowed.get(effect, 0))
        self._fleet.save_state(charger, _TOPIC, allowed)

    def allow_restart(self, charger: Charger, for_s: float = _RESTART_S) -> None:
        self.allow(charger, "boot", for_s)
        self.allow(charger, "restart", for_s)

    def withdraw(self, charger: Charger, effect: Effect) -> None:
        if charger.persisted_state.get(_TOPIC, {}).pop(effect, None):
            self._fleet.save_state(charger, _TOPIC, charger.persisted_state[_TOPIC])

    def explain(self, charger: Charger, *effects: Effect) -> bool:
        allowed = charger.persisted_state.get(_TOPIC)
        return allowed is not None and any(
            allowed.get(effect, 0) > self._fleet.clock.now() for effect in effects
        )

    def expect(
        self, charger: Charger, outcome: str, order: str, within_s: float, rule: Rule = rules.ORDER_IGNORED
    ) -> None:
        """Call it when the order is sent, because some chargers act first and answer afterwards."""
        awaited = self._awaited.setdefault(charger.id, {})
        if len(awaited) < _MOST_AWAITED:
            awaited.setdefault(outcome, _Awaited(order, rule, within_s))

    def accepted(self, charger: Charger, outcome: str) -> None:
        if awaited := self._awaited.get(charger.id, {}).get(outcome):
            awaited.accepted_at = awaited.accepted_at or self._fleet.clock.now()

    def settle(self, identity: str, outcome: str) -> None:
        """The outcome came, or is no longer due."""
        if identity in self._awaited:
            self._awaited[identity].pop(outcome, None)
            if not self._awaited[identity]:
                del self._awaited[identity]

    def status_changed(self, identity: str, number: int) -> None:
        if identity in self._awaited:
            self.settle(identity, status_change(number))
            self.settle(identity, status_change(0))

    def forget(self, identity: str) -> None:
        """What a charger does while it is offline cannot be seen."""
        self._awaited.pop(identity, None)

    def review(self, charger: Charger, now: float) -> None:
        if charger.id not in self._awaited:
            return
        for outcome, awaited in list(self._awaited[charger.id].items()):
            waited_s = min(now - (awaited.accepted_at or now), self._fleet.stalls.awake_s(now))
            if waited_s > awaited.within_s:
                self.settle(charger.id, outcome)
                message = (
                    f"The charger accepted {awaited.order}, "
                    f"but no {outcome} followed within {duration(awaited.within_s)}."
                )
                self._fleet.findings.note(charger.id, awaited.rule, message, subject=awaited.order)
