"""Starting a console in the background.

An embedded one is a process of its own too. So it outlives the command that started it while others
use it, Ctrl-C reaches only the command, and drawing a screen never delays a reply to a charger.
"""

import json
import os
import subprocess
import sys
import threading

from ocppctl.core import Json
from ocppctl.core.settings import Settings
from ocppctl.errors import LocalError, _from_json
from ocppctl.home import Home


def launch(home: Home, settings: Settings, *, embedded: bool) -> Json:
    """Returns the console's description once it is listening."""
    detached = 0
    if sys.platform == "win32":
        detached = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", "ocppctl.server"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        cwd=os.path.abspath(os.sep),
        start_new_session=True,
        creationflags=detached,
    )
    assert child.stdin is not None and child.stdout is not None
    threading.Thread(target=child.wait, daemon=True).start()
    with child.stdin:
        child.stdin.write(
            json.dumps(
                {"home": str(home.path), "settings": settings._asdict(), "embedded": embedded}
            ).encode()
        )
    with child.stdout:
        line = child.stdout.readline()
    if not line:
        raise LocalError("The console ended while starting.", "Run `ocppctl serve` to see why.")
    answer = json.loads(line)
    if "error" in answer:
        raise _from_json(answer["error"], answer["exitCode"])
    return dict(answer["ready"])
