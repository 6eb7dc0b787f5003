"""Stations that keep to the specification in other ways than the simulator. None may be blamed."""

import itertools

import pytest

from ocppctl.timestamps import iso
from tests.support.exchange import Exchange, StationExchange
from tests.support.station import sample

POWER = "Power.Active.Import"
POINTS = ("ParkingBayOccupancy", "EVConnected", "Authorized", "PowerPathClosed", "EnergyTransfer")


def wait(station, seconds):
    station.fleet.clock.advance(seconds)
    station.fleet.review(station.charger, station.fleet.clock.now())


async def energies(station):
    return {each["id"]: each["energyWh"] for each in await station.stored("transactions")}


def flowing(register_wh, power_w=6000, **fields):
    return sample(register_wh, **fields), sample(power_w, POWER, "W", **fields)


class Visit:
    """One vehicle's visit, as a station with these start and stop points reports it (E01, E06)."""

    def __init__(self, station, start, stop, *, by_event, status_first):
        self.station, self.start, self.stop = station, start, stop
        self.by_event, self.status_first = by_event, status_first
        self.phase, self.unsent, self.holds, self.register_wh = "before", {}, set(), 1000
        self.numbers, self.has_begun = itertools.count(266), False

    async def plug(self, state):
        if self.by_event:
            await self.station.notify("EVSE", "AvailabilityState", state, evse=1)
            await self.station.notify("Connector", "AvailabilityState", state, evse=1, plug=1)
        else:
            await self.station.status(state)

    async def step(self, trigger, gains=None, loses=None, plug=None, samples=(), **fields):
        wait(self.station, 60)
        before = self.holds
        self.holds = (before | {gains}) - {loses, "PowerPathClosed"}
        if {"EVConnected", "Authorized"} <= self.holds:
            self.holds.add("PowerPathClosed")
        self.unsent |= fields
        if plug and self.status_first:
            await self.plug(plug)
        kind = "Updated" if self.phase == "running" else None
        if self.phase == "before" and self.start in self.holds:
            kind, self.phase = "Started", "running"
        elif kind and self.stop in before - self.holds:
            kind, self.phase = "Ended", "after"
            samples = [sample(self.register_wh, context="Transaction.End")]
        if kind:
            if not self.has_begun and (
                gains == "EnergyTransfer" or (kind == "Started" and "evse" in self.unsent)
            ):
                samples, self.has_begun = [sample(self.register_wh, context="Transaction.Begin")], True
            fields, self.unsent = self.unsent, {}
            await self.station.event(
                kind, *samples, triggerReason=trigger, seqNo=next(self.numbers), **fields
            )
        if plug and not self.status_first:
            await self.plug(plug)
        return self.station.connector()["status"]


@pytest.mark.parametrize(("start", "stop"), list(itertools.product(POINTS, POINTS)))
async def test_every_start_point_and_stop_point(station, start, stop):
    token_first = (POINTS.index(start) + POINTS.index(stop)) % 2
    visit = Visit(station, start, stop, by_event=token_first, status_first=POINTS.index(stop) % 2)
    await visit.plug("Available")
    assert await visit.step("EVDetected", "ParkingBayOccupancy") == "Available"
    if token_first:
        assert await visit.step("Authorized", "Authorized", tag="TAG1") == "Available"
    cable = {"evse": 1, "state": "EVConnected"}
    assert await visit.step("CablePluggedIn", "EVConnected", plug="Occupied", **cable) == "Preparing"
    if not token_first:
        assert await visit.step("Authorized", "Authorized", tag="TAG1") == "Preparing"
    assert await visit.step("ChargingStateChanged", "EnergyTransfer", state="Charging") == "Charging"
    for _ in range(5):
        visit.register_wh += 100
        assert await visit.step("MeterValuePeriodic", samples=flowing(visit.register_wh)) == "Charging"
    assert station.connector()["transactionWh"] == 500
    paused = await visit.step("ChargingStateChanged", loses="EnergyTransfer", state="SuspendedEV")
    assert paused == ("Finishing" if stop == "EnergyTransfer" else "SuspendedEV")
    assert await visit.step("StopAuthorized", loses="Authorized", state="EVConnected") == "Finishing"
    unplugged = {"loses": "EVConnected", "plug": "Available", "state": "Idle"}
    assert await visit.step("EVCommunicationLost", **unplugged) == "Available"
    wait(station, 900)
    assert await visit.step("EVDeparted", loses="ParkingBayOccupancy") == "Available"
    wait(station, 900)
    (found,) = await station.stored("transactions")
    assert [found[name] for name in ("energyWh", "connector", "idTag", "notes")] == [500, 1, "TAG1", []]
    assert station.messages() == []


