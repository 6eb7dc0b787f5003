"""Keep and sort more entries than fit in memory."""

import heapq
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from operator import attrgetter
from typing import Any

import msgspec

from ocppctl.errors import LocalError
from ocppctl.importers.entry import Entry

Block = tuple[int, int]  # offset and size
ENTRIES = msgspec.msgpack.Decoder(list[Entry])

_SORTED_AT_ONCE = 4096
_BLOCK_ENTRIES = 128
_MERGED_AT_ONCE = 48
_position = attrgetter("time", "order")


class Spool:
    """A temporary file of lists. Frames hold secrets, so the file is private and has no lasting name."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(2**20)  # noqa: SIM115
        self._size = 0

    def write(self, items: Sequence[msgspec.Struct]) -> Block:
        try:
            data = msgspec.msgpack.encode(items)
        except UnicodeEncodeError:
            data = msgspec.msgpack.encode(
                _without_surrogates(msgspec.to_builtins(items, builtin_types=[bytes]))
            )
        self._file.seek(self._size)
        self._file.write(data)
        self._size += len(data)
        return self._size - len(data), len(data)

    def read(self, block: Block) -> bytes:
        self._file.seek(block[0])
        return self._file.read(block[1])

    def close(self) -> None:
        self._file.close()


def write_failure(error: OSError) -> LocalError:
    return LocalError(
        f"A temporary file for the log could not be written: {error.strerror}.",
        "Free some disk space, or set TMPDIR to a folder on another disk.",
    )


def _without_surrogates(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_without_surrogates(item) for item in value]
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


def sort_by_time(entries: Iterator[Entry], spool: Spool) -> Iterator[Entry]:
    """An external merge sort. Entries with equal times keep their order."""
    runs: list[list[Block]] = []
    ends: list[float] = []
    count = 0
    while batch := list(islice(entries, _SORTED_AT_ONCE)):
        for order, entry in enumerate(batch, count):
            entry.order = order
        count += len(batch)
        batch.sort(key=attrgetter("time"))
        # A log that is nearly in order makes only a few long runs.
        index = next((i for i, end in enumerate(ends[:_MERGED_AT_ONCE]) if end <= batch[0].time), len(runs))
        if index == len(runs):
            runs.append([])
            ends.append(0.0)
        runs[index] += _write_run(batch, spool)
        ends[index] = batch[-1].time
    while len(runs) > _MERGED_AT_ONCE:
        runs = [*runs[_MERGED_AT_ONCE:], _write_run(_merge(runs[:_MERGED_AT_ONCE], spool), spool)]
    return _merge(runs, spool)


def _write_run(entries: Iterable[Entry], spool: Spool) -> list[Block]:
    remaining = iter(entries)
    return [spool.write(block) for block in iter(lambda: list(islice(remaining, _BLOCK_ENTRIES)), [])]


def _merge(runs: list[list[Block]], spool: Spool) -> Iterator[Entry]:
    readers = [chain.from_iterable(ENTRIES.decode(spool.read(block)) for block in run) for run in runs]
    return iter(heapq.merge(*readers, key=_position))
