"""A simulated OCPP charger that acts on every operation, and misbehaves only when told to.

The modules here are its behaviour in every version. `v16` and `v2` turn that into each version's messages.
"""

from ocppctl.sim.ocpp.charger import SimulatedCharger
from ocppctl.sim.ocpp.faults import FAULTS
from ocppctl.sim.ocpp.options import SimOptions

__all__ = ["FAULTS", "SimOptions", "SimulatedCharger"]
