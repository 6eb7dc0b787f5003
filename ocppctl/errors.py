"""Every failure that is explained to a person, with its exit code."""

from typing import Any

# The one exit code that no error class carries.
INTERRUPTED = 130


class Error(Exception):
    """A failure with a cause (`message`), a stable `code` and, where we know one, a fix (`hint`)."""

    code = "Error"
    exit_code = 5

    def __init__(self, message: str, hint: str | None = None, *, code: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.hint = hint
        if code is not None:
            self.code = code

    def to_json(self) -> dict[str, Any]:
        described = {"code": self.code, "message": self.message}
        return described | {"hint": self.hint} if self.hint else described


class ChargerError(Error):
    """The charger refused or failed: a CALLERROR, an unreadable reply, a failed job."""

    code = "Failed"
    exit_code = 1


class InputError(Error):
    """Bad usage or input. Nothing was sent or stored."""

    code = "BadInput"
    exit_code = 2


class OfflineError(Error):
    """The charger could not be reached. Nothing was sent."""

    code = "Offline"
    exit_code = 3


class NoAnswerError(Error):
    """The request was sent but its outcome is unknown, or a wait ran out of time."""

    code = "Timeout"
    exit_code = 4


class LocalError(Error):
    """Something failed on this computer: a port, the disk, permissions, the console itself."""

    code = "LocalFailure"
    exit_code = 5


def _from_json(described: dict[str, Any], exit_code: int) -> Error:
    kind = next((kind for kind in Error.__subclasses__() if kind.exit_code == exit_code), LocalError)
    return kind(described["message"], described.get("hint"), code=described.get("code"))
