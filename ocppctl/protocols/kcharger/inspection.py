"""The K Charger's frames that do the work of OCPP's messages, for the commissioning check."""

from ocppctl.protocols.capabilities.control import Trigger
from ocppctl.protocols.capabilities.inspection import Inspection
from ocppctl.protocols.kcharger.codec import Type
from ocppctl.protocols.kcharger.messages import MESSAGES

_TYPES = {
    Trigger.BOOT: Type.INIT_REQUEST,
    Trigger.STATUS: Type.STATUS_REPORT,
    Trigger.METER_VALUES: Type.CHARGING_REPORT,
}


class KInspection(Inspection):
    carriers = {message: (MESSAGES[kind].action,) for message, kind in _TYPES.items()}  # noqa: RUF012
