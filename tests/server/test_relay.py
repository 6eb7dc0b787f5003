"""The relay, between a charge point and a central system that are both built on the PyPI `ocpp` package."""

import asyncio
import json
import socket
import ssl
from contextlib import asynccontextmanager, suppress

import pytest
from ocpp.routing import on
from ocpp.v16 import ChargePoint, call, call_result
from websockets import ConnectionClosed
from websockets.asyncio.server import serve

from ocppctl.security.certificates import Authority
from ocppctl.timestamps import iso
from tests.support.peer import peer
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.support.wire import Scripted, bare, scripted

ACCEPTED = {"status": "Accepted"}


class Central(ChargePoint):
    @on("BootNotification")
    def boot(self, **request):
        return call_result.BootNotification(iso(), 777, "Accepted")

    @on("Authorize")
    def authorize(self, id_tag):
        return call_result.Authorize(ACCEPTED)

    @on("StartTransaction")
    def start_transaction(self, **request):
        return call_result.StartTransaction(90210, ACCEPTED)

    @on("StopTransaction")
    def stop_transaction(self, **request):
        return call_result.StopTransaction()

    @on("StatusNotification")
    def status(self, **request):
        return call_result.StatusNotification()

    @on("MeterValues")
    def meter(self, **request):
        return call_result.MeterValues()


@asynccontextmanager
async def backend(**options):
    """Gives its port, and a function that awaits the next connection."""
    arrivals = asyncio.Queue()

    async def attend(connection):
        arrivals.put_nowait(connection)
        await connection.wait_closed()

    async with serve(attend, "127.0.0.1", 0, subprotocols=["ocpp1.6"], **options) as server:
        yield server.sockets[0].getsockname()[1], lambda: asyncio.wait_for(arrivals.get(), WAIT_TIMEOUT_S)


@asynccontextmanager
async def relayed(idle_site, *flags):
    """A scripted charger and a scripted backend, after an accepted boot."""
    async with backend() as (port, arrival):
        site = idle_site.serve("--relay", f"ws://127.0.0.1:{port}", *flags)
        async with scripted(site.url, boot=False) as charger:
            central = Scripted(await arrival())
            await asyncio.gather(
                charger.boot(),
                central.answer(
                    "BootNotification", {"status": "Accepted", "interval": 60, "currentTime": iso()}
                ),
            )
            yield site, charger, central


async def test_a_whole_charge_passes_through_and_is_recorded_with_the_backends_ids(idle_site):
    async with backend() as (port, arrival):
        site = idle_site.serve("--relay", f"ws://127.0.0.1:{port}/ocpp/")
        async with peer(
            site.url, "Garage%20Left", additional_headers={"Authorization": "Basic c2VjcmV0"}
        ) as charger:
            connection = await arrival()
            assert (connection.request.path, connection.request.headers["Authorization"]) == (
                "/ocpp/Garage%20Left",
                "Basic c2VjcmV0",
            )
            central = Central("Garage Left", connection)
            listening = asyncio.create_task(central.start())
            assert (await charger.boot()).interval == 777
            assert (await central.call(call.RemoteStartTransaction("UNKNOWN-HERE"))).status == "Accepted"
            await site.call("wait", charger="Garage Left", status="Charging")
            await charger.meter(10.2, 7)
            assert {"transactionId": 90210, "powerW": 7000, "transactionWh": 200}.items() <= (
                await site.connector("Garage Left")
            ).items()
            assert (await site.run("remote-stop-transaction", "Garage Left", follow=True))["request"] == {
                "transactionId": 90210
            }
            await site.call("wait", charger="Garage Left", status="Finishing")
        with suppress(ConnectionClosed):
            await asyncio.wait_for(listening, WAIT_TIMEOUT_S)
    (transaction,) = await site.call("transactions")
    assert (transaction["id"], transaction["tagStatus"], transaction["energyWh"]) == (90210, "Accepted", 400)
    origins = {
        frame["action"]: frame["origin"] for frame in await site.call("log") if frame["direction"] == "out"
    }
    assert (origins["RemoteStartTransaction"], origins["RemoteStopTransaction"]) == ("backend", None)
    assert await site.findings() == {}


