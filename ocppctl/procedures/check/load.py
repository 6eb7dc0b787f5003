"""Tests under load: whether the register agrees with the power, and whether the current obeys a limit."""

import math
import time
from itertools import pairwise
from typing import NamedTuple

from ocppctl import clock
from ocppctl.display.text import duration
from ocppctl.model import Json
from ocppctl.ocpp16.composite import convert
from ocppctl.ocpp16.effects import installed_profiles
from ocppctl.procedures.check.bench import Bench, Test, Undo
from ocppctl.procedures.check.changes import spare_id
from ocppctl.procedures.check.charge import running_charge
from ocppctl.procedures.check.metering import readings, sample_until
from ocppctl.procedures.check.outcome import Failed, NotSupported, Skipped
from ocppctl.procedures.smart_charging.fitting import UNITS_KEY, allowed_units, wiring
from ocppctl.procedures.smart_charging.uptake import margin_a

_MEASURE_S = 60
_ENERGY_TOLERANCE = 0.15
# The energy must be this many times what the meter's rounding could hide.
_CLEAR_OF_ROUNDING = 8
_LEAST_A = 6  # the lowest current that a car can be offered
_ROOM_TO_LOWER_A = 8
_HELD_READINGS = 3


class Balance(NamedTuple):
    counted_wh: float
    least_wh: float
    most_wh: float
    rounding_wh: float
    span_s: float

    @property
    def agrees(self) -> bool:
        low, high = self.least_wh * (1 - _ENERGY_TOLERANCE), self.most_wh * (1 + _ENERGY_TOLERANCE)
        return low - self.rounding_wh <= self.counted_wh <= high + self.rounding_wh

    @property
    def is_telling(self) -> bool:
        """Whether a wrong register would have shown."""
        doubt_wh = self.rounding_wh + (self.most_wh - self.least_wh) / 2
        return self.least_wh >= _CLEAR_OF_ROUNDING * doubt_wh


def balance(found: list[Json]) -> Balance | None:
    """Between two readings the power is taken to have stayed between theirs."""
    points = [
        (clock.seconds(each["measuredAt"]), each["powerW"], register_wh)
        for each in found
        if each["powerW"] and each["powerW"] > 0 and (register_wh := _counter_wh(each)) is not None
    ]
    if len(points) < 2:
        return None
    least_wh, most_wh = (
        sum(pick(one[1], two[1]) * (two[0] - one[0]) / 3600 for one, two in pairwise(points))
        for pick in (min, max)
    )
    step_wh = next(
        (step for step in (1000, 100, 10, 1) if all(point[2] % step == 0 for point in points)), 0.1
    )
    tick_s = 1 if all(point[0] % 1 == 0 for point in points) else 0.05
    rounding_wh = step_wh + max(point[1] for point in points) * tick_s / 3600
    return Balance(points[-1][2] - points[0][2], least_wh, most_wh, rounding_wh, points[-1][0] - points[0][0])


def _counter_wh(reading: Json) -> float | None:
    counter: float | None = (
        reading["transactionWh"] if reading["registerWh"] is None else reading["registerWh"]
    )
    return counter


async def energy_test(bench: Bench) -> str:
    transaction = running_charge(bench)

    least_s = bench.job.patience(_MEASURE_S) / 12

    def charge_readings() -> list[Json]:
        return readings(bench, connector=transaction.connector, transactionId=transaction.id)

    def lacks_power() -> bool:
        return len(found := charge_readings()) > 4 and all(each["powerW"] is None for each in found)

    def is_settled() -> bool:
        # A meter may refresh its register only now and then, so a mismatch gets all the time there is.
        now = balance(charge_readings())
        return now.agrees and now.is_telling and now.span_s >= least_s if now else lacks_power()

    await sample_until(bench, "the meter to count some energy", is_settled, _MEASURE_S)
    if (found := balance(charge_readings())) is None:
        if lacks_power():
            raise NotSupported("Its readings have no Power.Active.Import to compare the register with.")
        raise bench.refusal("No two readings showed power flowing. Does the car take a charge?")
    figures = (
        f"In {duration(found.span_s)} the register counted {found.counted_wh:.1f} Wh, "
        f"and the power accounts for {(found.least_wh + found.most_wh) / 2:.1f} Wh"
    )
    if not found.agrees:
        raise Failed(f"{figures}.")
    if not found.is_telling:
        raise Skipped(
            f"{figures}, too little for this meter's steps. A longer --timeout measures for longer."
        )
    return f"{figures}."


