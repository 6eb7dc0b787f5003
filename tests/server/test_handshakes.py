"""Handshakes as real chargers make them. Failed ones must be visible, with address, reason and fix."""

import asyncio
import sys

import pytest

from tests.support.wire import bare

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs several loopback addresses")


async def test_no_subprotocol_is_let_in_without_selecting_one(site):
    async with bare(site.port, Sec_WebSocket_Protocol=None) as charger:
        assert charger.socket.status == 101
        assert "protocol:" not in charger.socket.head.lower()
        assert (await charger.boot())["status"] == "Accepted"
    finding = (await site.findings("CP1"))["no-subprotocol"]
    assert finding["severity"] == "warning"
    assert "Strict backends will refuse" in finding["hint"]


async def test_any_missing_header_is_let_in_and_named(site):
    for header in ("Connection", "Upgrade", "Host", "Sec-WebSocket-Version", "Sec-WebSocket-Key"):
        async with bare(site.port, f"/{header}", **{header: None}) as charger:
            assert (await charger.boot())["status"] == "Accepted"
        assert f"no {header} header" in (await site.findings(header))["handshake-header"]["message"]


async def test_the_identity_is_found_in_any_shape_of_target(site):
    targets = {
        "/Garage%20Left": "Garage Left",
        "/ocpp/16/a+b": "a+b",
        "/twice%2520": "twice%20",
        "/with%2Fslash": "with/slash",
        "//doubled": "doubled",
        "/trailing/": "trailing",
        "bare": "bare",
        "/queried?token=a/b": "queried",
        "ws://127.0.0.1:9000/ocpp/absolute": "absolute",
        "/raw space": "raw space",
        "/%EC%B6%A9%EC%A0%84": "충전",
        "/충전기": "충전기",
        "/..%2F..%2Fescape": "../../escape",
        "/bad%FF": "bad\\xff",
    }
    for target in targets:
        async with bare(site.port, target, newline="\n") as charger:
            await charger.boot()
    assert {charger["id"] for charger in await site.call("status")} == set(targets.values())
    assert await site.findings() == {}


async def test_chargers_without_identity_are_told_apart_by_serial_number(site):
    async with bare(site.port, "/") as first, bare(site.port, "/") as second:
        await first.boot(chargePointSerialNumber="AAA")
        await second.boot(chargePointSerialNumber="BBB")
        transaction = (await first.start())["transactionId"]
    async with site.events("boot") as next_event:
        for serial, identity in (("CCC", "unnamed-3"), ("AAA", "unnamed-1")):
            async with bare(site.port, "/") as charger:
                await charger.boot(chargePointSerialNumber=serial)
                assert (await next_event())["charger"] == identity
    names = {charger["id"]: charger["name"] for charger in await site.call("status")}
    assert names == {"unnamed-1": "AAA", "unnamed-2": "BBB", "unnamed-3": "CCC"}
    assert (await site.connector("AAA"))["transactionId"] == transaction
    assert "Append the charger's id" in (await site.findings("unnamed-1"))["no-identity"]["hint"]


async def test_another_ocpp_version_gets_the_handshake_without_the_header_and_a_close(site):
    async with bare(site.port, Sec_WebSocket_Protocol="ocpp2.0") as charger:
        assert (charger.socket.status, "protocol:" in charger.socket.head.lower()) == (101, False)
        assert await charger.socket.close_code() == 1002
    assert await site.call("status") == []
    assert "ocpp2.0" in (await site.findings("CP1"))["wrong-subprotocol"]["message"]
    async with bare(site.port, Sec_WebSocket_Protocol="ocpp2.0, ocpp1.6") as charger:
        assert "Sec-WebSocket-Protocol: ocpp1.6\r\n" in charger.socket.head