async def test_frames_pass_unchanged_and_findings_name_the_side_at_fault(idle_site):
    async with relayed(idle_site) as (site, charger, central):
        for sender, receiver, frame in (
            (charger, central, '[ 2, "1" ,"Authorize", {"idTag": 42} ]'),
            (central, charger, '[3,"1",{"idTagInfo":{"status":"Okay"}}]'),
            (charger, central, "ping"),
            (charger, central, b'[2,"2","Frobnicate",{}]'),
            (central, charger, '[4,"2","NotImplemented","what?",{}]'),
            (central, charger, '[2,"b1","Reset",{"type":"Soft","extra":1}]'),
            (charger, central, '[3,"b1",{"status":"Accepted"}'),
        ):
            await sender.send(frame)
            assert await asyncio.wait_for(receiver.socket.recv(), WAIT_TIMEOUT_S) == frame
        assert {rule: each["side"] for rule, each in (await site.findings()).items()} == {
            "tag-refused": "backend",
            **dict.fromkeys(
                ("wrong-type", "stray-frame", "binary-frame", "unknown-action", "invalid-json"), "charger"
            ),
            **dict.fromkeys(("unknown-value", "backend-error", "unknown-field"), "backend"),
        }


async def test_the_operators_call_is_slipped_in_and_its_reply_never_goes_upstream(idle_site):
    async with relayed(idle_site) as (site, charger, central):

        async def nothing_else_passes():
            await asyncio.gather(
                charger.call("Heartbeat"), central.answer("Heartbeat", {"currentTime": iso()})
            )

        ours = asyncio.create_task(site.run("clear-cache", "CP1"))
        our_id = (await charger.receive())[1]
        await central.send([2, "b1", "GetLocalListVersion", {}])
        await nothing_else_passes()
        await charger.send([3, our_id, ACCEPTED])
        assert (await ours)["ok"]
        assert (await charger.receive())[1] == "b1"
        assert (await site.run("clear-cache", "CP1", timeout=0.2))["error"]["code"] == "Busy"
        await charger.send([3, "b1", {"listVersion": 1}])
        assert await central.receive() == [3, "b1", {"listVersion": 1}]

        assert (await site.run("clear-cache", "CP1", timeout=0.2))["exitCode"] == 4
        late_id = (await charger.receive())[1]
        for _ in range(2):
            await charger.send([3, late_id, ACCEPTED])
        await nothing_else_passes()


async def test_read_only_binds_the_operator_but_not_the_backend(idle_site):
    async with relayed(idle_site, "--read-only") as (site, charger, central):
        assert (await site.run("reset", "CP1"))["error"]["code"] == "ReadOnly"
        await central.send([2, "b1", "Reset", {"type": "Hard"}])
        assert await charger.answer("Reset", ACCEPTED) == {"type": "Hard"}


async def test_when_the_backend_closes_so_does_the_charger_and_we_answer_nothing(idle_site):
    async with relayed(idle_site) as (site, charger, central):
        await charger.send(
            [
                2,
                "1",
                "StartTransaction",
                {"connectorId": 1, "idTag": "T", "meterStart": 0, "timestamp": iso()},
            ]
        )
        await central.receive()
        await central.socket.close(1011, "maintenance")
        with pytest.raises(ConnectionClosed):
            await charger.receive()
        assert "maintenance" in (await site.findings())["backend-closed"]["message"]
        assert await site.call("transactions") == []


