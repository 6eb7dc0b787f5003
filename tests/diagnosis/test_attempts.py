"""Each way in which an attempt can end, in OCPP 1.6 and 2.0.1."""

import pytest

from ocppctl.timestamps import iso
from tests.diagnosis.stories import outcomes, rules


async def only(story, outcome, side, *said, **params):
    found = await story.diagnose(**params)
    assert outcomes(found) == [(outcome, side)], found["attempts"]
    (attempt,) = found["attempts"]
    assert [each for each in said if each not in attempt["explanation"]] == [], attempt["explanation"]
    return attempt


async def test_a_refused_tag(story):
    await story.plug()
    await story.card("STRANGER")
    story.wait(30)
    await story.unplug()
    attempt = await only(story, "not-authorized", "backend", "STRANGER", "Invalid", "tag add STRANGER")
    assert (attempt["connector"], attempt["idTag"], attempt["transactionId"]) == (1, "STRANGER", None)
    (problem,) = (await story.diagnose())["problems"]
    shown = [
        (each["direction"], each["raw"]) for each in problem["evidence"] if each["action"] == "Authorize"
    ]
    assert (
        [way for way, _ in shown] == ["in", "out"] and "STRANGER" in shown[0][1] and "Invalid" in shown[1][1]
    )


async def test_a_tag_refused_at_the_start(story):
    await story.plug()
    await story.start("STRANGER", state=None)
    await story.leave("DeAuthorized")
    await only(story, "not-authorized", "backend", "STRANGER", "Invalid")


async def test_no_card(story):
    await story.plug()
    story.wait(60)
    await story.unplug()
    await only(story, "not-started", "unknown", "No card was reported", "1m", "reader is dead", "known card")


async def test_no_card_while_the_reader_is_broken(story16):
    await story16.charger.status("Available", 0, errorCode="ReaderFailure")
    story16.wait(60)
    await story16.plug()
    await story16.unplug()
    await only(story16, "faulted", "charger", "card reader")
    assert rules(await story16.diagnose()) == ["fault"]


async def test_a_short_test_charge_is_no_problem(story):
    await story.arrive(state="SuspendedEVSE")
    await story.state("Charging")
    story.register[1] += 20
    await story.leave("Remote")
    await only(story, "no-energy", "backend", "20 Wh")
    assert rules(await story.diagnose()) == []


async def test_a_card_and_no_car(story):
    await story.card()
    story.wait(60)
    await only(story, "running", None)
    story.wait(600)
    await only(story, "not-started", "driver", "TAG1 was accepted")


@pytest.mark.parametrize("card_first", [True, False])
async def test_the_wait_for_a_car_in_ocpp16(story16, card_first):
    for step in (story16.card, story16.plug)[:: 1 if card_first else -1]:
        await step()
    story16.wait(90)
    await story16.unplug()
    await only(story16, "not-started", "driver", "waited 1m30s")


async def test_the_wait_for_a_car_in_ocpp201(story201):
    await story201.card()
    await story201.start(state="Idle")
    story201.wait(90)
    await story201.stop("Timeout")
    await only(story201, "not-started", "driver", "waited 1m30s")


@pytest.mark.parametrize(
    ("tag", "outcome"), [(None, ("not-started", "unknown")), ("X", ("not-authorized", "backend"))]
)
async def test_a_transaction_that_begins_with_the_cable(story201, tag, outcome):
    await story201.plug()
    await story201.start(None, state="EVConnected")
    story201.wait(60)
    if tag:
        await story201.card(tag)
    await story201.leave("EVDisconnected")
    await only(story201, *outcome)


async def test_a_car_and_a_card_and_no_charge(story):
    await story.plug()
    story.wait(30)
    await story.card()
    story.wait(60)
    await story.unplug()
    await only(story, "not-started", "unknown", "lock", "another car")


@pytest.mark.parametrize(
    ("state", "side", "said"),
    [
        ("SuspendedEV", "vehicle", ("offered power", "full or on a timer")),
        ("SuspendedEVSE", "charger", ("Load management", "external enable input")),
        ("Charging", "unknown", ("contactor", "test adapter")),
    ],
)
async def test_no_energy(story, state, side, said):
    await story.arrive(state=state)
    await story.draw(0)
    await story.leave()
    assert (await only(story, "no-energy", side, *said))["energyWh"] == 0


