"""Control and charging commands on OCPP 2.x stations, and on a site that mixes versions."""

import asyncio

import pytest

from ocppctl.errors import InputError
from ocppctl.operations.raw import CALL
from tests.support.station import sample, scripted_station
from tests.support.wire import scripted, simulated

ACCEPTED = {"status": "Accepted"}
TOKEN = "0123456789abcdef0123456789abcdef0123"
TAG = {"idToken": "TAG1", "type": "Central"}
AT = "2099-01-13T10:00:00.000Z"

REQUESTS = [
    ("reset", {}, "Reset", {"type": "OnIdle"}),
    ("reset", {"type": "hard"}, "Reset", {"type": "Immediate"}),
    ("reset", {"type": "immediate", "connector": 2}, "Reset", {"type": "Immediate", "evseId": 2}),
    ("change-availability", {"type": "operative"}, "ChangeAvailability", {"operationalStatus": "Operative"}),
    (
        "change-availability",
        {"type": "inoperative", "connector": 1, "plug": 2},
        "ChangeAvailability",
        {"operationalStatus": "Inoperative", "evse": {"id": 1, "connectorId": 2}},
    ),
    ("unlock-connector", {"connector": 2}, "UnlockConnector", {"evseId": 2, "connectorId": 1}),
    (
        "trigger-message",
        {"message": "StatusNotification", "connector": 2},
        "TriggerMessage",
        {"requestedMessage": "StatusNotification", "evse": {"id": 2, "connectorId": 1}},
    ),
    (
        "trigger-message",
        {"message": "DiagnosticsStatusNotification"},
        "TriggerMessage",
        {"requestedMessage": "LogStatusNotification"},
    ),
    (
        "extended-trigger-message",
        {"message": "SignChargePointCertificate"},
        "TriggerMessage",
        {"requestedMessage": "SignChargingStationCertificate"},
    ),
    *(
        ("data-transfer", {"vendor_id": "v"} | args, "DataTransfer", {"vendorId": "v", "data": data})
        for args, data in [
            ({"data": '{"a": [1, null]}'}, {"a": [1, None]}),
            ({"data": {"limit": -1}}, {"limit": -1}),
            ({"data": '{"a": 1}', "as_text": True}, '{"a": 1}'),
            ({"data": "0042"}, "0042"),
            ({"data": "42"}, 42),
        ]
    ),
    (
        "remote-start-transaction",
        {"id_tag": TOKEN},
        "RequestStartTransaction",
        {"remoteStartId": 1, "idToken": {"idToken": TOKEN, "type": "Central"}},
    ),
    (
        "remote-start-transaction",
        {"id_tag": "card"},
        "RequestStartTransaction",
        {"remoteStartId": 1, "idToken": {"idToken": "card", "type": "ISO14443"}},
    ),
    (
        "remote-stop-transaction",
        {"transaction_id": "007"},
        "RequestStopTransaction",
        {"transactionId": "007"},
    ),
    ("remote-stop-transaction", {"transaction_id": 7}, "RequestStopTransaction", {"transactionId": "7"}),
    (
        "reserve-now",
        {"id_tag": "TAG1", "connector": 0, "expires": AT, "id": 3},
        "ReserveNow",
        {"id": 3, "expiryDateTime": AT, "idToken": TAG},
    ),
    (
        "set-display-message",
        {"content": "점검 중", "id": 1},
        "SetDisplayMessage",
        {
            "message": {
                "id": 1,
                "priority": "NormalCycle",
                "message": {"format": "UTF8", "content": "점검 중"},
            }
        },
    ),
]
REFUSED = [
    ("OLD", "reset", {"connector": 1}, "cannot restart one connector"),
    ("OLD", "unlock-connector", {"plug": 2}, "one plug for each connector"),
    ("OLD", "trigger-message", {"message": "TransactionEvent"}, "no TransactionEvent"),
    ("OLD", "remote-start-transaction", {"id_tag": TOKEN, "type": "Central"}, "the limit is 20"),
    ("OLD", "reserve-now", {"id_tag": "T", "parent": TOKEN}, "the limit is 20"),
    ("OLD", "remote-stop-transaction", {"transaction_id": "tx-a"}, "not a whole number"),
    ("OLD", "get-display-messages", {}, "needs OCPP 2.0.1"),
    ("OLD", "call", {"action": "GetVariables"}, "no GetVariables"),
    ("NEW", "call", {"action": "GetTariffs", "payload": {"evseId": 0}}, "no GetTariffs"),
    ("NEW", "call", {"action": "Reset", "payload": {"type": "Soft"}}, "written for OCPP 1.6"),
    ("NEW", "trigger-message", {"message": "SignV2G20Certificate"}, "no SignV2G20Certificate"),
    (
        "NEW",
        "trigger-message",
        {"message": "StatusNotification", "connector": 0},
        "no status for connector 0",
    ),
    ("NEW", "remote-start-transaction", {"id_tag": TOKEN + "4"}, "36"),
    ("NEW", "data-transfer", {"vendor_id": "v", "data": '{"a": }'}, "--as-text"),
]


