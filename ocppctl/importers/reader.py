"""Read logs in three passes: scan each file, settle all entries in time order, and give out the records."""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta, timezone, tzinfo
from itertools import chain
from types import TracebackType
from zoneinfo import ZoneInfo

import msgspec

from ocppctl.errors import InputError
from ocppctl.importers import entry as kinds
from ocppctl.importers.chargers import UNKNOWN_CHARGER, Versions, name_sources, with_chargers
from ocppctl.importers.containers import Input, Progress, Walker
from ocppctl.importers.entry import Entry
from ocppctl.importers.exchanges import Matcher
from ocppctl.importers.records import (
    Direction,
    LoggedConnection,
    LoggedDatagram,
    LoggedFrame,
    Record,
    Summary,
)
from ocppctl.importers.scanning import Scan, listed
from ocppctl.importers.source import Source
from ocppctl.importers.spool import Block, Spool, sort_by_time, write_failure
from ocppctl.importers.timeline import Timeline
from ocppctl.protocols import ocpp_facts

_BATCH_RECORDS = 512
# The part of the progress that each of the first two passes stands for. The caller's own work is the rest.
_PASS_SHARE = 0.15
_RECORDS = msgspec.msgpack.Decoder(list[Record])


def read_logs(
    inputs: Sequence[Input],
    charger: str | None = None,
    zone: str | tzinfo | None = None,
    progress: Progress | None = None,
) -> "Log":
    """Read files, folders and binary streams. Raises InputError if they hold no frame.

    `charger` picks one charger, or names the charger of a log without ids. `zone` is that of times
    which have none. `progress` gets bytes done and bytes in all, and reaches the end with the last record.
    """
    spool = Spool()
    try:
        return Log(inputs, charger, _zone_named(zone) if isinstance(zone, str) else zone, progress, spool)
    except BaseException as error:
        spool.close()
        if isinstance(error, OSError):  # a damaged input is handled where it is read
            raise write_failure(error) from None
        raise


def count_frames(file: Input) -> int:
    """About how many frames a file holds, repeats included. A file that cannot be read holds none."""
    spool = Spool()
    try:
        scan = Scan(Walker([file], lambda done, total: None), spool)
        return sum(source.frames for source in scan.sources)
    except (InputError, OSError):
        return 0
    finally:
        spool.close()