async def test_a_profile_that_allows_nothing(story):
    await story.limit(0)
    await story.arrive(state="SuspendedEVSE")
    story.wait(600)
    await only(story, "running", "backend", "profile 7")
    assert rules(await story.diagnose()) == ["paused-by-profile"]
    await story.leave()
    await only(story, "no-energy", "backend", "profile 7")


@pytest.mark.parametrize("stop_first", [False, True])
async def test_a_ground_fault(story, stop_first):
    await story.arrive()
    await story.draw()
    for step in (story.fault, lambda: story.stop("Other"))[:: -1 if stop_first else 1]:
        await step()
    await only(
        story, "faulted", "unknown", "ground fault", "E42", "16.0/16.0/16.0 A", "insulation resistance"
    )
    story.wait(120)
    await story.repair()
    found = await story.diagnose()
    (fault,) = found["faults"]
    assert (fault["errorCode"], fault["vendorErrorCode"]) in (
        ("GroundFailure", "E42"),
        ("RCD.Problem", "E42"),
    )
    assert (fault["count"], fault["durationS"], found["availability"]["faultedS"]) == (1, 120, 120)
    assert rules(found) == ["fault"] and outcomes(found) == [("faulted", "unknown")]


async def test_a_fault_of_the_whole_charger(story):
    await story.arrive()
    await story.draw()
    await story.fault("OtherError", "CX015", connector=0)
    await story.leave("Other")
    await only(story, "faulted", "supply", "whole charger", "mains")


async def test_a_fault_that_the_charge_recovers_from(story):
    await story.arrive()
    await story.fault()
    story.wait(30)
    await (story.plug() if story.charger.protocol != "ocpp1.6" else story.state("Charging"))
    await story.draw()
    await story.leave()
    await only(story, "charged", None, "also reported: a ground fault")


async def test_a_fault_after_a_good_charge(story):
    await story.arrive()
    await story.draw()
    await story.stop()
    await story.finish(1)
    await story.fault()
    await only(story, "charged", None, "also reported")


async def test_the_last_of_many_readings_is_the_one_that_is_quoted(story16):
    await story16.arrive()
    for watts in [7000] * 60 + [9100]:
        story16.wait(10)
        await story16.send_samples([story16.sample(watts, "Power.Active.Import", "W")], 1)
    await story16.fault()
    await only(story16, "faulted", "unknown", "last reading under load was 9.1 kW")


async def test_an_emergency_stop(story):
    await story.arrive()
    await story.draw()
    await story.leave("EmergencyStop")
    await only(story, "interrupted", "driver", "emergency stop ended the charge at", "552 Wh")


async def test_a_limit_by_a_profile_that_is_gone_now(story):
    await story.limit(6)
    await story.charge(amperes=6, offered=6)
    await story.clear_limit()
    attempt = await only(story, "charged", None, "profile 7", "clear-charging-profile CP1 --id 7")
    assert attempt["limitedBy"] == "profile"
    await story.charge(amperes=6, offered=6)
    await story.charge(amperes=6)
    assert [each["limitedBy"] for each in (await story.diagnose())["attempts"]] == [
        "profile",
        "charger",
        None,
    ]


async def test_a_limit_by_the_car(story):
    await story.charge(amperes=(10, 0, 0), offered=32)
    assert (await only(story, "charged", None, "10.0 A on 1 phase", "32.0 A"))["limitedBy"] == "vehicle"
    assert rules(await story.diagnose()) == []


async def test_a_refusal_and_then_a_good_charge(story):
    await story.card("STRANGER")
    story.wait(10)
    await story.plug()
    await story.card()
    await story.start()
    await story.draw()
    await story.card()
    await story.leave()
    attempt = await only(story, "charged", None, "STRANGER was refused")
    assert (attempt["idTag"], attempt["energyWh"]) == ("TAG1", 552)
    assert attempt["transactionId"] == story.transactions[1]


async def test_a_card_while_two_cars_wait(story):
    await story.plug(1)
    story.wait(20)
    await story.plug(2)
    await story.card()
    await story.start(connector=1)
    await story.draw()
    await story.leave()
    await story.unplug(2)
    assert outcomes(await story.diagnose()) == [("charged", None), ("not-started", "unknown")]


async def test_a_remote_start(story):
    began = iso(story.clock.now())
    await story.remote_start()
    story.wait(40)
    await story.plug()
    await story.start()
    await story.draw()
    await story.leave("Remote")
    assert (await only(story, "charged", None, "remote stop"))["startedAt"] == began


