"""Monitoring a real console."""

import asyncio

import pytest
from rich.cells import cell_len
from websockets.exceptions import InvalidStatus

from ocppctl.client import Client
from tests.support.wire import sample, scripted
from tests.tui.support import monitor


def column_of(line, word):
    return cell_len(line[: line.index(word)])


async def test_the_site_follows_its_chargers_and_sorts_and_filters(site):
    await site.call("tags.put", tags=[{"idTag": "TAG1"}])
    async with (
        monitor(site.home) as operator,
        scripted(site.url, "CP2") as two,
        scripted(site.url, "CP10") as ten,
    ):
        await two.status("Charging")
        transaction = (await two.start())["transactionId"]
        await ten.status("Faulted", errorCode="GroundFailure")
        await operator.sees("CP2", "online", "Charging", "TAG1")
        readings = sample(3500), sample(7400, "Power.Active.Import", "W"), sample(61, "SoC", "Percent")
        await two.meter(*readings, transactionId=transaction)
        await operator.sees("CP2", "7.4", "2.50", "61%")
        await operator.sees("CP10", "FAULTED", "GroundFailure")
        await operator.sees("1 FAULT", "2/2 online", "1 charging", "7.4 kW")
        assert operator.text.index("CP2") < operator.text.index("CP10")

        await operator.press("s")
        await operator.sees("Status↓")
        assert operator.text.index("CP10") < operator.text.index("CP2")
        await operator.press("/", *"ground", "enter")
        await operator.no_longer_sees("CP2")
        await operator.press("escape", "/", *"!ground", "enter")
        await operator.no_longer_sees("CP10")
        await operator.sees("CP2")
        await operator.press("escape", "f")
        await operator.no_longer_sees("CP2")

        # The cursor stays with its charger when the rows move.
        await two.socket.close()
        await operator.sees("CP2", "OFFLINE")
        await ten.status("Available")
        await operator.press("f")
        await operator.sees("▌CP10", "Available")
        await operator.press("g")
        await operator.sees("▌CP2")
        assert "7.4" not in operator.text


async def test_a_charger_shows_its_phases_plots_history_transactions_and_findings(site):
    async with scripted(site.url, boot=False) as charger:
        await charger.boot(firmwareVersion="9.8.7")
        await charger.status("Charging")
        transaction = (await charger.start())["transactionId"]
        await charger.meter(sample(1500), sample(3000, "Power.Active.Import", "W"), transactionId=transaction)
        async with monitor(site.home) as operator:
            await operator.press("enter")
            await operator.sees("Acme Box1", "9.8.7")
            await operator.sees("3 ┤")
            await charger.meter(
                sample(3000),
                sample(11000, "Power.Active.Import", "W"),
                sample(15.9, "Current.Import", "A", phase="L2"),
                sample(228.5, "Voltage", "V", phase="L2-N"),
                transactionId=transaction,
            )
            await operator.sees("L2 15.9 A 228.5 V")
            await operator.sees("10 ┤")
            await operator.sees("Power (kW)", "Energy (kWh)")
            await operator.press("3")
            await operator.sees("status", "connector 1 Charging")
            await operator.press("4")
            await operator.sees("TAG1", "2.00", "running")
            await charger.stop(transaction, 500, reason="EVDisconnected")
            await operator.sees("TAG1", "EVDisconnected")
            await operator.press("5")
            await operator.sees("register-backwards")
            await operator.press("/", *"backw", "enter", "enter")
            await operator.sees("Example", "StopTransaction")
            await operator.press("escape", "escape", "escape")
            await operator.sees("1 Site")


async def test_traffic_pairs_pauses_filters_and_copies(site):
    async with scripted(site.url) as charger, monitor(site.home) as operator:
        await operator.press("2")
        await operator.sees("CP1", "BootNotification", "Accepted")
        await charger.call("Authorize", idTag="STRANGER")
        await operator.sees("▌", "Authorize", "Invalid")
        assert operator.text.count("Authorize") == 1

        await operator.press("space")
        await charger.exchange([2, "odd", "NoSuchAction", {}])
        await operator.sees("PAUSED, 1 new")
        assert "NoSuchAction" not in operator.text
        await operator.press("space")
        await operator.sees("NoSuchAction", "ERROR")

        await operator.press("/", *"stranger", "enter")
        await operator.no_longer_sees("BootNotification")
        await operator.press("y", "enter")
        await operator.sees('"idTag": "STRANGER"')
        await operator.sees("Reply from the console", " ms")
        request, reply = operator.app.clipboard.splitlines()
        assert request == '[2, "m2", "Authorize", {"idTag": "STRANGER"}]'
        assert reply.startswith('[3,"m2"')


