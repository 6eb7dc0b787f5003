"""Frames that bend OCPP-J still get their one answer."""

import pytest

ENTRY = '"meterValue":[{"timestamp":"2025-03-01T10:00:00Z","sampledValue":[%s]}]'


@pytest.mark.parametrize(
    ("payload", "register_wh"),
    [
        ('{"connectorId":1,"transactionId":,' + ENTRY % '{"value":"1200"}' + "}]", 1200),
        ('{"connectorId":1,' + ENTRY % ',{"value":"1300"}' + "}]", 1300),
        ('{"connectorId":1,' + ENTRY % '{"value":"1400",},' + ",}]", 1400),
        ('{"connectorId":1,' + ENTRY % '{"value":"1500"},{"value":nan,"measurand":"Voltage"}' + "}]", 1500),
        ('{"connectorId":1 ' + ENTRY % '{value:"1600"}' + "}]", 1600),
        ('{"connectorId":1,' + ENTRY % '{"value":"1700"}' + "}", 1700),
        ('{"connectorId":1,' + ENTRY % '{"value":"1800"}' + "}]]garbage", 1800),
    ],
)
async def test_a_reading_is_salvaged_from_broken_json_and_marked(charger, payload, register_wh):
    raw = '[2,"7","MeterValues",' + payload
    assert await charger.exchange(raw) == [3, "7", {}]
    assert charger.connector()["registerWh"] == register_wh
    assert (await charger.stored("samples", charger="CP1"))[0]["repaired"] is True
    finding = charger.findings()["invalid-json"]
    assert (finding["example"], "at character" in finding["message"]) == (raw, True)


async def test_what_is_cut_short_is_not_taken_for_whole(charger):
    transaction = (await charger.start())["transactionId"]
    assert await charger.exchange(
        f'[2,"7","StopTransaction",{{"transactionId":{transaction},"meterStop":35'
    ) == [3, "7", {}]
    assert (await charger.stored("transactions"))[0]["meterStopWh"] is None
    # Without the rest of its labels, this would pass for the energy register.
    await charger.exchange(
        '[2,"8","MeterValues",{"connectorId":1,"meterValue":[{"sampledValue":[{"value":"230","measurand":"Volt'
    )
    assert charger.connector()["registerWh"] == 1000


async def test_an_unreadable_call_gets_an_error_but_a_transaction_message_never_does(charger):
    assert (await charger.exchange('[2,"1","Authorize",{"idT'))[:3] == [4, "1", "FormationViolation"]
    assert (await charger.exchange('[2,"2","StartTransaction",{"conn'))[:2] == [3, "2"]
    assert await charger.exchange('[2,"3","MeterValues",') == [3, "3", {}]
    assert await charger.exchange([2, "4", "StopTransaction", "nonsense"]) == [3, "4", {}]


@pytest.mark.parametrize("vendor", [b"A\x01\nB", b"A\xff\xfeB", rb"A\ud800B"])
async def test_characters_that_json_forbids_cost_nothing(charger, vendor):
    reply = await charger.exchange(
        b'[2,"1","BootNotification",{"chargePointVendor":"%s","chargePointModel":"M"}]\0' % vendor
    )
    assert reply[2]["status"] == "Accepted"
    assert (charger.charger.vendor[0], charger.charger.vendor[-1]) == ("A", "B")
    assert set(charger.findings()) == {"bad-characters"}
    assert len(await charger.stored("log")) == 4


@pytest.mark.parametrize(
    ("frame", "rule"),
    [
        ([2, "1", "Heartbeat", None], None),
        ([2, "1", "Heartbeat"], "frame-shape"),
        (["2", "1", "Heartbeat", {}], "frame-shape"),
        ([2, "1", "Heartbeat", []], "wrong-type"),
        ([2, 17, "Heartbeat", {}], "message-id"),
        ([2, "", "Heartbeat", {}], "message-id"),
        ([2, "x" * 80, "Heartbeat", {}], "message-id"),
    ],
)
async def test_odd_shapes_and_ids_are_answered_with_the_id_as_it_came(charger, frame, rule):
    assert (await charger.exchange(frame))[:2] == [3, frame[1]]
    assert list(charger.findings()) == ([rule] if rule else [])


async def test_a_binary_frame_is_read(charger):
    await charger.send([2, "1", "Heartbeat", {}], binary=True)
    assert ((await charger.receive())[0], list(charger.findings())) == (3, ["binary-frame"])


async def test_stray_frames_are_logged_counted_and_not_answered(charger):
    strays = ["ping", "", "{}", "[]", '[5,"1",{}]', "null"]
    for stray in strays:
        await charger.send(stray)
    assert charger.sent == []
    assert charger.findings()["stray-frame"]["count"] == len(strays)
    assert [frame["raw"] for frame in await charger.stored("log", last=len(strays))] == strays


async def test_only_actions_that_really_are_unknown_are_not_implemented(charger):
    assert (await charger.exchange([2, "1", "Frobnicate", {}]))[2] == "NotImplemented"
    assert (await charger.exchange([2, "2", "Reset", {}]))[2] == "NotSupported"
    assert (
        await charger.call(
            "SecurityEventNotification", type="StartupOfTheDevice", timestamp="2025-03-01T10:00:00Z"
        )
        == {}
    )
    assert (await charger.stored("history", events=["security"]))[0]["type"] == "StartupOfTheDevice"


@pytest.mark.parametrize("depth", [40, 100_000])
async def test_nesting_past_the_limit_is_refused(charger, depth):
    reply = await charger.exchange(
        '[2,"1","DataTransfer",{"vendorId":"v","data":' + "[" * depth + "]" * depth + "}]"
    )
    assert reply[:3] == [4, "1", "FormationViolation"]
    assert "nested more than 32" in charger.findings()["limit-exceeded"]["message"]


async def test_joined_frames_and_single_quotes_are_answered(charger):
    await charger.send('[2,"1","Heartbeat",{}]\n[2,"2","Heartbeat",{}]')
    await charger.send("[2, '3', 'Heartbeat', {}]")
    assert [reply[:2] for reply in charger.sent] == [[3, "1"], [3, "2"], [3, "3"]]


@pytest.mark.parametrize("ending", ["{}]}]}]", '"a\tb"]}] }\n]', '"\\ud800"]}]}]', ""])
async def test_a_stop_with_too_many_values_still_ends_its_transaction(charger, ending):
    await charger.start()
    samples = '"transactionData": [{"sampledValue":[' + "{}," * 600_000
    assert await charger.exchange(
        ' [2,"1","StopTransaction", {"transactionId":1,"meterStop": 3500,' + samples + ending
    ) == [3, "1", {}]
    assert [each["energyWh"] for each in await charger.stored("transactions")] == [2500]
    assert await charger.stored("samples", charger="CP1") == []
    assert ("limit-exceeded" if ending else "invalid-json") in charger.findings()


@pytest.mark.parametrize(
    "text", ["{" * 50_001, '\\"[' * 50_001, "," * 200_001], ids=["braces", "quotes", "commas"]
)
async def test_what_is_inside_a_string_counts_against_no_limit(charger, text):
    await charger.meter({"value": "5"}, {"value": text, "format": "SignedData"})
    assert (list(charger.findings()), charger.connector()["registerWh"]) == (["signed-data"], 5)
