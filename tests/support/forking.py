"""Consoles and commands that start without paying for their imports, which would be most of the suite's time.

Each is still a process of its own with real pipes, forked by `tests.support.fork_server`.
"""

import asyncio
import atexit
import json
import os
import select
import signal
import socket
import subprocess
import sys
import threading
from functools import cache
from pathlib import Path

from tests.support.waiting import WAIT_TIMEOUT_S

_starting = threading.Lock()


@cache
def _fork_server():
    ours, theirs = socket.socketpair()
    with theirs:
        server = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("fork_server.py")],
            stdin=theirs,
            stdout=subprocess.DEVNULL,
        )
    atexit.register(server.wait)
    atexit.register(ours.close)
    return ours


def _fork(entry, words, env, cwd, streams):
    """A socket that gives two lines: the id of the new process, and later its exit code."""
    ours, theirs = socket.socketpair()
    with theirs, _starting:
        socket.send_fds(_fork_server(), [b"."], [theirs.fileno(), *streams])
    order = {"entry": entry, "words": words, "env": env, "cwd": os.path.abspath(cwd or ".")}
    ours.sendall(json.dumps(order, default=os.fspath).encode() + b"\n")
    return ours


def start_console(env, flags):
    """The console's description, once it is listening."""
    reading, writing = os.pipe()
    with open(os.devnull) as nothing, open(reading) as output:
        _fork("console", flags, env, None, [nothing.fileno(), writing, 2]).close()
        os.close(writing)
        line = select.select([output], [], [], 2 * WAIT_TIMEOUT_S)[0] and output.readline()
        assert line, "the console did not start"
        return json.loads(line)


class ForkedCommand:
    """The part of `asyncio.subprocess.Process` that runs a command to its end."""

    def __init__(self, words, env, cwd):
        self._order = words, env, cwd
        self.pid = self.returncode = None

    async def communicate(self, given):
        (stdin, to_stdin), (from_stdout, stdout), (from_stderr, stderr) = os.pipe(), os.pipe(), os.pipe()
        connection = _fork("command", *self._order, [stdin, stdout, stderr])
        for descriptor in (stdin, stdout, stderr):
            os.close(descriptor)
        reports, writer = await asyncio.open_connection(sock=connection)
        try:
            self.pid = int(await reports.readline())
            _, out, err = await asyncio.gather(
                _write(to_stdin, given), _read(from_stdout), _read(from_stderr)
            )
            self.returncode = int(await reports.readline())
        finally:
            writer.close()
        return out, err

    def kill(self):
        if self.pid and self.returncode is None:
            os.kill(self.pid, signal.SIGKILL)


async def _write(descriptor, data):
    pipe, _ = await asyncio.get_running_loop().connect_write_pipe(
        asyncio.Protocol, os.fdopen(descriptor, "wb")
    )
    pipe.write(data)
    pipe.close()


async def _read(descriptor):
    reader = asyncio.StreamReader()
    pipe, _ = await asyncio.get_running_loop().connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(reader), os.fdopen(descriptor, "rb")
    )
    try:
        return await reader.read()
    finally:
        pipe.close()