async def test_each_version_gets_its_own_request_or_a_reason(site):
    await site.call("tags.put", tags=[{"idTag": "CARD", "type": "iso14443"}])
    async with (
        scripted(site.url, "OLD"),
        scripted_station(site.url, "NEW"),
        scripted_station(site.url, "NEWEST", version="2.1"),
    ):
        for operation, args, action, request in REQUESTS:
            for station in ("NEW", "NEWEST"):
                result = await site.run(operation, station, dry_run=True, **args)
                assert (result["action"], result.get("request")) == (action, request), result
        for charger, operation, args, cause in REFUSED:
            result = await site.run(operation, charger, **args)
            assert result["exitCode"] == 2 and cause in str(result["error"]), result
        result = await site.run("call", "NEWEST", action="gettariffs", payload={"evseId": 0}, dry_run=True)
        assert (result["ok"], result["action"]) == (True, "GetTariffs")
        result = await site.run("remote-stop-transaction", "NEW")
        assert (result["action"], result["error"]["code"]) == ("RequestStopTransaction", "NoTransaction")


@pytest.mark.parametrize(
    ("action", "payload", "changes", "disrupts"),
    [
        ("GetVariables", {}, False, False),
        ("GetTariffs", {}, False, False),
        ("SetVariables", {}, True, False),
        ("RequestStopTransaction", {}, True, True),
        ("ChangeAvailability", {"operationalStatus": "Operative"}, True, False),
        ("ChangeAvailability", {"operationalStatus": "Inoperative", "type": "Operative"}, True, True),
        ("CustomerInformation", {"clear": False}, False, False),
        ("CustomerInformation", {"clear": True}, True, False),
        ("TriggerMessage", {"requestedMessage": "SignV2GCertificate"}, True, False),
    ],
)
def test_a_raw_call_is_judged_by_its_action(action, payload, changes, disrupts):
    args = CALL.parse({"action": action, "payload": payload})
    assert (CALL.is_change(args), CALL.is_disruptive(args)) == (changes, disrupts)


