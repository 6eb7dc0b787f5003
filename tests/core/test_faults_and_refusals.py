"""Reported faults, refusals and loops leave a finding. What we ordered, or our own stall, leaves none."""

import json

import pytest

from ocppctl.core.fleet.findings import CONSOLE
from ocppctl.protocols.ocpp16.protocol import PROTOCOL
from ocppctl.protocols.ocppj.calls import Call
from ocppctl.protocols.ocppj.frames import WebSocketMessage
from ocppctl.protocols.ocppj.relay import RelaySession
from tests.support.wire import sample

pytestmark = pytest.mark.usefixtures("clock")
TIME = "2025-03-01T10:00:00Z"


async def order(charger, action, answer="Accepted", **payload):
    """A tuple for an answer is a CALLERROR."""
    call = Call(action, payload, "test", 30)
    charger.session.calls.submit(call)
    await charger.receive()
    await charger.send(
        [4, call.id, *answer, {}] if isinstance(answer, tuple) else [3, call.id, {"status": answer}]
    )


def relay(charger):
    """Makes the exchange a relayed one, and gives a function that sends a call and the backend's answer."""
    charger.session = RelaySession(charger.fleet, charger.charger, PROTOCOL, lambda _: True, lambda _: None)

    async def exchange(action, payload, answer):
        await charger.send([2, "1", action, payload])
        charger.session.receive_from_backend(WebSocketMessage(json.dumps([3, "1", answer]).encode()))

    return exchange


async def test_each_fault_keeps_its_codes_and_text_after_the_status_has_changed(charger):
    await charger.status("Preparing", errorCode="OtherError", vendorErrorCode="PM3:FUSE", info="Fuse open")
    await charger.status("Finishing", errorCode="OtherError", vendorErrorCode="GUN1:ISO")
    await charger.status("Available")
    assert charger.messages() == [
        'Connector 1 reported Preparing with OtherError, vendor code PM3:FUSE, "Fuse open".',
        "Connector 1 reported Finishing with OtherError, vendor code GUN1:ISO.",
    ]
    assert charger.findings()["error-reported"]["category"] == "fault"


@pytest.mark.parametrize(
    ("fields", "rule"),
    [
        ({"status": "Faulted"}, "connector-faulted"),
        ({"errorCode": "HighTemperature"}, "error-reported"),
        ({"vendorErrorCode": "RCD_FAULT"}, "error-reported"),
        ({"vendorErrorCode": "E042"}, "error-reported"),
        ({"info": "Relay welded"}, "error-reported"),
        ({"vendorErrorCode": "B2"}, "vendor-code"),
        *(({"vendorErrorCode": code}, None) for code in ("0", "0x0000", "NoError", "E000", "none", "0,0")),
        *(
            ({"info": text}, None)
            for text in ("No error to report", "NoError", "Error cleared", "Default", "err=0")
        ),
    ],
)
async def test_a_status_is_a_fault_only_if_it_says_so(charger, fields, rule):
    await charger.status(**{"status": "Available"} | fields)
    assert list(charger.findings()) == ([rule] if rule else [])


@pytest.mark.parametrize(
    ("action", "payload", "rule"),
    [
        ("FirmwareStatusNotification", {"status": "DownloadFailed"}, "firmware-failed"),
        ("SignedFirmwareStatusNotification", {"status": "InvalidSignature"}, "firmware-failed"),
        ("FirmwareStatusNotification", {"status": "Installed"}, None),
        ("DiagnosticsStatusNotification", {"status": "UploadFailed"}, "upload-failed"),
        ("LogStatusNotification", {"status": "PermissionDenied"}, "upload-failed"),
        (
            "SecurityEventNotification",
            {"type": "TamperDetectionActivated", "timestamp": TIME},
            "security-alert",
        ),
        ("SecurityEventNotification", {"type": "StartupOfTheDevice", "timestamp": TIME}, None),
        ("DataTransfer", {"vendorId": "kr.or.keco", "messageId": "Tariff"}, "vendor-message-refused"),
        ("Authorize", {"idTag": "WHO"}, "tag-refused"),
    ],
)
async def test_a_failure_or_a_refusal_is_named_in_its_finding(charger, action, payload, rule):
    await charger.call(action, **payload)
    assert list(charger.findings()) == ([rule] if rule else [])
    assert all(next(iter(payload.values())) in message for message in charger.messages())


async def test_many_refused_tags_leave_room_for_other_findings(charger):
    for n in range(30):
        await charger.call("Authorize", idTag=f"T{n}")
    assert [each.count for each in charger.fleet.findings.of(["CP1"])] == [1] * 20 + [10]


@pytest.mark.parametrize(
    ("reason", "reset", "rules"),
    [
        ("EmergencyStop", "Accepted", ["abnormal-stop"]),
        ("Reboot", "Rejected", ["abnormal-stop", "call-refused"]),
        ("Reboot", "Accepted", []),
        ("Other", None, ["unusual-stop"]),
        ("EVDisconnected", None, []),
    ],
)
async def test_a_stop_is_abnormal_unless_we_caused_it(charger, reason, reset, rules):
    await charger.start()
    if reset:
        await order(charger, "Reset", reset, type="Hard")
        await charger.boot()
    await charger.stop(1, 2000, reason=reason)
    assert list(charger.findings()) == rules


