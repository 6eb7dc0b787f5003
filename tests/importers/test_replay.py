"""A conversation from months ago gives the same results from its log as it gave live."""

import asyncio
import io
import time

import pytest

from ocppctl import settings
from ocppctl.commands.command import Context
from ocppctl.commands.output import Output
from ocppctl.commands.trace import export_trace
from ocppctl.core.clock import ManualClock
from ocppctl.home import Home
from ocppctl.protocols.kcharger.commands import Start, Stop
from ocppctl.protocols.kcharger.pending_start import PendingStart
from ocppctl.server.central_system import CentralSystem
from ocppctl.server.k_listener import KListener
from tests.importers.days import (
    IDENTITY,
    MARCH,
    SERIAL,
    STRANGER,
    TAG,
    Day,
    json_lines,
    replayed,
    stored,
    tally,
)
from tests.kcharger.peer import CARD, CHARGING, FINISHED, IDLE, READY, K, Peer


@pytest.fixture(scope="module", params=["1.6", "2.0.1"])
def day(request, tmp_path_factory):
    """The home of a console that served the day."""
    clock = ManualClock(MARCH)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(time, "time", clock.now)
        return asyncio.run(Day(tmp_path_factory.mktemp("live"), clock, request.param).live())


def trace(home, *, anonymize=False):
    printed = io.StringIO()
    export_trace(
        Context(Home(home), Output(printed, io.StringIO())), None, None, None, None, anonymize=anonymize
    )
    return printed.getvalue()


def test_a_replayed_day_has_the_transactions_and_findings_of_the_live_one(day, tmp_path):
    log, transactions, findings = stored(day, "log", "transactions", "findings")
    assert [each["energyWh"] for each in transactions] == [1200, 480, 2400]
    assert {"repeated-message", "tag-refused", "call-refused", "connector-faulted", "unknown-field"} <= {
        each["rule"] for each in findings
    }
    for name, text in (("log", json_lines(log)), ("trace", trace(day))):
        again = stored(replayed(text, tmp_path / name), "transactions", "findings")
        assert again[0] == transactions
        assert tally(again[1]) == tally(findings)


def told(diagnosis):
    """A diagnosis without the names that anonymizing replaces."""
    (found,) = diagnosis
    problems = [
        [each[name] for name in ("rule", "severity", "side", "connector", "count")]
        for each in found["problems"]
    ]
    attempts = [each | dict.fromkeys(("idTag", "transactionId", "explanation")) for each in found["attempts"]]
    return problems, attempts, [each | {"info": None} for each in found["faults"]], found["availability"]


def test_a_day_has_the_same_diagnosis_live_and_from_its_trace(day, tmp_path):
    (live,) = stored(day, "diagnose")
    assert len(live[0]["attempts"]) == 4
    assert [each["vendorErrorCode"] for each in live[0]["faults"]] == ["E17"]
    assert stored(replayed(trace(day), tmp_path / "plain"), "diagnose") == [live]
    assert told(*stored(replayed(trace(day, anonymize=True), tmp_path / "anonymized"), "diagnose")) == told(
        live
    )


def test_a_trace_keeps_the_frames_and_the_connections(day, tmp_path):
    def contents(home):
        log, history = stored(home, "log", "history")
        frames = [(each["time"], each["direction"], each["raw"], each["protocol"]) for each in log]
        return frames, [(each["time"], each["event"], each.get("reason")) for each in history]

    assert contents(replayed(trace(day), tmp_path)) == contents(day)


def test_an_anonymized_trace_names_nobody_and_gives_the_same_results(day, tmp_path):
    text = trace(day, anonymize=True)
    for private in (IDENTITY, TAG, STRANGER, SERIAL, "192.168.7.31"):
        assert private.lower() in trace(day).lower()
        assert private.lower() not in text.lower()
    transactions, findings = stored(day, "transactions", "findings")
    again = stored(replayed(text, tmp_path), "transactions", "findings")
    names = {"charger": None, "idTag": None, "id": None}
    assert [each | names for each in again[0]] == [each | names for each in transactions]
    assert len({each["idTag"] for each in again[0]}) == 1
    assert tally(again[1]) == tally(findings)


def as_text_log(frames):
    return "".join(
        f"{each['time']} [{each['charger']}] {each['direction']} {each['raw']}\n" for each in frames
    )


