"""A console in the background. It reads its orders on standard input and answers with one line."""

import json
import os
import sys

from ocppctl.core import Json
from ocppctl.core.settings import Settings
from ocppctl.home import Home
from ocppctl.server import process
from ocppctl.workflows.failures import explained


def _tell(message: Json) -> None:
    print(json.dumps(message), flush=True)
    # The launcher is about to leave, and its end of the pipe with it.
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main() -> None:
    orders = json.load(sys.stdin)
    try:
        home, settings = Home(orders["home"]), Settings(**orders["settings"])
        process.run(home, settings, lambda info: _tell({"ready": info}), embedded=orders["embedded"])
    except Exception as failure:
        error = explained(failure)
        _tell({"error": error.to_json(), "exitCode": error.exit_code})
        sys.exit(error.exit_code)


if __name__ == "__main__":
    main()
