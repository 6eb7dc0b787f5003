"""What a charger shows on its display: messages, and the cost of a running charge."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from ocppctl.core import TransactionId
from ocppctl.protocols.base import Capability, Request


class DisplayMessage(NamedTuple):
    """Times are in ISO 8601. In a message that a charger reported, any field can be missing."""

    id: int | None
    content: str | None
    format: str | None
    priority: str | None
    language: str | None = None
    state: str | None = None
    start: str | None = None
    end: str | None = None
    transaction_id: TransactionId | None = None


class MessageList(NamedTuple):
    messages: list[DisplayMessage]
    # A sentence that says why the list is incomplete, or None.
    gap: str | None = None


class Display(Capability, ABC):
    @abstractmethod
    def set_message(self, message: DisplayMessage) -> Request: ...

    @abstractmethod
    async def messages(self, ids: Sequence[int], priority: str | None, state: str | None) -> MessageList:
        """Send the job's request for the messages that match, and collect them."""

    @abstractmethod
    def clear_message(self, message_id: int) -> Request: ...

    @abstractmethod
    def update_cost(self, transaction_id: TransactionId, total: float) -> Request: ...
