"""The check blames a charger only for what was seen, and never for what the check itself ordered."""

import asyncio

from ocppctl.protocols.ocpp16.config_keys import KEYS
from ocppctl.timestamps import iso
from tests.support.mock_charger import MockCharger, assert_verdicts, checked

CORE = {
    key.name: {"boolean": "true", "integer": "1", "list": ""}[key.type]
    for key in KEYS.values()
    if key.required and key.profile == "Core"
} | {"SupportedFeatureProfiles": "Core", "HeartbeatInterval": "60", "GetConfigurationMaxKeys": "50"}
NO_TRIGGERS = {"TriggerMessage": {"status": "Rejected"}}


def idle_meter(charger):
    return {"wh": 1001}


def triggered(charger):
    return {request["requestedMessage"] for request in charger.asked("TriggerMessage")}


async def test_a_boot_is_triggered_only_when_that_test_is_named(site):
    class Unbooted(MockCharger):
        async def begin(self):
            await self.status(1)

    plain, unbooted, named = MockCharger(settings=CORE), Unbooted(settings=CORE), MockCharger()
    assert "StopTransactionOnEVSideDisconnect" not in CORE
    line = await checked(site, plain)
    assert (line["exitCode"], line["tests"]["required-keys"]["result"]) == (0, "passed"), line["tests"]
    assert line["tests"]["trigger-boot"]["result"] == "skipped"
    assert (await checked(site, unbooted, "CP2"))["tests"]["boot"]["result"] == "skipped"
    assert "BootNotification" not in triggered(plain) | triggered(unbooted)
    assert (await checked(site, named, "CP3", only="trigger-boot"))["verdict"] == "passed"
    assert (await checked(site, Unbooted(), "CP4", only="boot"))["verdict"] == "passed"


async def test_changes_go_to_the_free_connector_and_the_charge_to_the_car(site):
    charger = MockCharger(("Preparing", "Available"))
    line = await checked(
        site, charger, with_charging=True, only="availability,reservation,remote-stop,findings"
    )
    assert {test["result"] for test in line["tests"].values()} == {"passed"}, line["tests"]
    changed = [*charger.asked("ChangeAvailability"), *charger.asked("ReserveNow")]
    assert {request["connectorId"] for request in changed} == {2}
    assert charger.asked("RemoteStartTransaction")[0]["connectorId"] == 1


async def test_a_step_that_the_check_ordered_is_no_violation(site):
    line = await checked(site, MockCharger(("Preparing",)), with_charging=True, only="availability,findings")
    assert line["verdict"] == "passed", line["tests"]["findings"]["reason"]


async def test_an_undo_without_a_status_gets_one_more_try_at_the_end(site):
    class Stuck(MockCharger):
        def on_ChangeAvailability(self, connectorId, type):
            if type == "Inoperative":
                self.later(self.status, connectorId, "Unavailable")
            return {"status": "Accepted"}

    class Quiet(Stuck):
        def on_ChangeAvailability(self, connectorId, type):
            if type == "Operative":
                self.statuses[connectorId] = "Available"
            return super().on_ChangeAvailability(connectorId, type)

    args = {"with_charging": True, "only": "availability,voltage,frequency,register,clock", "timeout": 2}
    stuck, quiet = Stuck(), Quiet()
    left, restored = await asyncio.gather(checked(site, stuck, **args), checked(site, quiet, "CP2", **args))
    assert [each["type"] for each in stuck.asked("ChangeAvailability")] == ["Inoperative", *["Operative"] * 2]
    assert stuck.asked("ChangeAvailability")[-1] in [payload for _, payload in stuck.requests[-2:]]
    assert "may be out of service" in left["notRestored"][0]
    assert (restored["notRestored"], len(quiet.asked("ChangeAvailability"))) == ([], 2)
    assert "only when asked" in restored["tests"]["availability"]["reason"]


