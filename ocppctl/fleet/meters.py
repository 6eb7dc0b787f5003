"""Turning readings into live values and transaction energy, and noticing when they make no sense."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ocppctl.clock import iso
from ocppctl.model.charger import Charger, Connector
from ocppctl.model.reading import Layout, Reading, Value
from ocppctl.model.transaction import Transaction

if TYPE_CHECKING:
    from ocppctl.fleet.fleet import Fleet

# Samples in kWh with one decimal may fall this far short of a meterStart in Wh.
_ROUNDING_WH = 100
# No first sample of a charge shows more than a lorry's battery plus a megawatt since the start.
_FIRST_SAMPLE_WH = 500_000
_MOST_POWER_W = 1_000_000


@dataclass(slots=True)
class _Balance:
    """The energy that a transaction's power samples allow for, beside what its register counted."""

    moment: float
    power_w: float
    register_wh: float
    least_wh: float = 0
    most_wh: float = 0
    counted_wh: float = 0


class Meters:
    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet
        self._balances: dict[int, _Balance] = {}

    def record(
        self,
        charger: Charger,
        connector: Connector | None,
        transaction: Transaction | None,
        moment: float,
        layout: Layout,
        values: Sequence[Value],
        repaired: bool = False,
    ) -> None:
        """Store samples. They become the live values unless newer ones came first or their charge is over."""
        fleet = self._fleet
        number = -1 if connector is None else connector.id
        transaction_id = transaction.id if transaction else None
        fleet.journal.add_reading(moment, charger.id, number, transaction_id, layout, values, repaired)
        if connector is None:
            return
        live = moment >= (connector.reading_at or 0) and not (
            transaction and transaction.stopped_at is not None
        )
        before_wh = connector.reading.register_wh
        reading = layout.read(values, connector.reading if live else None)
        if live:
            # Capped at now, so that a fast clock cannot hide the readings that follow its correction.
            connector.reading_at = min(moment, time.time())
            if reading.register_wh is not None:
                self._count(charger, transaction, moment, reading, before_wh)
        if "meter" in fleet.bus.listeners:
            fields = {
                "connector": connector.id,
                "transactionId": transaction_id,
                "transactionWh": transaction.energy_wh if transaction and live else None,
                **reading.to_json(),
                "measuredAt": iso(moment),
                "live": live,
                "repaired": repaired,
            }
            fleet.emit(charger.id, "meter", fields)

    def begin(self, charger: Charger, transaction: Transaction) -> None:
        if transaction.meter_start_wh is not None:
            transaction.energy_wh = 0
        if transaction.connector and (connector := self._fleet.connector(charger, transaction.connector)):
            connector.reading = Reading(register_wh=transaction.meter_start_wh)
            connector.reading_at = None

    def end(self, charger: Charger, transaction: Transaction, was_running: bool) -> None:
        self._balances.pop(transaction.key, None)
        start_wh, stop_wh = transaction.meter_start_wh, transaction.meter_stop_wh
        if start_wh is not None and stop_wh is not None:
            transaction.energy_wh = round(stop_wh - start_wh, 3) if stop_wh >= start_wh else None
            if stop_wh < start_wh:
                transaction.note("meter went backwards")
                self._backwards(charger, start_wh, stop_wh)
        connector = charger.connectors.get(transaction.connector or -1)
        if was_running and connector is not None:
            register_wh = connector.reading.register_wh if stop_wh is None else stop_wh
            connector.reading = Reading(register_wh=register_wh)

    def _count(
        self,
        charger: Charger,
        transaction: Transaction | None,
        moment: float,
        reading: Reading,
        before_wh: float | None,
    ) -> None:
        register_wh = reading.register_wh
        assert register_wh is not None
        if transaction is not None and transaction.zero_wh is None and transaction.meter_start_wh is not None:
            transaction.zero_wh = self._zero(
                charger, transaction, transaction.meter_start_wh, moment, register_wh
            )
        elif before_wh is not None and register_wh < before_wh - (0 if transaction else _ROUNDING_WH):
            self._backwards(charger, before_wh, register_wh)
        if transaction is None:
            return
        if transaction.zero_wh is not None:
            transaction.energy_wh = max(
                transaction.energy_wh or 0, round(register_wh - transaction.zero_wh, 3)
            )
        if reading.power_w is not None:
            self._balance(charger, transaction, moment, reading.power_w, register_wh)

    def _zero(
        self, charger: Charger, transaction: Transaction, start_wh: float, moment: float, first_wh: float
    ) -> float:
        """Judge from a transaction's first sample whether its samples count from meterStart."""
        hours = max(0, moment - (transaction.started_at or moment)) / 3600
        believable_wh = _FIRST_SAMPLE_WH + _MOST_POWER_W * hours
        if -_ROUNDING_WH <= first_wh - start_wh <= believable_wh:
            return start_wh
        if 0 <= first_wh < min(start_wh / 2, believable_wh):
            zero_wh, counted = 0.0, "from zero"
        else:
            zero_wh, counted = first_wh, "from the first sample"
        transaction.note(f"samples counted {counted}")
        message = f"meterStart is {start_wh:.10g} Wh but the first sample is {first_wh:.10g} Wh."
        self._fleet.findings.note(
            charger.id, "mixed-baselines", f"{message} Until the stop, energy counts {counted}."
        )
        return zero_wh

    def _backwards(self, charger: Charger, before_wh: float, after_wh: float) -> None:
        message = f"The energy register fell from {before_wh:.10g} Wh to {after_wh:.10g} Wh."
        self._fleet.findings.note(charger.id, "register-backwards", message)

    def _balance(
        self, charger: Charger, transaction: Transaction, moment: float, power_w: float, register_wh: float
    ) -> None:
        balance = self._balances.get(transaction.key)
        if balance is None:
            self._balances[transaction.key] = _Balance(moment, power_w, register_wh)
            return
        hours = (moment - balance.moment) / 3600
        if hours > 0 and power_w > 0 and balance.power_w > 0 and register_wh >= balance.register_wh:
            balance.least_wh += min(power_w, balance.power_w) * hours
            balance.most_wh += max(power_w, balance.power_w) * hours
            balance.counted_wh += register_wh - balance.register_wh
        balance.moment, balance.power_w, balance.register_wh = moment, power_w, register_wh
        # Some registers step in whole kWh, so one that shows a round figure gets more room.
        slack_wh = 1100 if register_wh % 1000 == 0 else 200
        if not balance.least_wh / 2 - slack_wh <= balance.counted_wh <= balance.most_wh * 2 + slack_wh:
            expected_wh = (balance.least_wh + balance.most_wh) / 2
            message = (
                f"The register counted {balance.counted_wh:.0f} Wh, "
                f"but power over time gives about {expected_wh:.0f} Wh"
            )
            if 0 < balance.counted_wh < expected_wh / 300 or balance.counted_wh > expected_wh * 300:
                message += ", so a unit is probably wrong by a factor of 1000"
            self._fleet.findings.note(charger.id, "energy-power-mismatch", f"{message}.")
            del self._balances[transaction.key]
