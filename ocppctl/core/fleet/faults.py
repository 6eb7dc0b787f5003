"""Keeping each fault that a charger reports as a finding, which outlasts the status that it came with."""

import re
from typing import TYPE_CHECKING

from ocppctl.core import rules
from ocppctl.core.charger import Charger, Connector
from ocppctl.core.events import DiagnosticsEvent, FirmwareEvent, SecurityEvent
from ocppctl.core.fault_codes import STOP_FAULTS
from ocppctl.core.statuses import NO_ERROR, Status
from ocppctl.core.stop_reasons import RESETS, RESTARTS, StopReason
from ocppctl.core.transaction import Transaction

if TYPE_CHECKING:
    from ocppctl.core.fleet.fleet import Fleet

_NO_CODE = re.compile(r"(0x|e|err)?[\W_0]*|ok|none|null|nil|n/?a|normal|success|no[\W_]*(err|fault).*", re.I)
_FAULT_WORDS = re.compile(
    r"(?<![a-z])(err(or)?s?|fault(s|ed|y)?|fail(s|ed|ure)?|trip(ped)?|alarm|emergency|leakage|weld(ed)?"
    r"|over ?(heat|temp|volt|curr)[a-z]*|under ?volt[a-z]*|fehler|störung)(?![a-z])|오류|고장"
)
_DENIAL = re.compile(
    r"\b(no|not|none|without|kein|keine|cleared|resolved|recovered|ok|false)\b|[:=] ?0+\b|없"
)
_ERROR_NUMBER = re.compile(r"[ef][-_ ]?\d{2,}", re.I)
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|_")
_FIGURE = re.compile(r"\d+[.:]\d[\d.:]*|\d{2,}")

_FAILED = re.compile("Fail|Invalid|BadMessage|NotSupported|PermissionDenied")
_ALERT = re.compile("Fail|Invalid|Tamper|Replay|Exhaustion|LogWasCleared|Discarded", re.I)
_INSTALLING = ("Downloaded", "Installing", "InstallRebooting")

_ABNORMAL_STOPS = (StopReason.EMERGENCY_STOP, StopReason.POWER_LOSS, StopReason.REBOOT, *STOP_FAULTS)
_UNUSUAL_STOPS = (StopReason.OTHER, StopReason.DEAUTHORIZED, *RESETS)
_STOPS_OF_A_RESTART = (StopReason.OTHER, *RESTARTS)


def _names_a_fault(text: str | None) -> bool:
    words = _WORD_START.sub(" ", text or "").lower()
    return bool(_FAULT_WORDS.search(words)) and not _DENIAL.search(words)


def reports_error(code: str | None, vendor_code: str | None, info: str | None) -> bool:
    """Whether a status tells of an error, by its code or by the vendor's words."""
    if vendor_code and _NO_CODE.fullmatch(vendor_code):
        vendor_code = None
    return bool(
        code not in (None, NO_ERROR)
        or (vendor_code and (_names_a_fault(vendor_code) or _ERROR_NUMBER.fullmatch(vendor_code)))
        or (info and _names_a_fault(info))
    )


def without_figures(info: str | None, vendor_code: str | None) -> str | None:
    """Beside a vendor code, a temperature or a time in the text does not make it another fault."""
    return _FIGURE.sub("", info or "") if vendor_code else info


class Faults:
    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet

    def status(self, charger: Charger, connector: Connector) -> None:
        code, vendor_code, info = connector.error_code, connector.vendor_error_code, connector.info
        if vendor_code and _NO_CODE.fullmatch(vendor_code):
            vendor_code = None
        if connector.status == Status.FAULTED:
            rule = rules.CONNECTOR_FAULTED
        elif reports_error(code, vendor_code, info):
            rule = rules.ERROR_REPORTED
        elif vendor_code:
            rule = rules.VENDOR_CODE
        else:
            return
        said = [code or "no error code"]
        if connector.vendor_error_code:
            said.append(f"vendor code {connector.vendor_error_code}")
        if info:
            said.append(f'"{info}"')
        message = f"Connector {connector.id} reported {connector.status or 'a fault'} with {', '.join(said)}."
        subject = f"{connector.id} {code} {vendor_code} {without_figures(info, vendor_code)}"
        self._fleet.findings.note(charger.id, rule, message, subject=subject)

    def report(self, charger: Charger, event: FirmwareEvent | DiagnosticsEvent | SecurityEvent) -> None:
        """Emit a charger's notification, and keep it as a finding if it tells of a failure."""
        self._fleet.emit(event)
        note = self._fleet.findings.note
        what = str(event.type if isinstance(event, SecurityEvent) else event.status)
        match event:
            case SecurityEvent() if _ALERT.search(what) or _names_a_fault(what):
                text = f': "{event.tech_info}"' if event.tech_info else ""
                message = f"The charger reported the security event {what}{text}."
                note(charger.id, rules.SECURITY_ALERT, message, subject=what)
            case FirmwareEvent() if _FAILED.search(what):
                note(charger.id, rules.FIRMWARE_FAILED, f"A firmware update ended with {what}.", subject=what)
            case FirmwareEvent() if what in _INSTALLING:
                self._fleet.expectations.allow_restart(charger)
            case DiagnosticsEvent() if _FAILED.search(what):
                note(charger.id, rules.UPLOAD_FAILED, f"The upload of a log ended with {what}.", subject=what)

    def stop(self, charger: Charger, transaction: Transaction) -> None:
        reason = StopReason.of(transaction.reason)
        if reason not in _ABNORMAL_STOPS and reason not in _UNUSUAL_STOPS:
            return
        if reason in _STOPS_OF_A_RESTART and self._fleet.expectations.explain(charger, "restart"):
            return
        rule = rules.ABNORMAL_STOP if reason in _ABNORMAL_STOPS else rules.UNUSUAL_STOP
        message = f"Transaction {transaction.id} ended with the reason {reason}."
        self._fleet.findings.note(charger.id, rule, message, subject=str(reason))
