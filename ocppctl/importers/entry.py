"""One thing that a log shows, before its time, charger and direction are settled."""

from typing import Final

import msgspec

# Kinds. Those of frames are the message type numbers on the wire.
CALL: Final = 2
RESULT: Final = 3
ERROR: Final = 4
RESULT_ERROR: Final = 5
SEND: Final = 6
STRAY: Final = 7  # a WebSocket message that is no OCPP frame
DATAGRAM: Final = 8  # `text` is hex, `action` the charger's host and `message_id` its port
OPENED: Final = 9
CLOSED: Final = 10

# Clocks: what `Entry.time` counts. A time without a zone is counted as if it were UTC.
NO_TIME: Final = 0
UTC: Final = 1
LOCAL: Final = 2
DAY_FIRST: Final = 3  # local, and the date can only be day/month
MONTH_FIRST: Final = 4  # local, and the date can only be month/day
EITHER_FIRST: Final = 5  # local, and read as day/month for now
NO_YEAR: Final = 6  # local, and placed in the leap year 2000 for now
NO_DATE: Final = 7  # local, since midnight
UPTIME: Final = 8  # since the writer started

# Markers. Any other word may be one too, as each file's markers are learned from its calls.
FROM_CHARGER: Final = "from-charger"
TO_CHARGER: Final = "to-charger"
RECEIVED: Final = "received"
SENT: Final = "sent"
MARKERS: Final = (FROM_CHARGER, TO_CHARGER, RECEIVED, SENT)
OPPOSITE: Final = {FROM_CHARGER: TO_CHARGER, TO_CHARGER: FROM_CHARGER}


class Entry(msgspec.Struct, array_like=True, gc=False):
    kind: int
    line: int
    message_id: str = ""
    action: str = ""
    text: str = ""
    time: float = 0.0
    clock: int = NO_TIME
    # The offset from UTC that the log gives for a local time, whose date is not settled yet.
    offset: int | None = None
    charger: str = ""
    marker: str = ""
    # Equal for lines that one statement of the writer printed. Negative if it may only quote the frame.
    style: int = 0
    version: str = ""
    # Words that may be the charger's id, likeliest first. Each begins with a digit for its strength.
    guesses: list[str] | None = None
    damaged: bool = False
    file: int = 0
    source: int = 0
    order: int = 0
    by_console: bool = False  # as in LoggedConnection; the reason of a close is in `text`
