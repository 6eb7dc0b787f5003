"""Running simulated chargers in the foreground, steered by lines typed at them."""

import asyncio
import os
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from threading import Thread
from typing import Protocol

from ocppctl.display.text import local_time
from ocppctl.errors import Error
from ocppctl.server.process import allow_many_sockets

from .output import Output


class Simulator(Protocol):
    async def run(self) -> None: ...

    def command(self, line: str) -> str: ...


def sim_logger(out: Output, identity: str) -> Callable[[str], None]:
    def log(text: str) -> None:
        with suppress(BrokenPipeError):
            out.prose((local_time(time.time(), "%H:%M:%S"), "dim"), (identity, "strong"), text)
            out.flush()

    return log


def run_simulators(out: Output, build: Callable[[], Sequence[Simulator]], duration_s: float | None) -> None:
    """Run until Ctrl-C or the time is up. Each typed line goes to every simulator."""

    async def main() -> None:
        simulators, loop = build(), asyncio.get_running_loop()

        def execute(line: str) -> None:
            for answer in dict.fromkeys(_answer(each, line) for each in simulators):
                for part in answer.splitlines():
                    out.say(part)

        if _has_input():
            Thread(
                target=_read_lines, args=(lambda line: loop.call_soon_threadsafe(execute, line),), daemon=True
            ).start()
            out.say(("Type `help` for what a driver can do. Ctrl-C stops.", "dim"))
        with suppress(TimeoutError):
            async with asyncio.timeout(duration_s):
                await asyncio.gather(*(each.run() for each in simulators))

    allow_many_sockets()
    asyncio.run(main())


def _answer(simulator: Simulator, line: str) -> str:
    try:
        return simulator.command(line)
    except Error as error:
        return f"{error.message} {error.hint or ''}"


def _has_input() -> bool:
    """Reading the terminal from the background would suspend us."""
    if sys.stdin is None:
        return False
    if sys.platform != "win32" and sys.stdin.isatty():
        with suppress(OSError):
            return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    return True


def _read_lines(deliver: Callable[[str], object]) -> None:
    # Unbuffered, because a thread that holds the lock of sys.stdin would abort Python's exit.
    with (
        suppress(OSError, RuntimeError),
        open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as source,
    ):
        for line in source:
            if line.strip():
                deliver(line.decode(errors="replace").strip())
