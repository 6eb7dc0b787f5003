"""A throwaway home with a real console process, and the installed command to drive it."""

import asyncio
import json
import os
import signal
import subprocess
import sys
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from ocppctl.client import Client
from ocppctl.home import Home
from ocppctl.rpc_client import attach
from tests.support.forking import ForkedCommand, start_console
from tests.support.waiting import WAIT_TIMEOUT_S

OCPPCTL = str(Path(sys.executable).with_name("ocppctl"))
LOOPBACK = 'host = "127.0.0.1"\nport = 0\nk_port = 0\nhttp_port = 0\nftp_port = 0\n'


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]


class Site:
    """Whatever starts a console in this home, it listens on free loopback ports only."""

    def __init__(self, folder):
        self.home = Path(folder) / "home"
        self.home.mkdir(mode=0o700)
        (self.home / "config.toml").write_text(LOOPBACK)
        clean = {name: value for name, value in os.environ.items() if not name.startswith("OCPPCTL_")}
        self.env = clean | {
            "OCPPCTL_HOME": str(self.home),
            "PATH": f"{Path(OCPPCTL).parent}{os.pathsep}{clean['PATH']}",
        }
        self.info = None
        self.uses_installed_command = False

    def serve(self, *flags):
        self.info = start_console(self.env, list(map(str, flags)))
        return self

    def serve_detached(self, *flags):
        """Start the console, and every later command, as a user does. A fork would hide a missing import."""
        self.uses_installed_command = True
        done = subprocess.run(
            [OCPPCTL, "serve", "--detach", "--json", *map(str, flags)],
            env=self.env,
            capture_output=True,
            text=True,
            timeout=2 * WAIT_TIMEOUT_S,
        )
        assert done.returncode == 0, done.stderr
        self.info = json.loads(done.stdout)
        return self

    @property
    def port(self):
        return self.info["port"]

    @property
    def url(self):
        return self.info["urls"][0]["ocpp"]

    @property
    def k_address(self):
        return ("127.0.0.1", self.info["kPort"])

    def client(self):
        return Client(self.home, embed=False)

    async def call(self, method, /, **params):
        """A control method, without the start-up time of a command."""

        def work():
            with self.client() as client:
                return client.call(method, **params)

        return await asyncio.to_thread(work)

    async def run(self, operation, charger, /, **args):
        """An operation's one result."""

        def work():
            with self.client() as client:
                return client.run(operation, charger, **args)

        (result,) = await asyncio.to_thread(work)
        return result

    async def start(self, *words, env=None, cwd=None):
        """The installed command, still running."""
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        return await asyncio.create_subprocess_exec(
            OCPPCTL, *map(str, words), env=self.env | (env or {}), cwd=cwd, limit=2**24, **pipes
        )

    async def cli(self, *words, stdin=b"", env=None, cwd=None):
        """A command, run to its end. Only a new interpreter reads Python's own variables."""
        if self.uses_installed_command or any(name.startswith("PYTHON") for name in env or ()):
            return await finish(await self.start(*words, env=env, cwd=cwd), stdin)
        return await finish(ForkedCommand(list(map(str, words)), self.env | (env or {}), cwd), stdin)

    @asynccontextmanager
    async def events(self, *kinds, charger=None):
        """Gives `await next_event(**fields)`: the next event since entering that has those fields."""
        client = self.client()
        stream = await asyncio.to_thread(client.watch, charger, list(kinds) or None)

        async def next_event(**fields):
            def work():
                return next(event for event in stream if fields.items() <= event.items())

            return await asyncio.wait_for(asyncio.to_thread(work), WAIT_TIMEOUT_S)

        try:
            yield next_event
        finally:
            client.abort()

    async def findings(self, charger=None):
        return {finding["rule"]: finding for finding in await self.call("findings", charger=charger)}

    async def connector(self, charger, number=1):
        (described,) = await self.call("status", charger=charger)
        return next(each for each in described["connectors"] if each["id"] == number)

    def kill(self):
        os.kill(self.info["pid"], signal.SIGKILL)

    def stop(self):
        if channel := attach(Home(self.home)):
            channel.ask("shutdown", {})
            channel.wait_until_closed(3 * WAIT_TIMEOUT_S)
            channel.close()

    def own_faults(self):
        log = self.home / "console.log"
        return log.read_text() if log.exists() else ""


async def finish(process, stdin=b""):
    try:
        out, err = await asyncio.wait_for(process.communicate(stdin), 3 * WAIT_TIMEOUT_S)
    finally:
        with suppress(ProcessLookupError):
            process.kill()
    ran = Ran(process.returncode, out.decode(errors="replace"), err.decode(errors="replace"))
    assert "Traceback" not in ran.err, ran.err
    return ran
