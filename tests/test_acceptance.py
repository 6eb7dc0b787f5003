"""The installed command against a charge point that we didn't write, with its validation on."""

import asyncio
import json
import signal

from ocpp.v16 import call

from ocppctl.protocols.ocpp16.actions import TO_CHARGER
from ocppctl.timestamps import iso, seconds
from tests.support.console import finish
from tests.support.peer import peer
from tests.support.waiting import WAIT_TIMEOUT_S

AT = "2099-01-13T10:00:00.000Z"
PLAIN = [
    ("change-availability CP1 inoperative --connector 1", {"connectorId": 1, "type": "Inoperative"}),
    ("change-configuration CP1 heartbeatinterval 300", {"key": "HeartbeatInterval", "value": "300"}),
    ("clear-cache CP1", {}),
    (
        "clear-charging-profile CP1 --connector 1 --purpose tx-default --stack-level 2",
        {"connectorId": 1, "chargingProfilePurpose": "TxDefaultProfile", "stackLevel": 2},
    ),
    (
        "data-transfer CP1 acme --message-id M --data ping",
        {"vendorId": "acme", "messageId": "M", "data": "ping"},
    ),
    (
        "get-composite-schedule CP1 --duration 2h --unit A",
        {"connectorId": 1, "duration": 7200, "chargingRateUnit": "A"},
    ),
    ("get-configuration CP1 HeartbeatInterval", {"key": ["HeartbeatInterval"]}),
    (
        f"get-diagnostics CP1 --location ftp://127.0.0.1/up --stop {AT} --retries 2 --retry-interval 1m",
        {"location": "ftp://127.0.0.1/up", "stopTime": AT, "retries": 2, "retryInterval": 60},
    ),
    ("get-local-list-version CP1", {}),
    (
        f"reserve-now CP1 TECH --expires {AT} --parent CREW",
        {"connectorId": 1, "expiryDate": AT, "idTag": "TECH", "parentIdTag": "CREW", "reservationId": 1},
    ),
    ("cancel-reservation CP1 1", {"reservationId": 1}),
    ("reset CP1 HARD", {"type": "Hard"}),
    (
        "send-local-list CP1",
        {
            "listVersion": 5,
            "updateType": "Full",
            "localAuthorizationList": [{"idTag": "TECH", "idTagInfo": {"status": "Accepted"}}],
        },
    ),
    (
        "trigger-message CP1 statusnotification --connector 0",
        {"requestedMessage": "StatusNotification", "connectorId": 0},
    ),
    ("unlock-connector CP1", {"connectorId": 1}),
    (
        f"update-firmware CP1 http://127.0.0.1/fw.bin --at {AT}",
        {"location": "http://127.0.0.1/fw.bin", "retrieveDate": AT},
    ),
]


async def test_a_charger_boots_charges_and_takes_all_19_operations(idle_site):
    site = idle_site.serve_detached()

    async def operate(line):
        ran = await site.cli(*line.split(), "--json")
        assert ran.code == 0, ran
        (result,) = ran.lines
        assert (result["charger"], result["ok"]) == ("CP1", True)
        assert result["request"] == charger.received[result["action"]]
        return result

    assert (await site.cli("tag", "add", "TECH")).code == 0
    async with peer(site.url) as charger:
        boot = await charger.boot()
        assert (boot.status, boot.interval) == ("Accepted", 60)

        started = await operate("remote-start-transaction CP1 VISITOR --connector 1 --limit 16A --follow")
        assert started["effect"]["tagStatus"] == "Accepted"
        assert started["request"]["chargingProfile"]["chargingProfilePurpose"] == "TxProfile"
        assert (await site.cli("wait", "CP1", "--status", "charging")).code == 0
        await charger.meter(10.25, 7.2)
        (status,) = (await site.cli("status", "--json")).json
        assert {
            "id": "CP1",
            "protocol": "ocpp1.6",
            "online": True,
            "vendor": "Peer",
            "firmware": "3.1",
        }.items() <= status.items()
        live = {
            "status": "Charging",
            "transactionId": 1,
            "powerW": 7200,
            "registerWh": 10250,
            "transactionWh": 250,
        }
        assert live.items() <= status["connectors"][0].items()

        limited = await operate("set-charging-profile CP1 --limit 21.4A --purpose tx --connector 1")
        profile = limited["request"]["csChargingProfiles"]
        assert profile["transactionId"] == 1
        assert profile["chargingSchedule"]["chargingSchedulePeriod"][0]["limit"] == 21.4
        assert (await operate("remote-stop-transaction CP1 --follow"))["request"] == {"transactionId": 1}

        for line, request in PLAIN:
            assert (await operate(line))["request"] == request
        assert set(charger.received) == set(TO_CHARGER[:19])

    (transaction,) = (await site.cli("transactions", "--json")).json
    expected = {
        "id": 1,
        "connector": 1,
        "idTag": "VISITOR",
        "meterStartWh": 10000,
        "meterStopWh": 10400,
        "energyWh": 400,
        "reason": "Remote",
    }
    assert expected.items() <= transaction.items()
    assert await site.findings() == {}


