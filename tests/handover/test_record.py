"""What is recorded and undone, against chargers that refuse, stay silent or do not keep their word."""

import asyncio
import sqlite3
from contextlib import closing

import pytest

from ocppctl.errors import InputError
from ocppctl.timestamps import iso
from tests.support.console import Site
from tests.support.wire import scripted, simulated

ACCEPTED = {"status": "Accepted"}
KEY = "ConnectionTimeOut"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("handover")).serve("--accept-all-tags")
    yield site
    site.stop()
    assert site.own_faults() == ""


@pytest.fixture
def name(request):
    return "".join(filter(str.isalnum, request.node.name))[-40:]


def has(value, key=KEY):
    return {"configurationKey": [{"key": key, "readonly": False, "value": value}]}


async def changes(site, name, *fields):
    (entry,) = await site.call("handover", charger=name)
    return [
        tuple(each[field] for field in fields or ("subject", "before", "after")) for each in entry["changes"]
    ]


async def play(site, charger, name, operation, *answers, **args):
    """Run an operation that must make exactly these calls. Gives its result and their payloads."""
    running = asyncio.create_task(site.run(operation, name, **args))
    payloads = [await charger.answer(*each) for each in answers]
    return await running, payloads


async def change(site, charger, name, old, new, key=KEY, status="Accepted"):
    read = [] if old is None else [("GetConfiguration", has(old, key))]
    answers = (*read, ("ChangeConfiguration", {"status": status}))
    await play(site, charger, name, "change-configuration", *answers, key=key, value=new)


async def test_the_first_value_is_read_once_and_a_refused_or_reversed_change_is_not_listed(site, name):
    async with scripted(site.url, name) as charger:
        await change(site, charger, name, "60", "5", status="Rejected")
        assert await changes(site, name) == []
        await change(site, charger, name, None, "10")
        await change(site, charger, name, None, "20")
        await change(site, charger, name, None, "30", status="Rejected")
        assert await changes(site, name) == [(KEY, "60", "20")]
        raw = {"action": "ChangeConfiguration", "payload": {"key": KEY.lower(), "value": "060"}}
        await play(site, charger, name, "call", ("ChangeConfiguration", ACCEPTED), **raw)
        assert await changes(site, name) == []


@pytest.mark.parametrize(("late", "listed"), [("Accepted", [("done",)]), ("Rejected", [])])
async def test_a_change_is_stored_before_it_is_sent_and_a_late_reply_settles_it(site, name, late, listed):
    async with scripted(site.url, name) as charger:
        running = asyncio.create_task(site.run("set-charging-profile", name, limit="6A", timeout=0.5))
        while (frame := await charger.receive())[2] != "SetChargingProfile":
            await charger.send([4, frame[1], "NotImplemented", "", {}])
        with closing(sqlite3.connect(site.home / "journal.db")) as database:
            assert database.execute("SELECT is_open FROM changes WHERE charger = ?", [name]).fetchall() == [
                (1,)
            ]
        assert (await running)["exitCode"] == 4
        assert await changes(site, name, "outcome") == [("unknown",)]
        await charger.send([3, frame[1], {"status": late}])
        await charger.call("Heartbeat")
        assert await changes(site, name, "outcome") == listed


async def test_a_charger_that_crashes_on_a_read_is_still_changed_and_is_not_read_again(site, name):
    async with scripted(site.url, name) as charger:
        running = asyncio.create_task(site.run("change-configuration", name, key=KEY, value="5"))
        assert (await charger.receive())[2] == "GetConfiguration"
    async with scripted(site.url, name) as charger:
        await charger.answer("ChangeConfiguration", ACCEPTED)
        assert (await running)["ok"]
        await change(site, charger, name, None, "7", key="ResetRetries")
    assert await changes(site, name, "before", "undo") == [(None, None)] * 2


async def test_secrets_are_not_read_or_stored_and_have_no_undo(site, name):
    secret, url = "0123456789abcdef0123", "ws://user:hunter2hunter2@127.0.0.1/ocpp"
    async with scripted(site.url, name) as charger:
        await change(site, charger, name, None, secret, key="AuthorizationKey")
        await change(site, charger, name, url, "ws://127.0.0.1/other", key="BackendUrl")
    assert await changes(site, name, "undo") == [(None,), (None,)]
    stored = b"".join(path.read_bytes() for path in site.home.glob("journal*"))
    assert secret.encode() not in stored
    assert b"hunter2" not in stored


