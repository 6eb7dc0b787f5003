"""A client for completion, which asks the same things at every key."""

import time
from typing import Any

from ocppctl.client import Client
from ocppctl.errors import LocalError
from ocppctl.home import Home

_FRESH_S = 1.5


class CachingClient(Client):
    """Repeats an answer for a moment, so that typing does not keep a large site's console busy."""

    def __init__(self, home: Home) -> None:
        super().__init__(home.path, embed=False)
        self._answers: dict[str, tuple[float, Any]] = {}

    def call(self, method: str, /, **params: Any) -> Any:
        if not self._home.path.is_dir():
            # Opening the stores would create it, and a Tab must leave nothing behind.
            raise LocalError(f"There is no folder {self._home.path}.")
        now, question = time.monotonic(), repr((method, params))
        self._answers = {asked: kept for asked, kept in self._answers.items() if now - kept[0] < _FRESH_S}
        kept = self._answers.get(question)
        if kept is None:
            kept = self._answers[question] = (now, super().call(method, **params))
        return kept[1]

    def forget(self) -> None:
        self._answers = {}
