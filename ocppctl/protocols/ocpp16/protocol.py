"""OCPP 1.6 as the rest of the program sees it."""

from collections.abc import Iterable

from ocppctl.core import Json
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.protocols import OCPP16, OCPP201
from ocppctl.protocols.ocpp16 import actions, expectations, state_tracking, validation
from ocppctl.protocols.ocpp16.certificates import Ocpp16Certificates
from ocppctl.protocols.ocpp16.changes import Ocpp16Changes
from ocppctl.protocols.ocpp16.charging import Ocpp16Charging
from ocppctl.protocols.ocpp16.configuration import Ocpp16Configuration
from ocppctl.protocols.ocpp16.control import Ocpp16Control
from ocppctl.protocols.ocpp16.handlers import HANDLERS
from ocppctl.protocols.ocpp16.inspection import Ocpp16Inspection
from ocppctl.protocols.ocpp16.local_list import Ocpp16LocalList
from ocppctl.protocols.ocpp16.profiles import Ocpp16Profiles
from ocppctl.protocols.ocpp16.schemas import SCHEMAS
from ocppctl.protocols.ocpp16.transfers import Ocpp16Transfers
from ocppctl.protocols.ocppj.calls import Call
from ocppctl.protocols.ocppj.orders import Order
from ocppctl.protocols.ocppj.passive import PassiveSession
from ocppctl.protocols.ocppj.version import LEAST_SECRET_CHARS, OcppVersion, error_hints
from ocppctl.security.masking import is_secret

_SEE_PROFILES = "`get-configuration CHARGER SupportedFeatureProfiles` shows what it claims to support."


class Ocpp16(OcppVersion):
    id = OCPP16
    capabilities = (
        Ocpp16Certificates,
        Ocpp16LocalList,
        Ocpp16Transfers,
        Ocpp16Configuration,
        Ocpp16Control,
        Ocpp16Charging,
        Ocpp16Profiles,
        Ocpp16Inspection,
        Ocpp16Changes,
    )
    schemas = SCHEMAS
    handlers = HANDLERS
    to_charger = actions.TO_CHARGER
    durable = actions.DURABLE
    decided_by_answer = ("Authorize", "BootNotification", "DataTransfer", "StartTransaction")
    restarting = actions.RESTARTING
    not_while_pending = ("RemoteStartTransaction", "RemoteStopTransaction")
    format_error = "FormationViolation"
    mistaken_for = OCPP201
    error_hints = error_hints(_SEE_PROFILES)
    trigger_names = expectations.TRIGGER_NAMES

    def watch(self, fleet: Fleet, charger: Charger) -> PassiveSession:
        return PassiveSession(fleet, charger, self)

    def serial_in_boot(self, payload: Json) -> str | None:
        return payload.get("chargePointSerialNumber") or payload.get("chargeBoxSerialNumber") or None

    def request_faults(self, action: str, payload: Json) -> Iterable[str]:
        return validation.request_faults(action, payload)

    def secret_in(self, call: Call) -> str | None:
        value = str(call.fields.get("value", ""))
        is_set = is_secret(call.fields.get("key"), call.fields.get("value"))
        return value if is_set and len(value) >= LEAST_SECRET_CHARS else None

    def order(self, fleet: Fleet, charger: Charger, call: Call) -> Order:
        return expectations.order(fleet, charger, call)

    def on_call_sent(self, fleet: Fleet, charger: Charger, call: Call) -> None:
        state_tracking.on_sent(fleet, charger, call.action, call.payload, ours=call.relayed is None)

    def on_reply(self, fleet: Fleet, charger: Charger, call: Call, reply: Json | None) -> None:
        state_tracking.on_reply(fleet, charger, call.action, call.payload, reply)


PROTOCOL = Ocpp16()
