"""`demo` and `tui` as processes: in a pipe, on a terminal, and however they are ended."""

import asyncio
import json
import signal

import pexpect
import psutil
import pytest

from tests.support.console import OCPPCTL, finish
from tests.support.waiting import WAIT_TIMEOUT_S


@pytest.fixture
def scratch(tmp_path, idle_site):
    """Where the demo makes its folder. The settings given here must all be ignored."""
    folder = tmp_path / "scratch"
    folder.mkdir()
    idle_site.env |= {"TMPDIR": str(folder), "OCPPCTL_HOST": "127.0.0.2", "OCPPCTL_KNOWN_ONLY": "1"}
    return folder


def console_in(scratch):
    (contact,) = scratch.glob("*/control.json")
    return psutil.Process(json.loads(contact.read_text())["pid"])


def assert_nothing_is_left(console, scratch, site):
    console.wait(WAIT_TIMEOUT_S)
    assert list(scratch.iterdir()) == []
    assert [each.name for each in site.home.iterdir()] == ["config.toml"]


async def read_until(process, *wanted):
    text = ""
    async with asyncio.timeout(3 * WAIT_TIMEOUT_S):
        while not all(each in text for each in wanted):
            line = await process.stdout.readline()
            assert line, text
            text += line.decode()
    return text


@pytest.mark.parametrize(("ending", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 0)])
async def test_a_pipe_gets_both_protocols_and_the_fault_from_loopback(idle_site, scratch, ending, code):
    demo = await idle_site.start("demo")
    text = await read_until(demo, "(ocpp1.6)", "(kcharger)", "Faulted, GroundFailure", "\tmeter\t")
    assert "Invalid" not in text and "refused" not in text
    console = console_in(scratch)
    assert {each.laddr.ip for each in console.net_connections()} == {"127.0.0.1"}
    demo.send_signal(ending)
    assert (await finish(demo)).code == code
    assert_nothing_is_left(console, scratch, idle_site)


async def test_it_ends_with_its_reader_or_its_time(idle_site, scratch):
    demo = await idle_site.start("demo")
    await read_until(demo, "boot")
    console = console_in(scratch)
    demo._transport.get_pipe_transport(1).close()
    assert await asyncio.wait_for(demo.wait(), 3 * WAIT_TIMEOUT_S) == 0
    assert (await idle_site.cli("demo", "--duration", "0.2s")).code == 0
    assert_nothing_is_left(console, scratch, idle_site)


def on_terminal(site, *words):
    env = site.env | {"TERM": "xterm-256color"}
    return pexpect.spawn(OCPPCTL, list(words), env=env, timeout=3 * WAIT_TIMEOUT_S, dimensions=(24, 80))


@pytest.mark.parametrize(
    "end",
    [lambda terminal: terminal.send("\x03"), lambda terminal: terminal.kill(signal.SIGTERM)],
    ids=["ctrl-c", "sigterm"],
)
def test_a_terminal_gets_the_monitor_and_is_given_back(idle_site, scratch, end):
    with on_terminal(idle_site, "demo") as terminal:
        terminal.expect_exact("GroundFailure")
        console = console_in(scratch)
        end(terminal)
        terminal.expect_exact("\x1b[?1049l")
        terminal.expect(pexpect.EOF)
        assert b"Traceback" not in terminal.before
        assert terminal.wait() == 0
    assert_nothing_is_left(console, scratch, idle_site)


def test_a_terminal_that_is_closed_leaves_nothing(idle_site, scratch):
    with on_terminal(idle_site, "demo") as terminal:
        terminal.expect_exact("GroundFailure")
        console, demo = console_in(scratch), psutil.Process(terminal.pid)
        terminal.ptyproc.fileobj.close()
        demo.wait(3 * WAIT_TIMEOUT_S)
        terminal.ptyproc.terminated = True
    assert_nothing_is_left(console, scratch, idle_site)


async def test_tui_embeds_a_console_while_it_is_open_and_needs_a_terminal(idle_site):
    piped = await idle_site.cli("tui")
    assert piped.code == 2 and "ocppctl watch" in piped.err
    with on_terminal(idle_site, "tui", "--theme", "light") as terminal:
        terminal.expect_exact("No charger has connected yet")
        assert (await idle_site.call("info"))["embedded"]
        terminal.send("q")
        terminal.expect(pexpect.EOF)
        assert terminal.wait() == 0
    assert not (await idle_site.call("info"))["running"]