async def test_a_request_that_breaks_the_rules_is_recorded_too(site, name):
    async with scripted(site.url, name) as charger:
        for action, payload in [("SetChargingProfile", {"connectorId": []}), ("ReserveNow", {"idTag": 7})]:
            raw = {"action": action, "payload": payload, "no_validate": True}
            assert (await play(site, charger, name, "call", (action, ACCEPTED), **raw))[0]["ok"]
    assert await changes(site, name, "kind", "undo") == [("profile", None), ("reservation", None)]


async def test_text_that_cannot_be_stored_is_refused(site, name):
    with pytest.raises(InputError, match="half of a surrogate pair"):
        await site.run("call", name, action="ChangeConfiguration", payload=r'{"key": "A", "value": "\ud800"}')


@pytest.mark.parametrize(
    ("answers", "result", "is_left"),
    [
        ([has("5"), ACCEPTED, has("60")], "restored", False),
        ([has("60")], "already restored", False),
        ([has("99")], "left alone", True),
        ([has("5"), {"status": "Rejected"}], "failed", True),
        ([has("5"), ACCEPTED, has("5")], "failed", True),
        ([{"unknownKey": [KEY]}, ACCEPTED, {}], "restored", False),
    ],
)
async def test_the_undo_reads_before_and_after(site, name, answers, result, is_left):
    async with scripted(site.url, name) as charger:
        await change(site, charger, name, "60", "5")
        calls = [
            ("ChangeConfiguration" if "status" in each else "GetConfiguration", each) for each in answers
        ]
        undone, _ = await play(site, charger, name, "undo-changes", *calls)
    assert ([each["result"] for each in undone["changes"]], undone["exitCode"]) == ([result], int(is_left))
    assert await changes(site, name) == [(KEY, "60", "5")] * is_left


async def test_a_change_that_waits_for_a_restart_is_restored_although_the_old_value_shows(site, name):
    async with scripted(site.url, name) as charger:
        await change(site, charger, name, "60", "5", status="RebootRequired")
        calls = ("GetConfiguration", has("60")), ("ChangeConfiguration", {"status": "RebootRequired"})
        undone, payloads = await play(site, charger, name, "undo-changes", *calls)
    assert payloads[1] == {"key": KEY, "value": "60"}
    assert "ocppctl reset" in undone["changes"][0]["reason"]


async def test_the_address_goes_last_and_only_when_the_rest_is_restored(site, name):
    first, second = "ws://127.0.0.1/first", "ws://127.0.0.1/second"
    async with scripted(site.url, name) as charger:
        await change(site, charger, name, "60", "5")
        await change(site, charger, name, first, second, key="BackendUrl")
        read = ("GetConfiguration", has("5"))
        undone, _ = await play(
            site, charger, name, "undo-changes", read, ("ChangeConfiguration", {"status": "Rejected"})
        )
        assert [each["result"] for each in undone["changes"]] == ["failed", "left alone"]

        running = asyncio.create_task(site.run("undo-changes", name))
        accept = ("ChangeConfiguration", ACCEPTED)
        for each in (
            read,
            accept,
            ("GetConfiguration", has("60")),
            ("GetConfiguration", has(second, "BackendUrl")),
        ):
            await charger.answer(*each)
        assert (await charger.answer(*accept))["value"] == first
    assert (await running)["ok"]


@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
async def test_a_connector_that_was_out_of_service_stays_so(site, name, version):
    async with simulated(site, name, version=version) as sim:
        await site.run("change-availability", name, type="inoperative", connector=2, follow=True)
        await site.call("handover.keep", charger=name)
        await site.run("change-availability", name, type="inoperative", connector=1)
        await site.run("change-availability", name, type="inoperative", follow=True)
        assert sorted(await changes(site, name, "subject")) == [("connector 0",), ("connector 1",)]
        assert (await site.run("undo-changes", name))["ok"]
        assert [each.operative for each in sim._context.wire._behaviour.station.connectors] == [
            True,
            True,
            False,
        ]
    assert await changes(site, name) == []


@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
async def test_what_ends_by_itself_is_not_listed_and_a_remote_start_is_undelivered(site, name, version):
    async with simulated(site, name, version=version):
        await site.run("reserve-now", name, id_tag="T1")
        await site.run("set-charging-profile", name, limit="9A", valid_from=iso(1.6e9), valid_to=iso(1.7e9))
        await site.run("remote-start-transaction", name, id_tag="T1", connector=1, limit="6A", follow=True)
        (entry,) = await site.call("handover", charger=name)
        assert [each["kind"] for each in entry["changes"]] == ["profile"]
        assert entry["running"][0]["id"] == entry["undelivered"][0]["id"]

        await site.call("handover.keep", charger=name, only=["transactions"])
        assert (await site.call("handover", charger=name))[0]["running"] == []
        await site.run("remote-stop-transaction", name, follow=True)
        await site.call("wait", charger=name, connector=1, status="Available", timeout=10)
    (entry,) = await site.call("handover", charger=name)
    assert (entry["changes"], entry["running"]) == ([], [])
    assert entry["undelivered"] == await site.call("transactions", charger=name)
    assert "earlier-transaction" not in await site.findings(name)


