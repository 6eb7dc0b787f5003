"""Every area of work that OCPP 2.x offers."""

from ocppctl.protocols.ocpp2 import (
    certificates,
    changes,
    charging,
    control,
    device_model,
    display,
    inspection,
    local_list,
    profiles,
    records,
    transfers,
)
from ocppctl.protocols.ocpp2.area import Area

AREAS: tuple[Area, ...] = (
    certificates.AREA,
    local_list.AREA,
    transfers.AREA,
    control.AREA,
    charging.AREA,
    device_model.AREA,
    display.AREA,
    inspection.AREA,
    profiles.AREA,
    records.AREA,
    changes.AREA,
)
