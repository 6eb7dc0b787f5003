"""Settings, reports, monitors and network profiles on OCPP 2.x."""

import asyncio
import json
from contextlib import asynccontextmanager

import pytest
from websockets.exceptions import InvalidStatus

from ocppctl.completions import candidates
from ocppctl.errors import InputError
from ocppctl.protocols.ocpp2 import addresses
from ocppctl.protocols.ocpp2.config_keys import CAPACITIES, CATALOGUE, EQUIVALENTS
from tests.support.station import scripted_station
from tests.support.wire import simulated

OLD, NEW = "the-old-password-1", "the-new-password-2"
HEARTBEAT = "OCPPCommCtrlr.HeartbeatInterval"
ITEMS, BYTES = (f"DeviceDataCtrlr.{unit}PerMessage:GetVariables" for unit in ("Items", "Bytes"))


def values(result):
    return {each["key"]: each["value"] for each in result["configuration"]}


def outcomes(result):
    return {each["key"]: each["outcome"] for each in result["changes"]}


async def page(station, request, number, more, held):
    data = [addresses.parse(key).names() | {"variableAttribute": [{"value": v}]} for key, v in held.items()]
    await station.call(
        "NotifyReport",
        requestId=request["requestId"],
        generatedAt=station.now(),
        seqNo=number,
        tbc=more,
        reportData=data,
    )


@asynccontextmanager
async def answering(station, held):
    """Answers in reverse order and in lower case, and has no reports. Gives the frames that it got."""
    frames = []

    def result(item):
        key = addresses.of(item).key
        echo = json.loads(json.dumps({name: item[name] for name in ("component", "variable")}).lower())
        if key not in held:
            return echo | {"attributeStatus": "UnknownVariable"}
        held[key] = item.get("attributeValue", held[key])
        return (
            echo
            | {"attributeStatus": "Accepted"}
            | ({} if "attributeValue" in item else {"attributeValue": held[key]})
        )

    async def serve():
        while True:
            frames.append(frame := await station.receive())
            _, message_id, action, request = frame
            reply = {"status": "Accepted" if action == "SetNetworkProfile" else "NotSupported"}
            if action.endswith("Variables"):
                verb = action[:3].lower()
                reply = {
                    f"{verb}VariableResult": [result(each) for each in request[f"{verb}VariableData"][::-1]]
                }
            await station.send([3, message_id, reply])

    task = asyncio.create_task(serve())
    yield frames
    task.cancel()


@pytest.mark.parametrize(
    ("typed", "key"),
    [
        ("heartbeatinterval", HEARTBEAT),
        ("devicedatactrlr.itemspermessage[getvariables]", ITEMS),
        ("evse@1.power@maxset", "EVSE@1.Power@MaxSet"),
        ("Connector@1/2.Available@Actual", "Connector@1/2.Available"),
        ("Acme:Left Fan@0.rpm:org.acme", "Acme:Left%20Fan@0.rpm:org.acme"),
    ],
)
def test_a_key_has_one_spelling(typed, key):
    assert CATALOGUE.canonical(typed) == CATALOGUE.canonical(key) == key


@pytest.mark.parametrize("name", ["com.acme", "a:b@1/2", "50% [x]", "=1;#,", "충전기", " a\x1b", "%41"])
def test_any_name_survives_as_a_key(name):
    address = addresses.VariableAddress(name, name, name, name, 0, 1, "Target")
    assert addresses.parse(address.key) == addresses.of(address.item()) == address
    assert not set(address.key) & set(" []#;,=\x1b")


def test_values_are_checked_and_translated():
    assert all(map(CATALOGUE.lookup, (EQUIVALENTS | CAPACITIES).values()))
    assert (
        CATALOGUE.check_value("TxCtrlr.TxStartPoint", "evconnected, authorized") == "EVConnected,Authorized"
    )
    assert CATALOGUE.same_value("EVSE@1.Power@MaxSet", "7000", "7000.0")
    assert not CATALOGUE.same_value("OCPPCommCtrlr.NetworkConfigurationPriority", "1,2", "2,1")
    value, note = CATALOGUE.translated("MeterValuesSampledData", "Voltage.L1-N,Voltage.L2,Temperature,SoC")
    assert value == "Voltage,SoC" and "Temperature" in note
    for key, wrong in (("RCD@1.Enabled", "1"), (HEARTBEAT, "1m"), ("AlignedDataCtrlr.Measurands", "RPM")):
        with pytest.raises(InputError):
            CATALOGUE.check_value(key, wrong)


