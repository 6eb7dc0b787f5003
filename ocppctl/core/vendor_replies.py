"""Canned answers to the vendor messages (DataTransfer) of chargers."""

from collections.abc import Iterable
from typing import NamedTuple


class VendorReply(NamedTuple):
    """Without a `message_id`, it answers each message of the vendor that has no reply of its own."""

    vendor_id: str
    message_id: str | None = None
    status: str = "Accepted"
    data: object = None

    @property
    def key(self) -> tuple[str, str | None]:
        return _key(self.vendor_id, self.message_id)


def _key(vendor_id: str, message_id: str | None) -> tuple[str, str | None]:
    """OCPP compares these ids without regard to letter case."""
    return vendor_id.strip().casefold(), (message_id or "").strip().casefold() or None


class VendorReplies:
    def __init__(self, replies: Iterable[VendorReply] = ()) -> None:
        self._replies = {reply.key: reply for reply in replies}
        self._vendors = {vendor for vendor, _ in self._replies}

    def __len__(self) -> int:
        return len(self._replies)

    def answer(self, vendor_id: str, message_id: str | None) -> VendorReply:
        vendor, message = _key(vendor_id, message_id)
        refusal = "UnknownMessageId" if vendor in self._vendors else "UnknownVendorId"
        found = self._replies.get((vendor, message)) or self._replies.get((vendor, None))
        return found or VendorReply(vendor_id, message_id, refusal)
