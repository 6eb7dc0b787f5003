"""Standard output and standard error, made to behave alike on every system."""

import errno
import io
import os
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


class _WindowsPipe(io.FileIO):
    def write(self, data: "ReadableBuffer", /) -> int:
        """Windows says "invalid argument" when the reader has closed the pipe."""
        try:
            return super().write(data)
        except OSError as error:
            if error.errno == errno.EINVAL:
                raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
            raise


def redirected_on_windows(stream: io.TextIOWrapper) -> io.TextIOWrapper:
    """A pipe or file gets UTF-8, because a code page lacks most of the world's names."""
    return io.TextIOWrapper(
        io.BufferedWriter(_WindowsPipe(stream.fileno(), "w", closefd=False)),
        stream.encoding if os.environ.get("PYTHONIOENCODING") and not sys.flags.isolated else "utf-8",
        "backslashreplace",
        line_buffering=stream.line_buffering,
    )


def prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
            if sys.platform == "win32" and not stream.isatty():
                setattr(sys, name, redirected_on_windows(stream))