@pytest.mark.parametrize(
    ("answer", "rule"),
    [
        ("Rejected", "call-refused"),
        (("NotSupported", ""), "call-refused"),
        (("InternalError", "flash"), "call-failed"),
    ],
)
async def test_a_refused_call_is_a_finding(charger, answer, rule):
    await order(charger, "ClearCache", answer)
    assert list(charger.findings()) == [rule]


@pytest.mark.parametrize("obeys", [False, True])
@pytest.mark.parametrize(
    ("action", "payload", "obey", "rule"),
    [
        ("RemoteStopTransaction", {"transactionId": 1}, lambda cp: cp.stop(1, 2000), "order-ignored"),
        ("Reset", {"type": "Hard"}, lambda cp: cp.boot(), "order-ignored"),
        (
            "TriggerMessage",
            {"requestedMessage": "Heartbeat"},
            lambda cp: cp.call("Heartbeat"),
            "order-ignored",
        ),
        ("RemoteStartTransaction", {"idTag": "X"}, lambda cp: cp.start("X", 2), "start-not-followed"),
    ],
)
async def test_an_accepted_order_must_be_carried_out(charger, clock, action, payload, obey, rule, obeys):
    await charger.start()
    await order(charger, action, **payload)
    charger.fleet.review(charger.charger, clock.now() + 50)
    if obeys:
        await obey(charger)
    charger.fleet.review(charger.charger, clock.now() + 400)
    assert list(charger.findings()) == ([] if obeys else [rule])


@pytest.mark.parametrize(
    ("answer", "is_blamed"), [("Accepted", False), ("Scheduled", False), ("Rejected", True)]
)
async def test_a_change_of_status_that_we_ordered_is_legal(charger, answer, is_blamed):
    await charger.status("Preparing")
    await order(charger, "ChangeAvailability", answer, connectorId=1, type="Inoperative")
    await charger.status("Unavailable")
    assert ("illegal-transition" in charger.findings()) == is_blamed


@pytest.mark.parametrize(
    ("before", "asked", "answer", "after", "is_ignored"),
    [
        ({1: "Available"}, [(1, "Inoperative")], "Accepted", {}, True),
        ({1: "Available"}, [(1, "Inoperative")], "Accepted", {1: "Available", 2: "Unavailable"}, True),
        ({0: "Available", 1: "Available"}, [(0, "Inoperative")], "Accepted", {}, True),
        ({1: "Unavailable"}, [(1, "Operative")], "Accepted", {}, True),
        ({1: "Available"}, [(1, "Inoperative")], "Accepted", {1: "Unavailable"}, False),
        ({0: "Available", 1: "Available"}, [(0, "Inoperative")], "Accepted", {1: "Unavailable"}, False),
        ({1: "Available"}, [(1, "Inoperative")], "Scheduled", {}, False),
        ({1: "Available"}, [(1, "Inoperative"), (0, "Operative")], "Accepted", {}, False),
        ({1: "Available"}, [(1, "Operative")], "Accepted", {}, False),
        ({1: "Preparing"}, [(1, "Inoperative")], "Accepted", {}, False),
        ({0: "Unavailable", 1: "Unavailable"}, [(1, "Operative")], "Accepted", {}, False),
        ({}, [(0, "Inoperative")], "Accepted", {}, False),
    ],
)
async def test_a_change_of_availability_must_show(charger, clock, before, asked, answer, after, is_ignored):
    for number, status in before.items():
        await charger.status(status, number)
    for number, kind in asked:
        await order(charger, "ChangeAvailability", answer, connectorId=number, type=kind)
    for number, status in after.items():
        await charger.status(status, number)
    charger.fleet.review(charger.charger, clock.now() + 70)
    assert list(charger.findings()) == ["order-ignored"] * is_ignored


@pytest.mark.parametrize(
    ("evse", "rules"), [({"id": 1}, ["order-ignored"]), ({"id": 1, "connectorId": 2}, [])]
)
async def test_a_change_of_an_evse_must_show(station, clock, evse, rules):
    await station.status("Available")
    await order(station, "ChangeAvailability", operationalStatus="Inoperative", evse=evse)
    station.fleet.review(station.charger, clock.now() + 70)
    assert list(station.findings()) == rules


@pytest.mark.parametrize("ordered", [False, True])
async def test_boots_are_a_loop_unless_we_ordered_them(charger, clock, ordered):
    for _ in range(4):
        if ordered:
            await order(charger, "Reset", type="Soft")
        clock.advance(90)
        await charger.boot()
    assert list(charger.findings()) == ([] if ordered else ["boot-loop"])