async def test_a_tag_is_free_once_its_charge_has_stopped(station):
    await station.start()
    assert (await station.start(id="T2", evse=2))["idTokenInfo"]["status"] == "ConcurrentTx"
    await station.event("Updated", triggerReason="StopAuthorized", state="EVConnected")
    assert (await station.start(id="T3", evse=3))["idTokenInfo"]["status"] == "Accepted"


async def test_a_replayed_charge_does_not_compete_for_its_tag(station, clock):
    await station.start(id="new", evse=2)
    await station.start(id="old", offline=True, timestamp=iso(clock.now() - 900))
    await station.stop(id="old", offline=True, timestamp=iso(clock.now() - 300))
    assert station.messages() == []


async def test_another_token_of_the_group_stops_a_charge(station):
    for tag in ("A", "B"):
        station.fleet.registry.tags[tag.lower()] = {"idTag": tag, "status": "Accepted", "parentIdTag": "G"}
    await station.start(tag="A")
    answer = await station.stop(tag="B")
    assert answer["idTokenInfo"] == {
        "status": "Accepted",
        "groupIdToken": {"idToken": "G", "type": "Central"},
    }
    (found,) = await station.stored("transactions")
    assert (found["idTag"], found["energyWh"], station.messages()) == ("A", 1000, [])


async def test_a_faulted_plug_is_not_blamed_on_a_charge_at_the_other(station):
    await station.status("Available")
    await station.status("Faulted", plug=2)
    await station.start()
    assert station.connector()["status"] == "Charging"
    await station.status("Occupied")
    await station.status("Available")
    assert station.connector()["status"] == "Available"
    await station.stop()
    assert station.messages() == ["Plug 2 of connector 1 reported Faulted."]


