"""Turning any exception into an error that can be shown to a person."""

import logging
import sqlite3

from ocppctl.errors import Error, LocalError

_log = logging.getLogger(__name__)


def explained(error: Exception) -> Error:
    if isinstance(error, Error):
        return error
    if isinstance(error, sqlite3.Error):
        return LocalError(f"The journal cannot be read: {error}.", "If journal.db is damaged, move it away.")
    _log.error("A request failed", exc_info=error)
    return LocalError(
        f"ocppctl failed: {error!r}",
        "This is a fault in ocppctl. console.log in the home folder has the details.",
    )
