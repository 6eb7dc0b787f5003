"""Every message of a station gets a valid answer, and what it reports is kept."""

import pytest
from ocpp.messages import get_validator

from ocppctl.core.rules.rule import RULES
from ocppctl.errors import ChargerError
from ocppctl.protocols import table
from ocppctl.protocols.ocpp2.citations import cite
from ocppctl.protocols.ocppj.calls import Call
from tests.support.exchange import Exchange, StationExchange, StationExchange21
from tests.support.station import sample


def example(schema, now):
    """A payload with every field of the schema."""
    match schema.get("type"):
        case "object":
            fields = schema["properties"].items()
            return {name: example(inner, now) for name, inner in fields if name != "customData"}
        case "array":
            return [example(schema["items"], now)]
        case "string":
            return now if "format" in schema else schema.get("enum", ["1"])[0]
    return True if schema.get("type") == "boolean" else 1


@pytest.mark.parametrize(("kind", "count"), [(StationExchange, 25), (StationExchange21, 36)])
async def test_every_message_gets_an_answer_that_the_ocpp_package_accepts(tmp_path, clock, kind, count):
    station, version = kind(tmp_path, clock=clock), table.ocpp_version(kind.protocol)
    await station.boot()
    assert len(version.handlers) == count
    for action in version.handlers:
        request = example(version.schemas.get(action), station.now())
        reply = await station.call(action, **request, customData={"vendorId": "x", "own": [1]})
        get_validator(3, action, kind.protocol.removeprefix("ocpp")).validate(reply)
    assert not station.findings().keys() & {"internal-error", "unknown-field", "wrong-type", "missing-field"}
    assert station.findings()["service-unavailable"]["side"] == "console"
    for action in version.handlers:
        for value in (None, "x", [{}], {}, 1.5, -1):
            await station.call(action, **dict.fromkeys(version.schemas.get(action)["properties"], value))
    station.console.close()


async def test_no_broken_part_of_a_message_is_a_fault_of_ours(station):
    def variants(value):
        yield from (None, {}, -1.5, "")
        if isinstance(value, list):
            yield from ([each] for each in variants(value[0]))
        elif isinstance(value, dict):
            for name, inner in value.items():
                yield from (value | {name: each} for each in variants(inner))

    version = table.ocpp_version(station.protocol)
    for action in (
        "TransactionEvent",
        "NotifyEvent",
        "StatusNotification",
        "BootNotification",
        "MeterValues",
    ):
        for number, request in enumerate(variants(example(version.schemas.get(action), station.now()))):
            if isinstance(request, dict) and isinstance(info := request.get("transactionInfo"), dict):
                request["transactionInfo"] = info | {
                    "transactionId": info.get("transactionId") and f"t{number}"
                }
            assert (await station.exchange([2, "a", action, request]))[0] == 3, request
    assert "storage-failed" not in {each.rule for each in station.fleet.findings.of(["(console)"])}
    station.console.close()
    station.console = StationExchange(station.console.home.path).console


async def test_a_fault_shows_until_it_is_cleared_and_its_finding_stays(station):
    await station.status("Available")
    lock = {"component": "ConnectorPlugRetentionLock", "variable": "Problem", "evse": 1, "plug": 1}
    await station.notify(**lock, value="true", techCode="E42", techInfo="Lock stuck")
    await station.notify("RCD", "Tripped", "true", evse=1)
    await station.status("Faulted")
    assert [each["errorCode"] for each in station.connector()["faults"]] == [
        "ConnectorPlugRetentionLock.Problem",
        "RCD.Tripped",
    ]
    await station.notify("RCD", "Tripped", "false", evse=1)
    live = station.connector()
    assert (live["status"], live["vendorErrorCode"], live["info"]) == ("Faulted", "E42", "Lock stuck")
    await station.notify(**lock, value="true", cleared=True)
    await station.status("Available")
    assert (station.connector()["errorCode"], station.connector()["faults"]) == ("NoError", [])
    assert any("E42" in message for message in station.messages())
    assert station.findings()["connector-faulted"]["section"] == "2.0.1 G01"


async def test_a_value_is_no_fault_and_a_threshold_is_an_alert(station):
    await station.notify("EVSE", "Power", "7000", evse=1, trigger="Periodic")
    await station.notify("RCD", "Problem", "false", evse=1)
    assert station.findings() == {}
    await station.notify("TemperatureSensor", "Temperature", "81", trigger="Alerting")
    assert list(station.findings()) == ["monitor-alert"]
    assert len(await station.stored("history", events=["variable"])) == 3


async def test_the_plugs_of_an_evse_make_one_status(station):
    for plug, state, status in [
        (1, "Available", "Available"),
        (2, "Occupied", "Preparing"),
        (1, "Unavailable", "Preparing"),
        (2, "Available", "Available"),
        (1, "Faulted", "Available"),
        (2, "Faulted", "Faulted"),
    ]:
        await station.status(state, plug=plug)
        assert station.connector()["status"] == status
    assert "Plug 1 of connector 1 reported Faulted." in station.messages()


async def test_messages_of_the_other_version_are_named_once(station):
    await station.call("StatusNotification", connectorId=1, errorCode="NoError", status="Available")
    start = {"connectorId": 1, "idTag": "A", "meterStart": 0, "timestamp": station.now()}
    assert (await station.exchange([2, "s", "StartTransaction", start]))[2] == "NotImplemented"
    assert [(rule, each["count"]) for rule, each in station.findings().items()] == [("wrong-version", 2)]
    older = Exchange(station.console.home.path, "CP2", station.console)
    await older.call("BootNotification", reason="PowerUp", chargingStation={"vendorName": "A", "model": "B"})
    assert older.messages() == [
        "The charger agreed on OCPP 1.6, but sends OCPP 2.0.1 messages, such as this BootNotification."
    ]


