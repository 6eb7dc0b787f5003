"""Turning a channel's reports into statuses, readings and transactions.

The protocol has no start or stop message, so both are inferred. A charge that the charger begins by
itself reuses the last Access Id, so an id alone never says which charge a reading belongs to.
"""

from ocppctl.core import Json
from ocppctl.core.reading import CURRENT, LINES, POWER, REGISTER, VOLTAGE, Quantity, SampleLayout
from ocppctl.core.statuses import NO_ERROR, Status, TagStatus
from ocppctl.core.transaction import Transaction
from ocppctl.protocols.kcharger import rules as k_rules
from ocppctl.protocols.kcharger import status
from ocppctl.protocols.kcharger.codec import KFrame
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


def on_status(device: KDevice, channel: Channel, report: KFrame) -> None:
    code, access_id = report.fields["status"], report.fields["access_id"]
    channel.access_id = access_id
    _update_pending_start(device, channel, code)
    _report_status(device, channel, code)
    running = device.running(channel)
    if running is None and code in _IN_A_CHARGE:
        # A status names the charger's most recent id, which may be another channel's.
        pending_start = channel.pending_start
        _begin(
            device,
            channel,
            pending_start.access_id if pending_start and pending_start.requests_sent else access_id,
        )
    elif running is None and (code in status.READY_CODES or code == status.START_PRESSED):
        channel.ready_again = True
    elif running is not None and code not in _IN_A_CHARGE + _SAYS_NOTHING_OF_A_CHARGE:
        known, channel.end_sequence = status.device_status(code), report.sequence
        channel.interrupted = known.status in (Status.FAULTED, Status.UNAVAILABLE)
        if channel.interrupted:
            running.note(f"ended by {known}")
            _end(device, channel, running, _REASONS.get(code, "Other"))
        else:
            _end(device, channel, running, "Remote" if channel.told_to_stop else _REASONS.get(code, "Local"))


def on_reading(device: KDevice, channel: Channel, report: KFrame) -> Transaction:
    """Record a Charging Status Report, and give the transaction that it belongs to."""
    fields = report.fields
    access_id, energy_wh = fields["access_id"], fields["energy_wh"]
    if finished := _finished_earlier(device, channel, report):
        _amend(device, channel, finished, fields)
        return finished
    running = device.running(channel)
    if running is not None and running.id == access_id and _is_out_of_order(channel, fields):
        return running
    if running is not None and channel.energy_wh is None:
        running.id = channel.transaction_id = access_id
    elif running is not None and (
        running.id != access_id or _is_next_charge(device, channel, running, energy_wh)
    ):
        running.note("stop not seen")
        _end(device, channel, running, None)
        running = None
    waiting = channel.status == status.WAITING and not fields["current_a"]
    _report_status(device, channel, status.WAITING if waiting else status.CHARGING)
    running = running or _begin(device, channel, access_id)
    if channel.energy_wh is None and energy_wh >= channel.carried_wh:
        # The count goes on from where an interrupted charge left it, and that part was already recorded.
        running.meter_start_wh = running.baseline_wh = channel.carried_wh
    channel.access_id, channel.energy_wh, channel.uptime_s = access_id, energy_wh, fields["uptime_s"]
    channel.read_at = device.now()
    if energy_wh >= (running.details["targetWh"] or float("inf")):
        channel.reports_over_target += 1
    _record(device, channel, running, fields)
    return running


def on_restart(device: KDevice) -> None:
    for channel in device.state.channels.values():
        if running := device.running(channel):
            channel.interrupted = True
            _end(device, channel, running, "Reboot")
        # Its clock starts again, and nothing from before the restart is still on its way.
        channel.pending_start = channel.status = channel.uptime_s = None
        channel.amended = True


def _update_pending_start(device: KDevice, channel: Channel, code: int) -> None:
    """An approval outlasts its Access Requests, so that a charge that is slow to begin keeps its tag."""
    pending_start = channel.pending_start
    if pending_start is None:
        return
    if (
        pending_start.requests_sent
        and channel.access_id == pending_start.access_id
        and not pending_start.id_reported_early
    ):
        pending_start.confirmed = True
    unplugged = code == status.IDLE and not pending_start.needs_request
    if unplugged or pending_start.has_expired(device.now()):
        channel.pending_start = None
        if pending_start.by_card:
            cause = "the cable was unplugged" if unplugged else "the approval expired"
            message = f"Card {pending_start.id_tag} was approved, but {cause} before a charge began."
            device.note(k_rules.K_CARD_UNUSED, message)


def _report_status(device: KDevice, channel: Channel, code: int) -> None:
    """A K Charger reports the same status every interval, and only a change is an event."""
    known, connector = status.device_status(code), device.fleet.connector(device.charger, channel.connector)
    if code not in status.DEVICE_STATUSES:
        device.note(
            k_rules.K_UNKNOWN_STATUS,
            f"The charger reported status 0x{code:02X}, which is not defined.",
            f"{code:02X}",
        )
    if connector is None:
        return
    has_changed = code != channel.status or not device.charger.is_current(connector)
    channel.status, connector.reported_at = code, device.now()
    if has_changed:
        vendor_code = None if known.error_code == NO_ERROR else f"0x{code:02X}"
        device.fleet.report_status(
            device.charger, connector, known.status, known.error_code, str(known), vendor_code
        )