async def test_one_file_serves_a_mixed_site_and_a_backup_copies_no_identity(site, tmp_path):
    wanted, backup = tmp_path / "site.txt", tmp_path / "CP2.csv"
    wanted.write_text("HeartbeatInterval=300\nBlinkRepeat=2\nMeterValuesSampledData=SoC,Temperature\n")
    async with (
        simulated(site),
        simulated(site, "CP2", version="2.0.1"),
        simulated(site, "CP3", version="2.1"),
    ):
        assert (await site.run("config apply", "CP1", file=wanted))["ok"]
        assert outcomes(await site.run("config apply", "CP2", file=wanted)) == {
            HEARTBEAT: "Accepted",
            "BlinkRepeat": "NoEquivalent",
            "SampledDataCtrlr.TxUpdatedMeasurands": "Accepted",
        }
        ran = await site.cli("config", "diff", "CP*", wanted, "--json")
        assert {line["left"]: line["same"] for line in ran.lines} == {"CP1": True, "CP2": True, "CP3": False}
        read = await site.run("get-configuration", "CP2", key=["NumberOfConnectors", "HeartbeatInterval"])
        assert values(read) == {"NumberOfConnectors": "2", HEARTBEAT: "300"}
        lacking = await site.run("change-configuration", "CP2", key="BlinkRepeat", value="1")
        assert (lacking["exitCode"], lacking["error"]["code"]) == (2, "NotSupported")
        refused = await site.run("change-configuration", "CP2", key="HeartbeatInterval", value="0")
        assert (refused["exitCode"], refused["action"]) == (1, "SetVariables")
        assert "ValueOutOfRange" in refused["summary"] and "from 1" in refused["hint"]

        assert (await site.run("config backup", "CP2", file=backup))["complete"]
        assert (await site.cli("config", "diff", "CP2", backup)).code == 0
        copied = await site.run("config apply", "CP3", file=backup)
        assert copied["ok"] and outcomes(copied)[HEARTBEAT] == "Accepted"
        (finding,) = await site.call("findings", charger="CP2")
        assert (finding["rule"], finding["count"]) == ("call-refused", 1)
        assert "HeartbeatInterval" in finding["message"]


def test_completion_follows_the_chargers_version():
    class Console:
        def call(self, method, **params):
            remembered = {"settings": [{"key": "Acme.Led", "value": "1", "readonly": False}]}
            return [{"protocol": "ocpp2.0.1"}] if method == "status" else remembered

    def offered(kind, prefix, **args):
        return [value for value, _ in candidates(Console(), kind, charger="CS", prefix=prefix, args=args)]

    assert offered("key", "txctrlr.txst") == ["TxCtrlr.TxStartPoint", "TxCtrlr.TxStopPoint"]
    assert (offered("key", "acme"), offered("key", "heart")) == (["Acme.Led"], ["HeartbeatInterval"])
    assert offered("key", "blink") == offered("key", "SmartChargingCtrlr.Rate", value=None) == []
    assert offered("key-value", "Authorized,EV", key="txctrlr.txstoppoint") == ["Authorized,EVConnected"]