async def test_one_glob_serves_a_mixed_site(site):
    async def run(operation, **args):
        items = await site.call("run", operation=operation, charger="CP*", args=args)
        results = {item["result"]["charger"]: item["result"] for item in items if "result" in item}
        assert [result["ok"] for result in results.values()] == [True] * 3, results
        return results

    async def question(**args):
        return (await site.call("plan", operation="reset", charger="CP*", args=args))["question"]

    async with (
        simulated(site, "CP1"),
        simulated(site, "CP2", version="2.0.1"),
        simulated(site, "CP3", version="2.1"),
    ):
        for result in (await run("trigger-message", message="StatusNotification", follow=True)).values():
            assert {1, 2} <= {effect["connector"] for effect in result["effects"]}
        started = await run("remote-start-transaction", id_tag="VISITOR", connector=1, follow=True)
        assert [type(started[each]["effect"]["transactionId"]) for each in ("CP1", "CP2")] == [int, str]
        assert "ends transaction" in await question(type="soft")
        assert "ends 3 running transactions" in await question(type="immediate")
        assert (await site.run("reset", "CP1", type="on-idle"))["error"]["code"] == "NotSupported"
        triggered = await site.run("trigger-message", "CP2", message="TransactionEvent", follow=True)
        assert "Trigger" in triggered["effect"]["raw"]
        await run("remote-stop-transaction", follow=True)
        await run("reserve-now", id_tag="VISITOR", connector=2)
        await run("cancel-reservation")
        assert [each["reservations"] for each in await site.call("status")] == [[], [], []]
        await run("change-availability", type="inoperative", connector=2, follow=True)
        await run("reset", type="immediate", follow=True)


async def test_a_charger_that_was_never_seen_may_connect_with_a_newer_version(site):
    with site.client() as client:
        stream = await asyncio.to_thread(
            client.stream, "run", operation="reset", charger="CP1", args={"connector": 2}
        )
        assert "Waiting for CP1" in str(await asyncio.to_thread(stream.batch))
        async with scripted_station(site.url, boot=False) as station:
            await station.send([2, "b", "Heartbeat", {}])
            frames = [await station.receive(), await station.receive()]
            assert [frame[2:] for frame in frames if frame[0] == 2] == [
                ["Reset", {"type": "OnIdle", "evseId": 2}]
            ]


async def test_a_refusal_shows_the_stations_reason(site):
    info = {"reasonCode": "TxInProgress", "additionalInfo": "Ask the driver"}
    async with scripted_station(site.url) as station:
        command = asyncio.create_task(site.cli("data-transfer", "CP1", "acme"))
        await station.answer("DataTransfer", {"status": "Rejected", "statusInfo": info})
        ran = await command
    shown = ran.out + ran.err
    assert ran.code == 1 and "TxInProgress: Ask the driver" in shown and "no reason" not in shown


async def test_a_remote_start_has_worked_only_once_energy_flows(site):
    async def start(station, evse, reply=ACCEPTED, **args):
        job = asyncio.create_task(
            site.run("remote-start-transaction", "CP1", id_tag="TAG1", connector=evse, follow=True, **args)
        )
        request = await station.answer("RequestStartTransaction", reply)
        return job, {"tag": "TAG1", "info": {"remoteStartId": request["remoteStartId"]}}

    async with scripted_station(site.url) as station:
        # The cable came first, so no new transaction starts.
        await station.event("Started", id="a", evse=1, state="EVConnected")
        job, fields = await start(station, 1, ACCEPTED | {"transactionId": "a"})
        await station.event("Updated", id="a", state="SuspendedEVSE", **fields)
        await station.event("Updated", id="a", state="Charging")
        assert (await job)["effect"]["transactionId"] == "a"

        # The transaction stays open until the cable is pulled.
        job = asyncio.create_task(site.run("remote-stop-transaction", "CP1", follow=True))
        assert await station.answer("RequestStopTransaction", ACCEPTED) == {"transactionId": "a"}
        await station.event("Updated", id="a", state="SuspendedEVSE", triggerReason="RemoteStop")
        result = await job
        assert result["ok"] and "still open" in result["summary"]
        await station.event("Ended", id="a", state="Idle")

        # This station reports no charging state.
        job, fields = await start(station, 1)
        await station.event("Started", id="b", evse=1, **fields)
        await station.event("Updated", sample(7000, "Power.Active.Import", "W"), id="b")
        assert (await job)["ok"]

        # Energy for the same tag on another EVSE proves nothing.
        job, fields = await start(station, None)
        await station.event("Updated", sample(7000, "Power.Active.Import", "W"), id="b")
        await station.event("Started", id="c", evse=2, **fields)
        await station.event("Ended", id="c", info={"stoppedReason": "Timeout"})
        assert (await job)["error"]["code"] == "NoEffect"

        job, fields = await start(station, 4)
        await station.event("Started", id="e", evse=2, state="Charging", info=fields["info"])
        (note,) = (await job)["notes"]
        assert "connector 4, but the charger reported the charge on connector 2" in note

        job, fields = await start(station, 3)
        await station.event("Started", id="d", evse=3, state="SuspendedEV", **fields)
    result = await job
    assert (result["ok"], result["error"]["code"]) == (False, "Disconnected")
    assert (
        "Transaction d is open on connector 3, which last reported SuspendedEV" in result["error"]["message"]
    )
    assert (await site.connector("CP1", 3))["transactionId"] == "d"


