"""Operations of the K Charger protocol."""

from typing import Any

from ocppctl.errors import InputError
from ocppctl.operations.arguments import argument, flag, option
from ocppctl.operations.definition import FollowArgs, Operation, OperationArgs, TransactionFilter
from ocppctl.operations.groups import Group
from ocppctl.operations.params import PATH, SECONDS, VEHICLE_CONNECTOR, ParamType, as_text
from ocppctl.protocols import KCHARGER
from ocppctl.values import parse_energy, parse_limit

_WAITS = "A K Charger listens only after it reports, so this command waits for the next report."


def _current(value: Any) -> str:
    from ocppctl.protocols.kcharger.pending_start import AC_A, DC_A

    limit = parse_limit(as_text(value))
    if limit.unit != "A":
        raise InputError("A K Charger limits current, not power.", "Give a current, such as 16A.")
    if not AC_A[0] <= limit.amount <= DC_A[1]:
        hint = "An AC charger accepts {} to {} A, and a DC charger {} to {} A.".format(*AC_A, *DC_A)
        raise InputError(f"{limit} is out of range.", hint)
    return str(limit)


def _energy(value: Any) -> str:
    from ocppctl.protocols.kcharger.elements import MOST_TARGET_WH

    target_wh = round(parse_energy(as_text(value)), 1)
    if not 0 < target_wh <= MOST_TARGET_WH:
        raise InputError(f"{value} is out of range.", f"The protocol allows 0.1Wh to {MOST_TARGET_WH}Wh.")
    return f"{target_wh}Wh"


def _seconds(least_s: int) -> ParamType[int]:
    def parse(value: Any) -> int:
        from ocppctl.protocols.kcharger.elements import MOST_TIME_S

        seconds = SECONDS.parse(value)
        if not least_s <= seconds <= MOST_TIME_S:
            hint = f"The protocol allows {least_s} to {MOST_TIME_S} s, a little over 18 hours."
            raise InputError(f"{value} is out of range.", hint)
        return seconds

    return ParamType("D", parse)


class KStartArgs(FollowArgs):
    connector = option(VEHICLE_CONNECTOR, "The connector (channel).", "1")
    current = option(ParamType("LIMIT", _current), "The current limit; on DC, rounded down to tens.", "32A")
    energy = option(ParamType("ENERGY", _energy), "Stop after this much energy, such as 20kWh.")
    duration = option(_seconds(1), "Stop after this time.")
    delay = option(_seconds(0), "The time that the charger waits before it starts.")
    no_auth_mode = flag("Let anyone charge from now on, until a start without this flag.")


class KStopArgs(OperationArgs):
    connector = option(VEHICLE_CONNECTOR, "The connector (channel).", "1")


class KUpgradeArgs(FollowArgs):
    file = argument(PATH, "The firmware image.")


K_REBOOT = Operation(
    "k reboot",
    "RebootRequest",
    Group.K_CHARGER,
    "Restart a K Charger.",
    ("k reboot 1FF1D12A4A14 --follow",),
    FollowArgs,
    protocols=(KCHARGER,),
    disrupts=True,
    details=f"{_WAITS} The charger needs protocol v1.0.",
)

K_START = Operation(
    "k start",
    "AccessRequest",
    Group.K_CHARGER,
    "Start a charge on a K Charger, without a card.",
    ("k start 1FF1D12A4A14 --current 20A --energy 20kWh",),
    KStartArgs,
    protocols=(KCHARGER,),
    details=f"{_WAITS} That report must say that a car is plugged in.",
)

K_STOP = Operation(
    "k stop",
    "CancelRequest",
    Group.K_CHARGER,
    "Stop a charge on a K Charger.",
    ("k stop 1FF1D12A4A14",),
    KStopArgs,
    protocols=(KCHARGER,),
    disrupts=True,
    ends=lambda args: TransactionFilter(args.connector),
    details=f"{_WAITS} The command returns when the charge has ended.",
)

K_UPGRADE = Operation(
    "k upgrade",
    "FWUpgradeRequest",
    Group.K_CHARGER,
    "Send a firmware image to a K Charger.",
    ("k upgrade 1FF1D12A4A14 firmware.bin",),
    KUpgradeArgs,
    protocols=(KCHARGER,),
    disrupts=True,
    details=f"{_WAITS} The charger needs protocol v1.0. The transfer fails if the charger is silent for "
    "longer than --timeout. With --follow, the command also waits for the charger to boot.",
)

OPERATIONS = (K_REBOOT, K_START, K_STOP, K_UPGRADE)
