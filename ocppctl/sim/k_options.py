"""The options of a simulated K Charger: its hardware, its speed and the faults of its network."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from ocppctl.errors import InputError
from ocppctl.protocols.kcharger.codec import Framing
from ocppctl.protocols.kcharger.identity import normalise
from ocppctl.values import choose

FAULTS = ("dead-card-reader", "accepts-unknown-card", "ignores-unplug", "ignores-emergency-stop")
_NO_QUEUE = (
    "A K Charger has no connection that can be dropped. "
    "The charger repeats each report until the report is answered."
)
# Why each of these faults of the OCPP simulator has no meaning here.
_ONLY_FOR_OCPP = {
    "loses-transaction-at-power-cut": "The protocol has no report for a charge that a power cut stopped.",
    "drops-offline-queue": _NO_QUEUE,
    "reorders-offline-queue": _NO_QUEUE,
}


@dataclass(frozen=True)
class KOptions:
    id: str = "1FF1D12A4A14"  # also a MAC address or an IMEI
    framing: Framing = "b"  # "a" is an AC KL40; "b" is a DC KL51, which takes firmware
    channels: int = 1
    protocol: float = 1.0
    firmware: str = "5.2"
    no_auth: bool = False  # charge as soon as a car is plugged in
    auto_plug: bool = True  # a car is waiting on each channel, and another follows each charge
    auto_activity: bool = False  # cars come, tap and go by themselves
    cards: tuple[str, ...] = ("1234567890123456",)  # what those drivers tap
    image_path: Path | None = None  # where to save a received firmware image
    faults: Collection[str] = frozenset()

    speed: float = 1.0  # simulated seconds per real second; the times below are real
    interval_s: float | None = None  # report and repeat this often, whatever the server asks
    listen_s: float = 5.0  # how long an announced message is waited for
    install_s: float = 5.0  # the quiet after the last chunk, in which it may come again, before the restart
    transfer_timeout_s: float = 60.0  # the quiet after which an unfinished transfer is dropped

    seed: int = 0
    loss: float = 0.0  # these three are chances per datagram, each way
    duplication: float = 0.0
    reordering: float = 0.0
    change_port_every: int = 0  # datagrams sent from one source port; 0 keeps the port
    report_every_chunks: int = 0  # firmware chunks between extra status reports; 0 adds none

    def __post_init__(self) -> None:
        if normalise(self.id) is None:
            raise InputError(
                f"'{self.id}' is not a K Charger id.", "Give 12 hex digits, a MAC address or an IMEI."
            )
        if self.framing not in ("a", "b"):
            raise InputError(f"'{self.framing}' is not a framing.", "Choose a or b.")
        if not re.fullmatch(r"[0-9]\.[0-9]", self.firmware):
            raise InputError(f"'{self.firmware}' is not a firmware version.", "Write it like 5.2.")
        if not 0 <= self.protocol <= 9.9:
            raise InputError(f"The protocol version must be from 0 to 9.9, not {self.protocol}.")
        if not 1 <= self.channels <= 255:
            raise InputError(f"A K Charger has 1 to 255 channels, not {self.channels}.")
        if self.channels > 1 and self.protocol < 1:
            raise InputError("Before protocol v1.0 a charger has one channel.", "Use protocol 1.0 for more.")
        for name in ("loss", "duplication", "reordering"):
            if not 0 <= getattr(self, name) <= 1:
                raise InputError(f"The {name} must be from 0 to 1, not {getattr(self, name)}.", "0.1 is 10%.")
        for name, value in (("speed", self.speed), ("report interval", self.interval_s)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"The {name} must be above 0, not {value}.")
        for fault in self.faults:
            if fault in _ONLY_FOR_OCPP:
                raise InputError(f"The fault {fault} has no meaning for a K Charger.", _ONLY_FOR_OCPP[fault])
        object.__setattr__(self, "faults", frozenset(choose(each, FAULTS, "fault") for each in self.faults))
        if self.auto_activity and not self.cards:
            raise InputError("Automatic activity needs at least one card.")
