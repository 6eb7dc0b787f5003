"""What the console remembers of a station's profiles, whoever set them."""

import json

import pytest

from ocppctl.core.composite import composite
from ocppctl.core.fleet.profiles import installed_profiles
from ocppctl.errors import InputError
from ocppctl.protocols import table
from ocppctl.protocols.ocppj.validation import check_request
from tests.support.exchange import StationExchange, StationExchange21
from tests.support.station import sample

SET, ACCEPTED, DEFAULT = "SetChargingProfile", {"status": "Accepted"}, "TxDefaultProfile"


def schedule(limit, **fields):
    periods = [{"startPeriod": 0, "limit": limit}]
    return {"id": 1, "chargingRateUnit": "A", "chargingSchedulePeriod": periods} | fields


def wire(limit, id=7, purpose=DEFAULT, level=0, **fields):
    return {
        "id": id,
        "stackLevel": level,
        "chargingProfilePurpose": purpose,
        "chargingProfileKind": "Absolute",
        "chargingSchedule": [schedule(limit, startSchedule="2020-03-02T10:00:00Z")],
    } | fields


def setting(limit, evse=1, **fields):
    return {"evseId": evse, "chargingProfile": wire(limit, **fields)}


def for_transaction(limit):
    return setting(limit, purpose="TxProfile", transactionId="T1")


@pytest.fixture
async def station(tmp_path, clock):
    station = StationExchange(tmp_path, clock=clock)
    await station.boot()
    return station


def known(station):
    return installed_profiles(station.fleet, station.charger)


def limit(station, evse=1):
    return composite(known(station), evse, station.fleet.clock.now(), 1, "A")[0].limit


async def report(station, *profiles, evse=1, source="CSO", request=5, **fields):
    fields |= {"requestId": request, "evseId": evse, "chargingLimitSource": source}
    await station.call("ReportChargingProfiles", chargingProfile=list(profiles), **fields)


async def draw(station, amperes):
    for _ in range(4):
        station.fleet.clock.advance(30)
        lines = (sample(amperes, "Current.Import", "A", phase=each) for each in ("L1", "L2", "L3"))
        await station.event("Updated", *lines, state="Charging")


async def test_a_tx_profile_that_is_neither_replaced_nor_cleared_stays_in_force(station):
    await station.start()
    await station.ask(SET, for_transaction(16), ACCEPTED)
    await station.ask(
        SET, for_transaction(99), {"status": "Rejected", "statusInfo": {"reasonCode": "ValueTooHigh"}}
    )
    assert "profile-not-replaced" not in station.findings()
    await station.ask(SET, for_transaction(10), {"status": "Rejected"})
    await station.ask("ClearChargingProfile", {"chargingProfileId": 7}, {"status": "Unknown"})
    found = station.findings()
    assert limit(station) == 16 and "TxDefaultProfile" in found["profile-not-replaced"]["hint"]
    assert "K10.FR.03" in found["profile-not-cleared"]["section"]
    await station.stop()
    assert known(station) == []


@pytest.mark.parametrize(("amperes", "is_found"), [(16, True), (6, False)])
async def test_a_profile_that_is_accepted_and_dropped_shows_in_the_current(station, amperes, is_found):
    await station.start(state="SuspendedEVSE")
    await station.ask(SET, for_transaction(6), ACCEPTED)
    await draw(station, amperes)
    assert ("limit-ignored" in station.findings()) is is_found


async def test_no_verdict_rests_on_a_profile_that_cannot_be_calculated(tmp_path, clock):
    station = StationExchange21(tmp_path, clock=clock)
    await station.boot()
    await station.start()
    await station.ask(SET, setting(6), ACCEPTED)
    await station.ask(SET, setting(32, id=8, purpose="PriorityCharging"), ACCEPTED)
    await draw(station, 32)
    assert [each.is_calculable for each in known(station)] == [True, False]
    assert "limit-ignored" not in station.findings()


async def test_the_level_alone_decides_among_defaults(station):
    await station.ask(SET, setting(10), ACCEPTED)
    await station.ask(SET, setting(20, evse=0, id=8, level=1), ACCEPTED)
    assert limit(station) == 20
    await station.ask("ClearChargingProfile", {"chargingProfileCriteria": {"evseId": 0}}, ACCEPTED)
    assert (limit(station), limit(station, 2)) == (10, None)


