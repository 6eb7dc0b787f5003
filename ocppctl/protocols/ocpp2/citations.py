"""The shared rules as they read on an OCPP 2.x connection. 2.1 keeps the requirement ids of 2.0.1."""

from functools import cache

from ocppctl.core.rules.rule import Rule

_RULES_BY_SECTION = {
    "A00": "tls-failed backend-tls",
    "A00.FR.207": "authentication-failed",
    "A00.FR.203": "backend-credentials",
    "A00.FR.405": "certificate-mismatch",
    "A04.FR.01": "security-alert",
    "B01.FR.01": "no-boot",
    "B01.FR.03": "boot-loop",
    "B01.FR.08, B02.FR.02": "traffic-before-accepted",
    "B02.FR.02, B03.FR.02": "transaction-while-not-accepted",
    "B02, B03": "boot-not-accepted backend-withholds-boot",
    "C01.FR.07": "tag-refused",
    "E01": "unknown-transaction stop-without-start charging-without-transaction",
    "E01.FR.16": "connector-zero",
    "E01.FR.18": "power-while-not-charging charging-without-power frequent-pauses",
    "E05.FR.02, E05.FR.03": "energy-on-refused-tag charge-after-refusal",
    "E06": "conflicting-stop empty-charges start-loop start-without-stop",
    "E06.FR.08": "abnormal-stop unusual-stop",
    "E06.FR.11": "stop-energy-doubtful",
    "E13": "storage-failed",
    "E13.FR.02": "repeated-message",
    "F01.FR.03, F02.FR.11": "start-not-followed",
    "G01": "bad-connector connector-faulted status-flapping status-repeated",
    "G02.FR.02": "heartbeat-missed",
    "B01.FR.06, G02.FR.06": "clock-unset clock-drift",
    "J01, J02": (
        "sample-not-number sample-unit sample-unit-assumed energy-power-mismatch power-current-mismatch "
        "power-reversed over-offer"
    ),
    "J01.FR.21, J02.FR.21": "signed-data",
    "J02.FR.16": "register-backwards register-jump",
    "J02.FR.17": "mixed-baselines",
    "K01": "limit-ignored",
    "K08.FR.02": "empty-composite-schedule unlimited-composite-schedule malformed-composite-schedule",
    "L01, L02": "firmware-failed",
    "N01": "upload-failed",
    "N07": "error-reported vendor-code",
    "P02.FR.06, P02.FR.07": "vendor-message-refused",
    "Part 2, Messages": "wrong-type missing-field unknown-field call-refused order-ignored",
    "Part 2, Datatypes": "unknown-value too-long time-format time-without-zone",
    "Part 4, 4.1.2": "invalid-json",
    "Part 4, 4.1.5": "empty-value",
    "Part 4, 4.3": "unknown-action",
    "Part 4, 5.3": "connection-replaced reconnect-loop backend-closed",
}
_SECTIONS = {name: section for section, names in _RULES_BY_SECTION.items() for name in names.split()}
_HINTS = {
    "connector-zero": "EVSE 0 means the whole charger. A transaction needs an EVSE from 1 upwards.",
    "error-reported": "The status was not Faulted at that moment. Look the codes up in the maker's manual.",
    "no-boot": "This is allowed after a reconnect. `ocppctl get-configuration ID` shows the model.",
    "signed-data": "ocppctl stores the signed value unchanged, and uses the number beside it.",
}
_NAMES = {
    "AuthorizationKey": "SecurityCtrlr.BasicAuthPassword",
    "HeartbeatInterval": "OCPPCommCtrlr.HeartbeatInterval",
    "MaxEnergyOnInvalidId": "TxCtrlr.MaxEnergyOnInvalidId",
    "StopTransactionOnInvalidId": "TxCtrlr.StopTxOnInvalidId",
    "WebSocketPingInterval": "OCPPCommCtrlr.WebSocketPingInterval",
    "meterStart": "the Transaction.Begin value",
}


@cache
def cite(rule: Rule) -> Rule:
    section = rule.section
    if section.startswith(("2.0.1 ", "2.1 ")):
        return rule
    if rule.name in _SECTIONS:
        section = f"2.0.1 {_SECTIONS[rule.name]}"
    elif section.startswith("OCPP-J "):
        section = f"2.0.1 Part 4, {section.removeprefix('OCPP-J ')}"
    elif section[:1].isdigit() or section.startswith("Security "):
        section = "2.0.1 Part 2"
    hint = _HINTS.get(rule.name, rule.hint)
    for old, new in _NAMES.items():
        hint = hint.replace(old, new)
    return rule._replace(section=section, hint=hint)