async def test_cleared_monitors_messages_and_profiles_of_others_come_back(site, name):
    async with simulated(site, name, version="2.0.1"):
        await site.run("set-variable-monitoring", name, key="EVSE@1.Power", above=7000)
        await site.run("set-display-message", name, content="Welcome", id=4)
        await site.run("set-charging-profile", name, limit="16A", id=2)
        ((monitor,),) = [each for each in await changes(site, name, "subject") if "monitor" in each[0]]
        await site.call("handover.keep", charger=name)
        await site.run("clear-variable-monitoring", name, id=[int(monitor.split()[1])])
        await site.run("clear-display-message", name, id=4)
        await site.run("clear-charging-profile", name)
        assert await changes(site, name, "kind", "after") == [
            ("monitor", None),
            ("display", None),
            ("profile", None),
        ]
        undone = await site.run("undo-changes", name)
        assert [(each["kind"], each["confirmed"]) for each in undone["changes"]] == [
            ("profile", True),
            ("display", True),
            ("monitor", True),
        ]
    assert await changes(site, name) == []


async def test_a_failed_download_is_no_change(site, name):
    async with scripted(site.url, name) as charger:
        raw = {
            "action": "UpdateFirmware",
            "payload": {"location": "http://127.0.0.1:1/f.bin", "retrieveDate": iso()},
        }
        await play(site, charger, name, "call", ("UpdateFirmware", {}), **raw)
        assert await changes(site, name, "after", "undo") == [("update to f.bin", None)]
        await charger.call("FirmwareStatusNotification", status="DownloadFailed")
        assert await changes(site, name) == []


async def test_an_unknown_charger_or_kind_is_refused(site):
    for asked in ({"charger": "nobody"}, {"only": ["colour"]}):
        with pytest.raises(InputError):
            await site.call("handover", **asked)


@pytest.mark.parametrize(
    ("sent", "shown", "is_ours"),
    [("true", "True", True), ("16", "16.0", True), ("a, b", "a,b", True), ("16", "160", False)],
)
async def test_a_value_in_another_spelling_is_still_ours(site, name, sent, shown, is_ours):
    async with scripted(site.url, name) as charger:
        await change(site, charger, name, "old", sent, key="Mode")
        back = [("ChangeConfiguration", ACCEPTED), ("GetConfiguration", has("old", "Mode"))] * is_ours
        read = ("GetConfiguration", has(shown, "Mode"))
        undone, _ = await play(site, charger, name, "undo-changes", read, *back)
    assert undone["changes"][0]["result"] == ("restored" if is_ours else "left alone")


async def test_our_earlier_value_shows_while_a_later_one_waits_for_a_restart(site, name):
    async with scripted(site.url, name) as charger:
        await change(site, charger, name, "60", "5")
        await change(site, charger, name, None, "10", status="RebootRequired")
        calls = ("GetConfiguration", has("5")), ("ChangeConfiguration", {"status": "RebootRequired"})
        undone, payloads = await play(site, charger, name, "undo-changes", *calls)
    assert (undone["ok"], payloads[1]["value"]) == (True, "60")


@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
async def test_a_list_that_was_sent_from_here_comes_back(site, name, version):
    await site.call(
        "tags.put", tags=[{"idTag": "KEPT", "status": "Accepted", "expiryDate": "2099-01-01T00:00:00Z"}]
    )
    async with simulated(site, name, version=version):
        sent = await site.run("send-local-list", name, list_version=7)
        await site.call("handover.keep", charger=name)
        record = site.home / "local-lists" / f"{name}.json"
        kept = record.read_bytes()
        await site.run("send-local-list", name, clear=True)
        (planned,) = (await site.run("undo-changes", name, dry_run=True))["requests"]
        assert planned["request"] == sent["request"]
        (step,) = (await site.run("undo-changes", name))["changes"]
        assert (step["result"], step["confirmed"], record.read_bytes()) == ("restored", True, kept)
        assert (await site.run("undo-changes", name))["changes"] == []
