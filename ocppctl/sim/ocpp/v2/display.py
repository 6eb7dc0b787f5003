"""The messages on the station's display (O01 to O06), and the running cost."""

import time

from ocppctl import timestamps
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.control import Rejection
from ocppctl.sim.ocpp.outbox import Payload
from ocppctl.sim.ocpp.v2.payloads import in_pages, send_report
from ocppctl.sim.ocpp.v2.transaction_events import TransactionEvents
from ocppctl.sim.ocpp.v2.variables import DISPLAY_FORMATS, MOST_DISPLAY_MESSAGES

_PAGE_ITEMS = 4


class SimDisplay:
    def __init__(self, context: SimContext, events: TransactionEvents) -> None:
        self._context, self._events = context, events
        self._stored: dict[int, Payload] = {}

    def messages(self) -> dict[int, Payload]:
        """The messages by id. One is removed when its end time passes or its transaction ends."""
        self._stored = {
            number: each
            for number, each in self._stored.items()
            if ("endDateTime" not in each or timestamps.seconds(each["endDateTime"]) > time.time())
            and self._has_transaction(each)
        }
        return self._stored

    def _has_transaction(self, message: Payload) -> bool:
        return (
            "transactionId" not in message or self._events.connector_of(message["transactionId"]) is not None
        )

    def set_display_message(self, request: Payload) -> Payload:
        message = request["message"]
        if message["message"]["format"] not in DISPLAY_FORMATS:
            return {"status": "NotSupportedMessageFormat"}
        if not self._has_transaction(message):
            return {"status": "UnknownTransaction"}
        kept = {
            number: each
            for number, each in self.messages().items()
            # Only one message can always be in front, so a new one replaces it.
            if number != message["id"] and not each["priority"] == message["priority"] == "AlwaysFront"
        }
        if len(kept) >= MOST_DISPLAY_MESSAGES:
            raise Rejection("OutOfMemory", f"the display stores at most {MOST_DISPLAY_MESSAGES} messages")
        self._stored = kept | {message["id"]: message}
        self._context.note(f"Display message {message['id']}: {message['message']['content']}")
        return {"status": "Accepted"}

    def get_display_messages(self, request: Payload) -> Payload:
        found = [
            each
            for number, each in self.messages().items()
            if number in request.get("id", [number])
            and all(each.get(name) == request[name] for name in ("priority", "state") if name in request)
        ]
        pages = in_pages("messageInfo", found, _PAGE_ITEMS)
        send_report(self._context, "NotifyDisplayMessages", request, pages, numbered=False)
        return {"status": "Accepted" if found else "Unknown"}

    def clear_display_message(self, request: Payload) -> Payload:
        return {"status": "Accepted" if self.messages().pop(request["id"], None) else "Unknown"}

    def cost_updated(self, request: Payload) -> Payload:
        if connector := self._events.connector_of(request["transactionId"]):
            self._context.note(
                f"The display of connector {connector.number} shows a cost of {request['totalCost']}"
            )
        return {}