async def test_a_backup_sets_no_clock_identity_or_network(site, tmp_path):
    keys = {"ClockCtrlr.DateTime": "State", "Acme.Temperature": "State", "Acme.Led": "Accepted"}
    own = ("SecurityCtrlr.Identity", "Controller.SerialNumber", "OCPPCommCtrlr.NetworkConfigurationPriority")
    keys |= dict.fromkeys((*own, "ISO15118Ctrlr.SeccId", "DataLink.NetworkAddress"), "Individual")
    backup = tmp_path / "other.csv"
    backup.write_text("key,value,readonly\n" + "".join(f"{key},2,false\n" for key in keys))
    async with scripted_station(site.url) as station:
        job = asyncio.create_task(site.run("get-configuration", "CP1"))
        request = await station.answer("GetBaseReport", {"status": "Accepted"})
        await page(station, request, 0, False, held := dict.fromkeys(keys, "1"))
        await job
        async with answering(station, held):
            result = await site.run("config apply", "CP1", file=backup)
            chosen = await site.run("config apply", "CP1", file=backup, include=["acme.*"])
    assert outcomes(result) == keys
    assert outcomes(chosen)["Acme.Temperature"] == "Accepted" and "--include Acme.Temp" in chosen["hint"]


async def test_a_report_is_collected_from_a_busy_station_in_any_order_or_in_part(site):
    async with scripted_station(site.url) as station:
        job = asyncio.create_task(site.run("get-configuration", "CP1", timeout=3))
        await station.answer("GetBaseReport", {"status": "Rejected"})
        request = await station.answer("GetBaseReport", {"status": "Accepted"})
        await page(station, request, 1, False, {"Connector@1/1.Available": "true"})
        await page(station, {"requestId": 999}, 0, False, {"Other.Report": "1"})
        await page(station, request, 0, True, {HEARTBEAT: "77", "Wifi.Password": "hunter2"})
        result = await job
        assert result["complete"] and "hunter2" not in json.dumps(result)
        assert list(values(result)) == [HEARTBEAT, "Wifi.Password", "Connector@1/1.Available"]
        job = asyncio.create_task(site.run("get-configuration", "CP1"))
        await page(
            station, await station.answer("GetBaseReport", {"status": "Accepted"}), 0, True, {"A.B": "1"}
        )
    result = await job
    assert (result["complete"], values(result)) == (False, {"A.B": "1"}) and "incomplete" in result["notes"][
        0
    ]
    assert "hunter2" not in json.dumps(await site.call("remembered", charger="CP1"))


async def test_reads_keep_to_the_limits_and_results_are_matched_by_address(site):
    held = {ITEMS: "3", BYTES: "300", HEARTBEAT: "60", "TxCtrlr.TxStartPoint": "Authorized"}
    async with scripted_station(site.url) as station, answering(station, held) as frames:
        result = await site.run("get-configuration", "CP1")
    assert (result["ok"], result["complete"], values(result)) == (True, False, held)
    sizes = [len(frame[3]["getVariableData"]) for frame in frames[2:]]
    assert sizes[:2] == [1, 1] and 1 < max(sizes) <= 3
    assert max(len(json.dumps(frame, separators=(",", ":"))) for frame in frames) <= 300


async def test_an_inventory_without_connectors_is_a_finding_and_hides_none(site):
    async with scripted_station(site.url) as station:
        job = asyncio.create_task(site.run("get-configuration", "CP1", key=["SupportedFeatureProfiles"]))
        request = await station.answer("GetBaseReport", {"status": "Accepted"})
        await page(
            station, request, 0, False, {"EVSE@0.Available": "true", "SmartChargingCtrlr.RateUnit": "A"}
        )
        await station.status("Available")
        assert "SmartCharging" in values(await job)["SupportedFeatureProfiles"]
        (charger,) = await site.call("status")
    assert [each["id"] for each in charger["connectors"] if each["id"]] == [1]
    assert [each["rule"] for each in await site.call("findings")] == ["inventory-incomplete"]