@pytest.mark.parametrize(("answer", "side"), [("Accepted", "driver"), ("Rejected", "charger")])
async def test_a_remote_start_in_vain(story, answer, side):
    await story.remote_start(answer)
    story.wait(600)
    assert (await only(story, "not-started", side, "remote start"))["connector"] == 1


@pytest.mark.parametrize(
    ("reason", "side", "rule"),
    [
        ("PowerLoss", "supply", "power-loss"),
        *((each, "unknown", "restart-under-load") for each in ("Reboot", "Local", None)),
    ],
)
async def test_a_restart_under_load(story, reason, side, rule):
    await story.arrive()
    await story.draw()
    story.drop()
    story.wait(45)
    await story.reconnect(boot=True)
    await story.unplug()
    if reason:
        await story.stop(reason)
    await only(story, "interrupted", side, "552 Wh")
    assert rules(await story.diagnose()) == [rule]


@pytest.mark.parametrize("reason", ["HardReset", "Reboot"])
async def test_a_restart_that_was_ordered(story, reason):
    await story.arrive()
    await story.draw()
    await story.reset()
    story.drop(expected=True)
    story.wait(45)
    await story.reconnect(boot=True)
    await story.stop(reason)
    await story.unplug()
    await only(story, "interrupted", "backend", "told to restart")


async def test_a_power_loss_while_the_console_was_stopped(story16):
    await story16.arrive()
    await story16.draw()
    story16.stop_listening(3600)
    await story16.reconnect(boot=True)
    await story16.leave("PowerLoss")
    await only(story16, "interrupted", "supply")


async def test_a_charge_that_outlasts_a_drop(story):
    await story.arrive()
    await story.draw()
    story.drop()
    story.wait(45)
    await story.reconnect(boot=True)
    await story.draw()
    await story.leave()
    await only(story, "charged", None)


async def test_a_lost_stop(story):
    await story.arrive()
    await story.draw()
    await story.unplug()
    await story.charge()
    found = await story.diagnose()
    assert outcomes(found) == [("interrupted", "unknown"), ("charged", None)] and rules(found) == [
        "lost-stop"
    ]


async def test_a_stop_that_comes_after_the_connector_is_free(story):
    await story.arrive()
    await story.draw()
    await story.unplug()
    await story.stop("EVDisconnected")
    await only(story, "charged", None, "unplugged")


async def test_charges_that_are_replayed_after_a_time_offline(story):
    story.wait(60)
    await story.plug()
    story.drop()
    left_at = story.clock.now()
    story.wait(3600)
    await story.reconnect()
    await story.unplug()
    story.back_then = left_at + 30
    for _ in range(2):
        await story.start(state=None)
        await story.draw()
        await story.stop()
        story.wait(600)
    found = await story.diagnose()
    assert outcomes(found) == [("charged", None)] * 2, found["attempts"]
    assert [each["startedAt"] for each in found["attempts"]] == [iso(left_at), iso(left_at + 810)]
    assert all("offline" in each["explanation"] for each in found["attempts"])


async def test_a_charge_that_began_before_the_history(story):
    story.transactions[1] = 77 if story.charger.protocol == "ocpp1.6" else "OLD"
    if story.charger.protocol == "ocpp1.6":
        await story.state("Charging")
    else:
        await story.charger.event("Updated", id="OLD", evse=1, state="Charging", seqNo=9)
    await story.draw()
    await story.leave()
    await only(story, "charged", None, "start of the transaction is not in the history")
    assert rules(await story.diagnose()) == []


async def test_a_period_keeps_the_attempts_that_touch_it(story):
    await story.charge()
    await story.arrive()
    await story.draw()
    middle = iso(story.clock.now())
    await story.draw()
    await story.leave()
    await story.charge(connector=2)
    assert (await only(story, "charged", None, since=middle, until=middle))["energyWh"] == 1104
    assert (await only(story, "charged", None, connector=2))["connector"] == 2


async def test_taking_a_connector_out_of_service_is_no_attempt(story):
    for status in ("Unavailable", "Available", "Reserved", "Available"):
        await story.status(status)
        story.wait(600)
    found = await story.diagnose()
    assert (found["attempts"], found["problems"]) == ([], [])


async def test_a_running_charge(story):
    await story.arrive()
    await story.draw()
    attempt = await only(story, "running", None, "552 Wh so far")
    assert attempt["endedAt"] is None and rules(await story.diagnose()) == []


async def test_transactions_whose_events_were_pruned(story):
    await story.charge()
    story.console.journal.committed().execute("DELETE FROM events")
    assert (await only(story, "charged", None))["energyWh"] == 552