class Log:
    """The records of logs, oldest first. Use it in a `with` block, which removes its temporary file."""

    def __init__(
        self,
        inputs: Sequence[Input],
        charger: str | None,
        zone: tzinfo | None,
        progress: Progress | None,
        spool: Spool,
    ) -> None:
        self._spool, self._progress = spool, progress or (lambda done, total: None)
        self._walker = Walker(inputs, lambda done, total: self._progress(int(done * _PASS_SHARE), total))
        self._scan = Scan(self._walker, spool)
        if not self._scan.sources:
            raise self._scan.no_frames()
        self.summary = Summary(skipped_lines=self._scan.skipped_lines)
        self._blocks: list[Block] = []
        self._versions: list[str] = []
        self._settle(charger, zone)

    def __enter__(self) -> "Log":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._spool.close()

    def preview(self) -> Iterator[Record]:
        """The records, sooner and with no progress. Their `file` and `protocol` are not filled in."""
        for block in self._blocks:
            yield from _RECORDS.decode(self._spool.read(block))

    def __iter__(self) -> Iterator[Record]:
        versions, names = self._versions, self._scan.names
        for count, block in enumerate(self._blocks, 1):
            records = _RECORDS.decode(self._spool.read(block))
            for record in records:
                # Until now these two held an index.
                record.file = names[int(record.file)]
                if not isinstance(record, LoggedDatagram):
                    record.protocol = versions[int(record.protocol)]
            yield from records
            self._report(1 - (1 - 2 * _PASS_SHARE) * (1 - count / len(self._blocks)))

    def _report(self, share: float) -> None:
        self._progress(int(self._walker.total * share), self._walker.total)

    def _settle(self, charger: str | None, zone: tzinfo | None) -> None:
        sources = self._scan.sources
        assumed = list(name_sources(sources, charger))
        known = {name for source in sources for name in (*source.chargers, source.charger) if name}
        if charger and charger not in known:
            alike = [name for name in known if name.casefold() == charger.casefold()]
            if len(alike) != 1:
                hint = f"The log has frames of {listed(sorted(known), 10)}."
                raise InputError(f"The log has no frames of the charger {charger}.", hint)
            charger = alike[0]
        stated = (each.stated for source in sources for each in source.backend_times + source.charger_times)
        fallback = next(stated, None)
        timelines = [Timeline(source, zone, fallback) for source in sources]
        entries: Iterator[Entry] = chain.from_iterable(self._batches(timelines, known))
        if len(timelines) > 1 or not timelines[0].is_in_order:
            entries = sort_by_time(entries, self._spool)
        matcher = Matcher({index for index, source in enumerate(sources) if source.exact})
        versions = Versions()
        self._write(matcher.match(entries), versions, charger)
        self._versions = versions.settle(next((source.version for source in sources if source.version), ""))
        for source, timeline in zip(sources, timelines, strict=True):
            assumed += [(sentence, source) for sentence in timeline.assumptions()]
        self.summary.assumptions = [
            *self._scan.notes,
            *_by_sentence(assumed),
            *self._overall(matcher, versions),
        ]

    def _batches(self, timelines: list[Timeline], known: set[str]) -> Iterator[list[Entry]]:
        sources, done = self._scan.sources, 0
        blocks = sum(len(source.blocks) for source in sources)
        for index, (source, timeline) in enumerate(zip(sources, timelines, strict=True)):
            for batch in timeline.batches():
                for entry in batch if index else ():
                    entry.source = index
                yield with_chargers(batch, source, known)
                done += 1
                self._report(_PASS_SHARE * (1 + done / blocks))

    def _write(self, entries: Iterator[Entry], versions: Versions, only: str | None) -> None:
        records: list[Record] = []
        connected: dict[str, bool | None] = {}
        charger, time, frames, damaged = UNKNOWN_CHARGER, float("-inf"), 0, 0
        current, version_of_call = versions.current, ocpp_facts.version_of_call
        for entry in entries:
            kind, charger = entry.kind, entry.charger or charger
            if only and charger != only:
                continue
            if entry.time > time:
                time = entry.time
            direction: Direction = "out" if entry.marker == kinds.TO_CHARGER else "in"
            file = str(entry.file)
            if kind == kinds.DATAGRAM:
                address = (entry.action, int(entry.message_id)) if entry.action else None
                records.append(
                    LoggedDatagram(
                        time, charger, direction, bytes.fromhex(entry.text), address, file, entry.line
                    )
                )
                frames += 1
            else:
                period = current.get(charger)
                if period is None or kind == kinds.OPENED or entry.action == ocpp_facts.BOOT_ACTION:
                    period = versions.begin(charger)
                if entry.version:
                    period.named = entry.version
                if kind >= kinds.OPENED:
                    # Several lines may tell of one connection.
                    if connected.get(charger) != (opened := kind == kinds.OPENED):
                        connected[charger] = opened
                        records.append(
                            LoggedConnection(
                                time,
                                not entry.clock,
                                charger,
                                opened,
                                str(period.index),
                                file,
                                entry.line,
                                entry.text,
                                entry.by_console,
                            )
                        )
                    continue
                if entry.action and (version := version_of_call(entry.action, entry.text)):
                    period.fitting[version] = period.fitting.get(version, 0) + 1
                connected[charger] = None
                frames += 1
                damaged += entry.damaged
                records.append(
                    LoggedFrame(
                        time,
                        not entry.clock,
                        charger,
                        direction,
                        str(period.index),
                        entry.text,
                        entry.damaged,
                        file,
                        entry.line,
                    )
                )
            if len(records) >= _BATCH_RECORDS:
                self._blocks.append(self._spool.write(records))
                records.clear()
        self._blocks.append(self._spool.write(records))
        self.summary.frames, self.summary.damaged_frames = frames, damaged

    def _overall(self, matcher: Matcher, versions: Versions) -> Iterator[str]:
        if len(self._scan.sources) > 1:
            yield f"The frames of {len(self._scan.sources):,} files were merged by their times."
        if matcher.repeats:
            yield f"The log repeats frames, and each was counted once. Repeats left out: {matcher.repeats:,}."
        if matcher.guessed_directions:
            yield "The log does not show who sent some calls, so they count as the charger's."
        if versions.were_inferred:
            found = listed(sorted(set(self._versions)))
            yield f"The log names no OCPP version, so the payloads decided it: {found}."
        if versions.were_guessed:
            yield "The frames of a charger fit every OCPP version, so they were read as OCPP 1.6."


def _by_sentence(assumed: list[tuple[str, Source]]) -> list[str]:
    """One sentence for all the files that it is true of."""
    names: dict[str, list[str]] = {}
    for sentence, source in assumed:
        names.setdefault(sentence, []).append(source.short_name or source.name)
    return [sentence.replace("{}", listed(files), 1) for sentence, files in names.items()]


def _zone_named(name: str) -> tzinfo:
    if offset := re.fullmatch(
        r"(?i)(?:UTC|GMT|Z)|(?:UTC|GMT)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", name.strip()
    ):
        size = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    try:
        return ZoneInfo(name.strip())
    except (KeyError, ValueError, OSError):
        hint = "Use a name like Europe/Berlin, or an offset like +09:00."
        raise InputError(f"{name!r} is not a time zone.", hint) from None
