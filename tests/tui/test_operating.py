"""Operations from the palette, the forms and the command line, against a real console."""

import asyncio
import gc
from contextlib import closing
from urllib.parse import urlsplit

from textual.strip import Strip

from ocppctl.operations.catalogue import OPERATIONS
from ocppctl.sim.k import KChargerSim, KOptions
from ocppctl.tui.dialogs.form import Form
from tests.support.wire import running, scripted, simulated
from tests.tui.support import monitor


async def sent(site):
    return [
        each["action"]
        for each in await site.call("log")
        if (each["kind"], each["direction"]) == ("call", "out")
    ]


def offered(operator):
    return {each.name for each in operator.app.screen.grid.rows}


async def test_a_charge_is_started_from_a_form_and_stopped_only_once_confirmed(site):
    async with simulated(site), monitor(site.home) as operator:
        await operator.press("j", "o")
        assert "remote-start-transaction" in offered(operator)
        assert not {"remote-stop-transaction", "cancel-reservation", "k reboot"} & offered(operator)
        await operator.press(*"start", "enter")
        await operator.sees("Id tag is missing")
        await operator.press(*"TECH01", "tab", "tab", *"16")
        await operator.sees("Limit:")
        await operator.press("enter")
        await operator.until(lambda: not any(each.group == "send" for each in operator.app.workers))
        await operator.press("end", "A")
        await operator.sees('"idTag": "TECH01"')
        await operator.sees('"limit": 16')
        assert await sent(site) == []
        await operator.press("enter")
        await operator.sees("done", "remote-start-transaction CP1")
        await operator.sees("CP1", " 2 ", "Charging", "TECH01")

        await operator.press("x", "enter")
        await operator.sees("This ends")
        await operator.sees("[ Cancel ]")
        await operator.press("enter")
        await operator.sees("Nothing was sent")
        assert "RemoteStopTransaction" not in await sent(site)
        await operator.press("x", "enter")
        await operator.sees("This ends")
        await operator.press("tab")
        buttons = await operator.sees("[ Send ]")
        await operator.pilot.click(offset=(buttons.index("Send"), operator.lines.index(buttons)))
        await operator.sees("done", "remote-stop-transaction CP1")
        await operator.no_longer_sees("TECH01")


async def test_settings_are_read_only_when_asked_for_and_can_be_edited(site):
    async with simulated(site), monitor(site.home) as operator:
        await operator.press("enter", "7")
        await operator.sees("to read the settings")
        assert await sent(site) == []
        await operator.press("r")
        await operator.sees("BlinkRepeat")
        await operator.press("/", *"numberofconn", "enter", "enter")
        await operator.sees("NumberOfConnectors is read-only")
        await operator.press("escape", "/", *"blinkrep", "enter", "enter", *"7x")
        await operator.sees("whole number")
        await operator.press("backspace", "enter")
        await operator.sees("BlinkRepeat = 7")
        reply = (await site.run("call", "CP1", action="GetConfiguration", payload={"key": ["BlinkRepeat"]}))[
            "response"
        ]
        assert reply["configurationKey"][0]["value"] == "7"


async def test_the_device_model_is_shown_by_component(site):
    async with simulated(site, version="2.0.1"), monitor(site.home) as operator:
        await operator.press("enter", "7", "r")
        await operator.sees("AlignedDataCtrlr", "Interval", "writable")
        await operator.press("/", *"connectiontimeout", "enter")
        await operator.sees("OCPP 1.6: ConnectionTimeOut")
        await operator.press("enter", *"7", "enter")
        await operator.sees("done", "change-configuration CP1")


async def test_a_long_job_leaves_the_screen_free_and_can_be_cancelled(site):
    async with scripted(site.url) as charger, monitor(site.home) as operator:
        await operator.command("reset CP1 --follow --yes")
        await charger.answer("Reset", {"status": "Accepted"})
        await operator.sees("running", "reset CP1", "6 Jobs")
        await charger.status("Unavailable")
        await operator.sees("CP1", "online", "Unavailable")
        await operator.press("q")
        await operator.sees("Quit, and cancel reset CP1?")
        await operator.press("escape", "6", "x")
        await operator.sees("▌", "cancelled", "reset CP1")

        await operator.command("clear-cache CP1")
        await charger.answer("ClearCache", {"status": "Rejected"})
        await operator.sees("FAILED")


