import asyncio
import ssl
from base64 import b64encode

import pytest
from ocpp import exceptions
from websockets.asyncio.server import serve

from ocppctl.errors import InputError
from ocppctl.security.certificates import Authority
from ocppctl.security.certificates_reading import hash_data, to_pem
from ocppctl.sim.ocpp import SimOptions, SimulatedCharger
from ocppctl.timestamps import iso
from tests.sim.central import site
from tests.sim.central2 import Central2, names, station, token
from tests.sim.test_ocpp_transfers import IMAGE, http_server

BOTH = pytest.mark.parametrize("version", ["2.0.1", "2.1"])
PRIORITY = "OCPPCommCtrlr.NetworkConfigurationPriority"


def addresses(pages):
    return [
        f"{each['component']['name']}.{each['variable']['name']}"
        for page in pages
        for each in page["reportData"]
    ]


@BOTH
async def test_reports_come_in_pages_even_while_pending(version):
    central = Central2(version)
    central.registration, central.interval = "Pending", 2
    async with site(central, password="a-secret-of-16-chars"):
        pages = await central.report("GetBaseReport", "NotifyReport", reportBase="FullInventory")
        assert [each["seqNo"] for each in pages] == list(range(len(pages))) and len(pages) > 3
        assert addresses(pages).count("EVSE.Power") == 2 and "a-secret" not in str(pages)
        settable = addresses(
            await central.report("GetBaseReport", "NotifyReport", reportBase="ConfigurationInventory")
        )
        assert "TxCtrlr.TxStartPoint" in settable and "EVSE.Power" not in settable
        chosen = await central.report("GetReport", "NotifyReport", componentVariable=[names("evse.power")])
        assert addresses(chosen) == ["EVSE.Power"] * 2
        assert await central.ask("GetReport", requestId=0, componentCriteria=["Problem"]) == "EmptyResultSet"
        assert await central.ask("RequestStartTransaction", idToken=token("A"), remoteStartId=1) == "Rejected"
        assert {action for action, _ in central.calls} == {"BootNotification", "NotifyReport"}
        central.registration = "Accepted"
        await central.status(2, "Available")
        assert await central.ask("TriggerMessage", requestedMessage="BootNotification") == "Rejected"
        assert "deflate" in central.peers[0].socket.request.headers["Sec-WebSocket-Extensions"]


async def test_variables_and_their_limits():
    async with station() as (central, _):
        for address, value, status in [
            ("authctrlr.localpreauthorize", "true", "Accepted"),
            ("OCPPCommCtrlr.MessageAttempts[TransactionEvent]", "5", "Accepted"),
            ("OCPPCommCtrlr.WebSocketPingInterval", "30", "RebootRequired"),
            ("OCPPCommCtrlr.HeartbeatInterval", "-1", "Rejected"),
            ("OCPPCommCtrlr.MessageAttempts", "5", "UnknownVariable"),
            ("SampledDataCtrlr.TxUpdatedMeasurands", "Temperature", "Rejected"),
            ("TxCtrlr.TxStartPoint", "", "Rejected"),
            ("SecurityCtrlr.SecurityProfile", "2", "Rejected"),
            (PRIORITY, "2,1", "Rejected"),
            ("Nope.Enabled", "true", "UnknownComponent"),
        ]:
            assert await central.set(address, value) == status, address
            assert (await central.setting(address) == value) == (status in ("Accepted", "RebootRequired"))
        assert (await central.get("SecurityCtrlr.BasicAuthPassword"))["attributeStatus"] == "Rejected"
        item = names("AuthCacheCtrlr.Enabled")
        await central.call("GetVariables", getVariableData=[item] * 20)
        with pytest.raises(exceptions.OccurrenceConstraintViolationError):
            await central.call("GetVariables", getVariableData=[item] * 21)
        with pytest.raises(exceptions.FormatViolationError):
            await central.call("SetVariables", setVariableData=[item | {"attributeValue": "x" * 1000}] * 5)
        with pytest.raises(exceptions.TypeConstraintViolationError):
            await central.call("UnlockConnector", checked=False, evseId=1.0, connectorId=1)


