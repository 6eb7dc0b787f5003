"""Turning a channel's reports into statuses, readings and transactions.

The protocol has no start or stop message, so both are inferred. A charge that the charger begins by
itself reuses the last Access Id, so an id alone never says which charge a reading belongs to.
"""

import time

from ocppctl.core import Json
from ocppctl.core.reading import CURRENT, POWER, REGISTER, VOLTAGE, Quantity, SampleLayout
from ocppctl.core.statuses import Status, TagStatus
from ocppctl.core.transaction import Transaction
from ocppctl.protocols.kcharger import rules as k_rules
from ocppctl.protocols.kcharger import status
from ocppctl.protocols.kcharger.codec import Frame
from ocppctl.protocols.kcharger.device import Channel, KDevice
from ocppctl.protocols.kcharger.field_types import CLOCK_WRAP_S

_QUANTITIES = [Quantity(REGISTER, "Wh"), Quantity(POWER, "W"), Quantity(CURRENT, "A"), Quantity(VOLTAGE, "V")]
_LAYOUT = SampleLayout(_QUANTITIES)
_WITH_TEMPERATURE = SampleLayout([*_QUANTITIES, Quantity("Temperature", "Celsius", location="Body")])

_IN_A_CHARGE = (status.CHARGING, status.WAITING)
_SAYS_NOTHING_OF_A_CHARGE = (status.UNKNOWN, status.START_PRESSED)
_REASONS = {
    status.IDLE: "EVDisconnected",
    status.EMERGENCY_STOP: "EmergencyStop",
    status.POWER_OFF: "PowerLoss",
}
_SELF_STARTED = "started by the charger"
_LATE_WITHIN_S = 3600
_SEQUENCES = 255
# How far before the final status the sequence number of a charge's last reading can be.
_LATE_WITHIN_SEQUENCES = 32
# Covers network delay, and a last reading that gets a new time when it is repeated after 15 s.
_CLOCK_TOLERANCE_S = 30


def on_status(unit: KDevice, channel: Channel, report: Frame) -> None:
    code, access_id = report.fields["status"], report.fields["access_id"]
    channel.access_id = access_id
    _update_order(unit, channel, code)
    _report_status(unit, channel, code)
    running = unit.running(channel)
    if running is None and code in _IN_A_CHARGE:
        # A status names the charger's most recent id, which may be another channel's.
        order = channel.order
        _begin(unit, channel, order.access_id if order and order.requests_sent else access_id)
    elif running is None and (code in status.READY_CODES or code == status.START_PRESSED):
        channel.ready_again = True
    elif running is not None and code not in _IN_A_CHARGE + _SAYS_NOTHING_OF_A_CHARGE:
        known, channel.end_sequence = status.device_status(code), report.sequence
        channel.interrupted = known.status in (Status.FAULTED, Status.UNAVAILABLE)
        if channel.interrupted:
            running.note(f"ended by {known}")
            _end(unit, channel, running, _REASONS.get(code, "Other"))
        else:
            _end(unit, channel, running, "Remote" if channel.told_to_stop else _REASONS.get(code, "Local"))


def on_reading(unit: KDevice, channel: Channel, report: Frame) -> Transaction:
    """Record a Charging Status Report, and give the transaction that it belongs to."""
    fields = report.fields
    access_id, energy_wh = fields["access_id"], fields["energy_wh"]
    if finished := _finished_earlier(unit, channel, report):
        _amend(unit, channel, finished, fields)
        return finished
    running = unit.running(channel)
    if running is not None and running.id == access_id and _is_out_of_order(channel, fields):
        return running
    if running is not None and channel.energy_wh is None:
        running.id = channel.transaction_id = access_id
    elif running is not None and (
        running.id != access_id or _is_next_charge(unit, channel, running, energy_wh)
    ):
        running.note("stop not seen")
        _end(unit, channel, running, None)
        running = None
    waiting = channel.status == status.WAITING and not fields["current_a"]
    _report_status(unit, channel, status.WAITING if waiting else status.CHARGING)
    running = running or _begin(unit, channel, access_id)
    if channel.energy_wh is None and energy_wh >= channel.carried_wh:
        # The count goes on from where an interrupted charge left it, and that part was already recorded.
        running.meter_start_wh = running.baseline_wh = channel.carried_wh
    channel.access_id, channel.energy_wh, channel.uptime_s = access_id, energy_wh, fields["uptime_s"]
    channel.read_at = time.time()
    if energy_wh >= (running.details["targetWh"] or float("inf")):
        channel.reports_over_target += 1
    _record(unit, channel, running, fields)
    return running


