"""What kind of charger to simulate."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ocppctl.errors import InputError
from ocppctl.protocols.ocpp16.config_keys import FEATURE_PROFILES
from ocppctl.sim.ocpp.faults import FAULTS, ONLY_FOR_1_6
from ocppctl.values import choose

MOST_CONNECTORS = 64
VERSIONS = ("1.6", "2.0.1", "2.1")


@dataclass(frozen=True, kw_only=True)
class SimOptions:
    # The hardware.
    connectors: int = 2
    vendor: str = "ocppctl"
    model: str = "Simulator 22kW"
    firmware_version: str = "1.0.0"
    max_current_a: float = 32.0
    phases: int = 3

    # The firmware.
    version: str = "1.6"
    feature_profiles: Collection[str] = FEATURE_PROFILES
    security_extension: bool = True
    rate_units: Collection[str] = ("A", "W")
    lists_all_keys: bool = True  # False: GetConfiguration without key names gets an error
    # Factory settings, read-only ones too: 1.6 keys, and in OCPP 2 also Component.Variable[Instance].
    configuration: dict[str, str] = field(default_factory=dict)
    faults: Collection[str] = frozenset()
    signs_readings: bool = False  # the begin and the end of each charge, as OCMF

    # Getting in.
    password: str | bytes | None = field(default=None, repr=False)
    ca_file: Path | str | None = None
    cert_file: Path | str | None = None
    key_file: Path | str | None = None

    # The drivers.
    auto_plug: bool = True  # a car arrives for each accepted tag, and leaves afterwards
    auto_activity: bool = False  # cars come and go by themselves
    seed: int = 0
    tags: Sequence[str] = ("SIM-TAG",)
    start_charging: Collection[int] = ()  # connectors that start a transaction once the boot is accepted
    start_faulted: Collection[int] = ()  # connectors with a GroundFailure

    # Timings.
    meter_interval_s: float = 3.0  # until MeterValueSampleInterval is changed
    reboot_s: float = 3.0
    install_s: float = 2.0
    reconnect_s: float = 1.0  # doubles with each failure, up to reconnect_max_s
    reconnect_max_s: float = 10.0
    leave_s: float = 3.0  # how long an automatic car stays after its transaction
    visit_s: float = 60.0  # about how long a car charges with auto_activity
    slow_reply_s: float = 6.0  # with the slow-replies fault
    call_timeout_s: float = 30.0
    time_scale: float = 1.0  # multiplies the intervals set over OCPP: heartbeat, retries, time-outs

    def __post_init__(self) -> None:
        if not 1 <= self.connectors <= MOST_CONNECTORS:
            raise InputError(
                f"A simulated charger can't have {self.connectors} connectors.",
                f"Choose from 1 to {MOST_CONNECTORS}.",
            )
        for number in (*self.start_charging, *self.start_faulted):
            if not 1 <= number <= self.connectors:
                raise InputError(f"There is no connector {number}.", f"Choose from 1 to {self.connectors}.")
        if self.phases not in (1, 3):
            raise InputError(f"A charger can't have {self.phases} phases.", "Choose 1 or 3.")
        if not self.tags or not all(0 < len(tag) <= 20 for tag in self.tags):
            raise InputError("The simulator needs at least one tag, each of 1 to 20 characters.")
        self._respell("faults", tuple(FAULTS), "fault")
        self._respell("feature_profiles", FEATURE_PROFILES, "feature profile")
        self._respell("rate_units", ("A", "W"), "rate unit")
        object.__setattr__(self, "version", choose(self.version, VERSIONS, "OCPP version"))
        if "alters-signed-reading" in self.faults:
            object.__setattr__(self, "signs_readings", True)
        for fault, reason in ONLY_FOR_1_6.items():
            if fault in self.faults and self.version != "1.6":
                raise InputError(f"The fault {fault} has no meaning in OCPP {self.version}.", reason)

    def _respell(self, name: str, choices: Sequence[str], what: str) -> None:
        chosen = frozenset(choose(text, choices, what) for text in getattr(self, name))
        object.__setattr__(self, name, chosen)

    def supports(self, profile: str) -> bool:
        if profile == "Security":
            return self.security_extension
        return profile == "Core" or profile in self.feature_profiles