async def test_the_command_line_completes_runs_and_explains(site, tmp_path):
    async with simulated(site), monitor(site.home) as operator:
        await operator.press("enter", ":", *"trigger-m", "tab", *"heartb", "tab")
        await operator.sees(":trigger-message Heartbeat")
        await operator.press("enter")
        await operator.sees("done", "trigger-message CP1")
        await operator.command("tag add VISITOR")
        await operator.sees("done", "tag add VISITOR")
        assert [each["idTag"] for each in await site.call("tags.list")] == ["VISITOR"]
        await operator.press(":", "up", "up")
        await operator.sees(":trigger-message Heartbeat")
        await operator.press("escape")

        for line, words in (
            ("reset CP1 hrad", "Did you mean hard"),
            ("call CP1 Reset -", "no standard input"),
            ("charger set CP1 --password-stdin", "cannot read a secret"),
            ("demo", "terminal of its own"),
            ("status 'CP1", "quote is not closed"),
        ):
            await operator.command(line)
            await operator.sees(words)

        (tmp_path / "wanted.txt").write_text("BlinkRepeat=77\n")
        await operator.command(f"config diff CP1 '{tmp_path / 'wanted.txt'}'")
        await operator.sees("done in", "exit code 1")
        await operator.press("escape")

        await operator.command("clear-cache --json")
        await operator.sees("done", '"ClearCache"')
        await operator.command("watch")
        await operator.sees("Watching CP1")
        await site.run("change-availability", "CP1", type="inoperative")
        await operator.sees("connector 1 Unavailable")
        await operator.press("ctrl+c")
        await operator.sees("cancelled in")
        assert "console stopped" not in operator.text


# These need one of several options, something that a new site lacks, or another kind of charger.
INCOMPLETE = {
    "remote-stop-transaction",
    "cancel-reservation",
    "send-local-list",
    "set-charging-profile",
    "install-certificate",
    "delete-certificate",
    "certificate-signed",
    "customer-information",
    "k reboot",
    "k start",
    "k stop",
}


async def test_every_operation_has_a_form_that_fits_sends_nothing_and_is_freed(site):
    async with simulated(site), simulated(site, "CS1", version="2.0.1"), monitor(site.home) as operator:
        app = operator.app
        rows = {row.charger["protocol"]: row for row in reversed(app.controller.site.rows)}
        gc.collect()
        strips_before = sum(isinstance(each, Strip) for each in gc.get_objects())
        for name, operation in OPERATIONS.items():
            row = rows.get(operation.protocols[0], rows["ocpp1.6"])
            await app.controller.open_form(name, row)
            form = app.screen
            assert isinstance(form, Form)
            assert set(form.fields.all) == {
                "charger",
                *(each.name for each in operation.arguments.params),
            } - {"dry_run"}
            await operator.until(lambda form=form: form.validation)
            # A form opens ready to send, unless the person must still give something.
            missing = {each.name for each in operation.arguments.params if each.required}
            missing -= {field for field, each in form.fields.all.items() if each.text}
            assert set(form.validation.errors) == (missing or ({None} if name in INCOMPLETE else set())), name
            if not form.validation.errors:
                assert (form.validation.request["operation"], form.validation.request["charger"]) == (
                    name,
                    row.charger["id"],
                )
            assert operator.line("Request") and operator.line("Enter Send"), name
            await operator.press("escape")
        assert await sent(site) == []
        gc.collect()
        assert sum(isinstance(each, Strip) for each in gc.get_objects()) - strips_before < 1000