async def test_heartbeat_and_clock_are_judged_on_what_came_later_in_the_run(site):
    class Late(MockCharger):
        async def begin(self):
            await self.boot()
            await self.call("StatusNotification", connectorId=1, status="Preparing", errorCode="NoError")

        def on_RemoteStartTransaction(self, **request):
            self.later(self.call, "Heartbeat")
            return super().on_RemoteStartTransaction(**request)

    charger = Late(settings={"HeartbeatInterval": "300"}, replies=NO_TRIGGERS)
    line = await checked(site, charger, with_charging=True, only="heartbeat,clock,remote-stop")
    assert [(name, test["result"]) for name, test in line["tests"].items()] == [
        (name, "passed") for name in ("heartbeat", "clock", "remote-start", "remote-stop")
    ]
    assert line["tests"]["heartbeat"]["warnings"] == [
        "The charger was given an interval of 1m at boot, but its HeartbeatInterval is 5m."
    ]


async def test_heartbeat_intervals(site):
    class Beating(MockCharger):
        async def begin(self):
            await super().begin()
            for _ in range(3):
                await self.call("Heartbeat")
                await asyncio.sleep(0.5)

    def beating(interval):
        return Beating(settings={"HeartbeatInterval": interval})

    asked = MockCharger(settings={"HeartbeatInterval": "60"})
    cases = {
        "asked": ("heartbeat", asked, "passed", "when asked. Its HeartbeatInterval is 1m (not measured)"),
        "mismatch": ("heartbeat", beating("300"), "passed", "(measured). Warning: The charger was given"),
        "too often": ("heartbeat", beating("60"), "passed", "Warning: That is more often"),
        "0, but it beats": ("heartbeat", beating("0"), "passed", "Warning: The charger was given"),
        "0": ("heartbeat", MockCharger(settings={"HeartbeatInterval": "0"}), "failed", "is 0"),
    }
    await assert_verdicts(site, cases)


async def test_clocks(site):
    class Aligned(MockCharger):
        async def send_reading(self, number):
            await super().send_reading(number, "Sample.Clock")

    def skewed(kind=MockCharger, **skew_s):
        return kind(meter=idle_meter, skew_s=skew_s)

    old_status = MockCharger(skew_s={"StatusNotification": -7200})
    cases = {
        "one kind": ("clock", skewed(MeterValues=-7200), "failed", "in StatusNotification was right"),
        "ahead": ("clock", skewed(StatusNotification=3600), "failed", "StatusNotification was 1h ahead"),
        "status that began long ago": ("clock", skewed(StatusNotification=-7200), "passed", "within"),
        "only such a status": ("clock", old_status, "skipped", "earlier moment"),
        "clock-aligned reading": ("clock", skewed(Aligned, MeterValues=-900), "passed", "within"),
    }
    await assert_verdicts(site, cases)


def composite(*limits, connector=1, **schedule):
    periods = [{"startPeriod": 60 * n, "limit": limit} for n, limit in enumerate(limits)]
    return {
        "status": "Accepted",
        "connectorId": connector,
        "scheduleStart": iso(),
        "chargingSchedule": {"chargingRateUnit": "A", "chargingSchedulePeriod": periods} | schedule,
    }


async def test_composite_schedules(site):
    def case(reply, result, words):
        settings = {"SupportedFeatureProfiles": "Core,SmartCharging"}
        return "composite-schedule", MockCharger((), settings, {"GetCompositeSchedule": reply}), result, words

    cases = {
        "negative duration": case(composite(0, duration=-9000), "failed", "malformed"),
        "-1": case(composite(-1), "passed", "no limit now. Warning"),
        "-5": case(composite(-5), "failed", "negative"),
        "0": case(composite(0), "passed", "Warning: The schedule allows no charging"),
        "empty": case(composite(), "skipped", "no schedule period"),
        "rejected": case({"status": "Rejected"}, "skipped", "no profile is installed"),
    }
    await assert_verdicts(site, cases)
    unlimited = await checked(site, case(composite(-1), "", "")[1], "U", only="composite-schedule,findings")
    assert unlimited["verdict"] == "passed"


