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


def _report(request_id):
    entries = many(lambda n: _variable(n) | {"variableAttribute": [{"value": "secret"}]})
    return call("NotifyReport", requestId=request_id, generatedAt=iso(), seqNo=0, reportData=entries)


def _reply(asked, **payload):
    return dumps([3, asked[1], payload])


def _keys(asked):
    keys = many(lambda n: {"key": f"Password{n}", "readonly": False, "value": "secret"})
    return [_reply(asked, configurationKey=keys)]


def _schedule(asked):
    periods = many(lambda n: {"startPeriod": n, "limit": 6 + n % 26})
    schedule = {"chargingRateUnit": "A", "chargingSchedulePeriod": periods}
    return [_reply(asked, status="Accepted", connectorId=1, scheduleStart=iso(), chargingSchedule=schedule)]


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
    "2.x report": (V2, lambda: _report(1)),
    "2.x secrets": (
        V2,
        lambda: call("DataTransfer", vendorId="v", data=many(lambda n: {"pwd": n, "pin": n})),
    ),
}

# The subprotocol, the command, and a function that gives the frames that answer its call.
REPLIES = {
    "listed keys": (V16, ["get-configuration"], _keys),
    "a schedule": (V16, ["get-composite-schedule"], _schedule),
    "vendor data": (
        V16,
        ["data-transfer", "v"],
        lambda asked: [_reply(asked, status="Accepted", data=dumps(many(lambda n: {"pin": n})[:40_000]))],
    ),
    "an inventory": (
        V2,
        ["get-configuration"],
        lambda asked: [_reply(asked, status="Accepted"), _report(asked[3]["requestId"])],
    ),
}
BOOTS = {
    V16: {"chargePointVendor": "Acme", "chargePointModel": "Box1"},
    V2: {"reason": "PowerUp", "chargingStation": {"vendorName": "Acme", "model": "Box2"}},
}
