"""Reading a POSIX terminal so that Esc acts at once.

Esc is also the first byte of an arrow key. Textual waits 100 ms for the rest, and notices that the time is up
only every 100 ms.
"""

import os
import select
from codecs import getincrementaldecoder
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from copy import copy
from threading import Event
from typing import Any

from textual import constants
from textual.drivers.linux_driver import LinuxDriver

_ESC = "\x1b"
# The same key in the kitty protocol, which the parser need not wait on.
_WHOLE_ESC = "\x1b[27u"
_LOCAL_WAIT_S = 0.01
_REMOTE_WAIT_S = 0.05
_POLL_S = 0.1


def escape_wait_s(environment: Mapping[str, str]) -> float:
    """A terminal writes a sequence in one piece, but a network or a serial line can split it."""
    if "ESCDELAY" in environment:
        return constants.ESCAPE_DELAY
    is_serial = environment.get("TERM", "").startswith("vt")
    return _REMOTE_WAIT_S if "SSH_CONNECTION" in environment or is_serial else _LOCAL_WAIT_S


def read_keys(descriptor: int, wait_s: float) -> bytes:
    """Only an Esc that came alone, with nothing after it for `wait_s`, is settled here. A sequence that was
    cut anywhere else gets the parser's longer timeout.
    """
    data = os.read(descriptor, 4096)
    if data == _ESC.encode() and not select.select([descriptor], [], [], wait_s)[0]:
        return _WHOLE_ESC.encode()
    return data


class _SafeWriter:
    """Once the terminal is closed, a failed write would end Textual's writing thread, and the next thirty
    would fill its queue and block the program for good.
    """

    def __init__(self, terminal: Any) -> None:
        self._terminal = terminal

    def write(self, text: str) -> None:
        with suppress(OSError):
            self._terminal.write(text)

    def flush(self) -> None:
        with suppress(OSError):
            self._terminal.flush()

    def fileno(self) -> int:
        return int(self._terminal.fileno())


class FastEscapeDriver(LinuxDriver):
    _file: Any

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._file = _SafeWriter(self._file)
        self._is_suspended = False

    def suspend_application_mode(self) -> None:
        self._is_suspended = True
        super().suspend_application_mode()

    def resume_application_mode(self) -> None:
        """A closing terminal sends SIGCONT too, and threads started for that would keep us from ending."""
        if self._is_suspended:
            self._is_suspended = False
            super().resume_application_mode()

    def run_input_thread(self) -> None:
        """Textual's own input loop parses the keys, but it reads them from a pipe that this thread fills."""
        reader, writer = os.pipe()
        # The original keeps the terminal's descriptor, which it needs to restore the terminal's mode.
        piped = copy(self)
        vars(piped).update(fileno=reader, exit_event=Event(), process_message=self.process_message)
        with open(reader, "rb"), open(writer, "wb") as pipe, ThreadPoolExecutor(1) as thread:
            parsing = thread.submit(LinuxDriver.run_input_thread, piped)
            # Textual's loop fails on bytes that are not UTF-8.
            decode, wait_s = getincrementaldecoder("utf-8")("replace").decode, escape_wait_s(os.environ)
            try:
                while not (self.exit_event.is_set() or parsing.done()):
                    if select.select([self.fileno], [], [], _POLL_S)[0]:
                        pipe.write(decode(read_keys(self.fileno, wait_s)).encode())
                        pipe.flush()
            finally:
                piped.exit_event.set()
                pipe.close()
            parsing.result()