@BOTH
async def test_monitors_fire_until_they_are_cleared(version):
    async def monitor(address, kind, value, evse=1, severity=5):
        item = names(address, evse) | {"type": kind, "value": value, "severity": severity}
        return (await central.call("SetVariableMonitoring", setMonitoringData=[item]))["setMonitoringResult"][
            0
        ]

    async def listed():
        pages = await central.report("GetMonitoringReport", "NotifyMonitoringReport")
        return [
            each["type"] for page in pages for item in page["monitor"] for each in item["variableMonitoring"]
        ]

    async with station(version) as (central, charger):
        assert await central.ask("SetMonitoringBase", monitoringBase="HardWiredOnly") == "Accepted"
        assert await central.ask("SetMonitoringLevel", severity=5) == "Accepted"
        threshold = await monitor("EVSE.Power", "UpperThreshold", 5000)
        assert (await monitor("EVSE.Power", "UpperThreshold", 6000))["status"] == "Duplicate"
        assert (await monitor("EVSE.Problem", "LowerThreshold", 1))["status"] == "UnsupportedMonitorType"
        await monitor("EVSE.Power", "Delta", 100, severity=6)  # less severe than the level, so silent
        await monitor("TxCtrlr.StopTxOnInvalidId", "Delta", 1, None)
        await central.set("TxCtrlr.StopTxOnInvalidId", "false")
        await central.start()
        charger.unplug(1)
        fired = [
            (each["variableMonitoringId"], each.get("cleared")) for each in await central.events("Power")
        ]
        assert fired == [(threshold["id"], None), (threshold["id"], True)]
        assert [each["actualValue"] for each in await central.events("StopTxOnInvalidId")] == ["false"]
        cleared = await central.call("ClearVariableMonitoring", id=[threshold["id"], 999])
        assert [each["status"] for each in cleared["clearMonitoringResult"]] == ["Accepted", "NotFound"]
        assert await listed() == ["Delta", "Delta"]
        await monitor("TemperatureSensor.Temperature", "Periodic", 5)
        await central.until(lambda: str(central.sent("NotifyEvent")).count("'Periodic'") > 1)
        await central.call("SetMonitoringBase", monitoringBase="FactoryDefault")
        assert await listed() == ["UpperThreshold"] * 2


@BOTH
async def test_display_messages_and_customer_data(version):
    async def show(number, form="UTF8", **more):
        message = {"id": number, "priority": "NormalCycle", "message": {"format": form, "content": "안녕"}}
        return await central.ask("SetDisplayMessage", message=message | more)

    async def stored_about(tag):
        request = {"idToken": token(tag), "report": True, "clear": False}
        return (await central.report("CustomerInformation", "NotifyCustomerInformation", **request))[0][
            "data"
        ]

    async with station(version) as (central, charger):
        transaction = await central.start()
        assert (
            {await show(number) for number in range(6)}
            == {await show(6, transactionId=transaction)}
            == {"Accepted"}
        )
        assert (await show(7, "HTML"), await show(7, transactionId="x")) == (
            "NotSupportedMessageFormat",
            "UnknownTransaction",
        )
        charger.unplug(1)
        assert [await central.ask("ClearDisplayMessage", id=0) for _ in range(2)] == ["Accepted", "Unknown"]
        pages = await central.report("GetDisplayMessages", "NotifyDisplayMessages")
        assert [[each["id"] for each in page["messageInfo"]] for page in pages] == [[1, 2, 3, 4], [5]]
        assert "cache has the token" in await stored_about("tag")
        assert await central.ask("ClearCache") == "Accepted"
        assert await stored_about("tag") == "No data was found."
        echo = await central.call("DataTransfer", vendorId="ocppctl", data={"a": [1]})
        assert echo == {"status": "Accepted", "data": {"a": [1]}}


@BOTH
@pytest.mark.parametrize("fault", [None, "firmware-not-installed", "never-fetches"])
async def test_firmware_and_logs(version, fault, tmp_path):
    (tmp_path / "fw-2.1.0.bin").write_bytes(IMAGE)
    async with (
        http_server(tmp_path) as url,
        station(version, faults=[fault] if fault else []) as (central, charger),
    ):
        assert (
            await central.ask("PublishFirmware", location=url, checksum="0" * 32, requestId=1) == "Rejected"
        )
        assert await central.ask("UnpublishFirmware", checksum="0" * 32) == "NoFirmware"
        log = await central.call("GetLog", logType="DiagnosticsLog", requestId=2, log={"remoteLocation": url})
        if fault != "never-fetches":
            await central.next("LogStatusNotification", status="Uploaded", requestId=2)
            assert (tmp_path / log["filename"]).read_bytes() == charger.uploaded
        firmware = {"location": f"{url}/fw-2.1.0.bin", "retrieveDateTime": iso()}
        assert await central.ask("UpdateFirmware", requestId=3, firmware=firmware) == "Accepted"
        if fault == "never-fetches":
            await central.settle()
            assert central.sent("FirmwareStatusNotification") == central.sent("LogStatusNotification") == []
            return
        boot = await central.next("BootNotification", reason="FirmwareUpdate")
        assert boot["chargingStation"]["firmwareVersion"] == ("1.0.0" if fault else "2.1.0")
        if not fault:
            await central.next("FirmwareStatusNotification", status="Installed", requestId=3)