async def test_an_error_that_names_a_field_of_the_other_version_gets_a_hint(station):
    outcomes = []
    station.session.calls.submit(call := Call("SetChargingProfile", {}, "test", 30, outcomes.append))
    await station.send([4, call.id, "PropertyConstraintViolation", "bad csChargingProfiles", {}])
    assert isinstance(outcomes[0], ChargerError)
    assert "bad csChargingProfiles" in outcomes[0].message
    assert "OCPP 1.6" in outcomes[0].hint


async def test_available_with_the_cable_in_and_a_powerless_start_raise_no_warning(station, clock):
    await station.status("Occupied")
    await station.start()
    await station.stop(state="EVConnected", triggerReason="RemoteStop", info={"stoppedReason": "Remote"})
    await station.status("Available")
    clock.advance(60)
    await station.event(
        "Started", id="T2", evse=1, tag="TAG1", state="SuspendedEV", info={"remoteStartId": 2}
    )
    station.fleet.disconnect(station.charger, "dropped")
    live = station.connector()
    assert (live["status"], live["transactionId"], station.findings()) == ("SuspendedEV", "T2", {})
    await station.other("CP1").event("Ended", id="T2", seqNo=1, offline=True)
    assert station.connector()["transactionId"] is None


async def test_a_pending_station_may_send_only_what_it_was_asked_for(station):
    station.fleet.registry.put_charger({"id": "CP1", "registration": "Pending"})
    assert (await station.boot())["status"] == "Pending"
    await station.ask(
        "GetBaseReport", {"requestId": 1, "reportBase": "FullInventory"}, {"status": "Accepted"}
    )
    await station.call("NotifyReport", requestId=1, generatedAt=station.now(), seqNo=0)
    assert "traffic-before-accepted" not in station.findings()
    await station.call("SecurityEventNotification", type="StartupOfTheDevice", timestamp=station.now())
    assert station.findings()["traffic-before-accepted"]["section"] == "2.0.1 B01.FR.08, B02.FR.02"
    assert len(await station.stored("history", events=["security"])) == 1


async def test_frames_of_no_use_get_the_errors_of_the_version(station):
    assert (await station.exchange([2, None, "Heartbeat", {}]))[:3] == [4, "-1", "RpcFrameworkError"]
    assert (await station.exchange([6, "a", "Heartbeat", {}]))[:3] == [4, "a", "MessageTypeNotSupported"]
    assert (await station.exchange('[2,"b","Authorize",{'))[:3] == [4, "b", "FormatViolation"]
    newer = StationExchange21(station.console.home.path, "CP2", station.console)
    stream = {"id": 1, "pending": 0, "basetime": station.now(), "data": [{"t": 0, "v": "1"}]}
    await newer.send([6, "a", "NotifyPeriodicEventStream", stream])
    assert newer.findings() == {}
    await newer.send([5, "b", "FormatViolation", "bad", {}])
    await newer.send([7, "c", {}])
    assert (newer.sent, list(newer.findings())) == ([], ["reply-rejected", "stray-frame"])


async def test_a_charger_that_changes_its_version_starts_afresh(station):
    await station.status("Occupied")
    await station.meter(sample("x"))
    station.fleet.save_state(station.charger, "settings", {"TxCtrlr.TxStartPoint": {"value": "Authorized"}})
    older = Exchange(station.console.home.path, "CP1", station.console)
    await older.status("Available", info=7, vendorId="x" * 300)
    assert "plugs" not in older.connector()
    assert "settings" not in older.charger.persisted_state
    sections = {
        each.subject.split(".")[0]: each.definition.section for each in station.fleet.findings.of(["CP1"])
    }
    assert sections["MeterValues"].startswith("2.0.1")
    assert not sections["StatusNotification"].startswith("2.0.1")


async def test_a_passive_session_takes_the_backends_answer(station):
    watcher = table.find(station.protocol).watch(station.fleet, station.charger)
    event = (
        '[2,"%d","TransactionEvent",{"eventType":"%s","timestamp":"' + station.now() + '","seqNo":%d,'
        '"triggerReason":"Authorized","transactionInfo":{"transactionId":"x"},"evse":{"id":1}%s}]'
    )
    watcher.from_charger((event % (1, "Started", 0, ',"idToken":{"idToken":"TAG1","type":"Local"}')).encode())
    watcher.from_backend(b'[3,"1",{"idTokenInfo":{"status":"NoCredit"}}]')
    watcher.from_charger((event % (2, "Ended", 1, "")).encode())
    (found,) = await station.stored("transactions")
    assert (found["tagStatus"], found["reason"]) == ("NoCredit", "Local")
    assert station.findings()["tag-refused"]["side"] == "backend"


def test_no_rule_cites_a_chapter_of_the_older_version():
    for rule in RULES.values():
        assert not cite(rule).section.startswith(("OCPP-J", "Security", *"3456789")), rule.name


async def test_a_refused_variable_is_a_refusal(station):
    results = [
        {"component": {"name": "TxCtrlr"}, "variable": {"name": name}, "attributeStatus": status}
        for name, status in (("TxStartPoint", "Rejected"), ("TxStopPoint", "RebootRequired"))
    ]
    await station.ask("SetVariables", {}, {"setVariableResult": results})
    assert station.messages() == [
        "The charger answered the console's SetVariables of TxCtrlr.TxStartPoint with Rejected."
    ]
