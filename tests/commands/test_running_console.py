"""A command beside a console that has other settings, or runs other code."""

import asyncio
import json
import os
import time

import pytest

from ocppctl.errors import LocalError
from tests.support.console import LOOPBACK
from tests.support.wire import simulated


async def test_read_only_applies_beside_a_writable_console(site, monkeypatch):
    async with simulated(site):
        script = b"clear-cache CP1 --json\nget-local-list-version CP1 --json\n"
        ran = await site.cli("shell", stdin=script, env={"OCPPCTL_READ_ONLY": "1"})
        refused, read = ran.lines
        assert (ran.code, refused["error"]["code"], read["ok"]) == (2, "ReadOnly", True)
        assert "no effect" not in ran.err

        (site.home / "config.toml").write_text(f"{LOOPBACK}read-only = true\n", encoding="utf-16")
        assert (await site.run("clear-cache", "CP1"))["error"]["code"] == "ReadOnly"
        assert (await site.call("info"))["readOnly"], "the shell and the TUI show this"
        assert await site.call("log", action="ClearCache") == []

        monkeypatch.setenv("OCPPCTL_READ_ONLY", "0")
        assert (await site.run("clear-cache", "CP1"))["ok"]


async def test_settings_without_effect_are_named(site):
    config = site.home / "config.toml"
    config.write_text(f"{LOOPBACK}heartbeat = 30\n")
    os.utime(config, (time.time() + 5,) * 2)
    env = {"OCPPCTL_KNOWN_ONLY": "1", "OCPPCTL_PORT": "0", "OCPPCTL_READONLY": "1"}
    ran = await site.cli("tag", "list", "--json", env=env)
    assert (ran.code, ran.json) == (0, [])
    misspelled, variable, line = ran.err.splitlines()
    assert "Did you mean OCPPCTL_READ_ONLY?" in misspelled
    assert variable.startswith("OCPPCTL_KNOWN_ONLY: this setting has no effect")
    assert "config.toml, heartbeat: this setting has no effect" in line


@pytest.mark.parametrize("greeting", [{"embedded": False}, {"embedded": False, "build": "0"}])
async def test_a_console_of_another_version_can_only_be_stopped(idle_site, greeting):
    methods = []

    async def console(reader, writer):
        while "shutdown" not in methods and (line := await reader.readline()):
            request = json.loads(line)
            methods.append(request["method"])
            result = greeting if request["method"] == "hello" else {"stopping": True}
            writer.write(json.dumps({"id": request["id"], "result": result}).encode() + b"\n")
        writer.close()

    async with await asyncio.start_server(console, "127.0.0.1", 0) as server:
        contact = {"port": server.sockets[0].getsockname()[1], "token": "t"}
        (idle_site.home / "control.json").write_text(json.dumps(contact))
        for request in (idle_site.call("status"), idle_site.run("clear-cache", "CP1")):
            with pytest.raises(LocalError, match="Restart the console"):
                await request
        assert (await idle_site.cli("shutdown", "--json")).json == {"stopped": True}
    assert [method for method in methods if method != "hello"] == ["shutdown"]
