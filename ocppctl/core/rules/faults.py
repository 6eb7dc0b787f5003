"""Faults that a charger reports of itself. To report one breaks no rule of the protocol."""

from ocppctl.core.rules.rule import define_rule

CONNECTOR_FAULTED = define_rule(
    "connector-faulted",
    "error",
    "4.9",
    "Look the codes up in the maker's manual. `ocppctl status` shows whether the fault is still there.",
    "fault",
)
ERROR_REPORTED = define_rule(
    "error-reported",
    "warning",
    "7.6",
    "The status was not Faulted, so many backends hide this. Look the codes up in the maker's manual.",
    "fault",
)
VENDOR_CODE = define_rule(
    "vendor-code", "info", "6.47", "Some makers report a fault in this way, and others only a state.", "event"
)
FIRMWARE_FAILED = define_rule(
    "firmware-failed",
    "warning",
    "4.5",
    "Check that the charger can reach the file, and that the file is made for this model.",
    "fault",
)
UPLOAD_FAILED = define_rule(
    "upload-failed",
    "warning",
    "4.4",
    "Check that the charger can reach the address, or try another --via.",
    "fault",
)
SECURITY_ALERT = define_rule(
    "security-alert",
    "warning",
    "Security 8",
    "`ocppctl get-log` fetches the charger's security log.",
    "fault",
)
ABNORMAL_STOP = define_rule(
    "abnormal-stop",
    "warning",
    "7.36",
    "Check the emergency stop, the supply and the faults of the same time.",
    "fault",
)
UNUSUAL_STOP = define_rule(
    "unusual-stop",
    "info",
    "7.36",
    "The driver did not end this charge. Look at the faults of the same time.",
    "event",
)
CALL_FAILED = define_rule(
    "call-failed",
    "warning",
    "OCPP-J 4.2.3",
    "The charger could not carry out the request. The charger's diagnostics file may say why.",
    "fault",
)
