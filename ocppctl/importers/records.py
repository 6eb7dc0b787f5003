"""What the log reader gives to its caller. Times are seconds since 1970, in UTC."""

from typing import Literal

import msgspec

# As in the console's own log: "in" comes from the charger, and "out" goes to it.
Direction = Literal["in", "out"]


class LoggedFrame(msgspec.Struct, array_like=True, gc=False, tag=0):
    """An OCPP frame. The text of a `damaged` frame is what the log kept of it, and may not be JSON."""

    time: float
    time_inferred: bool
    charger: str
    direction: Direction
    protocol: str
    text: str
    damaged: bool
    file: str
    line: int  # the row of a workbook, or the packet of a capture


class LoggedDatagram(msgspec.Struct, array_like=True, gc=False, tag=1):
    """A K Charger datagram. `address` is the charger's host and port, where the log has them."""

    time: float
    charger: str
    direction: Direction
    data: bytes
    address: tuple[str, int] | None
    file: str
    line: int


class LoggedConnection(msgspec.Struct, array_like=True, gc=False, tag=2):
    """A charger's WebSocket connection opened or closed."""

    time: float
    time_inferred: bool
    charger: str
    opened: bool
    protocol: str
    file: str
    line: int
    # Only a console's own trace says why a connection closed, and whether the console served or closed it.
    reason: str = ""
    by_console: bool = False


Record = LoggedFrame | LoggedDatagram | LoggedConnection


class Summary(msgspec.Struct, rename="camel"):
    """`frames` counts datagrams and damaged frames too. A skipped line has text, but no record."""

    frames: int = 0
    damaged_frames: int = 0
    skipped_lines: int = 0
    assumptions: list[str] = []
