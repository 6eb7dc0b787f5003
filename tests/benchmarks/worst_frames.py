"""The frames that cost a console most, each just within the limits."""

import json
import time

from ocppctl import limits
from ocppctl.timestamps import iso

V16, V2 = "ocpp1.6", "ocpp2.0.1"
_BEGAN = int(time.time()) - 86400
_ROOM = limits.FRAME_BYTES - 1000


def dumps(value):
    return json.dumps(value, separators=(",", ":"))


def many(item):
    """As many of `item(n)` as a frame can hold and still have read."""
    items, size, containers, commas = [], 0, 20, 20
    while True:
        text = dumps(each := item(len(items)))
        size, commas = size + len(text) + 1, commas + text.count(",") + 1
        containers += text.count("{") + text.count("[")
        if size > _ROOM or containers > limits.FRAME_CONTAINERS or commas > limits.FRAME_COMMAS:
            return items
        items.append(each)


def call(action, **payload):
    return dumps([2, "large", action, payload])


def _entry(n, *samples):
    return {"timestamp": iso(_BEGAN + n, whole_seconds=True), "sampledValue": samples}


def _meter_values(entries):
    return call("MeterValues", connectorId=1, meterValue=entries)


def _vendor_text(piece):
    return call("DataTransfer", vendorId="v", data=piece * (_ROOM // (len(dumps(piece)) - 2)))


def _timestamps():
    return many(lambda n: _entry(n, {"value": str(n)}))


def _ended(entries):
    event = {"eventType": "Ended", "triggerReason": "EVDeparted", "seqNo": 1, "timestamp": iso()}
    return call(
        "TransactionEvent",
        **event,
        transactionInfo={"transactionId": "T"},
        evse={"id": 1},
        meterValue=entries,
    )


def _variable(n):
    return {"component": {"name": "C"}, "variable": {"name": f"Password{n}"}}


def _event(n):
    kind = {"trigger": "Alerting", "eventNotificationType": "CustomMonitor", "techCode": str(n)}
    return {"eventId": n, "timestamp": iso(_BEGAN), "actualValue": "1", **kind, **_variable(n)}


def _report_data():
    return many(lambda n: _variable(n) | {"variableAttribute": [{"value": "secret"}]})


def answer(*pages, **payload):
    """The frames that answer a call, where "ASKED" stands for its id and "REQUEST" for its requestId."""
    return [dumps([3, "ASKED", payload]), *pages]


def report(action, field, *contents, **payload):
    """The frames that accept a request for a report, with a page for each of the contents."""
    pages = []
    for n, each in enumerate(contents):
        place = {"seqNo": n, "generatedAt": iso()} if action == "NotifyReport" else {}
        fields = {"requestId": "REQUEST", "tbc": n + 1 < len(contents), field: each}
        pages.append(call(action, **fields, **place, **payload))
    return answer(*pages, status="Accepted")


def keys():
    entries = many(lambda n: {"key": f"Password{n}", "readonly": False, "value": "secret"})
    return {"GetConfiguration": answer(configurationKey=entries)}


def schedule():
    periods = many(lambda n: {"startPeriod": n, "limit": n % 26})
    found = {"chargingRateUnit": "A", "chargingSchedulePeriod": periods}
    reply = answer(status="Accepted", connectorId=1, scheduleStart=iso(), chargingSchedule=found)
    return {"GetCompositeSchedule": reply}


def vendor_data():
    return {"DataTransfer": answer(status="Accepted", data=dumps(many(lambda n: {"pin": n})[:40_000]))}


def inventory():
    return {"GetBaseReport": report("NotifyReport", "reportData", _report_data())}


def profile(n, periods=1):
    steps = [{"startPeriod": each, "limit": 6 + each % 26} for each in range(periods)]
    kind = {"chargingProfilePurpose": "TxDefaultProfile", "chargingProfileKind": "Relative"}
    found = {"id": n, "chargingRateUnit": "A", "chargingSchedulePeriod": steps}
    return {"id": n, "stackLevel": n, **kind, "chargingSchedule": [found]}


def profiles(periods):
    found = many(lambda n: profile(n, periods))
    pages = report("ReportChargingProfiles", "chargingProfile", found, evseId=1, chargingLimitSource="CSO")
    return {"GetChargingProfiles": pages}


def write_files(folder):
    (folder / "tags.csv").write_text("idTag\n" + "".join(f"A{n * 7919:013X}\n" for n in range(25_000)))


# The subprotocol, and a function that gives the frame.
FRAMES = {
    "compressed timestamps": (V16, lambda: _meter_values(_timestamps())),
    "layouts": (V16, lambda: _meter_values(many(lambda n: _entry(n, {"value": "1", "measurand": f"M{n}"})))),
    "one moment": (V16, lambda: _meter_values([_entry(0, *many(lambda n: {"value": n, "phase": f"P{n}"}))])),
    "unknown fields": (V16, lambda: call("Heartbeat", **{f"{n:x}": 0 for n in range(190_000)})),
    "too many values": (V16, lambda: _meter_values([[]] * (_ROOM // 3))),
    "a stop": (
        V16,
        lambda: call(
            "StopTransaction", transactionId=1, meterStop=1, timestamp=iso(), transactionData=_timestamps()
        ),
    ),
    "broken JSON": (V16, lambda: _meter_values(_timestamps())[:-9]),
    "bad characters": (V16, lambda: _meter_values([[]] * (_ROOM // 3) + ["TAB"]).replace("TAB", "\t")),
    "secrets in text": (V16, lambda: _vendor_text("pwd=1;")),
    "secrets in JSON text": (V16, lambda: _vendor_text('{"pin":1234},')),
    "URLs": (V16, lambda: _vendor_text("://a:" + "b" * 100 + "\n@?")),
    "card numbers": (V16, lambda: _vendor_text("4111111111111111 ")),
    "2.x timestamps": (V2, lambda: _ended(many(lambda n: _entry(n, {"value": n})))),
    "2.x events": (V2, lambda: call("NotifyEvent", generatedAt=iso(), seqNo=0, eventData=many(_event))),
    "2.x report": (
        V2,
        lambda: call("NotifyReport", requestId=1, generatedAt=iso(), seqNo=0, reportData=_report_data()),
    ),
    "2.x secrets": (
        V2,
        lambda: call("DataTransfer", vendorId="v", data=many(lambda n: {"pwd": n, "pin": n})),
    ),
}

# The subprotocol, the command, and a function that gives the frames that answer each action.
# A command may name the charger, and the folder that `write_files` has filled.
REPLIES = {
    "saved keys": (V16, "config backup {charger} {folder}/keys.json", keys),
    "a schedule": (V16, "get-composite-schedule {charger} --duration 1d", schedule),
    "vendor data": (V16, "data-transfer {charger} v", vendor_data),
    "an inventory": (V2, "get-configuration {charger}", inventory),
    "profiles": (V2, "profiles {charger}", lambda: profiles(1)),
    "a list of tags": (
        V16,
        "send-local-list {charger} {folder}/tags.csv",
        lambda: {"SendLocalList": answer(status="Accepted")},
    ),
}
BOOTS = {
    V16: {"chargePointVendor": "Acme", "chargePointModel": "Box1"},
    V2: {"reason": "PowerUp", "chargingStation": {"vendorName": "Acme", "model": "Box2"}},
}