async def test_composite_schedules_beside_an_installed_limit(site):
    class StationOnly(MockCharger):
        def on_GetCompositeSchedule(self, connectorId, **request):
            return {"status": "Rejected"} if connectorId else self.schedule

    async with StationOnly().connected(site, "CP1") as charger:
        await site.run("set-charging-profile", "CP1", limit="16A", purpose="max", connector=0)
        for charger.schedule, result in (
            (composite(0, connector=0), "passed"),  # the expected consumption, errata 3.30
            (composite(32, connector=0), "failed"),
            (composite(-1, connector=0), "failed"),
            (composite(30_000, connector=0, chargingRateUnit="W"), "skipped"),
        ):
            (test,) = (await site.run("check", "CP1", only="composite-schedule"))["tests"]
            assert (test["result"], "whole charger" in test["reason"]) == (result, True), test["reason"]


async def test_the_findings_test_names_what_it_saw(site):
    class Hasty(MockCharger):
        async def begin(self):
            await asyncio.gather(self.status(1), self.boot())

    empty = MockCharger(replies={"GetCompositeSchedule": composite()})
    hasty, minor = await asyncio.gather(
        checked(site, Hasty(), only="findings"),
        checked(site, empty, "CP2", only="composite-schedule,findings"),
    )
    assert (hasty["exitCode"], "StatusNotification" in hasty["tests"]["findings"]["reason"]) == (1, True)
    assert (minor["exitCode"], "1 minor finding" in minor["tests"]["findings"]["reason"]) == (0, True)


def with_error(code, status, kind=MockCharger):
    charger = kind((status,))
    charger.errors[1] = code
    return charger


async def test_a_fault_is_shown_and_is_no_protocol_violation(site, tmp_path):
    class Recovered(MockCharger):
        async def begin(self):
            await super().begin()
            self.errors.clear()
            await self.status(1, "Available")

    class Tripping(MockCharger):
        def on_GetConfiguration(self, key=None):
            if len(self.requests) == 1:
                self.later(self.status, 1, "Faulted")
                self.later(self.status, 1, "Available")
            return super().on_GetConfiguration(key)

    cases = {
        "faulted": ("faults", with_error("GroundFailure", "Faulted"), "failed", "Faulted (GroundFailure)"),
        "failure": ("faults", with_error("ReaderFailure", "Available"), "failed", "(ReaderFailure)"),
        "warning": ("faults", with_error("WeakSignal", "Available"), "passed", "(WeakSignal). Warning"),
        "cleared": ("faults", with_error("GroundFailure", "Faulted", Recovered), "passed", "Warning: Rep"),
        "findings": ("findings", with_error("GroundFailure", "Faulted"), "passed", "GroundFailure"),
    }
    lines = await assert_verdicts(site, cases)
    assert lines["findings"]["faults"] == ["Connector 1 is Faulted (GroundFailure)."]
    assert "reports a fault" in lines["findings"]["summary"]
    line = await checked(site, Tripping(), "T", only="trigger-status,latency,faults")
    assert (line["exitCode"], "during the check" in line["tests"]["faults"]["reason"]) == (1, True)
    await checked(
        site, with_error("GroundFailure", "Faulted"), "R", only="boot", report=str(tmp_path / "r.html")
    )
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "Faults that the charger reported" in page and "<h2>Protocol findings" not in page


async def test_what_a_reconnect_leaves_unknown_is_not_judged(site):
    class Reconnected(MockCharger):
        async def begin(self):
            await self.status(1)

    await checked(site, MockCharger(("Available", "Faulted")), only="boot")
    await asyncio.sleep(0.3)
    line = await checked(site, Reconnected(("Available",) * 2, replies=NO_TRIGGERS), only="connectors,faults")
    assert {test["result"] for test in line["tests"].values()} == {"skipped"}
    assert "last seen as Faulted" in line["tests"]["faults"]["reason"]


async def test_a_start_without_a_car_proves_nothing(site):
    accepts = {"RemoteStartTransaction": {"status": "Accepted"}}
    refuses = {"RemoteStartTransaction": {"status": "Rejected"}}
    cases = {
        "no car": ("remote-start", MockCharger(replies=accepts), "skipped", "Plug the car in first"),
        "finished": (
            "remote-start",
            MockCharger(("Finishing",), replies=refuses),
            "skipped",
            "without a car",
        ),
        "car": (
            "remote-start",
            MockCharger(("Preparing",), replies=accepts),
            "failed",
            "no transaction began",
        ),
    }
    await assert_verdicts(site, cases, with_charging=True, timeout=2)