async def test_all_14_messages_of_a_charger_get_valid_answers_and_are_logged(site):
    async with peer(site.url) as charger:
        await charger.boot()
        assert (
            abs(seconds((await charger.tell(call.Heartbeat())).current_time) - seconds(iso()))
            < WAIT_TIMEOUT_S
        )
        assert (await charger.tell(call.Authorize("NOBODY"))).id_tag_info == {"status": "Invalid"}
        assert (await charger.tell(call.DataTransfer("acme"))).status == "UnknownVendorId"
        assert (await charger.tell(call.SignCertificate("a request"))).status == "Accepted"
        await charger.start_charging("NOBODY")
        await charger.meter(10.1, 3)
        await charger.stop_charging(charger.transaction_id)
        for request in (
            call.DiagnosticsStatusNotification("Uploaded"),
            call.FirmwareStatusNotification("Installed"),
            call.LogStatusNotification("Uploaded", 1),
            call.SignedFirmwareStatusNotification("Installed", 1),
            call.SecurityEventNotification("StartupOfTheDevice", iso(), "cold"),
        ):
            await charger.tell(request)
    frames = (await site.cli("log", "CP1", "--json")).lines
    calls = [frame for frame in frames if frame["direction"] == "in"]
    replies = [frame for frame in frames if frame["direction"] == "out"]
    assert len({frame["action"] for frame in calls}) == 14
    assert [json.loads(frame["raw"])[:2] for frame in replies] == [
        [3, json.loads(frame["raw"])[1]] for frame in calls
    ]


async def test_watch_shows_statuses_and_meter_values_as_they_come(site):
    async def next_line(stream):
        return (await asyncio.wait_for(stream.readline(), WAIT_TIMEOUT_S)).decode()

    async with peer(site.url) as charger:
        await charger.boot()
        as_json = await site.start(
            "watch", "CP1", "--event", "status", "--event", "METER", "--count", "2", "--json"
        )
        plain = await site.start("watch")
        for watcher in (as_json, plain):
            assert "Watching" in await next_line(watcher.stderr)
        await charger.status("Preparing")
        assert {"charger": "CP1", "event": "status", "status": "Preparing"}.items() <= json.loads(
            await next_line(as_json.stdout)
        ).items()
        assert (await next_line(plain.stdout)).endswith("\tCP1\tstatus\tconnector 1 Preparing\n")
        await charger.meter(12.5, 7.4)
        assert {"event": "meter", "powerW": 7400, "registerWh": 12500}.items() <= json.loads(
            await next_line(as_json.stdout)
        ).items()
        assert "7.4 kW, register 12.50 kWh" in await next_line(plain.stdout)
    assert (await finish(as_json)).code == 0
    plain.send_signal(signal.SIGINT)
    assert (await finish(plain)).code == 130