def on_restart(unit: KDevice) -> None:
    for channel in unit.state.channels.values():
        if running := unit.running(channel):
            channel.interrupted = True
            _end(unit, channel, running, "Reboot")
        # Its clock starts again, and nothing from before the restart is still on its way.
        channel.order = channel.status = channel.uptime_s = None
        channel.amended = True


def _update_order(unit: KDevice, channel: Channel, code: int) -> None:
    """An approval outlasts its Access Requests, so that a charge that is slow to begin keeps its tag."""
    order = channel.order
    if order is None:
        return
    if order.requests_sent and channel.access_id == order.access_id and not order.id_reported_early:
        order.confirmed = True
    unplugged = code == status.IDLE and not order.needs_request
    if unplugged or order.expired:
        channel.order = None
        if order.by_card:
            cause = "the cable was unplugged" if unplugged else "the approval expired"
            message = f"Card {order.id_tag} was approved, but {cause} before a charge began."
            unit.note(k_rules.K_CARD_UNUSED, message)


def _report_status(unit: KDevice, channel: Channel, code: int) -> None:
    """A K Charger reports the same status every interval, and only a change is an event."""
    known, connector = status.device_status(code), unit.fleet.connector(unit.charger, channel.connector)
    if code not in status.DEVICE_STATUSES:
        unit.note(
            k_rules.K_UNKNOWN_STATUS,
            f"The charger reported status 0x{code:02X}, which is not defined.",
            f"{code:02X}",
        )
    if connector is None:
        return
    has_changed = code != channel.status or (connector.reported_at or 0) < (unit.charger.connected_at or 0)
    channel.status, connector.reported_at = code, time.time()
    if has_changed:
        vendor_code = None if known.error_code == "NoError" else f"0x{code:02X}"
        unit.fleet.report_status(
            unit.charger, connector, known.status, known.error_code, str(known), vendor_code
        )


def _begin(unit: KDevice, channel: Channel, access_id: int) -> Transaction:
    ledger, order = unit.fleet.transactions, channel.order
    transaction = ledger.draft(unit.charger, channel.connector, access_id)
    transaction.started_at, transaction.meter_start_wh, transaction.baseline_wh = time.time(), 0, 0
    transaction.details = {"targetWh": None, "feeWon": 0}
    earlier = _last(unit, channel) if channel.interrupted and channel.transaction_id == access_id else None
    carried_wh = 0.0
    # In no-auth mode a charger may begin under its old id before it asks for an approved card's request.
    if order is not None and (order.access_id == access_id or unit.state.no_auth):
        transaction.id_tag, transaction.tag_status = (
            order.id_tag,
            TagStatus.ACCEPTED if order.id_tag else None,
        )
        transaction.details |= {"targetWh": order.target_wh, **order.payment}
        if order.requests_sent and order.limit_a is not None:
            transaction.details["limitA"] = order.limit_a
    elif earlier is not None:
        transaction.id_tag, transaction.tag_status = earlier.id_tag, earlier.tag_status
        transaction.details |= {"targetWh": earlier.details.get("targetWh")}
        carried_wh = earlier.meter_stop_wh or 0
        transaction.note("went on after an interruption")
    else:
        transaction.note(_SELF_STARTED)
    channel.transaction_id, channel.carried_wh, channel.reports_over_target = access_id, carried_wh, 0
    channel.order = channel.energy_wh = channel.uptime_s = channel.read_at = channel.end_sequence = None
    channel.told_to_stop = channel.interrupted = channel.amended = channel.ready_again = False
    ledger.start(unit.charger, transaction)
    return transaction


def _end(unit: KDevice, channel: Channel, transaction: Transaction, reason: str | None) -> None:
    if channel.reports_over_target:
        transaction.note("target energy reached")
    unit.fleet.transactions.stop(unit.charger, transaction, time.time(), channel.energy_wh or 0, reason)


