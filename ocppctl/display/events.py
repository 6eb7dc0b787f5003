"""Events and statuses in words, each with a style: good, warn, bad, dim or None."""

from collections.abc import Callable

from ocppctl.core import Json
from ocppctl.display.text import energy, power, quantity, safe

Line = tuple[str, str | None]

SEVERITY_STYLES = {"error": "bad", "warning": "warn", "info": "dim"}
_STATUS_STYLES = {"Faulted": "bad", "Unavailable": "warn", "SuspendedEVSE": "warn", "Charging": "good"}
_COMMON = ("time", "charger", "event")


def status_style(status: str | None) -> str | None:
    return _STATUS_STYLES.get(status or "")


def fault(connector: Json) -> str | None:
    """A connector's or a status event's error, with the vendor's code, or None if it has none."""
    code = connector.get("errorCode")
    if code in (None, "NoError"):
        return None
    return f"{code} ({connector['vendorErrorCode']})" if connector.get("vendorErrorCode") else str(code)


def phases(by_phase: dict[str, float] | None, unit: str, digits: int = 1) -> str | None:
    return "/".join(f"{amount:.{digits}f}" for amount in by_phase.values()) + f" {unit}" if by_phase else None


def describe(event: Json) -> Line:
    """One safe line, without the time, charger and kind."""
    text, style = _WORDS.get(event["event"], _fields)(event)
    return safe(text), style


def _joined(*parts: object) -> str:
    return ", ".join(str(part) for part in parts if part)


def _fields(event: Json) -> Line:
    text = _joined(
        *(
            value if name in ("status", "type") else f"{name} {value}"
            for name, value in event.items()
            if name not in _COMMON and value is not None
        )
    )
    return text, "bad" if "Fail" in str(event.get("status")) else None


def _boot(event: Json) -> Line:
    make = " ".join(filter(None, (event["vendor"], event["model"])))
    accepted = event["registration"] == "Accepted"
    return _joined(
        make, event["firmware"] and f"firmware {event['firmware']}", event["registration"]
    ), None if accepted else "warn"


def _status(event: Json) -> Line:
    text = _joined(
        f"connector {event['connector']} {event['status'] or 'status unknown'}", fault(event), event["info"]
    )
    return text, status_style(event["status"]) or ("warn" if fault(event) else None)


def _meter(event: Json) -> Line:
    def known(field: str, written: Callable[[float], str]) -> str | None:
        return None if event.get(field) is None else written(event[field])

    values = _joined(
        known("powerW", power),
        known("transactionWh", lambda amount: f"charged {energy(amount)}"),
        phases(event["currentA"], "A"),
        phases(event["voltageV"], "V", 0),
        known("socPercent", lambda amount: f"SoC {amount:.0f}%"),
        known("temperatureC", lambda amount: quantity(amount, "°C", 0)),
        known("offeredA", lambda amount: f"offered {quantity(amount, 'A')}"),
        known("registerWh", lambda amount: f"register {energy(amount)}"),
        event["repaired"] and "repaired",
        not event["live"] and "stored only",
    )
    return f"connector {event['connector']} {values or 'no common measurand; see meter-values'}", None


def _transaction(event: Json) -> Line:
    where = "" if event["connector"] is None else f" on connector {event['connector']}"
    head = f"{event['transactionId']} {event['state']}{where}"
    if event["state"] == "stopped":
        return _joined(
            head,
            event["energyWh"] is not None and energy(event["energyWh"]),
            event["reason"],
            *event["notes"],
        ), None
    refused = event["tagStatus"] not in (None, "Accepted")
    return _joined(
        head, event["idTag"] and f"tag {event['idTag']}", refused and event["tagStatus"], *event["notes"]
    ), "warn" if refused else "good"


def _finding(event: Json) -> Line:
    side = "" if event["side"] == "charger" else f" ({event['side']})"
    return f"{event['severity']} {event['rule']}{side}: {event['message']}", SEVERITY_STYLES[
        event["severity"]
    ]


_WORDS: dict[str, Callable[[Json], Line]] = {
    "connected": lambda event: (f"from {event['address']} ({event['protocol']})", "good"),
    "disconnected": lambda event: (event["reason"], "warn"),
    "refused": lambda event: (f"from {event['address']}: {event['reason']} {event['hint']}", "bad"),
    "boot": _boot,
    "status": _status,
    "meter": _meter,
    "authorize": lambda event: (
        _joined(f"tag {event['idTag']} {event['status']}", event.get("note")),
        None if event["status"] == "Accepted" else "warn",
    ),
    "transaction": _transaction,
    "reservation": lambda event: (
        f"{event['reservationId']} {event['state']} on "
        f"connector {event['connectorId']}, tag {event['idTag']}",
        None,
    ),
    "heartbeat": lambda event: ("alive", "dim"),
    "finding": _finding,
    "missed": lambda event: (
        f"{event['count']} events came faster than they were read; the journal has every frame",
        "warn",
    ),
}
