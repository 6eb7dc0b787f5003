"""Payloads that break their schema, and sequences and clocks that break the specification."""

import re
import time

import pytest

from ocppctl.core.charger import Charger
from ocppctl.protocols.ocpp16.schemas import SCHEMAS
from ocppctl.protocols.ocppj.conformance import ConformanceChecker
from ocppctl.protocols.ocppj.payload_repair import repair
from ocppctl.security.masking import MASK, mask
from ocppctl.timestamps import iso, seconds
from tests.support.exchange import Exchange
from tests.support.wire import sample


async def test_over_long_strings_are_kept_and_each_is_reported(charger):
    reply = await charger.boot(chargePointSerialNumber="S" * 26, chargeBoxSerialNumber="B" * 33)
    assert reply["status"] == "Accepted"
    assert (charger.charger.serial, charger.charger.details["chargeBoxSerialNumber"]) == ("S" * 26, "B" * 33)
    assert sorted(charger.messages()) == [
        "BootNotification.chargeBoxSerialNumber has 33 characters; the limit is 25.",
        "BootNotification.chargePointSerialNumber has 26 characters; the limit is 25.",
    ]


async def test_unknown_values_are_kept_and_a_current_is_not_counted_as_energy(charger):
    assert await charger.status("Faulted", 0, errorCode="Error") == {}
    assert (charger.connector(0)["status"], charger.connector(0)["errorCode"]) == ("Faulted", "Error")
    await charger.meter(sample("50.01", "Frequency", "Hz"))
    await charger.meter(sample("16.0", unit="A", context="CurrentMax"))
    assert (charger.connector()["frequencyHz"], charger.connector()["registerWh"]) == (50.01, None)
    assert {(each["value"], each["context"]) for each in await charger.stored("samples", charger="CP1")} == {
        (50.01, "Sample.Periodic"),
        (16, "CurrentMax"),
    }
    assert set(charger.findings()) == {"unknown-value", "sample-unit", "connector-faulted"}


async def test_numbers_for_strings_are_read_and_flagged_once(charger):
    await charger.meter(
        {"value": 812.5, "unit": "Wh"}, {"value": 0, "measurand": "Power.Active.Import", "unit": "W"}
    )
    assert (charger.connector()["registerWh"], charger.connector()["powerW"]) == (812.5, 0)
    assert [(rule, each["count"]) for rule, each in charger.findings().items()] == [("wrong-type", 1)]


async def test_an_extra_field_is_logged_and_flagged(charger):
    assert await charger.call("Authorize", connectorId=2, idTag="tag1") == {
        "idTagInfo": {"status": "Accepted"}
    }
    assert '"connectorId": 2' in (await charger.stored("log", action="Authorize"))[0]["raw"]
    assert charger.messages() == ["Authorize.connectorId is not a field of OCPP 1.6."]


@pytest.mark.parametrize(
    ("name", "payload", "repaired", "rules"),
    [
        ("UnlockConnector", {"connectorId": "2"}, {"connectorId": 2}, ["wrong-type"]),
        ("UnlockConnector", {"connectorId": True}, {}, ["wrong-type"]),
        ("UnlockConnector", {"connectorId": 10**30}, {}, ["unknown-value"]),
        ("UnlockConnector", {"connectorID": 2}, {"connectorId": 2}, ["unknown-field"]),
        ("UnlockConnector", {"connectorId": ""}, {}, ["empty-value"]),
        ("UnlockConnector", {"connectorId": None}, {}, ["empty-value"]),
        ("UnlockConnector", None, {}, ["missing-field"]),
        ("Authorize", {"idTag": 42}, {"idTag": "42"}, ["wrong-type"]),
        (
            "DataTransferResponse",
            {"status": "ACCEPTED", "data": {"a": 1}},
            {"status": "Accepted", "data": '{"a": 1}'},
            ["unknown-value", "wrong-type"],
        ),
        (
            "GetConfigurationResponse",
            {"configurationKey": {"key": "K", "readonly": "false", "value": True}, "unknownKey": "X"},
            {"configurationKey": [{"key": "K", "readonly": False, "value": "true"}], "unknownKey": ["X"]},
            ["wrong-type"] * 4,
        ),
        (
            "MeterValues",
            {"connectorId": 1, "meterValue": []},
            {"connectorId": 1, "meterValue": []},
            ["empty-value"],
        ),
        (
            "HeartbeatResponse",
            {"currentTime": 1740823200},
            {"currentTime": "2025-03-01T10:00:00.000Z"},
            ["wrong-type"],
        ),
        (
            "HeartbeatResponse",
            {"currentTime": "2025-03-01 10:00:00Z"},
            {"currentTime": "2025-03-01T10:00:00+00:00"},
            ["time-format"],
        ),
        (
            "HeartbeatResponse",
            {"currentTime": "2025-03-01T19:00+0900"},
            {"currentTime": "2025-03-01T19:00:00+09:00"},
            [],
        ),
        ("HeartbeatResponse", {"currentTime": "0000-00-00T00:00:00Z"}, None, None),
    ],
)
def test_repair_follows_the_schema(name, payload, repaired, rules):
    result, problems = repair(SCHEMAS, name, payload, time.time())
    assert result == (repaired or {})
    assert [problem.rule.name for problem in problems] == (["time-format"] if rules is None else rules)


async def test_a_time_without_zone_is_kept_with_its_arrival_and_apparent_offset(charger):
    local = iso(time.time() + 3600, whole_seconds=True).removesuffix("Z")
    assert (await charger.start(timestamp=local))["idTagInfo"]["status"] == "Accepted"
    (transaction,) = await charger.stored("transactions")
    assert transaction["startedAtRaw"] == local
    assert abs(seconds(transaction["receivedAt"]) - time.time()) < 60
    assert "+01:00 from its time of arrival" in charger.findings()["time-without-zone"]["message"]


