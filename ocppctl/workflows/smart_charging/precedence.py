"""Which installed profiles override or cap a new one on the charges that are running."""

import time
from typing import NamedTuple

from ocppctl.core.composite import convert
from ocppctl.core.fleet.profiles import accepted_profiles
from ocppctl.core.profiles import Profile, Purpose
from ocppctl.core.stacking import LimitStep, in_force, stacks_for
from ocppctl.workflows.job import Job
from ocppctl.workflows.smart_charging.adapt import wiring
from ocppctl.workflows.smart_charging.format import purpose_name, rate


class ChargeLimits(NamedTuple):
    connector: int
    requested: LimitStep
    # The limit that the charger must keep to: the requested one, unless another profile decides.
    effective: LimitStep
    # Whether that other profile allows more than was requested.
    is_raised: bool = False

    def explanation(self) -> str | None:
        if self.effective == self.requested or self.effective.source is None:
            return None
        profile = self.effective.source
        name = (
            f"The installed {profile.purpose} {profile.id} "
            f"({rate(self.effective.limit, self.effective.unit)}, stack level {profile.stack_level})"
        )
        verb = "prevails over" if self.effective.is_station == self.requested.is_station else "is lower than"
        return f"{name} {verb} the new limit on connector {self.connector}."

    def remedy(self) -> str:
        profile = self.effective.source
        assert profile is not None
        options = "" if profile.purpose is Purpose.TX_DEFAULT else f"--purpose {purpose_name(profile)} "
        options += f"--connector {profile.connector} --stack-level {profile.stack_level}"
        return (
            f"Set the limit with `{options}` to replace that profile, "
            f"or remove it with `clear-charging-profile CHARGER --id {profile.id}`."
        )


async def charge_limits(job: Job, new: Profile) -> list[ChargeLimits]:
    """One for each running charge that the new profile, by itself, would limit at this moment."""
    accepted = accepted_profiles(job.fleet, job.charger)
    return await job.work_on(accepted, lambda: _charge_limits(job, new, accepted))


def _charge_limits(job: Job, new: Profile, accepted: list[Profile]) -> list[ChargeLimits]:
    now = time.time()
    new = next((each for each in accepted if each.id == new.id), new)
    installed = [new, *(each for each in accepted if each.id != new.id)]
    found = []
    for number, transaction in sorted(job.running.items()):
        since = transaction.started_at or now
        if number in job.charger.connectors and (alone := in_force(stacks_for([new], number, since), now)):
            found.append(_decide(job, number, alone[0], in_force(stacks_for(installed, number, since), now)))
    return found


def _decide(job: Job, number: int, requested: LimitStep, steps: list[LimitStep]) -> ChargeLimits:
    supply = wiring(job, number, by_current=True).supply

    def amperes(step: LimitStep) -> float:
        return convert(step.limit, step.unit, "A", supply.voltage_v, min(step.phases or 3, supply.phases))

    lowest = min(steps, key=lambda step: (amperes(step), step != requested))
    return ChargeLimits(number, requested, lowest, amperes(lowest) > amperes(requested))
