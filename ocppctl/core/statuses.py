"""The statuses that every protocol is translated into. Their words are those of OCPP 1.6."""

from functools import cache
from typing import TYPE_CHECKING, Self

# At run time a status is its text, in JSON and in messages alike. mypy is told that it is no text, so
# that it refuses a comparison with a quoted word, which could be misspelled.
if TYPE_CHECKING:
    from enum import Enum as _Enum
else:
    from enum import StrEnum as _Enum


class OpenEnum(_Enum):
    """A value outside the list is kept as it came, because chargers invent their own."""

    _value_: str

    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        if not isinstance(value, str):
            return None
        unlisted: Self = str.__new__(cls, value)  # type: ignore[type-var]
        unlisted._name_ = unlisted._value_ = value
        return unlisted

    @classmethod
    def of(cls, text: str | None) -> Self | None:
        return (cls._listed().get(text) or cls(text)) if text else None

    @classmethod
    @cache
    def _listed(cls) -> dict[str, Self]:
        """Calling an enum takes several times as long as this lookup."""
        return {each.value: each for each in cls}

    @property
    def is_listed(self) -> bool:
        return self._value_ in self._listed()


class Status(OpenEnum):
    """The status of a connector."""

    AVAILABLE = "Available"
    PREPARING = "Preparing"
    CHARGING = "Charging"
    SUSPENDED_EV = "SuspendedEV"
    SUSPENDED_EVSE = "SuspendedEVSE"
    FINISHING = "Finishing"
    RESERVED = "Reserved"
    UNAVAILABLE = "Unavailable"
    FAULTED = "Faulted"


class TagStatus(OpenEnum):
    ACCEPTED = "Accepted"
    BLOCKED = "Blocked"
    EXPIRED = "Expired"
    INVALID = "Invalid"
    CONCURRENT_TX = "ConcurrentTx"


class Registration(OpenEnum):
    """The answer to a charger's boot."""

    ACCEPTED = "Accepted"
    PENDING = "Pending"
    REJECTED = "Rejected"


# The error code of a connector that has none.
NO_ERROR = "NoError"
IN_A_CHARGE = (Status.CHARGING, Status.SUSPENDED_EV, Status.SUSPENDED_EVSE)


class ReplyStatus(OpenEnum):
    """What a charger answers to a request. These are the words that workflows act on."""

    ACCEPTED = "Accepted"
    ACCEPTED_CANCELED = "AcceptedCanceled"
    UNLOCKED = "Unlocked"
    UNPUBLISHED = "Unpublished"
    SCHEDULED = "Scheduled"
    REBOOT_REQUIRED = "RebootRequired"
    REJECTED = "Rejected"
    NOT_SUPPORTED = "NotSupported"
    NOT_IMPLEMENTED = "NotImplemented"
    NOT_FOUND = "NotFound"
    NO_PROFILES = "NoProfiles"
    UNKNOWN = "Unknown"
    FAILED = "Failed"
    FAULTED = "Faulted"
    OCCUPIED = "Occupied"
    UNAVAILABLE = "Unavailable"
    VERSION_MISMATCH = "VersionMismatch"


SUCCESSES = (
    ReplyStatus.ACCEPTED,
    ReplyStatus.ACCEPTED_CANCELED,
    ReplyStatus.UNLOCKED,
    ReplyStatus.UNPUBLISHED,
    ReplyStatus.SCHEDULED,
    ReplyStatus.REBOOT_REQUIRED,
)
