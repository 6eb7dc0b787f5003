"""OCPP 2.x over real sockets: versions, security, compression and the relay."""

import asyncio
from contextlib import suppress

import pytest
from ocpp.routing import on
from ocpp.v201 import ChargePoint, call, call_result
from websockets import ConnectionClosed
from websockets.asyncio.server import serve
from websockets.exceptions import InvalidStatus

from ocppctl import settings
from ocppctl.errors import InputError
from ocppctl.home import Home
from ocppctl.timestamps import iso
from tests.security.test_access import basic, client, serve_tls, trusting
from tests.support.station import scripted_station
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.support.wire import simulated

BOTH = ["ocpp2.0.1", "ocpp1.6"]


async def test_the_simulator_charges_and_faults_with_no_false_alarm(site):
    for version in ("2.0.1", "2.1"):
        await site.call("tags.put", tags=[{"idTag": version}])
        name, options = f"CP{version}", {"start_charging": (1,), "start_faulted": (2,), "tags": (version,)}
        async with (
            site.events("meter", charger=name) as next_event,
            simulated(site, name, version=version, **options),
        ):
            while not (await next_event())["powerW"]:
                pass
            (described,) = await site.call("status", charger=name)
        charging, faulted = described["connectors"]
        assert described["protocol"] == f"ocpp{version}"
        assert (charging["status"], charging["idTag"], faulted["status"]) == ("Charging", version, "Faulted")
        assert faulted["errorCode"] == "Connector.Problem"
        assert {each["category"] for each in (await site.findings(name)).values()} == {"fault"}
    ran = await site.cli("meter-values", name, "--transaction", charging["transactionId"], "--json")
    assert {each["transactionId"] for each in ran.lines} == {charging["transactionId"]}


async def test_the_consoles_order_of_versions_decides(idle_site):
    site = idle_site.serve("--ocpp-versions", "2.0.1,1.6")
    async with scripted_station(site.url, subprotocols=BOTH[::-1]) as station:
        assert station.socket.subprotocol == "ocpp2.0.1"
    async with scripted_station(site.url, "CP2", version="2.1", boot=False) as station:
        await station.socket.wait_closed()
    assert "speaks ocpp2.0.1, ocpp1.6" in (await site.findings("CP2"))["wrong-subprotocol"]["message"]
    assert (await site.call("chargers.add", id="1FF1D12A4A14", fields={"protocol": "ocpp2.1"}))[
        "protocol"
    ] == "ocpp2.1"


@pytest.mark.parametrize(
    ("written", "read"),
    [('["2.1", "1.6"]', "2.1,1.6"), ("1.6", "1.6"), ('"ocpp2.0.1, 2.1"', "2.0.1,2.1"), ('"2.0"', None)],
)
def test_the_versions_can_be_set_in_the_file(tmp_path, written, read):
    (tmp_path / "config.toml").write_text(f"ocpp_versions = {written}")
    if read:
        assert settings.load(Home(tmp_path)).ocpp_versions == read
    else:
        with pytest.raises(InputError, match="not a list of OCPP versions"):
            settings.load(Home(tmp_path))


async def test_a_plain_password_admits_and_no_secret_is_stored_from_compressed_frames(site):
    password, new, pin = "plain-Text=pass|16", "Another+pass@2027", "55667788"
    await site.call("chargers.add", id="CP1", password=password)
    with pytest.raises(InvalidStatus):
        async with scripted_station(
            site.url, additional_headers=basic("CP1", password.encode().hex().encode())
        ):
            pass
    async with scripted_station(site.url, additional_headers=basic("CP1", password.encode())) as station:
        assert [each.name for each in station.socket.protocol.extensions] == ["permessage-deflate"]
        address = {"component": {"name": "SecurityCtrlr"}, "variable": {"name": "BasicAuthPassword"}}
        request = {"setVariableData": [address | {"attributeValue": new}]}
        command = asyncio.create_task(site.run("call", "CP1", action="SetVariables", payload=request))
        _, message_id, _, sent = await station.receive()
        await station.send([4, message_id, "GenericError", f"cannot use {new}", {}])
        assert (sent, new in str(await command)) == (request, False)
        await station.notify("SecurityCtrlr", "BasicAuthPassword", new)
        await station.event("Started", evse=1, idToken={"idToken": pin, "type": "KeyCode"})
    site.stop()
    stored = b"".join(path.read_bytes() for path in site.home.iterdir() if path.is_file())
    assert b"KeyCode" in stored
    assert [secret for secret in (password, new, pin) if secret.encode() in stored] == []


async def test_on_profile_3_the_serial_must_be_that_of_the_certificate(idle_site):
    site, authority = idle_site, serve_tls(idle_site, client_certificates=True)
    async with scripted_station(
        site.url, boot=False, ssl=trusting(authority, client(authority, "CP1"))
    ) as station:
        await station.boot(serialNumber="CP1")
        assert await site.findings("CP1") == {}
        await station.boot(serialNumber="SN-9")
    assert "SN-9" in (await site.findings("CP1"))["serial-not-in-certificate"]["message"]


class Csms(ChargePoint):
    @on("BootNotification")
    def boot(self, **request):
        return call_result.BootNotification(iso(), 777, "Accepted")

    @on("TransactionEvent")
    def transaction_event(self, **request):
        return call_result.TransactionEvent(id_token_info={"status": "Accepted"})


async def test_a_relay_follows_the_backends_choice(idle_site):
    arrivals = asyncio.Queue()

    async def attend(connection):
        arrivals.put_nowait((connection, csms := Csms("CP1", connection)))
        with suppress(ConnectionClosed):
            await csms.start()

    async with serve(attend, "127.0.0.1", 0, subprotocols=["ocpp2.0.1"]) as server:
        site = idle_site.serve("--relay", f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}")
        async with scripted_station(site.url, subprotocols=BOTH) as station:
            connection, csms = await asyncio.wait_for(arrivals.get(), WAIT_TIMEOUT_S)
            assert connection.request.headers["Sec-WebSocket-Protocol"] == "ocpp2.0.1, ocpp1.6"
            assert await station.start(tag="UNKNOWN-HERE") == {"idTokenInfo": {"status": "Accepted"}}
            asked = asyncio.create_task(csms.call(call.RequestStopTransaction("T1")))
            await station.answer(
                "RequestStopTransaction", {"status": "Rejected", "statusInfo": {"reasonCode": "Busy"}}
            )
            assert (await asked).status == "Rejected"
            assert (await site.connector("CP1"))["status"] == "Charging"
    findings = await site.findings("CP1")
    assert findings.keys() - {"backend-closed"} == {"call-refused"}
    assert "Busy" in findings["call-refused"]["message"]
