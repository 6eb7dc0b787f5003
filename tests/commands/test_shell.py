"""The real shell on a pseudo-terminal, against a real console."""

import asyncio
import re
import stat
import sys
import time
from contextlib import contextmanager

import pytest

from tests.support.console import OCPPCTL
from tests.support.waiting import WAIT_TIMEOUT_S
from tests.support.wire import scripted

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="pexpect needs a pseudo-terminal")

CTRL_C, CTRL_D, CTRL_R, UP, RIGHT, F2 = "\x03", "\x04", "\x12", "\x1b[A", "\x1b[C", "\x1bOQ"
# The prompt asks where the cursor is before each time it draws itself anew.
WHERE_IS_THE_CURSOR = "\x1b[6n"
ESCAPES = re.compile(r"\x1b\[[0-9;?]*[ -/]*[@-~]")
KEY = "00112233445566778899AABBCCDDEEFF"


class Terminal:
    def __init__(self, child):
        self.child = child
        self.raw = self._unread = ""

    def type(self, keys):
        self.child.send(keys)

    async def shows(self, text):
        """What came before `text`. Spaces are ignored, as the prompt may move the cursor instead."""
        pattern = re.compile(r"\s*".join(map(re.escape, text.replace(" ", ""))))
        deadline = time.monotonic() + 2 * WAIT_TIMEOUT_S
        while not (match := pattern.search(self._unread)):
            # The toolbar redraws itself, so the terminal is never silent for long.
            assert time.monotonic() < deadline, f"No {text!r} in {self._unread!r}"
            try:
                await asyncio.to_thread(self._read)
            except Exception as error:
                raise AssertionError(f"No {text!r} in {self._unread!r}") from error
        before, self._unread = self._unread[: match.start()], self._unread[match.end() :]
        return before

    async def enter(self, line):
        """Run a line, and give what it printed once the next prompt is there."""
        await self.begin(line)
        return await self.shows("<prompt>")

    async def begin(self, line):
        self.type(f"{line}\r")
        await self.shows("<running>")

    async def leave(self, keys=CTRL_D):
        import pexpect

        self.type(keys)
        await asyncio.to_thread(self.child.expect, pexpect.EOF)
        assert "Traceback" not in self.raw + self.child.before
        return await asyncio.to_thread(self.child.wait)

    def _read(self):
        chunk = self.child.read_nonblocking(2**16, WAIT_TIMEOUT_S)
        self.raw += chunk
        self.child.send("\x1b[1;1R" * chunk.count(WHERE_IS_THE_CURSOR))
        # Bracketed paste is on just while the prompt is; the cursor is reset only when a line is done.
        marked = chunk.replace("\x1b[?2004h", "<prompt>").replace("\x1b[?2004l", "<running>")
        self._unread = ESCAPES.sub("", self._unread + marked)


@contextmanager
def shell(site, *words):
    import pexpect

    env = site.env | {"TERM": "xterm", "PYTHONUTF8": "1"}
    child = pexpect.spawn(OCPPCTL, list(words), env=env, encoding="utf-8", dimensions=(24, 100))
    child.delaybeforesend = None
    child.timeout = WAIT_TIMEOUT_S
    try:
        yield Terminal(child)
    finally:
        child.close(force=True)