@pytest.mark.parametrize(("wait_s", "rules"), [(30, []), (1, ["boot-loop"])])
async def test_a_pending_charger_may_retry_and_send_what_we_triggered(charger, clock, wait_s, rules):
    charger.fleet.registry.put_charger({"id": "CP1", "registration": "Pending"})
    for _ in range(6):
        clock.advance(wait_s)
        await charger.boot()
    await order(charger, "ExtendedTriggerMessage", requestedMessage="SignChargePointCertificate")
    await charger.call("SignCertificate", csr="request")
    assert list(charger.findings()) == [*rules, "boot-not-accepted"]
    await charger.call("Heartbeat")
    assert "traffic-before-accepted" in charger.findings()


async def test_a_status_must_not_come_before_the_boot(charger):
    early = charger.other("CP2")
    await early.status("Available")
    await early.boot()
    assert "StatusNotification before its Boot" in early.findings()["traffic-before-accepted"]["message"]
    relayed = charger.other("CP3")
    relay(relayed)
    await relayed.send([2, "1", "BootNotification", {"chargePointVendor": "A", "chargePointModel": "B"}])
    await relayed.send([2, "2", "Heartbeat", {}])
    assert relayed.messages() == ["The charger sent Heartbeat before its BootNotification was answered."]


async def test_what_a_backend_refuses_is_put_down_to_the_backend(charger):
    exchange, boot = relay(charger), {"chargePointVendor": "A", "chargePointModel": "B"}
    await exchange("BootNotification", boot, {"status": "Accepted", "interval": 60, "currentTime": TIME})
    await exchange("Authorize", {"idTag": "TAG1"}, {"idTagInfo": {"status": "Blocked"}})
    await exchange("DataTransfer", {"vendorId": "known"}, {"status": "Accepted"})
    await exchange("DataTransfer", {"vendorId": "acme"}, {"status": "Rejected"})
    await exchange(
        "BootNotification",
        boot,
        {"status": "Rejected", "interval": 60, "currentTime": TIME},
    )
    assert [(each.rule, each.side) for each in charger.fleet.findings.of(["CP1"])] == [
        (rule, "backend") for rule in ("backend-withholds-boot", "tag-refused", "vendor-message-refused")
    ]


@pytest.mark.parametrize(
    ("statuses", "gap_s", "rules"),
    [
        (("Available", "Preparing"), 5, ["status-flapping"]),
        (("Available", "Preparing"), 120, []),
        (("Charging", "SuspendedEV"), 5, ["frequent-pauses"]),
        (("Available", "Available"), 1, ["status-repeated"]),
    ],
)
async def test_a_status_that_keeps_coming_back_is_a_loop(charger, clock, statuses, gap_s, rules):
    for status in statuses * 6:
        clock.advance(gap_s)
        await charger.status(status)
    assert list(charger.findings()) == rules


@pytest.mark.parametrize(
    ("times", "energy_wh", "reason", "found"),
    [
        (3, 0, "Local", {"empty-charges": "info"}),
        (6, 0, "Local", {"empty-charges": "info", "start-loop": "warning"}),
        (6, 0, "Remote", {}),
        (6, 50, "Local", {}),
    ],
)
async def test_starts_that_deliver_nothing_are_a_loop(charger, clock, times, energy_wh, reason, found):
    for n in range(times):
        await charger.status("Preparing")
        transaction = (await charger.start(meter=n * energy_wh))["transactionId"]
        clock.advance(20)
        await charger.stop(transaction, (n + 1) * energy_wh, reason=reason)
        await charger.status("Available")
    assert {rule: each["severity"] for rule, each in charger.findings().items()} == found


async def test_a_charge_must_not_go_on_after_its_tag_was_refused(charger, clock):
    await charger.start("WHO")
    await charger.status("Charging")
    for rules in (["tag-refused"], ["charge-after-refusal", "tag-refused"]):
        clock.advance(40)
        await charger.meter(sample(7000, "Power.Active.Import", "W"), transactionId=1)
        assert list(charger.findings()) == rules
    await charger.stop(1, 1400)
    assert "energy-on-refused-tag" in charger.findings()


@pytest.mark.parametrize(("later_s", "status"), [(14 * 60, "Accepted"), (16 * 60, "Invalid")])
async def test_the_grant_of_a_remote_start_expires(charger, clock, later_s, status):
    await order(charger, "RemoteStartTransaction", idTag="GUEST")
    clock.advance(later_s)
    assert (await charger.start("GUEST"))["idTagInfo"]["status"] == status


async def test_nobody_is_blamed_for_our_sleep(charger, clock):
    fleet, outcomes = charger.fleet, []
    call = Call("ClearCache", {}, "test", 3599, outcomes.append)
    fleet.tick(clock.now())
    charger.session.calls.submit(call)
    clock.advance(3600)
    await charger.send([3, call.id, {"status": "Accepted"}])
    assert [reply.payload for reply in outcomes] == [{"status": "Accepted"}]
    fleet.tick(clock.now())
    for expected in ([], ["reconnect-loop"]):
        for _ in range(5):
            fleet.disconnect(charger.charger, "reset by peer")
        assert list(charger.findings()) == expected
        for _ in range(61):
            clock.advance(1)
            fleet.tick(clock.now())
    assert [each.rule for each in fleet.findings.of([CONSOLE])] == ["console-stalled"]
