"""One channel of a simulated K Charger: its cable, card reader and meter. No I/O."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ocppctl.core.statuses import Status
from ocppctl.errors import InputError
from ocppctl.formatting import energy
from ocppctl.protocols.kcharger import status
from ocppctl.protocols.kcharger.codec import KFrame, Type
from ocppctl.protocols.kcharger.messages import MESSAGES
from ocppctl.sim.k_options import KOptions

BATTERY_WH = 60_000
# The volts, the most amperes a car draws, and the amperes in a step of the current limit.
_SUPPLY = {"a": (220, 32, 1), "b": (400, 125, 10)}
_UPTIME_WRAP_S = 256 * 3600


class SimReport(NamedTuple):
    channel: "KChannel"
    type: Type
    fields: dict[str, Any]
    last: bool = False  # the last Charging Status Report of a charge


@dataclass
class SharedState:
    """What the channels of one charger share."""

    options: KOptions
    send: Callable[[SimReport], None]
    note: Callable[[str], None]
    no_auth: bool
    booted_at: float = field(default_factory=time.monotonic)

    def uptime_s(self) -> float:
        return (time.monotonic() - self.booted_at) * self.options.speed


@dataclass
class SimCharge:
    current_a: float
    begins_s: float  # on the charger's uptime
    target_wh: float = math.inf
    max_time_s: float = math.inf
    self_started: bool = False
    flowing: bool = False
    energy_wh: float = 0.0
    fee_won: int | None = None


class KChannel:
    def __init__(self, index: int, shared: SharedState) -> None:
        self.index = index
        self.number: int | None = None
        self.plugged = shared.options.auto_plug and not shared.options.auto_activity
        self.access_id = 0
        self.charge: SimCharge | None = None
        self.fault_code: int | None = None
        self.finished = False
        self.reported_at = 0.0
        self._shared = shared
        self._voltage_v, self._most_a, self._step_a = _SUPPLY[shared.options.framing]
        self._cancellation: tuple[Type, dict[str, str]] | None = None

    @property
    def status(self) -> int:
        if self.fault_code is not None:
            return self.fault_code
        if self.charge:
            return status.CHARGING if self.charge.flowing else status.WAITING
        if not self.plugged:
            return status.IDLE
        if self.finished:
            return status.FINISHED
        return status.READY if self._shared.options.framing == "a" else status.READY_COMBO

    # What a driver does

    def plug(self) -> None:
        if self.plugged:
            raise InputError(f"Channel {self.index} already has a car.", f"Use: unplug {self.index}")
        self.plugged = True
        self._note("car plugged in")
        self.announce()

    def unplug(self) -> None:
        if not self.plugged:
            raise InputError(f"Channel {self.index} has no car.", f"Use: plug {self.index}")
        if "ignores-unplug" in self._shared.options.faults:
            self._note("car unplugged, which the charger does not notice")
            return
        self._finish("unplugged")
        self.plugged = self.finished = False
        self._note("car unplugged")
        self.announce()

    def stop(self) -> None:
        if not self.charge:
            raise InputError(f"Channel {self.index} is not charging.")
        self._finish("stop button")

    def tap(self, card: str, pin: str | None = None) -> None:
        if pin is None and "dead-card-reader" in self._shared.options.faults:
            self._note(f"card {card} tapped, but the reader does not react")
            return
        self._present(Type.RF_CARD_REPORT, card=card, pin=pin, fee_won=None)
        self._cancellation = Type.RF_CARD_CANCEL, {"card": card}
        self._note(f"card {card} tapped" if pin is None else f"member {card} entered a PIN")

    def pay(self, fee_won: int, approval: str) -> None:
        self._present(Type.IC_CARD_REPORT, card="123456******3456", approval=approval, fee_won=fee_won)
        self._cancellation = Type.IC_CARD_CANCEL, {"approval": approval}
        self._note(f"IC card paid {fee_won} won")

    def cancel(self) -> None:
        if self._cancellation is None:
            raise InputError(f"Channel {self.index} has no card to cancel.", "Tap or pay first.")
        (type_, fields), self._cancellation = self._cancellation, None
        self._send(type_, **fields)
        self._note("card cancelled")

    def fault(self, code: int) -> None:
        known = status.DEVICE_STATUSES.get(code)
        if not 0 <= code <= 0xFF or (known and known.status not in (Status.FAULTED, Status.UNAVAILABLE)):
            raise InputError(f"{code:02X} is not a fault.", "Try 0C (earth leakage) or 09 (emergency stop).")
        self.fault_code = code
        self._note(f"fault {status.device_status(code)}")
        if self.charge:
            self._finish("fault")
        else:
            self.announce()

    def clear(self) -> None:
        if self.fault_code is None:
            raise InputError(f"Channel {self.index} has no fault.")
        self.fault_code = None
        self._note("fault cleared")
        self.announce()

    # What the server says

    def answered(self, answer: KFrame) -> None:
        fields = answer.fields
        if answer.type is Type.CHARGING_ACK and self.charge:
            self.charge.target_wh, self.charge.fee_won = fields["target_wh"], fields["fee_won"]
        elif answer.type is Type.CARD_RESPONSE and fields["card_status"] != status.CardStatus.GOOD:
            self._cancellation = None
            self._note(f"card refused: {status.code_name(status.CardStatus, fields['card_status'])}")
            if "accepts-unknown-card" in self._shared.options.faults:
                self._start_by_itself()
        elif answer.type is Type.CARD_RESPONSE:
            self._note(f"card accepted, access id {fields['access_id']}")
            if not self.charge:
                self.access_id, self.finished = fields["access_id"], False
                # A Card Response can't announce the Access Request, so it takes a report to fetch it.
                self.announce()

    def start(self, fields: dict[str, Any]) -> None:
        self._shared.no_auth = fields["no_auth"]
        repeated = self.finished and fields["access_id"] == self.access_id
        if self.charge or not self.plugged or self.fault_code is not None or repeated:
            self._note(f"can't start: {status.device_status(self.status).name}")
            self._send(Type.STATUS_REPORT)
            return
        self.access_id = fields["access_id"]
        current_a = min(fields["current_limit"] * self._step_a, self._most_a)
        begins_s = self._shared.uptime_s() + fields["delay_s"]
        self._begin(SimCharge(current_a, begins_s, fields["target_wh"], fields["max_time_s"]))

    def end(self, access_id: int) -> None:
        if self.charge and (access_id == self.access_id or self.charge.self_started):
            self._finish("stopped by the server")
        else:
            self._note(f"no charge with access id {access_id} to stop")
            self._send(Type.STATUS_REPORT)

    # What happens by itself

    def announce(self) -> None:
        """Report the status, and start if no one need authenticate."""
        self._send(Type.STATUS_REPORT)
        if self._shared.no_auth:
            self._start_by_itself()

    def _start_by_itself(self) -> None:
        if self.status in status.READY_CODES:
            self._begin(SimCharge(self._most_a, self._shared.uptime_s(), self_started=True))

    def tick(self) -> None:
        """Make the report that is due."""
        options = self._shared.options
        if self.charge:
            self._report_progress(self.charge)
        elif self.status == status.FINISHED and options.auto_plug and not options.auto_activity:
            self.unplug()
            self.plug()
        else:
            self.announce()

    def lose_power(self) -> None:
        self.charge = self._cancellation = None
        self.finished = False

    def _begin(self, charge: SimCharge) -> None:
        self.charge, self.finished, self._cancellation = charge, False, None
        self._note("charge started by itself" if charge.self_started else f"charge {self.access_id} started")
        self._report_progress(charge)

    def _report_progress(self, charge: SimCharge) -> None:
        if not charge.flowing:
            charge.flowing = self._shared.uptime_s() >= charge.begins_s
            self._send(Type.STATUS_REPORT)
        if not charge.flowing:
            return
        if limit := self._measure(charge):
            self._finish(limit)
        else:
            self._send_reading(charge)

    def _measure(self, charge: SimCharge) -> str | None:
        """Bring the meter up to now, and name the limit that has been reached, if any."""
        elapsed_s = min(self._shared.uptime_s() - charge.begins_s, charge.max_time_s)
        drawn_wh = charge.current_a * self._voltage_v * elapsed_s / 3600
        charge.energy_wh = max(charge.energy_wh, min(drawn_wh, charge.target_wh, BATTERY_WH))
        if charge.energy_wh >= min(charge.target_wh, BATTERY_WH):
            return "target reached" if charge.target_wh <= BATTERY_WH else "battery full"
        return "time limit reached" if elapsed_s >= charge.max_time_s else None

    def _finish(self, reason: str) -> None:
        if charge := self.charge:
            self._measure(charge)
            self._send_reading(charge, last=True)
            self.charge, self.finished = None, True
            self._note(f"charge ended at {energy(charge.energy_wh)}: {reason}")
            self._send(Type.STATUS_REPORT)

    def _send_reading(self, charge: SimCharge, *, last: bool = False) -> None:
        fields = {
            "current_a": 0 if last else charge.current_a,
            "voltage_v": self._voltage_v,
            "temperature_c": 0,
            "energy_wh": charge.energy_wh,
            "access_id": self.access_id,
            "uptime_s": int(self._shared.uptime_s()) % _UPTIME_WRAP_S,
        }
        self._shared.send(SimReport(self, Type.CHARGING_REPORT, fields, last))

    def _present(self, type_: Type, **fields: Any) -> None:
        # A value that doesn't fit is refused now, while there is still someone to tell.
        for element in MESSAGES[type_].elements:
            if element.field in fields:
                element.write(fields[element.field])
        self._send(type_, **fields)

    def _send(self, type_: Type, **fields: Any) -> None:
        self._shared.send(
            SimReport(self, type_, {"status": self.status, "access_id": self.access_id, **fields})
        )

    def _note(self, text: str) -> None:
        self._shared.note(f"channel {self.index}: {text}")
