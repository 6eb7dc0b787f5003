"""What real sites bring is ordinary. Past the limits, the refusal is clear and others don't notice."""

import asyncio
import json
import time

from ocppctl import limits
from ocppctl.core.events import DataEvent
from ocppctl.timestamps import iso
from tests.support.events import json_events
from tests.support.wire import bare, sample, scripted


async def test_a_days_backlog_and_a_1_mib_stop_are_ordinary(site):
    began = time.time() - 86400
    entries = [
        {
            "timestamp": iso(began + 10 * n),
            "sampledValue": [sample(1000 + 10 * n, "Energy.Active.Import.Register", "Wh")],
        }
        for n in range(8640)
    ]
    assert len(json.dumps(entries)) > 2**20
    async with scripted(site.url) as charger:
        transaction = (await charger.start(timestamp=iso(began)))["transactionId"]
        for entry in entries:
            await charger.call("MeterValues", connectorId=1, transactionId=transaction, meterValue=[entry])
        assert await charger.stop(transaction, 87400, transactionData=entries) == {}
    assert len(await site.call("samples", charger="CP1")) == 8640
    assert set(await site.findings()) == {"tag-refused", "energy-on-refused-tag", "earlier-transaction"}


async def test_a_frame_past_the_limit_is_refused_from_its_header(site):
    async with scripted(site.url, "CP2") as other, bare(site.port) as charger:
        charger.socket.writer.write(b"\x81\xff" + (limits.FRAME_BYTES + 1).to_bytes(8))
        assert await charger.socket.close_code() == 1009
        await other.call("Heartbeat")
    assert str(limits.FRAME_BYTES) in (await site.findings("CP1"))["limit-exceeded"]["message"]


async def test_fragments_are_joined_and_a_bad_frame_is_explained(site):
    async with bare(site.port) as charger:
        for data, first_byte in ((b'[2,"1","Hea', 0x01), (b"", 0x89), (b'rtbeat",{}]', 0x80)):
            charger.socket.write(data, first_byte)
        assert (await charger.socket.frame())[0] == 10
        assert (await charger.receive())[:2] == [3, "1"]
        charger.socket.writer.write(b"\x81\x02{}")
        assert await charger.socket.close_code() == 1002
    assert "masking" in (await site.findings())["websocket-error"]["message"]


async def test_a_flood_is_slowed_down_while_others_are_served(site):
    async with (
        site.events("finding") as next_event,
        scripted(site.url, "CP2") as other,
        bare(site.port) as flooder,
    ):
        for _ in range(limits.RATE_BURST_UNITS * 2):
            flooder.socket.write(b"", 0x8A)
        await other.call("Heartbeat")
        assert "slowed down" in (await next_event(charger="CP1", rule="limit-exceeded"))["message"]
        await other.call("Heartbeat")
        flooder.socket.writer.transport.abort()
    assert await site.findings("CP2") == {}


async def test_time_without_the_processor_does_not_make_a_charger_a_flood(charger, monkeypatch):
    from ocppctl.protocols.ocppj.active import ActiveSession
    from ocppctl.server.ocpp_listener import OcppListener

    def receive_late(session, message, receive=ActiveSession.receive):
        time.sleep(0.1)
        receive(session, message)

    charger.fleet.settings = charger.fleet.settings._replace(host="127.0.0.1", port=0)
    listener = OcppListener(charger.console.connections)
    await listener.start()
    # A burst of 0.1 s, which each frame would use up.
    monkeypatch.setattr(limits, "RATE_BURST_UNITS", 1000)
    monkeypatch.setattr(ActiveSession, "receive", receive_late)
    async with scripted(f"ws://127.0.0.1:{listener.port}", "CP2") as other:
        await other.call("Heartbeat")
        await other.call("Heartbeat")
    listener.stop()
    assert "limit-exceeded" not in [each.rule for each in charger.fleet.findings.of(["CP2"])]


async def test_connectors_and_findings_are_bounded(charger):
    for number in range(limits.CONNECTORS + 50):
        await charger.status("Available", number)
    assert len(charger.charger.connectors) == limits.CONNECTORS + 1
    for number in range(limits.FINDINGS_PER_CHARGER + 50):
        await charger.call("Heartbeat", **{f"field{number}": 1})
    findings = [each.to_json() for each in charger.fleet.findings.of(["CP1"])]
    assert len(findings) == limits.FINDINGS_PER_CHARGER + 1
    assert sorted(each["count"] for each in findings if each["rule"] == "limit-exceeded") == [49, 51]


async def test_chargers_past_the_limit_get_503_and_known_ones_still_get_in(charger, monkeypatch):
    from ocppctl.server.ocpp_listener import OcppListener

    monkeypatch.setattr(limits, "CHARGERS", 1)
    charger.fleet.settings = charger.fleet.settings._replace(host="127.0.0.1", port=0)
    listener = OcppListener(charger.console.connections)
    await listener.start()
    async with (
        bare(listener.port, "/CP2") as new,
        bare(listener.port, "/CP1") as known,
        bare(listener.port, "/" + "x" * 201) as long,
    ):
        assert [each.socket.status for each in (new, known, long)] == [503, 101, 404]
    listener.stop()


async def test_a_viewer_that_falls_behind_is_told_how_many_events_it_missed(charger):
    bus = charger.fleet.bus
    with json_events(charger.fleet, "data") as feed:
        for number in range(limits.EVENT_QUEUE + 7):
            bus.publish(DataEvent(charger="CP1", data=number))
        missed, first, *_ = await feed.batch()
    assert (missed["event"], missed["count"], first["data"]) == ("missed", 7, 7)
    assert DataEvent not in bus.subscribers


async def test_a_client_that_stops_reading_delays_no_charger(site):
    with site.client() as stuck:
        stream = await asyncio.to_thread(stuck.watch, None, ["frame"])
        # One connection that sent all 45 MB would be slowed down as a flood.
        for number in range(9):
            async with scripted(site.url, f"CP{number}", compression=None) as charger:
                for _ in range(5):
                    await charger.call("DataTransfer", vendorId="v", data="x" * 10**6)
        assert next(event for event in stream if event["event"] == "missed")["count"] > 0


async def test_a_call_above_the_limit_of_unread_bytes_reaches_a_charger_that_reads(site):
    data = "x " * limits.UNSENT_BYTES
    async with scripted(site.url, compression=None) as charger:
        args = {"action": "Vendor", "payload": {"data": data}, "no_validate": True}
        running = asyncio.create_task(site.call("run", operation="call", charger="CP1", args=args))
        assert await charger.answer("Vendor", {}) == {"data": data}
        assert (await running)[-1]["result"]["ok"]
    assert "limit-exceeded" not in await site.findings()