async def test_what_is_no_websocket_is_explained(site):
    attempts = [
        (bytes.fromhex("160303002f01"), "tls-on-plain-port", "speaking TLS to a ws:// listener"),
        (b"GET / HTTP/1.1\r\nHost: x\r\n\r\n", "not-websocket", "plain HTTP GET"),
        (b"POST /ocpp HTTP/1.1\r\nContent-Type: application/soap+xml\r\n\r\n<a/>", "not-websocket", "SOAP"),
        (b"\x10\x20\x00\x04MQTT", "not-websocket", "no HTTP request"),
        (b"GET /CP1 HTTP/1.1\r\nHost", "handshake-unfinished", "closed the connection"),
        (b"GET /" + b"x" * 20_000, "limit-exceeded", "longer than"),
    ]
    async with site.events("refused") as next_event:
        for data, rule, reason in attempts:
            _, writer = await asyncio.open_connection("127.0.0.1", site.port)
            port = writer.get_extra_info("sockname")[1]
            writer.write(data)
            writer.write_eof()
            event = await next_event()
            writer.close()
            assert (event["rule"], event["address"]) == (rule, f"127.0.0.1:{port}")
            assert reason in event["reason"]
            assert event["hint"]
    assert "Refused" in (await site.cli("status")).err
    assert "tls-on-plain-port" in (await site.cli("findings")).out


async def test_known_only_answers_404_until_the_charger_is_added(idle_site):
    site = idle_site.serve("--known-only")
    async with bare(site.port) as charger:
        assert charger.socket.status == 404
    assert "charger add" in (await site.findings("CP1"))["unknown-charger"]["hint"]
    await site.cli("charger", "add", "CP1")
    async with bare(site.port) as charger:
        assert charger.socket.status == 101


async def test_the_newest_socket_wins_and_the_old_one_closing_changes_nothing(site):
    async with bare(site.port) as old:
        await old.boot()
        transaction = (await old.start())["transactionId"]
        pending = asyncio.create_task(site.run("clear-cache", "CP1"))
        await old.receive()
        async with bare(site.port) as new:
            assert (await pending)["error"]["code"] == "Disconnected"
            assert await old.socket.close_code() == 1000
            old.socket.writer.close()
            await new.call("Heartbeat")
            result, _ = await asyncio.gather(
                site.run("clear-cache", "CP1"), new.answer("ClearCache", {"status": "Accepted"})
            )
            assert result["ok"]
            assert (await site.connector("CP1"))["transactionId"] == transaction
    assert set(await site.findings()) == {"connection-replaced", "tag-refused"}


@linux_only
async def test_two_addresses_that_swap_one_identity_raise_a_warning(site):
    async with bare(site.port, source="127.0.0.2"), bare(site.port, source="127.0.0.3"):
        assert "identity-clash" not in await site.findings()
        async with bare(site.port, source="127.0.0.2"):
            assert (await site.findings())["identity-clash"]["severity"] == "warning"


async def test_wait_and_status_say_why_a_charger_is_turned_away(site):
    await site.call("chargers.add", id="LISTED", fields={})
    for identity, status_code in (("NEW", 2), ("LISTED", 0)):
        async with bare(site.port, f"/{identity}", Sec_WebSocket_Protocol="mqtt"):
            pass
        for words, code in (
            (("wait", identity, "--timeout", "0.1s"), 4),
            (("status", identity), status_code),
        ):
            ran = await site.cli(*words)
            assert (ran.code, "offers only mqtt" in ran.err, "Set the charger" in ran.err) == (
                code,
                True,
                True,
            )
    async with site.events("disconnected") as next_event:
        async with bare(site.port, "/LISTED") as charger:
            await charger.boot()
        await next_event()
    assert "refusal" not in (await site.call("status", charger="LISTED"))[0]


async def test_a_soap_attempt_is_listed_under_the_identity_in_its_body(site):
    body = (
        b'<s:Envelope><s:Header><cs:chargeBoxIdentity s:mustUnderstand="1"> A&amp;B </cs:chargeBoxIdentity>'
    )
    head = b"POST /ocpp HTTP/1.1\r\nContent-Type: application/soap+xml\r\nContent-Length: 999\r\n"
    async with site.events("refused") as next_event:
        for first, later, identity in (
            (head + b"\r\n" + body, None, "A&B"),
            (head + b"Expect: 100-continue\r\n\r\n", body, "A&B"),
            (head + b"\r\n", None, None),
        ):
            reader, writer = await asyncio.open_connection("127.0.0.1", site.port)
            writer.write(first)
            if later:
                assert b" 100 " in await reader.readuntil(b"\r\n\r\n")
                writer.write(later)
            event = await next_event()
            writer.close()
            assert (event["charger"], "SOAP" in event["reason"]) == (identity, True)
    assert "not-websocket" in await site.findings("A&B")
