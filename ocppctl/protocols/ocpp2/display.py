"""Display messages and the running cost in OCPP 2.x (O01 to O06, I02)."""

from collections.abc import Sequence

from ocppctl.core import Json, TransactionId, without_none
from ocppctl.core.statuses import ReplyStatus
from ocppctl.protocols.base import Request
from ocppctl.protocols.capabilities.display import Display, DisplayMessage, MessageList
from ocppctl.protocols.ocpp2.area import Area
from ocppctl.protocols.ocpp2.pages import Pages
from ocppctl.slicing import sliced

_SET_HINTS = {
    "NotSupportedMessageFormat": "Choose a --format from DisplayMessageCtrlr.SupportedFormats.",
    "NotSupportedPriority": "Choose a --priority from DisplayMessageCtrlr.SupportedPriorities.",
    "NotSupportedState": "Choose another --state, or leave the option out.",
    "LanguageNotSupported": "Choose another --language, or leave the option out.",
    "UnknownTransaction": "The transaction may have ended. `ocppctl status` shows those that are running.",
    "Rejected": "The station may have no display, or no room for a message. See `get-display-messages`.",
}


class Ocpp2Display(Display):
    def set_message(self, message: DisplayMessage) -> Request:
        content = {"format": message.format, "language": message.language, "content": message.content}
        info = {
            "id": message.id,
            "priority": message.priority,
            "state": message.state,
            "startDateTime": message.start,
            "endDateTime": message.end,
            "transactionId": None if message.transaction_id is None else str(message.transaction_id),
            "message": without_none(content),
        }
        return Request("SetDisplayMessage", {"message": without_none(info)}, _SET_HINTS)

    async def messages(self, ids: Sequence[int], priority: str | None, state: str | None) -> MessageList:
        request_id = self.job.new_id("report")
        payload = {"requestId": request_id, "id": list(ids) or None, "priority": priority, "state": state}
        with Pages(self.job, "NotifyDisplayMessages", request_id) as pages:
            # Unknown means that no message matches (O03.FR.06, O04.FR.02).
            reply = await self.job.send(
                Request("GetDisplayMessages", payload), also_good=[ReplyStatus.UNKNOWN]
            )
            if reply.status is ReplyStatus.UNKNOWN:
                return MessageList([])
            report = await pages.collect()
        infos = report.items("messageInfo")
        return MessageList(
            await self.job.work_on(infos, lambda: list(map(_message, sliced(infos)))), report.gap
        )

    def clear_message(self, message_id: int) -> Request:
        hint = "The station has no message with this id. `get-display-messages` lists its messages."
        return Request("ClearDisplayMessage", {"id": message_id}, {"Unknown": hint})

    def update_cost(self, transaction_id: TransactionId, total: float) -> Request:
        return Request("CostUpdated", {"totalCost": total, "transactionId": str(transaction_id)})


def _message(info: Json) -> DisplayMessage:
    content = info.get("message", {})
    return DisplayMessage(
        id=info.get("id"),
        content=content.get("content"),
        format=content.get("format"),
        priority=info.get("priority"),
        language=content.get("language"),
        state=info.get("state"),
        start=info.get("startDateTime"),
        end=info.get("endDateTime"),
        transaction_id=info.get("transactionId"),
    )


AREA = Area(capabilities=(Ocpp2Display,))
