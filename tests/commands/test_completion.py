import asyncio

from ocppctl.commands import catalogue
from ocppctl.commands.command_line import scan, split_line
from ocppctl.commands.completion import complete
from ocppctl.commands.completion.cache import CachingClient
from ocppctl.display.text import UNSAFE
from ocppctl.home import Home
from tests.support.wire import scripted, simulated

PROFILE = {
    "chargingProfileId": 41,
    "stackLevel": 0,
    "chargingProfilePurpose": "TxDefaultProfile",
    "chargingProfileKind": "Relative",
    "chargingSchedule": {
        "chargingRateUnit": "A",
        "chargingSchedulePeriod": [{"startPeriod": 0, "limit": 16}],
    },
}


def offered(site, line, default=None):
    with site.client() as client:
        return {each.text: each.description for each in complete(line, client, default)}


async def test_live_values_come_with_descriptions(site):
    async def ask(line, default=None):
        return await asyncio.to_thread(offered, site, line, default)

    async with simulated(site, connectors=2), scripted(site.url, "bay 2") as second:
        await site.call("tags.put", tags=[{"idTag": "TAG1"}])
        await site.call("chargers.set", id="CP1", fields={"name": "gate"})
        await site.call("chargers.add", id="--yes")
        await second.status("Charging")
        transaction = str((await second.start())["transactionId"])
        await site.run("reserve-now", "CP1", id_tag="TAG1", id=7)
        await site.run("call", "CP1", action="GetConfiguration")
        payload = {"connectorId": 1, "csChargingProfiles": PROFILE}
        await site.run("call", "CP1", action="SetChargingProfile", payload=payload)

        chargers = await ask("reset ")
        assert list(chargers) == ["CP1", "gate", "'bay 2'"]
        assert chargers["'bay 2'"] == "Charging, Acme Box1"
        assert list(await ask('reset "BAY ')) == ["'bay 2'"]
        assert "CP1" in await ask("config diff gate C")
        assert list(await ask("call CP1 SetVar")) == []
        assert "SetVariables" in await ask("call unseen SetVar")
        assert list(await ask("reset ", "CP1")) == ["soft", "hard", "immediate", "on-idle", *chargers]
        assert list(await ask("unlock-connector gate --connector ")) == ["1", "2"]
        assert list(await ask("trigger-message Heartbeat --connector=2", "CP1")) == ["--connector=2"]
        assert "0" in await ask("change-availability CP1 operative --connector ")
        assert "tag TAG1" in (await ask("remote-stop-transaction 'bay 2' ", "CP1"))[transaction]
        assert await ask("remote-stop-transaction CP1 ", "bay 2") == {}
        assert list(await ask("cancel-reservation CP1 ")) == ["7"]
        assert list(await ask("clear-charging-profile CP1 --id ")) == ["41"]
        assert await ask("remote-start-transaction CP1 t") == {"TAG1": "Accepted"}
        assert (await ask("get-configuration numberof", "CP1"))["NumberOfConnectors"].startswith("[2] ")
        assert await ask("change-configuration CP1 numberof") == {}
        assert set(await ask("change-configuration LocalPreAuthorize ", "CP1")) == {"true", "false"}
        assert list(await ask("change-configuration CP1 MeterValuesSampledData SoC,vo")) == ["SoC,Voltage"]
        assert await ask("change-configuration CP1 AuthorizationKey ") == {}
        assert await ask("cancel-reservation unknown ") == {}
        # The next frame is this reply, so completing sent it nothing.
        await second.call("Heartbeat")


def test_names_options_and_paths_need_no_console(idle_site, tmp_path, monkeypatch):
    (tmp_path / "my files").mkdir()
    (tmp_path / "my files" / "p.json").write_text("{}")
    monkeypatch.chdir(tmp_path)
    for line, expected in {
        "ocppctl ChangeAv": ["change-availability"],
        "remotestop": ["remote-stop-transaction"],
        "unlock": ["unlock-connector"],
        "availab": ["change-availability"],
        "help tag re": ["remove"],
        "demo": [],
        "reset CP1 H": ["hard"],
        "reset CP1 --timeout ": [],
        "reset CP1 --follow --f": [],
        "reset CP1 -f": ["--follow"],
        "reset CP1 # h": [],
        "watch -e status --ev": ["--event"],
        "config diff my": ["'my files/'"],
        "call CP1 Boot": [],
        "log --action Boot": ["BootNotification"],
        "remote-start-transaction CP1 T --profile my": ["'my files/'"],
        "remote-start-transaction CP1 T --profile 'my files/'": ["'my files/p.json'"],
        "call CP1 Reset @my\\ files/": ["'@my files/p.json'"],
    }.items():
        assert [text.replace("\\", "/") for text in offered(idle_site, line)] == expected, line
    assert not (idle_site.home / "control.json").exists()


def test_every_prefix_of_every_example_completes_to_whole_words(site):
    lines = [line for command in catalogue.commands() for line in command.examples]
    lines += [
        'reset "a\\',
        "-- -- -",
        "help help tag",
        "status --json=\0 --=",
        "call a b @\0/ '#' #",
        "k 충 \t",
    ]
    prefixes = sorted({line[:end] for line in lines for end in range(len(line) + 1)})
    commands, offers = list(catalogue.commands()), 0
    with CachingClient(Home(site.home)) as client:
        for n, prefix in enumerate(prefixes):
            for each in complete(prefix, client, "CP1" if n % 2 else None, commands=commands):
                kept = prefix[: len(prefix) - each.replaces]
                assert not scan(kept + each.text)[-1].open_quote, prefix
                assert split_line(kept + each.text)[:-1] == split_line(kept), prefix
                assert each.description and not UNSAFE.search(each.text + each.description), prefix
                offers += 1
    assert offers > 1000
