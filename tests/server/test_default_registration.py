import pytest

from ocppctl import settings
from ocppctl.display import banner
from ocppctl.errors import InputError
from ocppctl.home import Home
from tests.kcharger.peer import Peer
from tests.support.station import scripted_station
from tests.support.wire import scripted

RULE = "transaction-while-not-accepted"


async def test_every_charger_is_pending_until_it_is_accepted_alone(idle_site):
    site = idle_site.serve("--registration", "pending")
    assert "answered Pending" in dict(banner.rules(await site.call("info")))["Boots"]
    assert (await site.call("chargers.add", id="CP1", fields={"name": "gate"}))["registration"] == "Pending"
    async with (
        scripted(site.url, boot=False) as charger,
        scripted_station(site.url, "CS1", boot=False) as station,
    ):
        assert [(await each.boot())["status"] for each in (charger, station)] == ["Pending", "Pending"]
        await site.call("chargers.set", id="CP1", fields={"registration": "accepted"})
        assert [(await each.boot())["status"] for each in (charger, station)] == ["Accepted", "Pending"]
        await charger.start()
    assert RULE not in await site.findings("CP1")


async def test_a_transaction_that_comes_anyway_is_stored_and_reported(idle_site):
    site = idle_site.serve("--registration", "pending")
    for identity, boots, cause in (("CP1", True, "did not wait"), ("CP2", False, "has not booted")):
        async with scripted(site.url, identity, boot=boots) as charger:
            await charger.stop((await charger.start(meter=1000))["transactionId"], 4000)
        assert [each["energyWh"] for each in await site.call("transactions", charger=identity)] == [3000]
        findings = await site.findings(identity)
        assert cause in findings[RULE]["message"] and ("traffic-before-accepted" in findings) == boots


def test_a_relay_leaves_the_answer_to_the_backend(tmp_path):
    with pytest.raises(InputError, match="--registration cannot be used with --relay"):
        settings.load(Home(tmp_path), {"relay": "ws://127.0.0.1:1", "registration": "pending"})


@pytest.mark.parametrize(("default", "shown"), [("pending", "Accepted"), ("rejected", "Rejected")])
async def test_a_k_charger_cannot_be_held_pending(idle_site, default, shown):
    site = idle_site.serve("--registration", default)
    peer = Peer(site.k_address)
    with peer.socket:
        await peer.init()
    assert [each["registration"] for each in await site.call("status")] == [shown]