def _begin(device: KDevice, channel: Channel, access_id: int) -> Transaction:
    tracker, pending_start = device.fleet.transactions, channel.pending_start
    transaction = tracker.draft(device.charger, channel.connector, access_id)
    transaction.started_at, transaction.meter_start_wh, transaction.baseline_wh = device.now(), 0, 0
    transaction.details = {"targetWh": None, "feeWon": 0}
    earlier = _last(device, channel) if channel.interrupted and channel.transaction_id == access_id else None
    carried_wh = 0.0
    # In no-auth mode a charger may begin under its old id before it asks for an approved card's request.
    if pending_start is not None and (pending_start.access_id == access_id or device.state.no_auth):
        transaction.id_tag = pending_start.id_tag
        transaction.tag_status = TagStatus.ACCEPTED if pending_start.id_tag else None
        transaction.details |= {"targetWh": pending_start.target_wh, **pending_start.payment}
        if pending_start.requests_sent and pending_start.limit_a is not None:
            transaction.details["limitA"] = pending_start.limit_a
    elif earlier is not None:
        transaction.id_tag, transaction.tag_status = earlier.id_tag, earlier.tag_status
        transaction.details |= {"targetWh": earlier.details.get("targetWh")}
        carried_wh = earlier.meter_stop_wh or 0
        transaction.note("went on after an interruption")
    else:
        transaction.note(_SELF_STARTED)
    channel.transaction_id, channel.carried_wh, channel.reports_over_target = access_id, carried_wh, 0
    channel.pending_start = channel.end_sequence = None
    channel.energy_wh = channel.uptime_s = channel.read_at = None
    channel.told_to_stop = channel.interrupted = channel.amended = channel.ready_again = False
    tracker.start(device.charger, transaction)
    return transaction


def _end(device: KDevice, channel: Channel, transaction: Transaction, reason: str | None) -> None:
    if channel.reports_over_target:
        transaction.note("target energy reached")
    device.fleet.transactions.stop(device.charger, transaction, device.now(), channel.energy_wh or 0, reason)


def _last(device: KDevice, channel: Channel) -> Transaction | None:
    return _stopped(device, channel, channel.transaction_id)


def _stopped(device: KDevice, channel: Channel, access_id: int | None) -> Transaction | None:
    found = device.fleet.transactions.find(device.charger.id, "id", access_id)
    if (
        found
        and found.connector == channel.connector
        and device.now() - (found.stopped_at or 0) < _LATE_WITHIN_S
    ):
        return found
    return None


def _finished_earlier(device: KDevice, channel: Channel, report: KFrame) -> Transaction | None:
    """The finished charge that this reading belongs to, if the reading is a late one."""
    fields = report.fields
    access_id, energy_wh, uptime_s = fields["access_id"], fields["energy_wh"], fields["uptime_s"]
    if access_id != channel.transaction_id:
        return _stopped(device, channel, access_id)
    if device.running(channel) is not None or (last := _last(device, channel)) is None:
        return None
    is_repeat = (uptime_s, energy_wh) == (channel.uptime_s, channel.energy_wh)
    is_old = is_repeat or _is_out_of_order(channel, fields)
    return last if is_old or _is_final_reading(device, channel, last, report) else None


def _is_final_reading(device: KDevice, channel: Channel, last: Transaction, report: KFrame) -> bool:
    """Whether a reading that follows the end of a charge is its last one, and not the next charge's first."""
    fields = report.fields
    if channel.amended or fields["energy_wh"] < (channel.energy_wh or 0):
        return False
    if fields["current_a"] and _measured_after_end(channel, last, fields["uptime_s"]):
        return False
    may_be_next = channel.ready_again or (
        channel.status == status.IDLE and _fits_after_end(device, last, fields)
    )
    if not may_be_next or channel.end_sequence is None:
        return not may_be_next
    return 0 < (channel.end_sequence - report.sequence) % _SEQUENCES <= _LATE_WITHIN_SEQUENCES


def _fits_after_end(device: KDevice, last: Transaction, fields: Json) -> bool:
    """Whether current flows, and can have brought the count from 0 to this value since the end."""
    hours = (device.now() - (last.stopped_at or 0) + _CLOCK_TOLERANCE_S) / 3600
    most_w = len(LINES) * fields["voltage_v"] * fields["current_a"]
    return bool(most_w and fields["energy_wh"] <= most_w * hours)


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


def _is_next_charge(device: KDevice, channel: Channel, running: Transaction, energy_wh: float) -> bool:
    """Whether a falling count is the next charge of a charger that starts by itself, not a bad meter."""
    return energy_wh < (channel.energy_wh or 0) and (device.state.no_auth or _SELF_STARTED in running.notes)


def _amend(device: KDevice, channel: Channel, finished: Transaction, fields: Json) -> None:
    energy_wh = fields["energy_wh"]
    if energy_wh <= (finished.meter_stop_wh or 0):
        return
    finished.meter_stop_wh = energy_wh
    finished.energy_wh = round(energy_wh - (finished.meter_start_wh or 0), 1)
    if finished.id == channel.transaction_id:
        channel.energy_wh, channel.uptime_s, channel.amended = energy_wh, fields["uptime_s"], True
    _record(device, channel, finished, fields)


def _record(device: KDevice, channel: Channel, transaction: Transaction, fields: Json) -> None:
    current_a, voltage_v, fleet = fields["current_a"], fields["voltage_v"], device.fleet
    layout, values = _LAYOUT, [fields["energy_wh"], round(voltage_v * current_a, 3), current_a, voltage_v]
    # A charger with no sensor sends 0.
    if fields["temperature_c"]:
        layout, values = _WITH_TEMPERATURE, [*values, fields["temperature_c"]]
    connector = fleet.connector(device.charger, channel.connector)
    fleet.meters.record(device.charger, connector, transaction, device.now(), layout, values)
    transaction.details["feeWon"] = device.fee_won(transaction.energy_wh or 0)
    fleet.journal.save_transaction(transaction)