async def test_a_chargers_text_stays_text_and_korean_keeps_the_columns(site):
    hostile = "[b red]x[/]\x1b[2J"
    async with (
        scripted(site.url, "%5Bb%5Dx%5B%2F%5D", boot=False) as odd,
        scripted(site.url, "%EC%A3%BC%EC%B0%A8%EC%9E%A5") as korean,
    ):
        await odd.boot(chargePointVendor=hostile)
        await odd.status("Faulted", errorCode="OtherError", vendorErrorCode=hostile, info="a\u202eb\n")
        await odd.start(hostile)
        await korean.status("Available")
        async with monitor(site.home, (160, 48)) as operator:
            shown = "[b red]x[/]\\x1b[2J"
            first, second = (
                await operator.sees("[b]x[/]", "online", shown),
                await operator.sees("주차장", "online"),
            )
            assert column_of(first, "online") == column_of(second, "online")
            assert {cell_len(line) for line in operator.lines} == {160}
            for keys, words in (
                (["enter"], ("[b]x[/] › Connectors",)),
                ([], ("a\\u202eb\\n",)),
                (["enter"], ("vendor", shown)),
                (["escape", "2"], ("BootNotification", "[b red]x[/]")),
                (["3"], ("boot", shown)),
                (["4"], (shown,)),
                (["1", "o"], ("Operations on [b]x[/]",)),
                ([*"reset", "enter"], ("Charger *", "[b]x[/]")),
                (["enter"], ("Send reset to [b]x[/]?",)),
                (["escape", ":", *"status", "enter"], ("Make", shown)),
            ):
                await operator.press(*keys)
                await operator.sees(*words)
                assert not {"\x1b", "\u202e"} & set(operator.text)


async def test_an_empty_site_says_where_to_connect_and_who_was_refused(idle_site):
    site = idle_site.serve("--known-only")
    async with monitor(site.home) as operator:
        await operator.sees(f"{site.url}/<charger id>")
        await operator.sees(f"UDP 127.0.0.1:{site.info['kPort']}")
        with pytest.raises(InvalidStatus):
            async with scripted(site.url, "STRANGER"):
                pass
        await operator.sees("STRANGER", "registered")
        await site.call("chargers.add", id="STRANGER")
        async with scripted(site.url, "STRANGER"):
            await operator.sees("STRANGER", "online")
            await operator.no_longer_sees("Refused connections")
            await operator.press("7")
            await operator.sees("STRANGER", "not registered")
            await operator.press("enter")
            await operator.sees("From", "127.0.0.1")


async def test_it_says_when_the_console_is_gone_and_reattaches(site):
    with Client(site.home) as keeper:
        async with monitor(site.home, start_console=keeper.connect) as operator:
            await operator.press("2")
            await asyncio.to_thread(site.stop)
            await operator.sees("NO CONSOLE")
            await operator.sees("Waiting to reattach")
            await asyncio.to_thread(site.serve)
            await operator.no_longer_sees("NO CONSOLE")
            async with scripted(site.url):
                await operator.sees("CP1", "BootNotification")

            site.kill()
            await operator.sees("NO CONSOLE")
            await operator.press("C")
            await operator.no_longer_sees("NO CONSOLE")
            assert (await site.call("info"))["embedded"]


async def test_the_mouse_the_help_and_the_light_theme(site):
    async with scripted(site.url, "CP1"), scripted(site.url, "CP2"), monitor(site.home) as operator:
        await operator.sees("CP2")
        await operator.pilot.click(offset=(3, 5), times=2)
        await operator.sees("CP2 › Connectors")
        await operator.pilot.click(offset=(operator.lines[1].index("Findings"), 1))
        await operator.sees("CP2 › Findings")
        assert operator.app.screen.get_style_at(40, 15).bgcolor.triplet.hex == "#10141a"
        await operator.press("t")
        await operator.until(
            lambda: operator.app.screen.get_style_at(40, 15).bgcolor.triplet.hex == "#ffffff"
        )
        await operator.press("2", "?")
        await operator.sees("Space p", "Pause")


async def test_absurd_values_and_frames_break_no_tab(site):
    async with scripted(site.url) as charger, monitor(site.home, (160, 48)) as operator:
        await operator.press("enter")
        await charger.status("Nonsense", connector=7, errorCode="x" * 5000)
        await charger.status("Faulted", connector=0, errorCode="OtherError")
        for connector, moment in enumerate(("0001-01-01T00:00:00Z", "9999-12-31T23:59:59Z", "never"), 1):
            await charger.start(connector=connector, timestamp=moment)
            for value in ("1e308", "-1e308", "NaN", "1e-300"):
                names = (None, "Power.Active.Import", "SoC", "Current.Import", "Voltage")
                await charger.meter(*(sample(value, name) for name in names), connector=connector, at=moment)
        await charger.stop(99, 5)
        deep = "[" * 990 + "]" * 990
        for frame in (
            "not json",
            b"\xff\x00",
            "[3]",
            '[4,"x"]',
            '[3,"y",7]',
            f'[2,"z","DataTransfer",{deep}]',
        ):
            await charger.send(frame)
        await charger.send([2, "last", "Heartbeat", {}])
        await operator.sees("Nonsense")
        for keys, words in (
            ("1", "Connectors"),
            ("2", "Heartbeat"),
            ("3", "boot"),
            ("4", "99"),
            ("5", "Rule"),
        ):
            await operator.press(keys)
            await operator.sees(words)
            await operator.press("g")
            for _ in range(len(operator.app.main.view.grid.rows)):
                operator.app.main.view.action_copy()
                operator.app.main.view.grid.action_move(1)
        await operator.press("escape")
        await operator.sees("CP1", "FAULTED", "OtherError")
