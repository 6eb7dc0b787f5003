"""What a server can change in a K Charger: its authentication mode, and its firmware."""

from collections.abc import Sequence

from ocppctl.core.changes import ChangeKind, CommandLine, Value
from ocppctl.formatting import size
from ocppctl.protocols.base import Request
from ocppctl.protocols.capabilities.changes import Changes, Edit
from ocppctl.protocols.kcharger.commands import KCommand, Start
from ocppctl.protocols.kcharger.upgrade import Upgrade


def as_request(command: KCommand) -> Request:
    """A command's fields are known only when it is sent, so the command stands in for them."""
    return Request(type(command).__name__, command)


class KChanges(Changes):
    """The mode cannot be read. It is the one that the console last sent, and at first a card is needed."""

    async def edits(self, request: Request) -> Sequence[Edit]:
        command, charger = request.payload, self.job.charger
        if isinstance(command, Upgrade):
            before = Value(charger.firmware) if charger.firmware else None
            return [Edit(ChangeKind.FIRMWARE, "firmware", before, Value(f"an image of {size(command.size)}"))]
        if not isinstance(command, Start) or command.pending_start.no_auth is None:
            return ()
        before, after = _mode(bool(charger.details.get("noAuthMode"))), _mode(command.pending_start.no_auth)
        return [Edit(ChangeKind.AUTH_MODE, "authentication", before, after)]


def _mode(no_auth: bool) -> Value:
    options = ("--duration", "1s", *(("--no-auth-mode",) if no_auth else ()))
    return Value(
        "not required" if no_auth else "required", no_auth, command=CommandLine("k start", (), options)
    )
