"""A site of more chargers than the console handles in one turn of its event loop."""

import asyncio

import pytest

from ocppctl.server.methods import METHODS
from ocppctl.server.methods.dispatch import Caller
from ocppctl.store import queries
from tests.support.wire import sample, scripted

COUNT = 450


@pytest.fixture
async def crowd(charger):
    crowd = [charger, *(charger.other(f"CP{number}") for number in range(2, COUNT + 1))]
    charger.console.connections.update({each.charger.id: each for each in crowd})
    yield crowd
    charger.console.connections.clear()


async def until_sent(crowd, count):
    for _ in range(1000):
        if sum(bool(each.sent) for each in crowd) >= count:
            return
        await asyncio.sleep(0)
    raise AssertionError(f"Fewer than {count} chargers were sent the request.")


async def test_status_and_findings_are_whole_and_in_order_and_let_others_run(crowd):
    for each in crowd:
        await each.call("Heartbeat", surprise=1)
    for method, field in (("status", "id"), ("findings", "charger")):
        reading = asyncio.create_task(METHODS[method](Caller(crowd[0].console)))
        await asyncio.sleep(0)
        assert not reading.done()
        named = [each[field] for each in await reading]
        assert named == sorted(named)
        assert set(named) == {each.charger.id for each in crowd}


async def test_the_live_values_of_every_charger_are_saved(crowd):
    for each in crowd:
        await each.start()
    for number, each in enumerate(crowd):
        await each.meter(sample(2000 + number))
    await crowd[0].console.save_live_values()
    saved = {
        each.charger: each.energy_wh for each in queries.running_transactions(crowd[0].fleet.journal.database)
    }
    assert saved == {each.charger.id: 1000 + number for number, each in enumerate(crowd)}


@pytest.mark.parametrize("is_stopping", [False, True], ids=["interrupt", "shutdown"])
async def test_a_command_that_ends_while_its_jobs_begin_sends_no_more_and_gives_every_result(
    crowd, is_stopping
):
    console = crowd[0].console
    for each in crowd:
        await each.boot()
        await each.status("Available")
    caller = Caller(console)

    async def results():
        batches = METHODS["run"](caller, "clear-cache", "CP*")
        return [item["result"] async for batch in batches for item in batch if "result" in item]

    running = asyncio.create_task(results())
    await until_sent(crowd, 1)
    if is_stopping:
        console.stopping.set()
        await console.end_jobs()
    else:
        caller.interrupt()
    codes = [each["error"]["code"] for each in await asyncio.wait_for(running, 30)]
    assert codes == ["ConsoleGone" if is_stopping else "Interrupted"] * COUNT
    assert 0 < sum(bool(each.sent) for each in crowd) < 100


async def test_a_viewer_gets_the_last_events_of_a_console_that_stops(site):
    with site.client() as viewer:
        events = await asyncio.to_thread(viewer.watch, None, ["heartbeat", "disconnected"])
        async with scripted(site.url) as charger:
            await charger.call("Heartbeat")
            await site.call("shutdown")
        assert [next(events)["event"] for _ in range(2)] == ["heartbeat", "disconnected"]