async def test_a_new_password_never_locks_the_charger_out_and_is_never_shown(site):
    def connect(password):
        return scripted_station(site.url.replace("://", f"://CP1:{password}@"))

    async def change(password, status, key="SecurityCtrlr.BasicAuthPassword"):
        async with connect(password) as station:
            job = asyncio.create_task(
                site.run("change-configuration", "CP1", key="AuthorizationKey", value=NEW)
            )
            info = {"reasonCode": "Note", "additionalInfo": f"got {NEW}"}
            result = addresses.parse(key).names() | {"attributeStatus": status, "attributeStatusInfo": info}
            sent = await station.answer("SetVariables", {"setVariableResult": [result]})
            assert sent["setVariableData"][0]["attributeValue"] == NEW
            assert NEW not in json.dumps(await job)

    async def is_refused(password):
        with pytest.raises(InvalidStatus, match="401"):
            async with connect(password):
                pass

    await site.call("chargers.add", id="CP1", password=OLD)
    await change(OLD, "UnknownVariable")
    await is_refused(NEW)
    await change(OLD, "Rejected", key="Another.Variable")
    await change(OLD, "RebootRequired")
    await change(NEW, "Accepted")
    await is_refused(OLD)
    assert NEW not in (await site.cli("log", "--json")).out


async def test_reports_and_monitors(site):
    async with simulated(site, version="2.0.1"):
        summary = await site.run("get-base-report", "CP1", inventory="summary")
        assert values(summary)["EVSE@1.AvailabilityState"] == "Available"
        chosen = await site.run("get-report", "CP1", name=["txctrlr", "EVSE@2.Power"])
        assert {key.partition(".")[0] for key in values(chosen)} == {"TxCtrlr", "EVSE@2"}
        empty = await site.run("get-report", "CP1", only=["problem"])
        assert (empty["ok"], empty["complete"], empty["configuration"]) == (True, True, [])

        number = (await site.run("set-variable-monitoring", "CP1", key="EVSE@1.Power", above=0))["monitorId"]
        again = await site.run("set-variable-monitoring", "CP1", key="EVSE@1.Power", above=5)
        assert (again["exitCode"], again["summary"]) == (1, "Duplicate")
        (monitor,) = (await site.run("get-monitoring-report", "CP1", name=["EVSE"]))["monitors"]
        assert list(monitor.values()) == [number, "EVSE@1.Power", "above", 0, 8, False]
        cleared = await site.run("clear-variable-monitoring", "CP1", id=[*range(50, 61), number])
        assert (cleared["exitCode"], cleared["summary"]) == (1, "Removed 1 monitor")
        assert (await site.run("set-monitoring-level", "CP1", severity=3))["ok"]
        assert (await site.run("set-monitoring-base", "CP1", base="hard-wired-only"))["ok"]
        assert (await site.run("get-monitoring-report", "CP1"))["monitors"] == []


async def test_a_network_profile_spares_the_slot_in_use_and_hides_its_secrets(site, tmp_path):
    secrets = tmp_path / "secrets"
    secrets.write_text("apn-password = hunter22\r\nsim-pin=9753\nvpn-password=hunter33\nvpn-key=hunter44\n")
    args = {"url": "wss://b.example/ocpp", "interface": "wireless0", "secrets_file": secrets}
    args |= {"apn": "web", "vpn": "v.example", "vpn_user": "lot"}
    held = {}
    async with scripted_station(site.url) as station, answering(station, held) as frames:
        assert (await site.run("set-network-profile", "CP1", slot=2, **args))["error"]["code"] == "SlotInUse"
        held["OCPPCommCtrlr.NetworkConfigurationPriority"] = "1"
        assert (await site.run("set-network-profile", "CP1", slot=1, **args))["error"]["code"] == "SlotInUse"
        assert {frame[2] for frame in frames} == {"GetVariables"}
        result = await site.run("set-network-profile", "CP1", slot=2, **args)
        data = frames[-1][3]["connectionData"]
        assert (data["securityProfile"], data["apn"]["simPin"], data["vpn"]["key"]) == (2, 9753, "hunter44")
        assert "NetworkConfigurationPriority 2,1" in "".join(result["nextSteps"])
        assert "hunter" not in json.dumps(result) + (await site.cli("log", "--json")).out
        assert result["request"]["connectionData"]["apn"]["simPin"] == "********"
        assert (await site.run("set-network-profile", "CP1", slot=1, force=True, **args))["ok"]
    secrets.write_text("hunter22\n")
    with pytest.raises(InputError, match="Line 1") as raised:
        await site.run("set-network-profile", "CP1", slot=2, **args)
    assert "hunter" not in raised.value.message