async def test_a_visit_to_a_charger(site):
    async with scripted(site.url, "CP1") as first, scripted(site.url, "bay 2") as second:
        await first.status("Available")
        with shell(site) as terminal:
            await terminal.shows(site.url)
            await terminal.shows("2/2 online")

            terminal.type("use b")
            await terminal.shows("online, Acme Box1")
            terminal.type("\t\r")
            await terminal.enter("")
            await terminal.shows("ocppctl bay 2>")

            await terminal.begin("Reset hard")
            assert await second.answer("Reset", {"status": "Accepted"}) == {"type": "Hard"}
            await terminal.shows("Accepted")
            await terminal.shows("<prompt>")

            terminal.type("unlock-connector CP1 --conn")
            await terminal.shows("--connector")
            await first.status("Faulted", errorCode="GroundFailure", info="\x1b]0;title\x07")
            await terminal.shows(r"connector 1 Faulted, GroundFailure, \x1b]0;title")
            await terminal.shows("unlock-connector CP1 --conn")
            await terminal.shows("1 FAULT")
            assert "\x1b]0;title" not in terminal.raw
            await terminal.begin("ector 2")
            assert await first.answer("UnlockConnector", {"status": "Unlocked"}) == {"connectorId": 2}
            await terminal.shows("Unlocked")
            await terminal.shows("<prompt>")

            terminal.type("clear-cache")
            await terminal.shows("clear-cache")
            terminal.type(CTRL_C)
            await terminal.shows("<prompt>")
            await terminal.begin("trigger-message Heartbeat --timeout 10m")
            assert (await second.receive())[2] == "TriggerMessage"
            terminal.type(CTRL_C)
            await terminal.shows("<prompt>")

            assert "Did you mean reset?" in await terminal.enter("rest")
            assert "not closed" in await terminal.enter("status 'CP1")
            assert "terminal of its own" in await terminal.enter("serve")
            assert "Only in the shell" in await terminal.enter("help")
            assert "GroundFailure" in await terminal.enter("status CP1")
            assert await terminal.leave() == 0


async def test_events_can_be_muted_and_chosen(site):
    async with scripted(site.url) as charger:
        with shell(site, "shell") as terminal:
            await terminal.shows("F2 events on")
            terminal.type(F2)
            await terminal.shows("ff")
            await charger.status("Preparing")
            assert "Preparing" not in await terminal.enter("events heartbeat --charger CP1")
            await charger.status("Finishing")
            await charger.call("Heartbeat")
            assert "Finishing" not in await terminal.shows("alive")
            assert await terminal.leave("exit\r") == 0


async def test_history_lasts_and_keeps_secrets_out(site):
    with shell(site) as terminal:
        await terminal.shows("<prompt>")
        await terminal.enter("tag add FIRST")
        await terminal.enter(f"change-configuration CP1 AuthorizationKey {KEY} --dry-run")
        await terminal.enter("update-firmware CP1 ftp://me:hunter2@127.0.0.1/f.bin --dry-run")
        await terminal.enter(" tag add UNSAID")
        await terminal.enter("tag list")
        await terminal.leave()
    history = site.home / "history"
    assert history.read_text() == "tag add FIRST\ntag list\n"
    assert stat.S_IMODE(history.stat().st_mode) == 0o600
    with shell(site) as terminal:
        await terminal.shows("F2 events on")
        terminal.type(UP)
        await terminal.shows("tag list")
        assert "UNSAID" in await terminal.enter("")
        terminal.type(f"{CTRL_R}FIR")
        await terminal.shows("tag add FIRST")
        terminal.type(CTRL_C * 2)
        await terminal.shows("<prompt>")
        terminal.type("tag a")
        await terminal.shows("dd FIRST")


async def test_it_embeds_a_console_and_outlives_one(idle_site):
    with shell(idle_site) as terminal:
        await terminal.shows("listening until you exit")
        await terminal.shows("No charger online")
        await asyncio.to_thread(idle_site.stop)
        await terminal.shows("The console stopped")
        await terminal.shows("<prompt>")
        printed = await terminal.enter("listen")
        url = re.search(r"ws://[\d.:]+", printed)[0]
        # The shell may notice the new console before it draws the next prompt, or after.
        if "running again" not in printed:
            await terminal.shows("running again")
        async with scripted(url) as charger:
            await terminal.shows("1/1 online")
            await charger.status("Preparing")
            await terminal.shows("connector 1 Preparing")
        assert await terminal.leave() == 0
    assert not (await idle_site.call("info"))["running"]