def _last(unit: KDevice, channel: Channel) -> Transaction | None:
    return _stopped(unit, channel, channel.transaction_id)


def _stopped(unit: KDevice, channel: Channel, access_id: int | None) -> Transaction | None:
    found = unit.fleet.transactions.find(unit.charger.id, "id", access_id)
    if (
        found
        and found.connector == channel.connector
        and time.time() - (found.stopped_at or 0) < _LATE_WITHIN_S
    ):
        return found
    return None


def _finished_earlier(unit: KDevice, channel: Channel, report: Frame) -> Transaction | None:
    """The finished charge that this reading belongs to, if the reading is a late one."""
    fields = report.fields
    access_id, energy_wh, uptime_s = fields["access_id"], fields["energy_wh"], fields["uptime_s"]
    if access_id != channel.transaction_id:
        return _stopped(unit, channel, access_id)
    if unit.running(channel) is not None or (last := _last(unit, channel)) is None:
        return None
    is_old = _is_out_of_order(channel, fields) or (uptime_s, energy_wh) == (
        channel.uptime_s,
        channel.energy_wh,
    )
    return last if is_old or _is_final_reading(channel, last, report) else None


def _is_final_reading(channel: Channel, last: Transaction, report: Frame) -> bool:
    """Whether a reading that follows the end of a charge is its last one, and not the next charge's first."""
    fields = report.fields
    if channel.amended or fields["energy_wh"] < (channel.energy_wh or 0):
        return False
    if fields["current_a"] and _measured_after_end(channel, last, fields["uptime_s"]):
        return False
    if not channel.ready_again:
        return True
    if channel.end_sequence is None:
        return False
    return 0 < (channel.end_sequence - report.sequence) % _SEQUENCES <= _LATE_WITHIN_SEQUENCES


def _measured_after_end(channel: Channel, last: Transaction, uptime_s: int) -> bool:
    if channel.uptime_s is None or channel.read_at is None or last.stopped_at is None:
        return False
    since_reading_s = (uptime_s - channel.uptime_s) % CLOCK_WRAP_S
    return since_reading_s > last.stopped_at - channel.read_at + _CLOCK_TOLERANCE_S


def _is_out_of_order(channel: Channel, fields: Json) -> bool:
    """Whether a newer reading arrived first. The charger's clock returns to 0 after 256 hours."""
    if channel.uptime_s is None or fields["energy_wh"] > (channel.energy_wh or 0):
        return False
    return bool(0 < (channel.uptime_s - fields["uptime_s"]) % CLOCK_WRAP_S < _LATE_WITHIN_S)


def _is_next_charge(unit: KDevice, channel: Channel, running: Transaction, energy_wh: float) -> bool:
    """Whether a falling count is the next charge of a charger that starts by itself, not a bad meter."""
    return energy_wh < (channel.energy_wh or 0) and (unit.state.no_auth or _SELF_STARTED in running.notes)


def _amend(unit: KDevice, channel: Channel, finished: Transaction, fields: Json) -> None:
    energy_wh = fields["energy_wh"]
    if energy_wh <= (finished.meter_stop_wh or 0):
        return
    finished.meter_stop_wh, finished.energy_wh = (
        energy_wh,
        round(energy_wh - (finished.meter_start_wh or 0), 1),
    )
    if finished.id == channel.transaction_id:
        channel.energy_wh, channel.uptime_s, channel.amended = energy_wh, fields["uptime_s"], True
    _record(unit, channel, finished, fields)


def _record(unit: KDevice, channel: Channel, transaction: Transaction, fields: Json) -> None:
    current_a, voltage_v, fleet = fields["current_a"], fields["voltage_v"], unit.fleet
    layout, values = _LAYOUT, [fields["energy_wh"], round(voltage_v * current_a, 3), current_a, voltage_v]
    # A charger with no sensor sends 0.
    if fields["temperature_c"]:
        layout, values = _WITH_TEMPERATURE, [*values, fields["temperature_c"]]
    connector = fleet.connector(unit.charger, channel.connector)
    fleet.meters.record(unit.charger, connector, transaction, time.time(), layout, values)
    transaction.details["feeWon"] = unit.fee_won(transaction.energy_wh or 0)
    fleet.journal.save_transaction(transaction)
