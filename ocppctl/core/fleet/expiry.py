"""Dropping live values once the state or the time that they belong to is over. The register stays."""

from dataclasses import dataclass

from ocppctl.core.charger import Connector
from ocppctl.core.fleet.electrical import flow
from ocppctl.core.reading import Reading, SampleLayout
from ocppctl.core.statuses import IN_A_CHARGE, Status

_FLOW = ("power_w", "current_a", "export_w", "export_a", "least_phase_w")
_OFFER = ("offered_a", "offered_w")
# How long a value lasts while newer readings lack it. Slow ones often come only with clock-aligned samples.
_FLOW_LASTS_S = 300
_OTHERS_LAST_S = 3900
# How long all values last when no reading comes at all.
_LEAST_SILENCE_S = 900
_MISSED_READINGS = 3


def clear(connector: Connector) -> None:
    connector.reading = Reading(register_wh=connector.reading.register_wh)


def clear_flow(connector: Connector) -> None:
    for name in _FLOW:
        setattr(connector.reading, name, None)


def on_status_change(connector: Connector) -> None:
    """A flow stays only if it fits the new status, as a sample may come just before its status."""
    status, reading = connector.status, connector.reading
    if status == Status.AVAILABLE:
        clear(connector)
        return
    if (status == Status.CHARGING) != bool(flow(reading)):
        clear_flow(connector)
    if status not in (Status.CHARGING, Status.SUSPENDED_EV) or not (reading.offered_a or reading.offered_w):
        reading.offered_a = reading.offered_w = None
    # A DC charger's voltage is that of its output.
    if status not in IN_A_CHARGE and status != Status.PREPARING:
        reading.voltage_v = None


@dataclass(slots=True)
class Ages:
    """How old the live values of one connector are."""

    layout: SampleLayout | None = None
    arrived_at: float | None = None
    interval_s: float = 0
    # The values that the latest readings lack, and when each was last measured.
    lacking: dict[str, float] | None = None

    def drop_lacking(self, connector: Connector, layout: SampleLayout, moment: float) -> None:
        """Call it before `connector.reading_at` moves on."""
        lacking = self.lacking or {}
        if self.layout is not None and self.layout is not layout:
            lacking |= dict.fromkeys(self.layout.names - {"register_wh"}, connector.reading_at or moment)
        self.layout, self.lacking = layout, {}
        for name in lacking.keys() - layout.names:
            if moment - lacking[name] > (_FLOW_LASTS_S if name in _FLOW + _OFFER else _OTHERS_LAST_S):
                setattr(connector.reading, name, None)
            else:
                self.lacking[name] = lacking[name]

    def drop_if_silent(self, connector: Connector, now: float) -> None:
        if self.arrived_at and now - self.arrived_at > max(
            _LEAST_SILENCE_S, _MISSED_READINGS * self.interval_s
        ):
            self.arrived_at = None
            clear(connector)
