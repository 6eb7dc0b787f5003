"""How much the log reader accepts before it refuses a file."""

from ocppctl.errors import InputError

LINE_CHARACTERS = 4 * 2**20
# A frame that is spread over more lines than this counts as cut.
FRAME_LINES = 20_000
# Each compression and each archive is one level, so a .tar.gz file has two.
ARCHIVE_DEPTH = 6
ARCHIVE_MEMBERS = 200_000
# A file may inflate to INFLATED_BYTES, or to INFLATED_RATIO times its own size if that is more.
INFLATED_BYTES = 128 * 2**20
INFLATED_RATIO = 200


class LimitError(InputError):
    """The whole read stops, even if other files are readable."""


def line_too_long(name: str) -> LimitError:
    return LimitError(
        f"{name} has a line of more than {LINE_CHARACTERS:,} characters, which is the limit.",
        "Check that the file is a log, or remove that line.",
    )
