"""Every area of work that OCPP 2.x offers."""

from ocppctl.protocols.ocpp2 import charging, control, display, records
from ocppctl.protocols.ocpp2.area import Area

AREAS: tuple[Area, ...] = (
    control.AREA,
    charging.AREA,
    display.AREA,
    records.AREA,
)
