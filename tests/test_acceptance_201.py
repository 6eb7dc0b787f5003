"""The installed command against an OCPP 2.0.1 station that we didn't write, with its validation on."""

import asyncio
import json
import shlex

from ocppctl.protocols.ocpp2.actions import TO_STATION
from tests.support.peer_201 import HEARTBEAT, POWER, TRANSACTION_ID, peer_station
from tests.support.reference import ROOT

AT = "2099-01-13T10:00:00.000Z"
ROOT_CERTIFICATE = "examples/signed-firmware/maker.pem"
MD5 = "0123456789abcdef0123456789abcdef"
TECH = {"idToken": "TECH", "type": "ISO14443"}

# For each action: the command, and fields that its request must have. The rows of one table run at once.
START = {
    "RequestStartTransaction": (
        "remote-start-transaction CS1 VISITOR --connector 1 --limit 16A --follow",
        {"evseId": 1, "idToken": {"idToken": "VISITOR", "type": "Central"}},
    ),
}
CHANGES = {
    "CertificateSigned": (f"certificate-signed CS1 {ROOT_CERTIFICATE}", {}),
    "ChangeAvailability": (
        "change-availability CS1 operative --connector 1",
        {"operationalStatus": "Operative", "evse": {"id": 1}},
    ),
    "ClearCache": ("clear-cache CS1", {}),
    "CostUpdated": ("cost-updated CS1 4.50", {"totalCost": 4.5, "transactionId": TRANSACTION_ID}),
    "DataTransfer": ("""data-transfer CS1 acme --data '{"ping": [1]}'""", {"data": {"ping": [1]}}),
    "InstallCertificate": (
        f"install-certificate CS1 {ROOT_CERTIFICATE} --type manufacturer",
        {"certificateType": "ManufacturerRootCertificate"},
    ),
    "PublishFirmware": (f"publish-firmware CS1 http://127.0.0.1/fw.bin --checksum {MD5}", {"checksum": MD5}),
    "ReserveNow": (
        f"reserve-now CS1 TECH --connector 0 --expires {AT} --id 5",
        {"id": 5, "expiryDateTime": AT, "idToken": TECH},
    ),
    "SendLocalList": (
        "send-local-list CS1",
        {
            "versionNumber": 5,
            "localAuthorizationList": [{"idToken": TECH, "idTokenInfo": {"status": "Accepted"}}],
        },
    ),
    "SetChargingProfile": (
        "set-charging-profile CS1 --limit 21.4A --purpose tx --connector 1",
        {"evseId": 1},
    ),
    "SetDisplayMessage": ("set-display-message CS1 'Back soon' --id 3 --priority in-front", {}),
    "SetMonitoringBase": ("set-monitoring-base CS1 all", {"monitoringBase": "All"}),
    "SetMonitoringLevel": ("set-monitoring-level CS1 5", {"severity": 5}),
    "SetNetworkProfile": (
        "set-network-profile CS1 2 ws://127.0.0.1/ocpp --interface Wired0",
        {"configurationSlot": 2},
    ),
    "SetVariableMonitoring": (
        "set-variable-monitoring CS1 EVSE@1.Power --above 7000 --severity 5",
        {"setMonitoringData": [POWER | {"type": "UpperThreshold", "value": 7000, "severity": 5}]},
    ),
    "SetVariables": (
        "change-configuration CS1 HeartbeatInterval 300",
        {"setVariableData": [HEARTBEAT | {"attributeValue": "300"}]},
    ),
}
READS = {
    "CustomerInformation": ("customer-information CS1 --tag TECH", {"idToken": TECH, "report": True}),
    "GetBaseReport": ("get-base-report CS1 summary", {"reportBase": "SummaryInventory"}),
    "GetChargingProfiles": ("get-charging-profiles CS1 --connector 1", {"evseId": 1}),
    "GetCompositeSchedule": (
        "get-composite-schedule CS1 --duration 2h --unit A",
        {"evseId": 1, "duration": 7200, "chargingRateUnit": "A"},
    ),
    "GetDisplayMessages": ("get-display-messages CS1 --id 3", {"id": [3]}),
    "GetInstalledCertificateIds": (
        "get-installed-certificate-ids CS1",
        {"certificateType": ["CSMSRootCertificate"]},
    ),
    "GetLocalListVersion": ("get-local-list-version CS1", {}),
    "GetLog": ("get-log CS1 security --location ftp://127.0.0.1/up", {"logType": "SecurityLog"}),
    "GetMonitoringReport": ("get-monitoring-report CS1", {}),
    "GetReport": ("get-report CS1 --only problem", {"componentCriteria": ["Problem"]}),
    "GetTransactionStatus": ("get-transaction-status CS1 --connector 1", {"transactionId": TRANSACTION_ID}),
    "GetVariables": ("get-configuration CS1 HeartbeatInterval", {"getVariableData": [HEARTBEAT]}),
    "TriggerMessage": (
        "trigger-message CS1 StatusNotification",
        {"requestedMessage": "StatusNotification", "evse": {"id": 1, "connectorId": 1}},
    ),
}
STOP = {
    "RequestStopTransaction": ("remote-stop-transaction CS1 --follow", {"transactionId": TRANSACTION_ID}),
}
AFTERWARDS = {
    "CancelReservation": ("cancel-reservation CS1", {"reservationId": 5}),
    "ClearChargingProfile": ("clear-charging-profile CS1 --id 9", {"chargingProfileId": 9}),
    "ClearDisplayMessage": ("clear-display-message CS1 3", {"id": 3}),
    "ClearVariableMonitoring": ("clear-variable-monitoring CS1 7", {"id": [7]}),
    "DeleteCertificate": (f"delete-certificate CS1 {ROOT_CERTIFICATE} --hash-algorithm SHA256 --yes", {}),
    "Reset": ("reset CS1 hard", {"type": "Immediate"}),
    "UnlockConnector": ("unlock-connector CS1", {"evseId": 1, "connectorId": 1}),
    "UnpublishFirmware": (f"unpublish-firmware CS1 {MD5}", {"checksum": MD5}),
    "UpdateFirmware": (
        f"update-firmware CS1 http://127.0.0.1/fw.bin --at {AT}",
        {"firmware": {"location": "http://127.0.0.1/fw.bin", "retrieveDateTime": AT}},
    ),
}