async def test_only_a_complete_report_removes_profiles_and_only_those_that_were_asked_for(station):
    for id, evse in ((1, 1), (2, 1), (3, 2)):
        await station.ask(SET, setting(10, evse, id=id, level=id), ACCEPTED)
    query = {"requestId": 5, "evseId": 1, "chargingProfile": {"chargingLimitSource": ["CSO"]}}
    await station.ask("GetChargingProfiles", query, ACCEPTED)
    await report(station, wire(6, validTo="0001-01-01T00:00:00+14:00"), tbc=True)
    await report(station, {"id": "x", "chargingSchedule": [{}]})
    await station.ask("GetChargingProfiles", query, ACCEPTED)
    await report(station, wire(12, id=1), tbc=True)
    assert [each.id for each in known(station)] == [1, 2, 3]
    await report(station, wire(14, id=9, level=9))
    assert ([each.id for each in known(station)], limit(station)) == ([1, 3, 9], 14)
    await station.ask("GetChargingProfiles", query, {"status": "NoProfiles"})
    assert [each.id for each in known(station)] == [3]


async def test_external_limits_cap_the_profiles_until_they_are_cleared(station):
    await station.ask(SET, setting(16), ACCEPTED)
    for source, fields in (("EMS", {"chargingSchedule": [schedule(12)]}), ("Other", {})):
        await station.call("NotifyChargingLimit", chargingLimit={"chargingLimitSource": source}, **fields)
    await report(station, wire(8, -1, "ChargingStationExternalConstraints"), source="SO", evse=2)
    await station.ask("ClearChargingProfile", {"chargingProfileCriteria": {"stackLevel": 0}}, ACCEPTED)
    assert [limit(station, evse) for evse in (0, 1, 2)] == [12, 12, 8]
    assert station.findings()["external-limit"]["severity"] == "info"
    await station.call("ClearedChargingLimit", chargingLimitSource="EMS")
    assert [each.source for each in known(station)] == ["Other", "SO"]


@pytest.mark.parametrize("order", ["tag first", "cable first", "rejected"])
async def test_the_profile_in_a_remote_start_goes_with_its_own_transaction(station, order):
    token = {"idToken": "TAG1", "type": "Central"}
    request = {"remoteStartId": 4, "idToken": token, "chargingProfile": wire(8, purpose="TxProfile")}
    if order == "cable first":
        await station.event("Started", evse=1, state="EVConnected")
    replies = {"cable first": ACCEPTED | {"transactionId": "T1"}, "rejected": {"status": "Rejected"}}
    await station.ask("RequestStartTransaction", request, replies.get(order, ACCEPTED))
    await station.start("TAG2", evse=2, id="T2")
    if order != "cable first":
        await station.event("Started", tag="TAG1", info={"remoteStartId": 4})
        await station.event("Updated", evse=1, state="Charging")
    assert (limit(station), limit(station, 2)) == (None if order == "rejected" else 8, None)


async def test_a_backends_profile_is_tracked_by_a_passive_session(station):
    watcher = table.find("ocpp2.0.1").watch(station.fleet, station.charger)
    watcher.from_backend(json.dumps([2, "b", SET, setting(11)]).encode())
    watcher.from_charger(json.dumps([3, "b", ACCEPTED]).encode())
    assert limit(station) == 11


RELATIVE = {"chargingProfileKind": "Relative", "chargingSchedule": [schedule(6)]}
SWITCHED = schedule(6, chargingSchedulePeriod=[{"startPeriod": 0, "limit": 6, "phaseToUse": 2}])


@pytest.mark.parametrize("version", ["ocpp2.0.1", "ocpp2.1"])
@pytest.mark.parametrize(
    ("action", "payload", "cause"),
    [
        (SET, setting(6, purpose="ChargingStationExternalConstraints"), "K01.FR.22"),
        (SET, setting(6, 0, purpose="ChargingStationMaxProfile", **RELATIVE), "K01.FR.38"),
        (SET, setting(6, purpose="ChargingStationMaxProfile"), "connector 0 only"),
        (SET, setting(6, chargingSchedule=[schedule(6)]), "K01.FR.40"),
        (SET, setting(6, **RELATIVE | {"chargingSchedule": [SWITCHED]}), "K01.FR.19"),
        (SET, setting(6, purpose="TxProfile"), "transactionId"),
        ("ClearChargingProfile", {"chargingProfileCriteria": {}}, "K10.FR.02"),
        ("GetChargingProfiles", {"requestId": 1, "chargingProfile": {}}, "K09.FR.03"),
    ],
)
def test_a_request_that_breaks_a_rule_is_refused(version, action, payload, cause):
    protocol = table.ocpp_version(version)
    with pytest.raises(InputError, match=cause):
        check_request(protocol.schemas, action, payload, protocol.request_faults, 0)