async def test_refusals_are_passed_on_and_explained(idle_site):
    def refuse(connection, request):
        return connection.respond(int(request.path[1:]), "no")

    async with backend(process_request=refuse) as (port, _):
        site = idle_site.serve("--relay", f"ws://127.0.0.1:{port}")
        for status, passed, rule in (
            (401, 401, "backend-credentials"),
            (404, 404, "backend-unknown-charger"),
            (503, 503, "backend-refused"),
            (302, 502, "backend-refused"),
        ):
            async with bare(site.port, f"/{status}") as charger:
                assert charger.socket.status == passed
            finding = (await site.findings(str(status)))[rule]
            assert (finding["side"], f"HTTP {status}" in finding["message"]) == ("backend", True)
    async with bare(site.port) as charger:
        assert charger.socket.status == 502
    assert "backend-unreachable" in await site.findings("CP1")
    assert await site.call("status") == []


async def test_a_name_that_does_not_resolve_is_explained(monkeypatch):
    from ocppctl.protocols.ocppj.handshake import HandshakeRequest
    from ocppctl.server.backend_connection import connect_to_backend

    def fail(*arguments):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    # No query may leave this computer, so the resolver's answer is the one thing stood in for.
    monkeypatch.setattr(socket, "getaddrinfo", fail)
    refusal = await connect_to_backend(
        "ws://backend.invalid/ocpp", HandshakeRequest("GET", "/CP1", {}), [], None
    )
    assert (refusal.status, refusal.rule.name) == (502, "backend-name")


async def test_a_wss_backend_is_verified(idle_site, tmp_path):
    authority = Authority.ensure(tmp_path / "ca", key_type="ec")
    pair = authority.issue_server(["127.0.0.1"])
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pair.certificate_path, pair.key_path)
    async with backend(ssl=context) as (port, arrival):
        site = idle_site.serve("--relay", f"wss://127.0.0.1:{port}")
        async with bare(site.port) as charger:
            assert charger.socket.status == 502
        assert "certificate was refused" in (await site.findings())["backend-tls"]["message"]
        site.stop()
        site.serve("--relay", f"wss://127.0.0.1:{port}", "--relay-ca", authority.certificate_path)
        async with bare(site.port) as charger:
            await charger.send([2, "1", "Heartbeat", {}])
            assert json.loads(await (await arrival()).recv()) == [2, "1", "Heartbeat", {}]


async def test_the_path_goes_up_as_sent_and_a_start_that_the_backend_fails_is_recorded(idle_site):
    async with backend() as (port, arrival):
        site = idle_site.serve("--relay", f"ws://127.0.0.1:{port}/ocpp")
        async with bare(site.port, "/DE*ABC*E1:2+x@y?token=1") as charger:
            central = Scripted(await arrival())
            assert central.socket.request.path == "/ocpp/DE*ABC*E1:2+x@y?token=1"
            start = {"connectorId": 1, "idTag": "T", "meterStart": 0, "timestamp": iso()}
            for reply, ids in (
                ([4, "1", "InternalError", "", {}], [None]),
                ([3, "1", {"transactionId": 9, "idTagInfo": ACCEPTED}], [9]),
            ):
                await charger.send([2, "1", "StartTransaction", start])
                await central.receive()
                await central.send(reply)
                assert await charger.receive() == reply
                assert [each["id"] for each in await site.call("transactions")] == ids


async def test_a_chargers_own_headers_reach_the_backend_or_are_named(idle_site):
    async with backend() as (port, arrival):
        site = idle_site.serve("--relay", f"ws://127.0.0.1:{port}")
        own = {"X-Station-Serial": "S0001", "Cookie": "a=b", "Origin": "http://charger"}
        others = {"Bad Name": "x", "Proxy-Authorization": "Basic eA==", "Keep-Alive": "5"}
        async with bare(site.port, **own, **others):
            arrived = dict((await arrival()).request.headers.raw_items())
        assert own.items() <= arrived.items() and not others.keys() & arrived.keys()
        assert arrived["Host"] == f"127.0.0.1:{port}"
        finding = (await site.findings("CP1"))["relay-header-dropped"]
        assert finding["message"].endswith(": Bad Name, Proxy-Authorization.")
