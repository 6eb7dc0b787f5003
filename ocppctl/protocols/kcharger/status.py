"""What the protocol's codes mean: device statuses, card statuses, responses and report intervals."""

from enum import IntEnum
from typing import NamedTuple

from ocppctl.core.statuses import NO_ERROR, Status

UNKNOWN = 0x00
IDLE = 0x0A
START_PRESSED = 0x0B
READY = 0x01
READY_COMBO = 0x1C
CHARGING = 0x02
WAITING = 0x06
FINISHED = 0x07
POWER_OFF = 0x08
EMERGENCY_STOP = 0x09
READY_CHADEMO = 0x1D
READY_CODES = frozenset({READY, 0x1A, 0x1B, READY_COMBO, READY_CHADEMO, 0x1E})
DC_READY_CODES = frozenset({READY_COMBO, READY_CHADEMO})


class DeviceStatus(NamedTuple):
    """A native code and name, with the OCPP status and errorCode they are shown as."""

    code: int
    name: str
    status: Status
    error_code: str = NO_ERROR

    def __str__(self) -> str:
        return f"0x{self.code:02X} {self.name}"


DEVICE_STATUSES = {
    known.code: known
    for known in (
        DeviceStatus(0x00, "unknown", Status.UNAVAILABLE),
        DeviceStatus(0x01, "ready, cable in", Status.PREPARING),
        DeviceStatus(0x02, "charging", Status.CHARGING),
        DeviceStatus(0x03, "maintenance", Status.UNAVAILABLE),
        DeviceStatus(0x04, "not accessible", Status.UNAVAILABLE),
        DeviceStatus(0x05, "error", Status.FAULTED, "OtherError"),
        DeviceStatus(0x06, "waiting during a charge", Status.SUSPENDED_EV),
        DeviceStatus(0x07, "finished", Status.FINISHING),
        DeviceStatus(0x08, "power off", Status.UNAVAILABLE),
        DeviceStatus(0x09, "emergency stop", Status.FAULTED, "OtherError"),
        DeviceStatus(0x0A, "idle, cable out", Status.AVAILABLE),
        DeviceStatus(0x0B, "start button pressed", Status.PREPARING),
        DeviceStatus(0x0C, "earth leakage breaker tripped", Status.FAULTED, "GroundFailure"),
        DeviceStatus(0x0D, "cable connection error", Status.FAULTED, "OtherError"),
        DeviceStatus(0x0E, "over-current trip", Status.FAULTED, "OverCurrentFailure"),
        DeviceStatus(0x0F, "live and neutral swapped", Status.FAULTED, "OtherError"),
        DeviceStatus(0x1A, "ready on type B", Status.PREPARING),
        DeviceStatus(0x1B, "ready on type C", Status.PREPARING),
        DeviceStatus(0x1C, "ready on Combo", Status.PREPARING),
        DeviceStatus(0x1D, "ready on CHAdeMO", Status.PREPARING),
        DeviceStatus(0x1E, "ready on AC three-phase", Status.PREPARING),
        DeviceStatus(0x1F, "input over-voltage", Status.FAULTED, "OverVoltage"),
        DeviceStatus(0x20, "input under-voltage", Status.FAULTED, "UnderVoltage"),
        DeviceStatus(0x21, "input contactor fault", Status.FAULTED, "PowerSwitchFailure"),
        DeviceStatus(0x22, "output contactor fault", Status.FAULTED, "PowerSwitchFailure"),
        DeviceStatus(0x23, "output leakage or insulation fault", Status.FAULTED, "GroundFailure"),
        DeviceStatus(0x24, "power module fault", Status.FAULTED, "InternalError"),
        DeviceStatus(0x25, "energy meter fault", Status.FAULTED, "PowerMeterFailure"),
        DeviceStatus(0x26, "flooded", Status.FAULTED, "OtherError"),
    )
}


def device_status(code: int) -> DeviceStatus:
    """The meaning of a native code. One the protocol doesn't define is shown as Unavailable."""
    return DEVICE_STATUSES.get(code) or DeviceStatus(code, "undefined status", Status.UNAVAILABLE)


class CardStatus(IntEnum):
    GOOD = 0x00
    UNREGISTERED = 0x01
    NO_BALANCE = 0x02
    REPORTED_LOST = 0x03
    SUSPENDED = 0x04
    NO_ROAMING_HERE = 0x05
    CONCURRENT_CHARGING_LIMIT = 0x06
    NOT_USABLE = 0x30
    NOT_YET_IN_SERVICE = 0x31
    CHARGER_BROKEN = 0x32
    CONTRACT_ENDED = 0x33
    CHARGER_UNREGISTERED = 0x34


class Response(IntEnum):
    SUCCESS = 0
    FAILURE = 1
    WRONG_OFFSET = 2


def code_name(codes: type[IntEnum], code: int) -> str:
    """`reported lost` for CardStatus 3, `wrong offset` for Response 2."""
    try:
        return codes(code).name.lower().replace("_", " ")
    except ValueError:
        return f"undefined code 0x{code:02X}"


# Report intervals by code. Code 0 leaves the choice to the charger.
_INTERVALS_S = {1: 10, 2: 30, 3: 60} | {minutes: minutes * 60 for minutes in range(4, 256)}
_INTERVAL_CODES: dict[float, int] = {seconds: code for code, seconds in _INTERVALS_S.items()}


def interval_seconds(code: int) -> int | None:
    """The report interval a code stands for; None if it is the charger's choice."""
    return _INTERVALS_S.get(code)


def interval_code(interval_s: float) -> int | None:
    """The code for 10, 30 or 60 s, or 4 to 255 whole minutes; None for any other interval."""
    return _INTERVAL_CODES.get(interval_s)
