"""A charge that was approved and has not begun, and the Access Request that begins it."""

from dataclasses import dataclass, field

from ocppctl.core import Json
from ocppctl.errors import InputError
from ocppctl.protocols.kcharger.elements import MOST_TARGET_WH, MOST_TIME_S

DEFAULT_CURRENT_A = 32
AC_A = (6, 32)
DC_A = (10, 2550)
MOST_TRIES = 3
_DC_STEP_A = 10
# Long enough to walk to the car and plug in.
_VALID_S = 15 * 60


@dataclass
class PendingStart:
    access_id: int = 0
    id_tag: str | None = None
    by_card: bool = False
    current_a: float = DEFAULT_CURRENT_A
    target_wh: float | None = None
    max_time_s: int | None = None
    delay_s: int = 0
    no_auth: bool | None = None  # None keeps the charger's mode
    payment: Json = field(default_factory=dict)
    requests_sent: int = 0
    limit_a: int | None = None  # the current in its Access Request, after rounding
    made_at: float = 0  # when it was approved, and later when the first request is sent
    # A charger may learn the id from the Card Response. Then reporting the id confirms nothing.
    id_reported_early: bool = False
    confirmed: bool = False  # the charger's reports show that it received the request

    @property
    def needs_request(self) -> bool:
        return not self.confirmed and self.requests_sent < MOST_TRIES

    def has_expired(self, now: float) -> bool:
        return now > self.made_at + _VALID_S + self.delay_s

    def fields(self, *, is_dc: bool, no_auth: bool) -> Json:
        """The fields of its Access Request, except the charger number."""
        return {
            "access_id": self.access_id,
            "current_limit": current_limit(self.current_a, is_dc=is_dc),
            "target_wh": self.target_wh or MOST_TARGET_WH,
            "max_time_s": self.max_time_s or MOST_TIME_S,
            "delay_s": self.delay_s,
            "no_auth": no_auth if self.no_auth is None else self.no_auth,
        }


def current_limit(current_a: float, *, is_dc: bool) -> int:
    """The field's value. It is rounded down, so that the limit is never exceeded."""
    least, most = DC_A if is_dc else AC_A
    if not least <= current_a <= most:
        raise InputError(
            f"{'A DC' if is_dc else 'An AC'} K Charger accepts a current from {least} to {most} A, "
            f"not {current_a:g} A.",
            f"If the charger is {'AC' if is_dc else 'DC'}, run `ocppctl charger set CHARGER --supply`.",
        )
    return int(current_a // (_DC_STEP_A if is_dc else 1))


def limit_in_amperes(field_value: int, *, is_dc: bool) -> int:
    return field_value * (_DC_STEP_A if is_dc else 1)


def granted_a(current_a: float, *, is_dc: bool) -> int:
    return limit_in_amperes(current_limit(current_a, is_dc=is_dc), is_dc=is_dc)