async def test_reports_are_collected_over_their_pages(site):
    async with scripted_station(site.url) as station:

        async def page(request, number, data, tbc):
            fields = {"requestId": request["requestId"], "generatedAt": station.now()}
            await station.call("NotifyCustomerInformation", seqNo=number, data=data, tbc=tbc, **fields)

        job = asyncio.create_task(site.run("customer-information", "CP1", tag="TAG1"))
        request = await station.answer("CustomerInformation", ACCEPTED)
        assert (request["idToken"], request["report"], request["clear"]) == (TAG, True, False)
        await page(request, 0, "one, ", True)
        await page(request, 2, "three", False)
        await page(request, 1, "two, ", True)
        assert (await job)["data"] == "one, two, three"

        job = asyncio.create_task(site.run("get-display-messages", "CP1"))
        await station.answer("GetDisplayMessages", {"status": "Unknown"})
        result = await job
        assert (result["ok"], result["messages"]) == (True, [])

        job = asyncio.create_task(site.run("customer-information", "CP1", identifier="kim"))
        await page(await station.answer("CustomerInformation", ACCEPTED), 0, "one", True)
    result = await job
    assert (result["ok"], result["data"], result["error"]["code"]) == (False, "one", "Incomplete")


async def test_a_long_tag_needs_a_type_and_never_reaches_an_older_charger(site):
    with pytest.raises(InputError, match="36 characters"):
        await site.call("tags.put", tags=[{"idTag": TOKEN}])
    tags = [{"idTag": TOKEN, "type": "Central"}, {"idTag": "A", "parentIdTag": TOKEN, "type": "Local"}]
    await site.call("tags.put", tags=[*tags, {"idTag": "B"}])
    assert [tag.get("type", "absent") for tag in await site.call("tags.list")] == [
        "Central",
        "Local",
        "absent",
    ]
    async with scripted(site.url, "OLD") as charger, scripted_station(site.url, "NEW") as station:
        assert await charger.call("Authorize", idTag="A") == {"idTagInfo": ACCEPTED}
        answer = await station.call("Authorize", idToken={"idToken": TOKEN.upper(), "type": "Central"})
        assert answer["idTokenInfo"]["status"] == "Accepted"


async def test_the_pin_of_a_remote_start_is_accepted_later_but_never_stored(idle_site):
    site, token = idle_site.serve(), {"idToken": "pin987654", "type": "KeyCode"}
    async with scripted_station(site.url) as station:
        job = asyncio.create_task(
            site.run("remote-start-transaction", "CP1", id_tag="pin987654", type="KeyCode")
        )
        assert (await station.answer("RequestStartTransaction", ACCEPTED))["idToken"] == token
        assert "pin987654" not in str(await job)
    site.stop()
    assert [
        path.name for path in site.home.iterdir() if path.is_file() and b"pin987654" in path.read_bytes()
    ] == []
    async with scripted_station(site.serve().url, boot=False) as station:
        assert (await station.call("Authorize", idToken=token))["idTokenInfo"] == ACCEPTED