def cut(frame):
    return frame | {"raw": frame["raw"][: len(frame["raw"]) * 2 // 3]}


def test_no_excerpt_cut_or_missing_line_is_blamed_on_the_charger(day, tmp_path):
    log, findings = stored(day, "log", "findings")
    # Without the status Faulted, the same fault is a reported error.
    true = {each["rule"] for each in findings} | {"error-reported"}
    places = [n for n, each in enumerate(log) if each["action"] not in ("Heartbeat", "MeterValues")]
    logs = {f"from {n}": log[n:] for n in places[1::12]}
    logs |= {f"until {n}": log[:n] for n in places[2::24]}
    logs |= {
        f"cut at {k}": [cut(each) if n % 7 == k else each for n, each in enumerate(log)] for k in (0, 1, 3, 5)
    }
    logs |= {f"only {way}": [each for each in log if each["direction"] == way] for way in ("in", "out")}
    for word in ("Status", "Transaction", "transactionId", "MeterValues|Heartbeat", "Charging|Available"):
        logs[f"grep {word}"] = [each for each in log if any(part in each["raw"] for part in word.split("|"))]
    logs["no heartbeats"] = [each for each in log if "Heartbeat" not in each["raw"]]
    logs["no start"] = [
        each for each in log if each["action"] in ("StatusNotification", "MeterValues", "StopTransaction")
    ]
    false = {}
    for number, (name, frames) in enumerate(logs.items()):
        (found,) = stored(replayed(as_text_log(frames), tmp_path / str(number)), "findings")
        if blamed := {each["rule"]: each["message"] for each in found if each["rule"] not in true}:
            false[name] = blamed
    assert false == {}


def test_transactions_are_found_without_the_backends_answers_and_without_times(day, tmp_path):
    log, transactions, findings = stored(day, "log", "transactions", "findings")
    sent = [each for each in log if each["direction"] == "in"]
    for name, text in (("one-sided", as_text_log(sent)), ("bare", "\n".join(each["raw"] for each in log))):
        found, blamed = stored(replayed(text, tmp_path / name), "transactions", "findings")
        assert [(each["id"], each["energyWh"]) for each in found] == [
            (each["id"], each["energyWh"]) for each in transactions
        ]
        assert {each["rule"] for each in blamed} <= {each["rule"] for each in findings}


class SocketFreePeer(Peer):
    """Its datagrams go straight to the listener, and a report interval passes before each."""

    def __init__(self, listener, clock):
        self.listener, self.clock, self.received = listener, clock, []
        super().__init__(None)

    def move(self):
        pass

    def sendto(self, datagram, address):
        self.received.append(datagram)

    def send(self, datagram):
        self.last = datagram
        self.clock.advance(10)
        self.listener.datagram_received(datagram, ("127.0.0.1", 1))
        self.clock.advance()

    async def receive(self):
        return self.received.pop(0)


async def test_a_replayed_k_charger_has_the_transactions_tags_and_findings_of_the_live_one(tmp_path):
    home, clock = Home(tmp_path / "live"), ManualClock(MARCH)
    console = CentralSystem(home, settings.load(home), clock=clock)
    console.registry.put_tags([{"idTag": CARD, "status": "Accepted"}, {"idTag": "77", "status": "Blocked"}])
    console.registry.put_charger({"id": K, "protocol": "kcharger", "firstNumber": 12, "price": 300})
    listener = KListener(console.connections)
    peer = listener._transport = SocketFreePeer(listener, clock)

    await peer.init(channels=2)
    for card in ("9999", "77"):
        await peer.tap(card, pin="4711", number=12)
    first = await peer.charge(number=13)
    await peer.reading(first, 40, 13)
    await peer.repeat()
    await peer.reading(first, 80, 13)
    await peer.status(0x0C, first, 13)
    await peer.status(IDLE, first, 13)
    peer.send(peer.last[:-1] + b"\0")
    # A remote start with a target, which the charger passes.
    session = console.connections[K].session
    session.submit(Start(1, PendingStart(current_a=16, target_wh=60)))
    await peer.status(READY, number=12)
    second = (await peer.hear()).access_id
    await peer.status(CHARGING, second, 12)
    for energy_wh in range(40, 400, 40):
        if (await peer.reading(second, energy_wh, 12)).pending:
            await peer.hear()
    await peer.status(FINISHED, second, 12)
    third = await peer.charge(number=13)
    session.submit(Stop(2))
    await peer.reading(third, 30, 13)
    await peer.hear()
    await peer.status(FINISHED, third, 13)
    # A card whose Access Requests the charger ignores.
    await peer.tap(number=12)
    while (await peer.status(READY, second, 12)).pending:
        await peer.hear()
    await peer.status(IDLE, second, 12)
    console.close()

    def results(folder):
        transactions, findings, history = stored(folder, "transactions", "findings", "history")
        return (
            transactions,
            tally(findings),
            [each for each in history if each["event"] in ("authorize", "status")],
        )

    live = results(home.path)
    assert [(each["idTag"], each["energyWh"], each["reason"]) for each in live[0]] == [
        (CARD, 80, "Other"),
        (None, 360, "Remote"),
        (CARD, 30, "Remote"),
    ]
    expected = {
        "k-card-refused",
        "k-repeated-report",
        "k-checksum",
        "k-stop-ignored",
        "k-start-ignored",
        "k-card-unused",
    }
    assert expected <= dict(live[1]).keys()
    log = json_lines(*stored(home.path, "log"))
    assert b"4711".hex() not in log
    assert results(replayed(log, tmp_path / "replayed")) == live
