"""Starting, stopping and reserving a charge."""

import re
from abc import ABC, abstractmethod
from typing import NamedTuple

from ocppctl.core import TransactionId
from ocppctl.core.profiles import Profile
from ocppctl.core.transaction import Transaction
from ocppctl.errors import InputError
from ocppctl.protocols.base import Capability, Reply, Request
from ocppctl.values import normalized


class Tag(NamedTuple):
    """`type` is for protocols that have types of tags. Without it, the stored tag's type is used."""

    text: str
    type: str | None = None


def numeric_id(typed: TransactionId) -> int:
    """A transaction id for a protocol whose ids are numbers."""
    if not re.fullmatch(r"[-+]?[0-9]+", text := normalized(str(typed))):
        message = f"'{typed}' is not a whole number, as this charger's transaction ids are."
        raise InputError(message, "`ocppctl status` shows the running transactions.", code="NotSupported")
    if not -(2**31) <= int(text) < 2**31:
        raise InputError(f"The transaction id {typed} is out of range.", "The number must fit in 32 bits.")
    return int(text)


class Charging(Capability, ABC):
    # Whether a transaction lasts exactly as long as the permission to charge. If not, one can begin before
    # energy may flow, and can stay open after a remote stop until the cable is pulled.
    transaction_is_charge: bool

    @abstractmethod
    def start(self, tag: Tag, connector: int | None, profile: Profile | None = None) -> Request: ...

    def started_by(self, request: Request, reply: Reply, transaction: Transaction) -> bool:
        """Whether the charger itself linked the transaction to this remote start."""
        return False

    @abstractmethod
    def transaction_id(self, typed: TransactionId) -> TransactionId:
        """An id that a person gave, in the type that the protocol uses."""

    @abstractmethod
    def stop(self, transaction_id: TransactionId) -> Request: ...

    @abstractmethod
    def reserve(
        self, reservation_id: int, tag: Tag, connector: int, expires: str, parent: str | None = None
    ) -> Request:
        """`expires` is in ISO 8601. Connector 0 reserves any connector."""

    @abstractmethod
    def cancel_reservation(self, reservation_id: int) -> Request: ...
