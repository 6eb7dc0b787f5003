"""Which of our own profiles override or cap a new one on the charges that are running."""

import time
from typing import NamedTuple

from ocppctl.core.profiles import Installed, Step, in_force, stacks_for
from ocppctl.protocols.ocpp16.composite import convert
from ocppctl.protocols.ocpp16.profile_tracking import installed_profiles
from ocppctl.workflows.job import Job
from ocppctl.workflows.smart_charging.adapt import wiring
from ocppctl.workflows.smart_charging.format import rate


class ChargeLimits(NamedTuple):
    connector: int
    requested: Step
    # The limit that the charger must keep to: the requested one, unless another profile decides.
    effective: Step
    # Whether that other profile allows more than was requested.
    is_raised: bool = False

    def explanation(self) -> str | None:
        if self.effective == self.requested or self.effective.source is None:
            return None
        profile = self.effective.source.profile
        name = (
            f"Our own {profile['chargingProfilePurpose']} {profile['chargingProfileId']} "
            f"({rate(self.effective.limit, self.effective.unit)}, stack level {profile['stackLevel']})"
        )
        verb = "prevails over" if self.effective.is_station == self.requested.is_station else "is lower than"
        return f"{name} {verb} the new limit on connector {self.connector}."

    def remedy(self) -> str:
        assert self.effective.source is not None
        number, profile = self.effective.source
        options = {"TxProfile": "--purpose tx ", "ChargePointMaxProfile": "--purpose max "}.get(
            profile["chargingProfilePurpose"], ""
        )
        options += f"--connector {number} --stack-level {profile['stackLevel']}"
        return (
            f"Set the limit with `{options}` to replace that profile, "
            f"or remove it with `clear-charging-profile CHARGER --id {profile['chargingProfileId']}`."
        )


def charge_limits(job: Job, new: Installed) -> list[ChargeLimits]:
    """One for each running charge that the new profile, by itself, would limit at this moment."""
    now, new_id = time.time(), new.profile["chargingProfileId"]
    held = installed_profiles(job.fleet, job.charger)
    held = [new, *(each for each in held if each.profile["chargingProfileId"] != new_id)]
    found = []
    for number, transaction in sorted(job.running.items()):
        since = transaction.started_at or now
        if number in job.charger.connectors and (alone := in_force(stacks_for([new], number, since), now)):
            found.append(_decide(job, number, alone[0], in_force(stacks_for(held, number, since), now)))
    return found


def _decide(job: Job, number: int, requested: Step, steps: list[Step]) -> ChargeLimits:
    supply = wiring(job, number, by_current=True).supply

    def amperes(step: Step) -> float:
        return convert(step.limit, step.unit, "A", supply.voltage_v, min(step.phases or 3, supply.phases))

    lowest = min(steps, key=lambda step: (amperes(step), step != requested))
    return ChargeLimits(number, requested, lowest, amperes(lowest) > amperes(requested))
