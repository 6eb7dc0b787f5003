"""The shared rules as they read on an OCPP 2.x connection. 2.1 keeps the requirement ids of 2.0.1."""

from functools import cache

from ocppctl.core.rules.rule import Rule

_RULES_BY_SECTION = {
    "A00": "tls-failed authentication-failed certificate-mismatch backend-tls backend-credentials",
    "A04": "security-alert",
    "B01": "no-boot boot-loop",
    "B02.FR.02": "traffic-before-accepted",
    "B02, B03": "boot-not-accepted backend-withholds-boot",
    "C01": "tag-refused",
    "E01": "unknown-transaction stop-without-start charging-without-transaction",
    "E01.FR.14": "start-without-stop connector-zero",
    "E01.FR.18": "power-while-not-charging charging-without-power frequent-pauses",
    "E05": "energy-on-refused-tag charge-after-refusal",
    "E06": "conflicting-stop stop-energy-doubtful empty-charges",
    "E06.FR.08": "abnormal-stop unusual-stop",
    "E13": "repeated-message storage-failed",
    "F02": "start-not-followed",
    "G01": "bad-connector connector-faulted status-flapping status-repeated",
    "G02": "heartbeat-missed clock-unset clock-drift",
    "J01, J02": (
        "sample-not-number sample-unit sample-unit-assumed signed-data mixed-baselines register-backwards "
        "register-jump energy-power-mismatch power-current-mismatch power-reversed over-offer"
    ),
    "K01": "limit-ignored",
    "K08": "empty-composite-schedule unlimited-composite-schedule malformed-composite-schedule",
    "L01, L02": "firmware-failed",
    "N01": "upload-failed",
    "N07": "error-reported vendor-code",
    "P02": "vendor-message-refused",
    "Part 2, Messages": "wrong-type missing-field unknown-field call-refused order-ignored",
    "Part 2, Datatypes": "unknown-value too-long time-format time-without-zone",
    "Part 4, 4.1.5": "empty-value",
    "Part 4, 3.1": "tls-on-plain-port plain-on-tls-port",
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