async def test_the_faulted_plug_of_a_charge_is_the_status(station):
    await station.status("Available", plug=2)
    await station.start()
    await station.status("Faulted")
    assert station.connector()["status"] == "Faulted"


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(
    ("before", "after", "power_w"), [("Charging", "SuspendedEV", 0), ("SuspendedEV", "Charging", 6000)]
)
async def test_a_queue_that_is_overtaken_by_live_events(
    station, clock, tmp_path, restart, before, after, power_w
):
    await station.status("Occupied")
    await station.start(state=before)
    began = clock.now()
    clock.advance(3600)
    if restart:
        station.console.close()
        station.console = (again := StationExchange(tmp_path, clock=clock)).console
        station = again
    else:
        station.fleet.connect("CP1", station.protocol, "127.0.0.1:1", "127.0.0.1")

    async def live(count):
        await station.event("Updated", *flowing(5000 + count * power_w / 60, power_w), seqNo=11 + count)
        wait(station, 60)

    for count in range(10):
        if count % 3 == 0:
            await live(count // 3)
        queued = {"seqNo": count + 1, "offline": True, "timestamp": iso(began + 300 * (count + 1))}
        if count == 8:
            await station.event("Updated", state=after, **queued)
        else:
            await station.event("Updated", sample(1000 + 400 * count), **queued)
    for count in range(4, 16):
        await live(count)
    assert (station.connector()["status"], station.messages()) == (after, [])
    await station.stop(meter=7000, seqNo=27)
    assert len(await station.stored("readings", charger="CP1", transaction="T1")) == 27
    (found,) = await station.stored("transactions")
    assert (found["energyWh"], found["notes"]) == (6000, [])


async def test_a_queue_of_whole_charges_behind_a_live_event(station, clock):
    station.charger.persisted_state["visitBeganAt"] = clock.now()
    await station.status("Occupied")
    await station.event("Updated", *flowing(9100), id="new", evse=1, seqNo=9)
    for number in range(8):
        old = {"id": f"old{number}", "offline": True}
        await station.start(meter=1000 * number, timestamp=iso(clock.now() - 9000 + 1000 * number), **old)
        await station.stop(
            meter=1000 * number + 900, timestamp=iso(clock.now() - 8500 + 1000 * number), **old
        )
    await station.start(id="new", meter=9000, seqNo=8, offline=True, timestamp=iso(clock.now() - 60))
    wait(station, 60)
    await station.event("Updated", *flowing(9200), id="new")
    live = station.connector()
    assert (live["status"], live["transactionId"], live["transactionWh"]) == ("Charging", "new", 200)
    assert await energies(station) == {"new": 200} | {f"old{number}": 900 for number in range(8)}
    assert list(station.findings()) == ["earlier-transaction"]


async def test_a_queue_of_whole_charges_behind_the_present_status(station, clock):
    await station.status("Available")
    await station.meter(sample(9000, context="Sample.Clock"))
    for number in range(8):
        old, at = {"id": f"old{number}", "offline": True}, clock.now() - 9000 + 1000 * number
        await station.start(meter=1000 * number, timestamp=iso(at), **old)
        await station.event("Updated", *flowing(1000 * number + 400), timestamp=iso(at + 240), **old)
        await station.stop(meter=1000 * number + 900, timestamp=iso(at + 540), **old)
        wait(station, 10)
    live = station.connector()
    assert (live["status"], live["registerWh"], station.messages()) == ("Available", 9000, [])


async def test_the_retry_of_an_end_comes_after_the_next_start(station, clock):
    await station.status("Occupied")
    await station.start()
    wait(station, 600)
    ended_at = station.now()
    wait(station, 20)
    await station.start(id="T2", meter=2000)
    wait(station, 30)
    await station.stop(timestamp=ended_at)
    wait(station, 900)
    assert (await energies(station), station.messages()) == ({"T1": 1000, "T2": 0}, [])
    assert station.connector()["status"] == "Charging"


async def test_an_end_that_never_comes_is_a_finding(station):
    await station.start()
    wait(station, 600)
    await station.start(id="T2", meter=2000)
    wait(station, 900)
    assert list(station.findings()) == ["start-without-stop"]


async def test_one_sample_set_in_several_events_with_negative_multipliers(station):
    await station.status("Occupied")
    await station.start()
    for minute in range(1, 8):
        wait(station, 60)
        await station.event("Updated", sample(10000 + 1840 * minute, multiplier=-1))
        await station.event("Updated", sample(1104, POWER, "kW", -2))
        for phase in ("L1", "L2", "L3"):
            amps = sample(16000, "Current.Import", "A", -3, phase=phase)
            await station.event("Updated", amps, sample(2300, "Voltage", "V", -1, phase=f"{phase}-N"))
        live = station.connector()
        assert (live["transactionWh"], live["powerW"]) == (184 * minute, 11040)
        assert live["currentA"] == {"L1": 16, "L2": 16, "L3": 16}
    assert station.messages() == []


@pytest.mark.parametrize("in_event", [False, True])
@pytest.mark.parametrize("lag_s", [0, 900])
async def test_clock_aligned_values_in_either_message(station, clock, in_event, lag_s):
    await station.status("Occupied")
    await station.start()
    for quarter in range(1, 5):
        wait(station, 900)
        await station.event("Updated", *flowing(1000 + 1500 * quarter))
        aligned = flowing(1000 + 1500 * quarter, context="Sample.Clock")
        entry = {"timestamp": iso(clock.now() - lag_s), "sampledValue": aligned}
        if in_event:
            await station.event("Updated", triggerReason="MeterValueClock", meterValue=[entry])
        else:
            await station.call("MeterValues", evseId=1, meterValue=[entry])
        await station.meter(sample(700_000 + 1600 * quarter, context="Sample.Clock"), evse=0)
    assert (station.connector()["transactionWh"], station.messages()) == (6000, [])


@pytest.mark.parametrize("has_begin", [False, True])
async def test_the_end_repeats_the_history_of_several_evses(station, has_begin):
    histories = {evse: [] for evse in (1, 2, 3)}

    def measure(evse, energy_wh, context):
        values = [sample(10000 * evse + energy_wh * evse, context=context)]
        histories[evse].append({"timestamp": station.now(), "sampledValue": values})
        return values

    numbers = {evse: itertools.count(100 * evse) for evse in histories}
    for evse in histories:
        await station.status("Occupied", evse)
        begin = measure(evse, 0, "Transaction.Begin")
        token = {"idToken": "", "type": "NoAuthorization"}
        fields = {"id": f"T{evse}", "seqNo": next(numbers[evse]), "state": "Charging", "idToken": token}
        await station.event("Started", *begin[:has_begin], evse=evse, **fields)
    for minute in range(1, 5):
        wait(station, 60)
        for evse in histories:
            await station.event("Updated", *measure(evse, 50 * minute, "Sample.Periodic"), id=f"T{evse}")
    for evse, history in histories.items():
        measure(evse, 210, "Transaction.End")
        await station.event("Ended", id=f"T{evse}", meterValue=history)
    wait(station, 900)
    assert (await energies(station), station.messages()) == ({"T1": 210, "T2": 420, "T3": 630}, [])


async def test_a_remote_token_lasts_over_the_pauses_that_end_a_transaction(station):
    """With the start and stop point EnergyTransfer, each pause ends a transaction (E06.FR.07)."""
    await station.status("Occupied")
    station.fleet.authorizer.preauthorize(station.charger, "REMOTE", 1)
    await station.start(tag="REMOTE")
    wait(station, 1800)
    await station.stop(
        triggerReason="ChargingStateChanged", state="SuspendedEV", info={"stoppedReason": "StoppedByEV"}
    )
    wait(station, 600)
    answer = await station.start(id="T2", tag="REMOTE", meter=2000, triggerReason="ChargingStateChanged")
    assert answer["idTokenInfo"]["status"] == "Accepted"
    await station.stop(id="T2", meter=3000)
    assert (await station.start(id="T3", tag="REMOTE", meter=3000))["idTokenInfo"]["status"] == "Invalid"


async def test_a_charger_switches_between_versions(station, clock, tmp_path):
    old = Exchange(tmp_path, console=station.console)
    await old.boot()
    number = (
        await old.call("StartTransaction", connectorId=1, idTag="TAG1", meterStart=0, timestamp=station.now())
    )["transactionId"]
    wait(station, 600)
    await old.call("StopTransaction", transactionId=number, meterStop=1000, timestamp=station.now())
    new = StationExchange(tmp_path, console=station.console)
    await new.boot()
    await new.status("Occupied")
    wait(station, 60)
    await new.start(id=str(number))
    await new.stop(id=str(number), meter=1500)
    await new.start(id=str(number + 1), meter=1500)
    await new.stop(id=str(number + 1), meter=1700)
    old = Exchange(tmp_path, console=station.console)
    await old.call("StopTransaction", transactionId=number, meterStop=1000, timestamp=iso(clock.now() - 60))
    assert await energies(station) == {number: 1000, str(number): 500, str(number + 1): 200}
    assert set(station.findings()) <= {"repeated-message"}


async def test_a_restart_ends_the_statuses_that_need_not_be_reported_again(station):
    await station.status("Unavailable")
    await station.notify("ChargingStation", "AvailabilityState", "Unavailable")
    await station.notify("EVSE", "AvailabilityState", "Faulted", evse=1)
    assert [station.connector(number)["status"] for number in (0, 1)] == ["Unavailable", "Faulted"]
    await station.boot()
    await station.status("Available")
    assert [station.connector(number)["status"] for number in (0, 1)] == [None, "Available"]


@pytest.mark.parametrize(
    ("variable", "is_expected"), [("BasicAuthPassword", True), ("OrganizationName", False)]
)
async def test_a_new_password_is_a_cause_to_connect_again(station, variable, is_expected):
    address = {"component": {"name": "SecurityCtrlr"}, "variable": {"name": variable}}
    await station.ask(
        "SetVariables",
        {"setVariableData": [address | {"attributeValue": "sixteen-letters-or-more"}]},
        {"setVariableResult": [address | {"attributeStatus": "Accepted"}]},
    )
    assert station.session.end("the charger closed the connection") is is_expected


async def test_a_charge_of_the_other_version_is_left_open_until_the_next_start(station, tmp_path):
    old = Exchange(tmp_path, console=station.console)
    await old.start()
    wait(station, 600)
    new = StationExchange(tmp_path, console=station.console)
    await new.boot()
    await new.status("Occupied")
    await new.start(id="1", meter=5000)
    live = new.connector()
    assert (live["transactionId"], live["transactionWh"], live["status"]) == ("1", 0, "Charging")
    assert list(new.findings()) == ["start-without-stop"]
