"""A simulated OCPP 1.6 charger that acts on every operation, and misbehaves only when told to."""

from ocppctl.sim.ocpp.charger import SimulatedCharger
from ocppctl.sim.ocpp.faults import FAULTS
from ocppctl.sim.ocpp.options import SimOptions

__all__ = ["FAULTS", "SimOptions", "SimulatedCharger"]
