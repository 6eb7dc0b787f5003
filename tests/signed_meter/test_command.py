import asyncio

import pytest

from ocppctl.timestamps import iso
from tests.signed_meter.records import BEGIN, END, OTHER_KEY, b64, der
from tests.support.station import scripted_station
from tests.support.wire import sample, scripted, simulated


async def charge(site, identity):
    assert (await site.run("remote-start-transaction", identity, id_tag="T", connector=1, follow=True))["ok"]
    assert (await site.run("remote-stop-transaction", identity, follow=True))["ok"]


@pytest.mark.parametrize(
    ("version", "sources"), [("1.6", ["charger", "stored"]), ("2.0.1", ["value", "value"])]
)
async def test_a_simulated_charge_is_verified_also_after_the_console_has_gone(site, version, sources):
    async with (
        simulated(site, version=version, signs_readings=True),
        simulated(site, "BAD", version=version, faults={"alters-signed-reading"}),
    ):
        await charge(site, "CP1")
        await charge(site, "BAD")
        live, bad = await site.cli("verify-meter", "CP1", "--json"), await site.cli("verify-meter", "BAD")
    site.stop()
    later = await site.cli("verify-meter", "CP1", "--json")
    assert (live.code, later.code, bad.code) == (0, 0, 1)
    assert [ran.json[0]["keys"][0]["source"] for ran in (live, later)] == sources
    assert live.json[0]["signedWh"] == pytest.approx(live.json[0]["transactionWh"], abs=1)
    assert "does not prove forgery" in bad.out and "meter's label" in bad.out


async def test_a_stored_charge_with_another_energy_or_no_key(site, tmp_path):
    async with scripted(site.url) as charger:
        number = (await charger.start())["transactionId"]
        await charger.meter(sample(BEGIN, format="SignedData"), transactionId=number)
        data = [{"timestamp": iso(), "sampledValue": [sample(END, format="SignedData")]}]
        await charger.stop(number, 4500, transactionData=data)
    (tmp_path / "key.der").write_bytes(der())
    ran = await site.cli("verify-meter", "CP1", "--public-key", str(tmp_path / "key.der"))
    assert ran.code == 1 and "signed 2,500 Wh, but the transaction has 3,500 Wh" in ran.out
    ran = await site.cli("verify-meter", "CP1", "--transaction", str(number), "--timeout", "0.1s")
    assert ran.code == 2 and "key could not be read" in ran.out and "--public-key" in ran.err


@pytest.mark.parametrize(
    ("text", "key", "code"),
    [(BEGIN + END, der(), 0), (END, der(OTHER_KEY), 1), ("nothing", der(), 2)],
    ids=["verified", "failed", "empty"],
)
async def test_exit_codes_of_a_file(idle_site, text, key, code):
    ran = await idle_site.cli(
        "verify-meter", "--file", "-", "--public-key", key.hex(), stdin=text.encode("utf-16")
    )
    assert ran.code == code


async def test_a_station_that_sends_no_key_is_asked_for_its_variable(site):
    def signed(value, text):
        fields = {
            "signedMeterData": b64(text),
            "signingMethod": "",
            "encodingMethod": "OCMF",
            "publicKey": "",
        }
        return {"value": value, "signedMeterValue": fields}

    async def answer(station):
        while True:
            _, message_id, _, request = await station.receive()
            results = [
                item | {"attributeStatus": "Accepted", "attributeValue": der().hex()}
                if item
                == {
                    "component": {"name": "FiscalMetering", "evse": {"id": 2}},
                    "variable": {"name": "PublicKey"},
                }
                else item | {"attributeStatus": "UnknownComponent"}
                for item in request["getVariableData"]
            ]
            await station.send([3, message_id, {"getVariableResult": results}])

    async with scripted_station(site.url) as station:
        await station.event(
            "Started", signed(1000, BEGIN) | {"context": "Transaction.Begin"}, evse=2, state="Charging"
        )
        await station.event("Ended", signed(3500, END) | {"context": "Transaction.End"})
        answering = asyncio.create_task(answer(station))
        ran = await site.cli("verify-meter", "CP1", "--transaction", "T1", "--json")
        answering.cancel()
    assert (ran.code, ran.json[0]["signedWh"], ran.json[0]["transactionWh"]) == (0, 2500, 2500)
    assert ran.json[0]["keys"][0]["setting"] == "FiscalMetering@2.PublicKey"
