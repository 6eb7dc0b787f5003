"""OCPP 2.0.1 and 2.1 as the rest of the program sees them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

from ocppctl.core import Json
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.protocols import OCPP16, OCPP21, OCPP201
from ocppctl.protocols.ocpp2 import actions, expectations
from ocppctl.protocols.ocpp2.area import Sent
from ocppctl.protocols.ocpp2.areas import AREAS
from ocppctl.protocols.ocpp2.fault_codes import FAULT_CODES
from ocppctl.protocols.ocpp2.handlers import HANDLERS, HANDLERS_21
from ocppctl.protocols.ocpp2.schemas import SCHEMAS_21, SCHEMAS_201
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.protocols.ocppj.calls import Call
from ocppctl.protocols.ocppj.frames import KINDS, KINDS_21, Frame
from ocppctl.protocols.ocppj.orders import Order
from ocppctl.protocols.ocppj.passive import PassiveSession
from ocppctl.protocols.ocppj.schemas import Schemas
from ocppctl.protocols.ocppj.validation import storable
from ocppctl.protocols.ocppj.version import LEAST_SECRET_CHARS, Handler, OcppVersion, error_hints
from ocppctl.security.masking import mask


class Ocpp2(OcppVersion):
    capabilities = tuple(capability for area in AREAS for capability in area.capabilities)
    renamed_actions = actions.RENAMED
    durable = actions.DURABLE
    decided_by_answer = ("Authorize", "BootNotification", "DataTransfer")
    restarting = actions.RESTARTING
    not_while_pending = ("RequestStartTransaction", "RequestStopTransaction")
    format_error = "FormatViolation"
    fault_codes = FAULT_CODES
    mistaken_for = OCPP16
    error_hints = error_hints("`get-configuration CHARGER` shows which of its controllers are available.")
    trigger_names = expectations.TRIGGER_NAMES

    def __init__(
        self, protocol: str, schemas: Schemas, handlers: Mapping[str, Handler], to_charger: Sequence[str]
    ) -> None:
        self.id, self.schemas, self.to_charger = protocol, schemas, to_charger
        self.kinds = KINDS_21 if protocol == OCPP21 else KINDS
        # OCPP 2.1 ignores a frame of an unknown type.
        unknown_type = {"type": "MessageTypeNotSupported"} if protocol == OCPP201 else {}
        self.frame_errors = {"id": "RpcFrameworkError", **unknown_type}
        self.handlers = {action: _with_areas(action, handler) for action, handler in handlers.items()}

    def awaits_answer(self, frame: Frame) -> bool:
        has_token = isinstance(frame.payload, dict) and "idToken" in frame.payload
        return has_token or super().awaits_answer(frame)

    def watch(self, fleet: Fleet, charger: Charger) -> PassiveSession:
        return PassiveSession(fleet, charger, self)

    def serial_in_boot(self, payload: Json) -> str | None:
        return payload.get("chargingStation", {}).get("serialNumber") or None

    def request_faults(self, action: str, payload: Json) -> Iterable[str]:
        for area in AREAS:
            if action in area.request_faults:
                yield from area.request_faults[action](payload)

    def secret_in(self, call: Call) -> str | None:
        entries = call.fields.get("setVariableData")
        for entry in entries if isinstance(entries, list) else ():
            value = entry.get("attributeValue") if isinstance(entry, dict) else None
            if isinstance(value, str) and len(value) >= LEAST_SECRET_CHARS and mask(entry) != entry:
                return value
        return None

    def order(self, fleet: Fleet, charger: Charger, call: Call) -> Order:
        return expectations.order(fleet, charger, call)

    def on_call_sent(self, fleet: Fleet, charger: Charger, call: Call) -> None:
        hooks = [area.on_sent[call.action] for area in AREAS if call.action in area.on_sent]
        if hooks and (sent := self._sent(fleet, charger, call)):
            for hook in hooks:
                hook(sent)

    def on_reply(self, fleet: Fleet, charger: Charger, call: Call, reply: Json | None) -> None:
        expectations.note_refused_variables(fleet, charger, call, reply or {})
        hooks = [area.on_reply[call.action] for area in AREAS if call.action in area.on_reply]
        if hooks and (sent := self._sent(fleet, charger, call)):
            for hook in hooks:
                hook(sent, reply)

    def _sent(self, fleet: Fleet, charger: Charger, call: Call) -> Sent | None:
        request = storable(self.schemas, call.action, call.payload)
        return None if request is None else Sent(fleet, charger, request, call.relayed is None)


def _with_areas(action: str, handler: Handler) -> Handler:
    hooks = [area.on_message[action] for area in AREAS if action in area.on_message]
    return partial(_handle, handler, hooks) if hooks else handler


def _handle(handler: Handler, hooks: Sequence[Callable[[CallContext], None]], call: CallContext) -> Json:
    answer = handler(call)
    for hook in hooks:
        hook(call)
    return answer


PROTOCOL_201 = Ocpp2(OCPP201, SCHEMAS_201, HANDLERS, actions.TO_STATION)
PROTOCOL_21 = Ocpp2(OCPP21, SCHEMAS_21, HANDLERS_21, actions.TO_STATION_21)
