"""A connector's state in words and styles: good, warn, bad, dim or None. Light enough for `status`."""

from ocppctl.core import Json
from ocppctl.core.statuses import NO_ERROR, Status

SEVERITY_STYLES = {"error": "bad", "warning": "warn", "info": "dim"}
_STATUS_STYLES: dict[Status | None, str] = {
    Status.FAULTED: "bad",
    Status.UNAVAILABLE: "warn",
    Status.SUSPENDED_EVSE: "warn",
    Status.CHARGING: "good",
}


def status_of(connector: Json) -> Status | None:
    return Status.of(connector.get("status"))


def status_style(status: Status | None) -> str | None:
    return _STATUS_STYLES.get(status)


def error_text(code: str | None, vendor_code: str | None) -> str | None:
    """An error code with the vendor's code, or None if there is no error."""
    if code in (None, NO_ERROR):
        return None
    return f"{code} ({vendor_code})" if vendor_code else code


def fault(connector: Json) -> str | None:
    return error_text(connector.get("errorCode"), connector.get("vendorErrorCode"))


def is_faulty(connector: Json) -> bool:
    return status_of(connector) is Status.FAULTED or fault(connector) is not None


def phases(by_phase: dict[str, float] | None, unit: str, digits: int = 1) -> str | None:
    return "/".join(f"{amount:.{digits}f}" for amount in by_phase.values()) + f" {unit}" if by_phase else None