@pytest.mark.parametrize(
    "timestamp", ["1970-01-01T00:00:12Z", "2000-01-01T00:00:00Z", "9999-12-31T23:59:59Z"]
)
async def test_an_unset_clock_gives_way_to_the_time_of_arrival(charger, timestamp):
    await charger.start(timestamp=timestamp)
    (transaction,) = await charger.stored("transactions")
    assert abs(seconds(transaction["startedAt"]) - time.time()) < 60
    assert (transaction["startedAtRaw"], list(charger.findings())) == (timestamp, ["clock-unset"])


async def test_a_wrong_clock_is_told_from_a_backlog(charger):
    checker, now = ConformanceChecker(charger.fleet, Charger("CP1", "ocpp1.6")), time.time()
    for n in range(100):
        checker.moment(iso(now - 86400 + 60 * n), now + n)
    assert charger.findings() == {}
    for n in range(2):
        checker.moment(iso(now - 3600 + 60 * n), now + 60 * n)
    assert charger.messages() == ["The charger's clock is 1h behind the central system's."]
    ahead = charger.other("CP2")
    await ahead.meter(sample(1), at=iso(now + 7200))
    assert "2h ahead of" in ahead.findings()["clock-drift"]["message"]


async def test_statuses_that_were_queued_offline_are_no_drift(charger, clock):
    reconnected = charger.other("CP1")
    for n, status in enumerate(("Preparing", "Charging", "Finishing", "Available")):
        await reconnected.status(status, timestamp=iso(clock.now() - 4000 + 600 * n))
    assert charger.findings() == {}
    clock.advance(600)
    await reconnected.status("Preparing", timestamp=iso(clock.now() - 3600))
    assert list(charger.findings()) == ["clock-drift"]


async def test_status_sequences_are_checked_within_one_boot(charger):
    for status in ("Available", "Preparing", "Charging", "Charging", "Faulted", "Finishing", "Available"):
        await charger.status(status)
    await charger.boot()
    await charger.status("Finishing")
    assert list(charger.findings()) == ["connector-faulted"]
    charger.fleet.findings.clear("CP1")
    await charger.status("Charging")
    await charger.status("Charging", 0)
    await charger.status("Available", 2, errorCode="EVCommunicationError")
    await charger.status("Available", -1)
    assert set(charger.findings()) == {
        "illegal-transition",
        "connector-zero",
        "ev-communication-status",
        "error-reported",
        "bad-connector",
    }
    assert (
        charger.findings()["illegal-transition"]["message"] == "Connector 1 went from Finishing to Charging."
    )
    assert charger.connector()["status"] == "Charging"


async def test_times_go_out_with_three_digits_and_a_z_or_in_whole_seconds(charger, tmp_path):
    assert iso(1740823200) == "2025-03-01T10:00:00.000Z"
    assert iso(1740823200.123456) == "2025-03-01T10:00:00.123Z"
    assert re.fullmatch(r"[\d-]{10}T[\d:]{8}\.\d{3}Z", (await charger.boot())["currentTime"])
    plain = Exchange(tmp_path / "other", whole_seconds=True)
    assert re.fullmatch(r"[\d-]{10}T[\d:]{8}Z", (await plain.call("Heartbeat"))["currentTime"])
    plain.console.close()


async def test_times_that_may_lag_are_no_drift_but_a_time_zone_after_a_boot_is(charger):
    checker, now = ConformanceChecker(charger.fleet, Charger("CP1", "ocpp1.6")), time.time()
    for n in range(3):
        checker.moment(iso(now + 900 * (n - 1)), now + 900 * n, "Sample.Clock")
    await charger.status("Available", 2, timestamp=iso(now - 600))
    await charger.status("Faulted", errorCode="GroundFailure", timestamp=iso(now - 7200))
    await charger.status("Available", timestamp=iso(now - 7000))
    assert list(charger.findings()) == ["connector-faulted"]
    await charger.status("Available", 3, timestamp=iso(now - 3600))
    assert list(charger.findings()) == ["connector-faulted", "clock-drift"]


async def test_a_registration_counts_only_once_the_charger_was_told(charger):
    charger.fleet.registry.put_charger({"id": "CP1", "registration": "Rejected"})
    reconnected = charger.other("CP1")
    assert (await reconnected.call("Authorize", idTag="TAG1"))["idTagInfo"]["status"] == "Invalid"
    assert list(charger.findings()) == ["tag-refused"]


async def test_two_serial_numbers_that_take_turns_are_a_clash(charger):
    for serial, findings in (("A", []), ("B", []), ("A", ["identity-clash"])):
        await charger.boot(chargePointSerialNumber=serial)
        assert list(charger.findings()) == findings


@pytest.mark.parametrize(
    "entries",
    [
        [{"key": "AuthorizationKey", "value": 123456789}],
        {"value": "123456789", "padding": "x" * 80, "key": "AuthorizationKey"},
    ],
)
def test_a_setting_of_the_wrong_type_is_not_quoted(entries):
    problems = repair(SCHEMAS, "GetConfigurationResponse", {"configurationKey": entries}, 0)[1]
    assert "wrong-type" in str(problems)
    assert "123456789" not in str(problems)


def test_a_secret_is_masked_however_its_fields_are_spelled():
    assert mask({"Key": "authorizationkey", "Value": 123456789}) == {"Key": "authorizationkey", "Value": MASK}
