"""Import the product once, and fork a console or a command for each order from `tests.support.forking`.

Standard input is a socket. Each byte on it carries a connection and the new process's three streams.
"""

import atexit
import gc
import json
import os
import pkgutil
import signal
import socket
import sys
import tempfile
import time
from contextlib import suppress
from importlib import import_module

import ocppctl
from ocppctl import settings
from ocppctl.build import build_id
from ocppctl.commands import catalogue, main, parsing
from ocppctl.home import Home
from ocppctl.server import process

_LIBRARIES = ("jinja2", "jsonschema_rs", "uvloop")
# These are programs, need another system, or are slow to import and need a terminal.
_NOT_PRELOADED = ("__main__", "windows", ".tui", ".shell")


def _preload():
    gc.disable()
    found = [*pkgutil.walk_packages(ocppctl.__path__, "ocppctl.")]
    found += pkgutil.iter_modules(ocppctl.commands.__path__, "ocppctl.commands.")
    for name in (*_LIBRARIES, *(module.name for module in found)):
        if not any(part in name for part in _NOT_PRELOADED):
            import_module(name)
    build_id()
    gc.freeze()
    gc.enable()


def _serve_orders():
    """Returns only in a forked process, with the connection that its order comes on."""
    orders, running = socket.socket(fileno=0), {}

    def report_exits(*_):
        with suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if connection := running.pop(ended[0], None):
                    with connection, suppress(OSError):
                        connection.sendall(b"%d\n" % os.waitstatus_to_exitcode(ended[1]))

    signal.signal(signal.SIGCHLD, report_exits)
    while descriptors := socket.recv_fds(orders, 1, 4)[1]:
        connection, streams = socket.socket(fileno=descriptors[0]), descriptors[1:]
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGCHLD])
        if pid := os.fork():
            running[pid] = connection
            with suppress(OSError):
                connection.sendall(b"%d\n" % pid)
        else:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            orders.detach()
            for other in running.values():
                other.close()
            for number, stream in enumerate(streams):
                os.dup2(stream, number)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGCHLD])
        for stream in streams:
            os.close(stream)
        if not pid:
            return connection
    for pid in list(running):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGTERM)
    os._exit(0)


def _adopt(order):
    os.environ.clear()
    os.environ.update(order["env"])
    os.chdir(order["cwd"])
    time.tzset()
    tempfile.tempdir = None
    sys.argv = ["ocppctl", *order["words"]]
    # The old streams remember what kind of file they were opened on.
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        old = getattr(sys, name)
        stream = os.fdopen(
            number, old.mode, 1 if number == 2 else -1, old.encoding, old.errors, closefd=False
        )
        setattr(sys, name, stream)


def _console():
    args = parsing.parse(*catalogue.find(["serve", *sys.argv[1:]])).to_json()
    process.run(Home(), settings.load(Home(), args), lambda info: print(json.dumps(info), flush=True))


def _run():
    code = 1

    @atexit.register
    def exit_without_freeing_modules():
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError):
                stream.flush()
        os._exit(code)

    _preload()
    with _serve_orders() as connection, connection.makefile() as lines:
        order = json.loads(lines.readline())
    _adopt(order)
    try:
        code = {"console": _console, "command": main.main}[order["entry"]]() or 0
    except SystemExit as ended:
        code = ended.code or 0


if __name__ == "__main__":
    _run()
