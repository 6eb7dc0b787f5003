"""The diagnosis of a K Charger, from its datagrams."""

import pytest

from ocppctl.protocols.kcharger.commands import Start
from ocppctl.protocols.kcharger.fault_codes import FAULT_CODES
from ocppctl.protocols.kcharger.pending_start import PendingStart
from ocppctl.server.methods import METHODS
from ocppctl.server.methods.dispatch import Caller
from tests.diagnosis.stories import outcomes, rules
from tests.kcharger.peer import CHARGING, FINISHED, IDLE, READY, K


async def diagnose(console):
    (found,) = [each async for page in METHODS["diagnose"](Caller(console)) for each in page]
    return found


@pytest.mark.parametrize(
    ("ending", "outcome", "problems", "said"),
    [
        (FINISHED, ("charged", None), [], "900 Wh"),
        (0x0C, ("faulted", "unknown"), ["fault"], "earth leakage breaker tripped"),
        (0x20, ("faulted", "supply"), ["fault"], "under-voltage"),
        (0x09, ("interrupted", "driver"), ["fault"], "emergency stop"),
        (0x08, ("interrupted", "supply"), ["power-loss"], "lost its power"),
        (None, ("interrupted", "unknown"), ["restart-under-load"], "restarted"),
    ],
)
async def test_how_a_charge_ends(console, peer, ending, outcome, problems, said):
    access_id = await peer.charge()
    await peer.reading(access_id, 900)
    await (peer.status(ending, access_id) if ending else peer.init())
    await peer.status(IDLE, access_id)
    found = await diagnose(console)
    assert (outcomes(found), rules(found)) == ([outcome], problems)
    assert said in found["attempts"][0]["explanation"]
    assert all(each["evidence"] for each in found["problems"])


async def test_a_refused_card_and_a_missing_card(console, peer):
    await peer.status(READY)
    await peer.tap("9999000011112222", status=READY)
    for code in (IDLE, READY, IDLE):
        await peer.status(code)
    found = await diagnose(console)
    assert outcomes(found) == [("not-authorized", "backend"), ("not-started", "unknown")]
    assert sorted(rules(found)) == ["no-card", "tag-refused"]


async def test_a_remote_start_with_a_low_current(console, peer):
    await peer.status(READY)
    console.connections[K].session.submit(Start(1, PendingStart(current_a=6)))
    access_id = (await peer.fetch(lambda: peer.status(READY))).access_id
    await peer.status(CHARGING, access_id)
    await peer.reading(access_id, 100, amperes=6)
    await peer.status(IDLE, access_id)
    (attempt,) = (await diagnose(console))["attempts"]
    assert (attempt["outcome"], attempt["limitedBy"]) == ("charged", "profile")


def test_every_fault_status_says_what_to_check():
    assert len(FAULT_CODES) == 14 and not any("--codes" in each.check for each in FAULT_CODES.values())