async def test_a_station_boots_charges_and_takes_all_40_actions(idle_site):
    site = idle_site.serve_detached()
    results, turns = {}, asyncio.Semaphore(3)

    async def operate(action, line, fields):
        async with turns:
            ran = await site.cli(*shlex.split(line), "--json", cwd=ROOT)
        assert ran.code == 0, (line, ran)
        (result,) = ran.lines
        assert (result["charger"], result["action"], result["ok"]) == ("CS1", action, True)
        assert result["request"] in station.received[action], line
        assert {name: result["request"].get(name) for name in fields} == fields, line
        results[action] = result

    async def operate_all(table):
        await asyncio.gather(*(operate(action, *row) for action, row in table.items()))

    assert (await site.cli("tag", "add", "TECH", "--type", "ISO14443")).code == 0
    async with peer_station(site.url) as station:
        assert (await station.boot()).status == "Accepted"
        await operate_all(START)
        await station.meter(10.25, 7.2)
        (status,) = (await site.cli("status", "--json")).json
        (evse,) = (each for each in status["connectors"] if each["id"] == 1)
        assert (status["protocol"], status["model"], evse["status"]) == ("ocpp2.0.1", "Wallbox 8", "Charging")
        assert (evse["transactionId"], evse["transactionWh"], evse["powerW"]) == (TRANSACTION_ID, 250, 7200)
        for table in (CHANGES, READS, STOP, AFTERWARDS):
            await operate_all(table)

    assert results.keys() == station.received.keys() == set(TO_STATION) and len(results) == 40
    assert results["CustomerInformation"]["data"] == "Last seen today"
    assert [each["content"] for each in results["GetDisplayMessages"]["messages"]] == ["Back soon"]
    (transaction,) = (await site.cli("transactions", "--json")).json
    assert (transaction["idTag"], transaction["energyWh"], transaction["reason"]) == (
        "VISITOR",
        400,
        "Remote",
    )
    # The package answers a request that breaks its schema with a CALLERROR.
    frames = [json.loads(frame["raw"]) for frame in (await site.cli("log", "CS1", "--json")).lines]
    assert frames and [frame for frame in frames if frame[0] == 4] == []
