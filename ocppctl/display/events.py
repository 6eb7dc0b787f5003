"""Events in words, each with a style: good, warn, bad, dim or None."""

from collections.abc import Callable

from ocppctl.core.events import (
    AuthorizeEvent,
    BootEvent,
    ConnectedEvent,
    DataEvent,
    DisconnectedEvent,
    Event,
    FindingEvent,
    HeartbeatEvent,
    MeterEvent,
    MissedEvent,
    RefusedEvent,
    ReservationEvent,
    StatusEvent,
    TransactionEvent,
    VariableEvent,
)
from ocppctl.core.statuses import Registration, TagStatus
from ocppctl.display.connectors import SEVERITY_STYLES, error_text, phases, status_style
from ocppctl.display.text import safe
from ocppctl.display.vendor_data import data_text
from ocppctl.formatting import energy, joined, power, quantity

Line = tuple[str, str | None]

_COMMON = ("time", "charger", "event")


def describe(event: Event) -> Line:
    """One safe line, without the time, charger and kind."""
    text, style = _words(event)
    return safe(text), style


def _words(event: Event) -> Line:
    match event:
        case MeterEvent():
            return _meter(event)
        case StatusEvent():
            return _status(event)
        case ConnectedEvent():
            return f"from {event.address} ({event.protocol})", "good"
        case DisconnectedEvent():
            return event.reason, "warn"
        case RefusedEvent():
            return f"from {event.address}: {event.reason} {event.hint}", "bad"
        case BootEvent():
            return _boot(event)
        case AuthorizeEvent():
            style = None if event.status is TagStatus.ACCEPTED else "warn"
            return joined(f"tag {event.id_tag} {event.status}", event.note), style
        case TransactionEvent():
            return _transaction(event)
        case ReservationEvent():
            where = f"on connector {event.connector_id}"
            return f"{event.reservation_id} {event.state} {where}, tag {event.id_tag}", None
        case VariableEvent():
            value = f"connector {event.connector} {event.variable} is {event.value}"
            is_alert = event.trigger == "Alerting" and not event.cleared
            text = joined(value, event.cleared and "cleared", event.tech_code, event.tech_info)
            return text, "warn" if is_alert else None
        case DataEvent():
            vendor, message = event.vendor_id, event.message_id
            data = event.data is not None and f"data {data_text(event.data)}"
            return joined(vendor and f"vendorId {vendor}", message and f"messageId {message}", data), None
        case HeartbeatEvent():
            return "alive", "dim"
        case FindingEvent():
            side = "" if event.side == "charger" else f" ({event.side})"
            return f"{event.severity} {event.rule}{side}: {event.message}", SEVERITY_STYLES[event.severity]
        case MissedEvent():
            return (
                f"{event.count} events came faster than they were read; the journal has every frame",
                "warn",
            )
        case _:
            return _fields(event)


def _fields(event: Event) -> Line:
    fields = event.to_json()
    text = joined(
        *(
            value if name in ("status", "type") else f"{name} {value}"
            for name, value in fields.items()
            if name not in _COMMON and value is not None
        )
    )
    return text, "bad" if "Fail" in str(fields.get("status")) else None


def _boot(event: BootEvent) -> Line:
    make = " ".join(filter(None, (event.vendor, event.model)))
    text = joined(make, event.firmware and f"firmware {event.firmware}", event.registration)
    return text, None if event.registration is Registration.ACCEPTED else "warn"


def _status(event: StatusEvent) -> Line:
    error = error_text(event.error_code, event.vendor_error_code)
    text = joined(f"connector {event.connector} {event.status or 'status unknown'}", error, event.info)
    return text, status_style(event.status) or ("warn" if error else None)


def _meter(event: MeterEvent) -> Line:
    def known(amount: float | None, written: Callable[[float], str]) -> str | None:
        return None if amount is None else written(amount)

    values = joined(
        known(event.power_w, power),
        known(event.transaction_wh, lambda amount: f"charged {energy(amount)}"),
        phases(event.current_a, "A"),
        phases(event.voltage_v, "V", 0),
        known(event.soc_percent, lambda amount: f"SoC {amount:.0f}%"),
        known(event.temperature_c, lambda amount: quantity(amount, "°C", 0)),
        known(event.offered_a, lambda amount: f"offered {quantity(amount, 'A')}"),
        known(event.register_wh, lambda amount: f"register {energy(amount)}"),
        event.repaired and "repaired",
        not event.live and "stored only",
    )
    return f"connector {event.connector} {values or 'no common measurand; see meter-values'}", None


def _transaction(event: TransactionEvent) -> Line:
    where = "" if event.connector is None else f" on connector {event.connector}"
    head = f"{event.transaction_id} {event.state}{where}"
    if event.state == "stopped":
        charged = event.energy_wh is not None and energy(event.energy_wh)
        return joined(head, charged, event.reason, *event.notes), None
    refused = event.tag_status not in (None, TagStatus.ACCEPTED)
    text = joined(head, event.id_tag and f"tag {event.id_tag}", refused and event.tag_status, *event.notes)
    return text, "warn" if refused else "good"