async def test_a_form_keeps_nothing_of_the_last_one_and_follows_the_theme_and_the_size(site):
    async with simulated(site), monitor(site.home) as operator:
        await operator.sees("CP1", "Available")
        await operator.press("c", *"LEFTOVER")
        await operator.sees("idTag", "LEFTOVER")
        await operator.press("escape", "t")
        await operator.pilot.resize_terminal(140, 40)
        await operator.press("R")
        await operator.sees("Charger", "CP1", "Request")
        assert "LEFTOVER" not in operator.text and "Id tag" not in operator.text
        strips = operator.app.screen._compositor.render_strips()
        colours = {each.style.bgcolor.name for strip in strips for each in strip if each.style.bgcolor}
        assert "#ffffff" in colours and not colours & {"#10141a", "#1b222c", "#26384f"}
        await operator.press("escape", "c")
        await operator.sees("Id tag is missing.")
        assert await sent(site) == []


async def test_a_typed_time_is_echoed_and_the_read_only_setting_applies(site, monkeypatch):
    monkeypatch.setenv("OCPPCTL_READ_ONLY", "1")
    async with simulated(site), monitor(site.home) as operator:
        await operator.sees("READ-ONLY")
        await operator.command("reserve-now CP1 T --expires +6M")
        await operator.sees("The read-only setting is on")
        await operator.sees("'+6M' was read as")
        assert await sent(site) == []


async def test_a_read_only_console_offers_only_reads(idle_site):
    site = idle_site.serve("--read-only")
    async with scripted(site.url), monitor(site.home) as operator:
        await operator.sees("READ-ONLY")
        await operator.press("R", "o")
        await operator.sees("read-only console")
        assert {"get-configuration", "trigger-message"} <= offered(operator)
        assert not {"reset", "change-configuration"} & offered(operator)


async def test_a_k_charger_is_shown_decoded_and_operated_alike(site):
    charger = KChargerSim(site.k_address, KOptions(interval_s=0.2))
    async with running(charger), monitor(site.home, (160, 48)) as operator:
        await operator.sees(charger.id, "online")
        await operator.press("o")
        assert {"k reboot", "reset"} <= offered(operator)
        assert "get-configuration" not in offered(operator)
        await operator.press(*"k start", "enter", "enter")
        await operator.sees(charger.id, "Charging", " A ")
        await operator.press("2", "/", *"initrequest", "enter")
        await operator.sees("InitRequest", "ok")
        await operator.sees("1F F1 D1 2A 4A 14", "charger id", charger.id)


async def test_a_transfer_shows_its_progress(site, tmp_path):
    image = tmp_path / "image.bin"
    image.write_bytes(bytes(40 * 2**20))
    async with scripted(site.url) as charger, monitor(site.home, (160, 48)) as operator:
        await operator.command(f"update-firmware CP1 '{image}' --via http --yes")
        url = urlsplit((await charger.answer("UpdateFirmware", {}))["location"])
        reader, writer = await asyncio.open_connection(url.hostname, url.port)
        with closing(writer):
            writer.write(f"GET {url.path} HTTP/1.1\r\nHost: {url.netloc}\r\n\r\n".encode())
            for _ in range(30):
                await reader.readexactly(2**20)
                if operator.line("█"):
                    break
                await asyncio.sleep(0.1)
            await operator.sees("running", "update-firmware CP1", "█░", "% of 40.0 MiB")


async def test_a_secret_is_hidden_in_its_form_and_kept_out_of_the_history(site):
    secret = "0123456789abcdef0123456789abcdef"
    async with scripted(site.url) as charger, monitor(site.home) as operator:
        await operator.press("o", *"change-conf", "enter", *"AuthorizationKey", "tab", *secret)
        await operator.sees('"value": "********"')
        assert secret not in operator.text
        await operator.press("tab")
        await operator.sees("Value", "••••")
        await operator.press("escape")
        await operator.command(f"change-configuration CP1 AuthorizationKey {secret} --yes")
        assert (await charger.answer("ChangeConfiguration", {"status": "Rejected"}))["value"] == secret
        await operator.sees("FAILED")
        await operator.press("6", ":", "up")
        await operator.sees("Jobs")
        assert secret not in operator.text
