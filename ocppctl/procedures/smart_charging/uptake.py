"""Whether a limit that was accepted shows in the meter: requested, offered and measured side by side."""

import time
from contextlib import suppress
from typing import NamedTuple

from ocppctl.display.text import UNKNOWN, duration
from ocppctl.errors import ChargerError, NoAnswerError
from ocppctl.model import Json
from ocppctl.ocpp16.composite import Installed, convert, limit_at
from ocppctl.procedures.job import Job
from ocppctl.procedures.smart_charging.fitting import wiring
from ocppctl.procedures.smart_charging.showing import amperes

_SETTLE_S = 30
_ASK_EVERY_S = 3


def margin_a(limit_a: float) -> float:
    """How far a measured current may be from its limit: meters and cars are both a little off."""
    return max(1.0, limit_a / 10)


class Uptake(NamedTuple):
    connector: int
    requested_a: float
    offered_a: float | None
    measured_a: float | None
    read_at: float | None

    @property
    def excess_a(self) -> float:
        """Above the request if positive, below it if negative, and 0 within the margin."""
        gap_a = (self.measured_a or 0) - self.requested_a
        return gap_a if self.measured_a is not None and abs(gap_a) > margin_a(self.requested_a) else 0

    def to_json(self) -> Json:
        return {
            "connector": self.connector,
            "requestedA": self.requested_a,
            "offeredA": self.offered_a,
            "measuredA": self.measured_a,
        }


def uptakes(job: Job, new: Installed) -> list[Uptake]:
    """One for each running charge that the profile limits at this moment."""
    found = []
    for number, transaction in sorted(job.running.items()):
        supply = wiring(job, number, by_current=True).supply
        asked = limit_at(
            [new], number, time.time(), "A", supply=supply, charging_since=transaction.started_at
        )
        connector = job.charger.connectors.get(number)
        if asked is None or connector is None:
            continue
        reading, per_watt = connector.reading, convert(1, "W", "A", supply.voltage_v, supply.phases)
        offered_a, measured_a = reading.offered_a, max((reading.current_a or {}).values(), default=None)
        if offered_a is None and reading.offered_w is not None:
            offered_a = round(reading.offered_w * per_watt, 1)
        if measured_a is None and reading.power_w is not None:
            measured_a = round(reading.power_w * per_watt, 1)
        found.append(Uptake(number, round(asked.limit, 1), offered_a, measured_a, connector.reading_at))
    return found


async def show_uptake(job: Job, new: Installed) -> None:
    if not uptakes(job, new):
        if job.follow:
            job.result.notes.append(
                "No running charge is under this limit now, so there was nothing to follow."
            )
        return
    fresh = await _follow(job, new) if job.follow else set()
    found, now = uptakes(job, new), time.time()
    job.result.extra["currents"] = [each.to_json() for each in found]
    rows = [
        (
            each.connector,
            *map(amperes, (each.requested_a, each.offered_a, each.measured_a)),
            f"{duration(int(now - each.read_at))} ago" if each.read_at else UNKNOWN,
        )
        for each in found
    ]
    job.result.table(("Connector", "Requested", "Offered", "Measured", "Read"), rows)
    if not job.follow:
        job.result.notes.append("That reading may predate the limit. --follow waits to see its effect.")
    elif any(each.excess_a > 0 and each.connector in fresh for each in found):
        hint = (
            "A profile at a higher level may prevail, or its clock may be wrong: "
            "see `get-composite-schedule`."
        )
        raise ChargerError("It accepted the limit but still draws more.", hint, code="NoEffect")
    elif any(each.measured_a is None or each.connector not in fresh for each in found):
        message = "It accepted the limit, but sent no reading of current or power to show the effect."
        raise NoAnswerError(message, "Check its MeterValuesSampledData.", code="NoEffect")
    elif any(each.excess_a < 0 for each in found):
        job.result.notes.append(
            "It draws less than requested. The car or another stored profile may be the limit."
        )


async def _follow(job: Job, new: Installed) -> set[int]:
    """Read the meter until it agrees with the request or time is up. Gives the connectors that were read."""
    job.activity("Waiting for the current to follow")
    deadline = time.monotonic() + job.patience(_SETTLE_S)
    fresh: set[int] = set()

    def has_followed(event: Json) -> bool:
        if event["live"] and (event["currentA"] or event["powerW"] is not None):
            fresh.add(event["connector"])
        return all(each.connector in fresh and not each.excess_a for each in uptakes(job, new))

    with job.events("meter") as events:
        while (left_s := deadline - time.monotonic()) > 0:
            for each in uptakes(job, new):
                request = {"requestedMessage": "MeterValues", "connectorId": each.connector}
                # Its periodic readings will do if it takes no triggers.
                with suppress(ChargerError, NoAnswerError):
                    await job.call("TriggerMessage", request, timeout_s=_ASK_EVERY_S)
            if await events.next(min(left_s, _ASK_EVERY_S), has_followed):
                break
    return fresh
