"""Starting a console without paying for its imports each time, which would be half the suite's CPU time.

It is still a process of its own that runs what `serve` runs. `Site.serve_detached` goes the whole way.
"""

import multiprocessing
import os

from tests.support.waiting import PATIENCE_S

_PRELOADED = [
    "ocppctl.server.process",
    "ocppctl.server.ocpp_listener",
    "ocppctl.server.k_listener",
    "ocppctl.workflows.runner",
    "ocppctl.commands.serve",
    "ocppctl.commands.parsing",
    "uvloop",
    __name__,
]


def _serve(env, flags, pipe):
    from ocppctl import settings
    from ocppctl.commands import catalogue, parsing
    from ocppctl.home import Home
    from ocppctl.server import process

    os.environ.clear()
    os.environ.update(env)
    args = parsing.parse(*catalogue.find(["serve", *flags])).to_json()
    process.run(Home(), settings.load(Home(), args), pipe.send)


def start_console(env, flags):
    """The console's description, once it is listening."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_PRELOADED)
    ours, theirs = context.Pipe(duplex=False)
    context.Process(target=_serve, args=(env, flags, theirs), daemon=True).start()
    theirs.close()
    with ours:
        assert ours.poll(2 * PATIENCE_S), "the console did not start"
        return ours.recv()
