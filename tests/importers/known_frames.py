"""Known frames, and ways to compare them with what the reader finds."""

import io
import json
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

from ocppctl.importers import LoggedFrame, read_logs

START = datetime(2026, 4, 3, 9, 58, 7, 120_000, UTC)


@dataclass(frozen=True)
class Sent:
    at: datetime
    charger: str
    up: bool
    frame: list
    action: str

    @property
    def text(self):
        return json.dumps(self.frame, separators=(",", ":"), ensure_ascii=False)

    @property
    def iso(self):
        return self.at.isoformat(timespec="milliseconds").replace("+00:00", "Z")

    @property
    def is_call(self):
        return self.frame[0] == 2

    @property
    def payload(self):
        return json.dumps(self.frame[-1])

    def way(self, up, down):
        return up if self.up else down

    def local(self, hours):
        return replace(self, at=self.at + timedelta(hours=hours))


def stamp(at):
    return f"{at:%Y-%m-%dT%H:%M:%SZ}"


def _steps_16(now):
    sample = {"value": "1500", "measurand": "Energy.Active.Import.Register"}
    accepted = {"status": "Accepted"}
    return [
        (
            True,
            "BootNotification",
            {"chargePointVendor": "Volt", "chargePointModel": "W 11"},
            {"currentTime": now, "interval": 300, **accepted},
        ),
        (
            True,
            "StatusNotification",
            {"connectorId": 1, "errorCode": "NoError", "status": "Preparing", "timestamp": now},
            {},
        ),
        (False, "GetConfiguration", {"key": ["A"]}, {"configurationKey": [{"key": "A", "readonly": True}]}),
        (
            True,
            "StartTransaction",
            {"connectorId": 1, "idTag": "04AB", "meterStart": 500, "timestamp": now},
            {"transactionId": 9, "idTagInfo": accepted},
        ),
        (
            True,
            "MeterValues",
            {"connectorId": 1, "meterValue": [{"timestamp": now, "sampledValue": [sample]}]},
            {},
        ),
        (True, "Heartbeat", {}, {"currentTime": now}),
        (True, "StopTransaction", {"transactionId": 9, "meterStop": 3000, "timestamp": now}, {}),
    ]


def _steps_201(now):
    event = {"timestamp": now, "triggerReason": "Trigger", "transactionInfo": {"transactionId": "t1"}}
    return [
        (True, "Heartbeat", {}, {"currentTime": now}),
        (
            True,
            "StatusNotification",
            {"evseId": 1, "connectorId": 1, "connectorStatus": "Occupied", "timestamp": now},
            {},
        ),
        (False, "Reset", {"type": "OnIdle"}, {"status": "Scheduled"}),
        (True, "TransactionEvent", {"eventType": "Started", "seqNo": 0, **event}, {}),
    ]


def charger_frames(charger="WB-0042", start=START, step_s=61, version="1.6", rounds=1, message_id=str):
    steps, sent = _steps_16 if version == "1.6" else _steps_201, []
    count = len(steps(""))
    for index in range(count * rounds):
        at = start + timedelta(seconds=step_s * index)
        up, action, request, response = steps(stamp(at))[index % count]
        identity = message_id(index + 1)
        sent.append(Sent(at, charger, up, [2, identity, action, request], action))
        sent.append(Sent(at + timedelta(milliseconds=40), charger, not up, [3, identity, response], action))
    return sent


def site(chargers=("WB-0042", "WB-0107"), **options):
    """Chargers that use the same message ids at nearly the same times."""
    sent = [
        each
        for index, charger in enumerate(chargers)
        for each in charger_frames(charger, START + timedelta(milliseconds=10 * index), **options)
    ]
    return sorted(sent, key=lambda each: each.at)


def lines(sent, write):
    return "".join(write(each) + "\n" for each in sent)


def read(data, **options):
    """The records and the summary of some text, some bytes, or a list of paths."""
    data = data.encode() if isinstance(data, str) else data
    with read_logs([io.BytesIO(data)] if isinstance(data, bytes) else data, **options) as log:
        return list(log), log.summary


def frames_of(data, **options):
    return [record for record in read(data, **options)[0] if isinstance(record, LoggedFrame)]


def assert_reads(data, sent, within_s=0.002, named=True, **options):
    found = frames_of(data, **options)
    assert [frame.text for frame in found if frame.damaged] == []
    assert [json.loads(frame.text) for frame in found] == [each.frame for each in sent]
    assert [frame.direction for frame in found] == [each.way("in", "out") for each in sent]
    assert [frame.charger for frame in found] == [each.charger if named else "unknown" for each in sent]
    if within_s is not None:
        errors = [abs(frame.time - each.at.timestamp()) for frame, each in zip(found, sent, strict=True)]
        assert max(errors) <= within_s
    return found
