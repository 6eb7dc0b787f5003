"""Noticing what a charger does over and over: dropping, booting, changing status, starting in vain."""

from typing import TYPE_CHECKING, NamedTuple

from ocppctl.core import rules
from ocppctl.core.charger import Charger, Connector
from ocppctl.core.statuses import IN_A_CHARGE, Status
from ocppctl.core.stop_reasons import RESETS, StopReason
from ocppctl.core.transaction import Transaction
from ocppctl.formatting import duration

if TYPE_CHECKING:
    from ocppctl.core.fleet.fleet import Fleet


class _Loop(NamedTuple):
    times: int
    within_s: float


_DROPS = _Loop(5, 300)
_BOOTS = _Loop(4, 1800)
_RETURNS = _Loop(5, 300)
_REPEATS = _Loop(10, 120)
_EMPTY_CHARGES = {rules.EMPTY_CHARGES: _Loop(3, 900), rules.START_LOOP: _Loop(6, 300)}

_EMPTY_WH = 10
_ORDERED_STOPS = (StopReason.REMOTE, StopReason.UNLOCK_COMMAND, StopReason.DEAUTHORIZED, *RESETS)


class Loops:
    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet
        self._note = fleet.findings.note
        # By charger, then by what happened and on which connector: the last few times.
        self._times: dict[str, dict[tuple[str | Status, int | None], tuple[float, ...]]] = {}

    def drop(self, charger: Charger, reason: str, now: float) -> None:
        if how_often := self._count(charger, "drop", None, now, _DROPS):
            message = f"The charger lost its connection {how_often}, last: {reason}."
            self._note(charger.id, rules.RECONNECT_LOOP, message)

    def boot(self, charger: Charger, now: float) -> None:
        """Call it for each boot that nobody asked for."""
        if how_often := self._count(charger, "boot", None, now, _BOOTS):
            self._note(
                charger.id, rules.BOOT_LOOP, f"The charger sent its boot message {how_often}, unasked."
            )

    def status(self, charger: Charger, connector: Connector, previous: Status | None, moment: float) -> None:
        status, number = connector.status, connector.id
        if not (status and status.is_listed) or self._fleet.expectations.explain(charger, "status"):
            return
        if status == previous:
            if how_often := self._count(charger, "repeat", number, moment, _REPEATS):
                self._note(
                    charger.id, rules.STATUS_REPEATED, f"Connector {number} reported {status} {how_often}."
                )
        elif how_often := self._count(charger, status, number, moment, _RETURNS):
            rule = (
                rules.FREQUENT_PAUSES
                if status in IN_A_CHARGE and previous in IN_A_CHARGE
                else rules.STATUS_FLAPPING
            )
            message = f"Connector {number} became {status} {how_often}, last from {previous}."
            self._note(charger.id, rule, message, subject=str(number))

    def stop(self, charger: Charger, transaction: Transaction, *, saw_power: bool) -> None:
        number, energy_wh = transaction.connector, transaction.energy_wh
        # The statuses of one charge after another are no flapping.
        self._reset(charger, number, *Status)
        if transaction.numbers is not None and transaction.tag_status is None and not saw_power:
            # A vehicle was plugged in and out, and nobody asked for a charge.
            return
        if saw_power or (energy_wh or 0) > _EMPTY_WH:
            self._reset(charger, number, *(rule.name for rule in _EMPTY_CHARGES))
        elif energy_wh is not None and StopReason.of(transaction.reason) not in _ORDERED_STOPS:
            moment = transaction.stopped_at or transaction.received_at
            for rule, loop in _EMPTY_CHARGES.items():
                if how_often := self._count(charger, rule.name, number, moment, loop):
                    message = f"A charge on connector {number} ended with no energy {how_often}."
                    self._note(charger.id, rule, message, subject=str(number))

    def forget(self, identity: str) -> None:
        self._times.pop(identity, None)

    def _count(
        self, charger: Charger, what: str | Status, number: int | None, moment: float, loop: _Loop
    ) -> str | None:
        """Says how often it happened, if that makes a loop."""
        known = self._times.setdefault(charger.id, {})
        times = known[what, number] = (*known.get((what, number), ())[1 - loop.times :], moment)
        if len(times) == loop.times and 0 <= moment - times[0] < loop.within_s:
            return f"{loop.times} times in {duration(moment - times[0])}"
        return None

    def _reset(self, charger: Charger, number: int | None, *whats: str | Status) -> None:
        for what in whats:
            self._times.get(charger.id, {}).pop((what, number), None)
