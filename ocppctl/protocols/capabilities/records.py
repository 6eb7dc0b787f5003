"""What a charger has stored about transactions and customers."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from ocppctl.core import TransactionId
from ocppctl.protocols.base import Capability, Reply, Request
from ocppctl.protocols.capabilities.certificates import CertificateId
from ocppctl.protocols.capabilities.charging import Tag


class TransactionState(NamedTuple):
    """None is for what the charger did not say."""

    is_ongoing: bool | None
    has_queued_messages: bool | None


class Customer(NamedTuple):
    """Exactly one field is set."""

    tag: Tag | None = None
    identifier: str | None = None
    certificate: CertificateId | None = None


class CustomerReport(NamedTuple):
    text: str
    # A sentence that says why the text is incomplete, or None.
    gap: str | None = None


class Records(Capability, ABC):
    @abstractmethod
    def transaction_status(self, transaction_id: TransactionId | None) -> Request: ...

    @abstractmethod
    def transaction_state_in(self, reply: Reply) -> TransactionState: ...

    @abstractmethod
    async def customer_information(self, customer: Customer, *, report: bool, clear: bool) -> CustomerReport:
        """Send the job's request, and collect the report if one was asked for."""
