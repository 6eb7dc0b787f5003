"""The requests that the server sends with no command from an operator, and whether they had an effect."""

from ocppctl.core import Json
from ocppctl.formatting import duration
from ocppctl.protocols.kcharger import rules as k_rules
from ocppctl.protocols.kcharger.codec import KFrame, Type
from ocppctl.protocols.kcharger.device import Channel, KDevice
from ocppctl.protocols.kcharger.pending_start import MOST_TRIES, PendingStart, granted_a
from ocppctl.protocols.kcharger.status import DC_READY_CODES, READY_CODES

# A DC charger tests the cable's insulation first, and reports a ready status meanwhile.
_CABLE_TEST_S = 120


def due(device: KDevice, channel: Channel, report: KFrame, *, again: bool) -> tuple[Type, Json] | None:
    """What the server sends unasked after its answer: a card's start, or the stop at the target energy."""
    pending_start, running = channel.pending_start, device.running(channel)
    if pending_start and _awaits_card_start(channel, report) and (again or pending_start.needs_request):
        count_access_request(device, channel, pending_start, again=again)
        return Type.ACCESS_REQUEST, access_request(device, channel, pending_start)
    if running and _is_over_target(device, channel, report) and channel.reports_over_target < 2 * MOST_TRIES:
        channel.told_to_stop = True
        return Type.CANCEL_REQUEST, {"access_id": running.id, "number": channel.number}
    note_ignored_requests(device, channel, report)
    return None


def count_access_request(
    device: KDevice, channel: Channel, pending_start: PendingStart, *, again: bool
) -> None:
    if not pending_start.requests_sent:
        pending_start.made_at = device.now()
        pending_start.id_reported_early = channel.access_id == pending_start.access_id
    pending_start.requests_sent += not again


def note_ignored_requests(device: KDevice, channel: Channel, report: KFrame) -> None:
    """Raise a finding if the report shows that a card's start, or the stop at the target, had no effect."""
    pending_start = channel.pending_start
    if _awaits_card_start(channel, report) and pending_start and not pending_start.needs_request:
        _note_if_start_is_overdue(device, channel, pending_start)
    elif _is_over_target(device, channel, report) and channel.reports_over_target >= 2 * MOST_TRIES:
        message = f"Connector {channel.connector} is still charging after it reached the target energy."
        device.note(k_rules.K_STOP_IGNORED, message)


def _awaits_card_start(channel: Channel, report: KFrame) -> bool:
    is_ready = report.type is Type.STATUS_REPORT and channel.status in READY_CODES
    return is_ready and channel.pending_start is not None and channel.pending_start.by_card


def _is_over_target(device: KDevice, channel: Channel, report: KFrame) -> bool:
    """True of every other report, because the one that follows a stop is the charge's last reading."""
    is_charging = report.type is Type.CHARGING_REPORT and device.running(channel) is not None
    return is_charging and channel.reports_over_target % 2 == 1


def _note_if_start_is_overdue(device: KDevice, channel: Channel, pending_start: PendingStart) -> None:
    waited_s = device.now() - pending_start.made_at
    tests_cable = device.is_dc or channel.status in DC_READY_CODES
    if not tests_cable and channel.access_id != pending_start.access_id:
        message = f"Connector {channel.connector} ignored {pending_start.requests_sent} Access Requests."
        device.note(k_rules.K_START_IGNORED, message)
    elif waited_s > _CABLE_TEST_S:
        message = (
            f"Connector {channel.connector} has not started to charge, "
            f"{duration(waited_s)} after the Access Request."
        )
        device.note(k_rules.K_START_IGNORED, message)


def access_request(device: KDevice, channel: Channel, pending_start: PendingStart) -> Json:
    pending_start.limit_a = granted_a(pending_start.current_a, is_dc=bool(device.is_dc))
    return pending_start.fields(is_dc=bool(device.is_dc), no_auth=device.state.no_auth) | {
        "number": channel.number
    }
