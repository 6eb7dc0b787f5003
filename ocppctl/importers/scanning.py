"""The first pass: find the entries of every file."""

from collections.abc import Sequence

from ocppctl.errors import InputError
from ocppctl.importers.containers import Member, Walker
from ocppctl.importers.source import Source
from ocppctl.importers.spool import Spool
from ocppctl.importers.tables import read_workbook
from ocppctl.importers.text import read_text

_KEPT_NOTES = 20


def listed(names: Sequence[str], most: int = 3) -> str:
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


class Scan:
    """`sources` are the files with frames, and `names` are what `Entry.file` refers to."""

    def __init__(self, walker: Walker, spool: Spool) -> None:
        self.sources: list[Source] = []
        self.names: list[str] = []
        self.skipped_lines = 0
        self.notes: list[str] = []
        self._walker = walker
        self._empty: list[str] = []
        self._empty_count = 0
        # Files of one frame or one exchange each make one log together.
        pieces = Source("", "the files of single frames", -1, spool)
        for member in walker.members():
            source = self._read(member, spool)
            if not source.has_frames():
                self._empty_count += 1
                self._empty += [f"{source.name} looks like {source.looked_like}."][: 5 - len(self._empty)]
                continue
            self.skipped_lines += source.skipped_lines
            self.notes += source.notes
            self.names.append(member.name)
            if source.blocks or len(source.entries) > 2 or source.exact or source.skipped_lines > 2:
                source.flush()
                self.sources.append(source)
                continue
            pieces.short_name = "the files of single frames" if pieces.has_frames() else member.short_name
            pieces.name, pieces.date = member.name, pieces.date or source.date
            pieces.mentioned |= source.mentioned
            for entry in source.entries:
                entry.file = source.file
            pieces.entries += source.entries
            pieces.flush_if_full()
        pieces.flush()
        self.sources += [pieces] if pieces.frames else []
        self.notes = [*walker.unread, *self.notes][:_KEPT_NOTES]
        if self._empty_count:
            self.notes.append(f"Files without frames were left out: {self._empty_count:,}. {self._empty[0]}")

    def no_frames(self) -> InputError:
        more = [f"{self._empty_count - 5:,} more files have none either."] if self._empty_count > 5 else []
        return InputError(
            " ".join(["No OCPP frames were found.", *self._walker.unread[:5], *self._empty, *more]),
            'A log needs frames like [2,"1","Heartbeat",{}]. Many products write them only at debug level.',
        )

    def _read(self, member: Member, spool: Spool) -> Source:
        source = Source(member.name, member.short_name, len(self.names), spool)
        if member.form == "capture":
            # dpkt is slow to import, and most logs do not need it.
            from ocppctl.importers.captures import read_capture

            read_capture(member.stream, source)
        elif member.form == "workbook":
            read_workbook(member.stream, source)
        else:
            read_text(member.stream, source)
        if len(source.entries) > 2:
            source.flush()
        if source.rebuilt and not source.has_frames():
            rebuilt = source.rebuilt
            rebuilt.skipped_lines = max(source.skipped_lines - rebuilt.frames - len(rebuilt.entries), 0)
            rebuilt.mentioned, rebuilt.version, rebuilt.date = source.mentioned, source.version, source.date
            rebuilt.notes.append(
                f"{source.name} has payloads without whole frames, so the frames were rebuilt, and a reply "
                "without an id was matched with the call before it."
            )
            return rebuilt
        return source