def currents_a(bench: Bench, number: int, mark: int = 0) -> list[float]:
    """The busiest phase of each reading, worked out from the power where it gives no current."""
    supply = wiring(bench.job, number, by_current=True).supply
    return [
        max(each["currentA"].values())
        if each["currentA"]
        else convert(each["powerW"], "W", "A", supply.voltage_v, supply.phases)
        for each in readings(bench, mark, connector=number)
        if each["currentA"] or each["powerW"] is not None
    ]


async def limit(bench: Bench) -> str:
    transaction = running_charge(bench)
    number = transaction.connector or 0
    before_a = await _steady_current_a(bench, number)
    for held in installed_profiles(bench.job.fleet, bench.charger):
        if held.profile["chargingProfilePurpose"] == "TxProfile" and held.connector_id == number:
            raise bench.refusal(
                f"It would replace profile {held.profile['chargingProfileId']}, which is not ours."
            )
    limit_a = max(_LEAST_A, math.floor(before_a / 2))
    await _install(bench, number, limit_a)
    mark, began = bench.heard.mark, time.time()

    def has_held() -> bool:
        last = currents_a(bench, number, mark)[-_HELD_READINGS:]
        return len(last) == _HELD_READINGS and all(1 < each <= limit_a + margin_a(limit_a) for each in last)

    try:
        await sample_until(
            bench,
            f"the current to fall to {limit_a} A",
            has_held,
            _MEASURE_S,
        )
    finally:
        bench.record.limit = (began, time.time(), limit_a)
    after = currents_a(bench, number, mark)
    if not after or after[-1] <= 1:
        raise Skipped(f"It accepted {limit_a} A, but no reading since shows the car drawing current.")
    if after[-1] > limit_a + margin_a(limit_a):
        raise Failed(
            f"It accepted {limit_a} A, but still draws "
            f"{after[-1]:.1f} A after {duration(time.time() - began)}."
        )
    return f"With a limit of {limit_a} A, the current fell from {before_a:.1f} A to {after[-1]:.1f} A."


async def _steady_current_a(bench: Bench, number: int) -> float:
    def is_steady() -> bool:
        last = currents_a(bench, number)[-2:]
        return len(last) == 2 and min(last) >= _ROOM_TO_LOWER_A and max(last) - min(last) <= margin_a(last[1])

    await sample_until(bench, "a steady current", is_steady, _MEASURE_S)
    running_charge(bench)
    drawn = currents_a(bench, number)
    if not drawn:
        raise Skipped("Its readings have neither current nor power, so a limit's effect cannot be seen.")
    if drawn[-1] < _ROOM_TO_LOWER_A:
        raise Skipped(f"The car draws {drawn[-1]:.1f} A, which leaves no room for a lower limit.")
    return drawn[-1]


async def _install(bench: Bench, number: int, limit_a: int) -> None:
    """A TxProfile touches no other charge, and lapses with ours even if it cannot be cleared."""
    supply, profile_id = wiring(bench.job, number, by_current=True).supply, spare_id()
    unit = min(allowed_units(bench.setting(UNITS_KEY) or ""), default="A")
    amount = round(convert(limit_a, "A", unit, supply.voltage_v, supply.phases))
    profile = {
        "chargingProfileId": profile_id,
        "transactionId": running_charge(bench).id,
        "stackLevel": 0,
        "chargingProfilePurpose": "TxProfile",
        "chargingProfileKind": "Relative",
        "chargingSchedule": {
            "chargingRateUnit": unit,
            "chargingSchedulePeriod": [{"startPeriod": 0, "limit": amount}],
        },
    }

    async def clear() -> None:
        if bench.is_charging:
            status = (await bench.call("ClearChargingProfile", {"id": profile_id})).get("status")
            if status not in ("Accepted", "Unknown"):
                raise Failed(f"It answers {status} when the limit is cleared.")

    bench.undos["limit"] = Undo(f"Profile {profile_id} limits the test charge until that ends.", clear)
    request = {"connectorId": number, "csChargingProfiles": profile}
    if (status := await bench.ask("limit", "SetChargingProfile", request, "SmartCharging")) != "Accepted":
        raise bench.lacks("SmartCharging", f"It answers {status} to a limit of {amount} {unit}")


TESTS: dict[str, Test] = {"energy": energy_test, "limit": limit}