def connection_data(url, security_profile):
    usual = {
        "ocppVersion": "OCPP20",
        "ocppTransport": "JSON",
        "ocppInterface": "Wired0",
        "messageTimeout": 30,
    }
    return usual | {"ocppCsmsUrl": url, "securityProfile": security_profile}


@BOTH
async def test_from_security_profile_1_to_3_on_another_server(version, tmp_path):
    authority = Authority.ensure(tmp_path, "ec")
    server = authority.issue_server(["127.0.0.1"], "ec")
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=authority.certificate_path)
    tls.load_cert_chain(server.certificate_path, server.key_path)
    tls.verify_mode = ssl.CERT_OPTIONAL
    password, root = "00112233445566778899", hash_data(authority.certificate)

    async def store(slot, level, url):
        data = connection_data(url, level)
        return await central.ask("SetNetworkProfile", configurationSlot=slot, connectionData=data)

    async def move(priority):
        assert await central.set(PRIORITY, priority) == "RebootRequired"
        await central.call("Reset", type="OnIdle")
        await central.next("BootNotification")
        return central.peers[-1].socket.transport.get_extra_info("peercert")

    async with (
        station(version, password="first-password-16") as (central, _),
        serve(central.accept, "127.0.0.1", 0, subprotocols=[f"ocpp{version}"], ssl=tls) as secure,
    ):
        url = f"wss://127.0.0.1:{secure.sockets[0].getsockname()[1]}/new"
        assert await central.set("SecurityCtrlr.BasicAuthPassword", password) == "Accepted"
        await central.until(lambda: len(central.peers) == 2)
        assert (
            central.peers[1].socket.request.headers["Authorization"]
            == "Basic " + b64encode(f"SIM-1:{password}".encode()).decode()
        )
        assert [await store(*each, url) for each in ((2, 2), (3, 3), (4, 2), (1, 1))] == [
            "Accepted",
            "Accepted",
            "Rejected",
            "Rejected",
        ]
        assert await central.set(PRIORITY, "2,1") == "Rejected"  # the root certificate is missing
        await central.call(
            "InstallCertificate",
            certificateType="CSMSRootCertificate",
            certificate=to_pem(authority.certificate),
        )
        (listed,) = (await central.call("GetInstalledCertificateIds"))["certificateHashDataChain"]
        assert listed == {"certificateType": "CSMSRootCertificate", "certificateHashData": root}
        assert (await move("2,1"), central.peers[-1].id, await central.setting(PRIORITY)) == (
            None,
            "/new/SIM-1",
            "2",
        )
        assert await store(1, 1, url.replace("wss", "ws")) == "Rejected"
        assert await central.ask("DeleteCertificate", certificateHashData=root) == "Failed"
        await central.call("TriggerMessage", requestedMessage="SignChargingStationCertificate")
        chain = authority.sign_request((await central.next("SignCertificate"))["csr"], ["SIM-1"])
        assert await central.ask("CertificateSigned", certificateChain=chain) == "Accepted"
        assert (await move("3"))["subject"][-1][0][1] == "SIM-1"
        assert await central.setting("SecurityCtrlr.SecurityProfile") == "3"
        assert central.sent("BootNotification")[-1]["chargingStation"]["serialNumber"] == "SIM-1"
        assert "Authorization" not in central.peers[-1].socket.request.headers


async def test_the_station_returns_to_the_profile_that_worked():
    async with (
        station() as (central, _),
        serve(
            lambda _: asyncio.sleep(0),
            "127.0.0.1",
            0,
            process_request=lambda socket, _: socket.respond(404, ""),
        ) as wrong,
    ):
        data = connection_data(f"ws://127.0.0.1:{wrong.sockets[0].getsockname()[1]}", 0)
        await central.call("SetNetworkProfile", configurationSlot=2, connectionData=data)
        await central.set(PRIORITY, "2")
        await central.call("Reset", type="Immediate")
        await central.next("BootNotification")
        assert sum("HTTP 404" in note for note in central.notes) == 3


async def test_an_action_that_only_2_1_has_is_not_supported():
    async with station("2.1") as (central, _):
        await central.peers[0].socket.send('[6,"a","Anything",{}]')
        with pytest.raises(exceptions.NotSupportedError):
            await central.call("GetTariffs", evseId=0)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"version": "2.0"}, "2.0.1"),
        ({"faults": ["ignores-trigger-boot"]}, "must reject that trigger"),
        ({"configuration": {"TxCtrlr.TxStartPoint": "Never"}}, "EVConnected"),
    ],
)
def test_bad_options_are_explained(options, said):
    with pytest.raises(InputError) as refused:
        SimulatedCharger("ws://127.0.0.1:1", "SIM", SimOptions(**{"version": "2.0.1"} | options))
    assert said in f"{refused.value.message} {refused.value.hint}"
