"""Find frames in lines of text, whatever stands around them."""

import re
from collections.abc import Callable, Sequence

from ocppctl.importers import limits, remarks
from ocppctl.importers.continuation import find_head, joinings
from ocppctl.importers.entry import CALL, RESULT, Entry
from ocppctl.importers.frame_text import HEAD, PLAIN_HEAD, check_json, read_damaged, read_whole
from ocppctl.importers.prefixes import LIKE_ID, PrefixReader, looks_like_id
from ocppctl.importers.source import Source
from ocppctl.importers.times import find_date, find_times
from ocppctl.protocols import ocpp_facts

_HEADING_LINES = 5
_LOOKAHEAD_LINES = 8
# A frame may quote other frames in its payload.
_QUOTED_FRAMES = 4
# Wireshark prints many lines between this one and the packet's text.
_PACKET_TIME = " Arrival Time: "
_SIZE_COLUMN = re.compile(r"\t\d{1,7}\t")


class LineScanner:
    """`read_object` is offered each JSON object that ends a line, with its prefix and line number."""

    def __init__(self, source: Source, read_object: Callable[[str, str, int], bool] | None = None) -> None:
        self._source = source
        self._read_object = read_object
        self._prefixes = PrefixReader()
        self._lines: list[str] = []
        self._numbers: list[int] = []
        self._scan_at = 256
        # The lines since the last frame. A file of one frame has its time in its name.
        self._heading = [source.short_name]
        # Whether each bare frame has its time on the next line. The first one decides.
        self._is_time_below: bool | None = None

    def feed(self, lines: Sequence[str], numbers: Sequence[int]) -> None:
        self._lines += lines
        self._numbers += numbers
        if len(self._lines) >= self._scan_at:
            self._scan(final=False)

    def finish(self) -> None:
        if self._lines:
            self._scan(final=True)

    def _scan(self, final: bool) -> None:
        lines, numbers, source = self._lines, self._numbers, self._source
        search = PLAIN_HEAD.search
        fill = self._prefixes.fill
        add = source.entries.append
        heading = self._heading
        index, end = 0, len(lines) if final else len(lines) - _LOOKAHEAD_LINES
        while index < end:
            line = lines[index]
            head = search(line)
            if (
                head
                and ((start := head.start()) or self._is_time_below is False)
                and line[-1] == "]"
                and "..." not in line
            ):
                prefix, text = line[:start], line[start:]
                try:
                    check_json(text)
                except (ValueError, RecursionError):
                    pass
                else:
                    if not (('"' in prefix or "'" in prefix) and HEAD.search(prefix)):
                        call_id, action, reply_id = head.groups()
                        if action:
                            entry = Entry(CALL, numbers[index], call_id, action, text)
                        else:
                            entry = Entry(RESULT, numbers[index], reply_id, "", text)
                        fill(entry, prefix)
                        if heading:
                            self._take_heading(entry, prefix)
                        add(entry)
                        index += 1
                        continue
            used = self._read_line(index, final) if line else 1
            if not used:
                break
            index += used
        del lines[:index], numbers[:index]
        # Waiting for twice as many lines keeps the work on a long frame linear.
        self._scan_at = max(256, 2 * len(lines))
        source.flush_if_full()

    def _read_line(self, index: int, final: bool) -> int:
        """How many lines were read, or 0 if more of the file is needed first."""
        line, number = self._lines[index], self._numbers[index]
        if line[-1] == "[" and (indented := _read_indented(self._lines, index, number)):
            self._place(indented[0], line[:-1], "", indented[0])
            return indented[1]
        if self._read_object and line.rstrip(", \t").endswith("}"):
            brace = line.find('{"')
            is_object = brace >= 0 and not HEAD.search(line, 0, brace + 1)
            if is_object and self._read_object(line[brace:].rstrip(", \t"), line[:brace], number):
                return 1
        start = find_head(self._lines, index) if "[" in line else -1
        if start < 0:
            self._read_remark(line, number)
            return 1
        starts = [start, *(head.start() for head in HEAD.finditer(line, start + 1)), len(line)]
        found: list[tuple[Entry, str, str]] = []
        prefix, position, used = line[:start], 0, 1
        while position < len(starts) - 1:
            start = starts[position]
            for after, stop in enumerate(starts[position + 1 : position + 2 + _QUOTED_FRAMES], position + 1):
                if whole := read_whole(line[start:stop], number):
                    position = after
                    break
            else:
                position += 1
                if position < len(starts) - 1:
                    damaged = read_damaged(line[start : starts[position]], number)
                    whole = (damaged, "") if damaged else None
                elif (following := self._following(index, final)) is None:
                    return 0
                else:
                    whole, used = _read_across(line, start, following, number)
            if whole:
                found.append((whole[0], prefix, whole[1]))
                prefix = whole[1]
        if len(found) == used == 1 and index + 1 < len(self._lines):
            # Copied from a browser's list of messages, where the time follows on its own line.
            below = self._lines[index + 1]
            is_bare = not (found[0][1] or prefix)
            if is_bare and self._is_time_below is None:
                self._is_time_below = _is_time(below) and not any(map(find_times, self._heading))
            has_size = len(below) < 20 and _SIZE_COLUMN.fullmatch(prefix)
            if has_size or (is_bare and self._is_time_below and _is_time(below)):
                found, used = [(found[0][0], below, "")], 2
        for entry, prefix, suffix in found:
            self._place(entry, prefix, suffix if len(found) == 1 else "", found[0][0])
        if not found:
            self._read_remark(line, number)
        return used

    def _following(self, index: int, final: bool) -> list[str] | None:
        """The lines up to the next frame, or None if they have not all arrived."""
        lines, size = self._lines, 0
        end = len(lines) if final else len(lines) - _LOOKAHEAD_LINES
        for stop in range(index + 1, end):
            size += len(lines[stop])
            is_full = stop - index > limits.FRAME_LINES or size > limits.LINE_CHARACTERS
            if is_full or ("[" in lines[stop] and find_head(lines, stop) >= 0):
                return lines[index + 1 : stop]
        return lines[index + 1 :] if final else None

    def _place(self, entry: Entry, prefix: str, suffix: str, first: Entry) -> None:
        """Give a frame its time, charger and direction, and keep it."""
        self._prefixes.fill(entry, prefix)
        if not entry.damaged and len(suffix) > 3 and not (entry.clock and entry.charger):
            wider = Entry(entry.kind, entry.line)
            self._prefixes.fill(wider, f"{prefix} {suffix[:200]}")
            entry.charger = entry.charger or wider.charger
            if not entry.clock:
                entry.time, entry.clock, entry.offset = wider.time, wider.clock, wider.offset
                entry.guesses = wider.guesses
            entry.marker = entry.marker or wider.marker
        if not entry.clock and entry is not first:
            entry.time, entry.clock, entry.offset = first.time, first.clock, first.offset
            entry.charger, entry.guesses = entry.charger or first.charger, first.guesses
        if self._heading:
            self._take_heading(entry, prefix)
        self._source.entries.append(entry)

    def _take_heading(self, entry: Entry, prefix: str) -> None:
        """A frame with no time of its own may stand under lines that say when and whose it is."""
        if not entry.clock:
            for count, line in enumerate(reversed(self._heading), 1):
                above = Entry(entry.kind, entry.line)
                self._prefixes.fill(above, line)
                if above.clock or (count == len(self._heading) and not prefix.strip()):
                    lines = self._heading[-count:] if above.clock else self._heading[-1:]
                    if above.clock and not prefix.strip():
                        # A table that is copied from a web page has a line for each cell.
                        lines[:0] = filter(_is_id_cell, self._heading[:-count])
                    charger, guesses, marker = entry.charger, entry.guesses, entry.marker
                    self._prefixes.fill(entry, " ".join([*lines, prefix]))
                    entry.charger, entry.marker = charger or entry.charger, marker or entry.marker
                    entry.guesses = guesses if guesses and guesses[0] >= LIKE_ID else entry.guesses
                    break
        self._heading.clear()

    def _read_remark(self, line: str, number: int) -> None:
        if line.isspace():
            return
        source = self._source
        source.skipped_lines += 1
        if _PACKET_TIME in line:
            self._heading[:] = [line[:300]]
        elif "{" not in line:
            if not (self._heading and _PACKET_TIME in self._heading[0]):
                self._heading.append(line[:300])
                del self._heading[:-_HEADING_LINES]
        elif not source.has_frames() and (found := remarks.read_payload(line, number)):
            self._prefixes.fill(*found)
            source.add_payload(found[0])
        line = line[:500]
        if source.skipped_lines < 40:
            source.version = source.version or ocpp_facts.version_named(line)
            source.date = source.date or find_date(line)
        if not remarks.may_tell_connection(line):
            return
        entry = remarks.read_connection(line, number)
        charger = remarks.charger_named(line) if entry or "/" in line else ""
        if charger and len(source.mentioned) < 2:
            source.mentioned.add(charger)
        if entry:
            words = entry.guesses
            self._prefixes.fill(entry, line)
            entry.charger, entry.guesses, entry.marker = charger, words, ""
            source.entries.append(entry)
            source.skipped_lines -= 1


def _is_time(line: str) -> bool:
    return len(line) < 50 and any(each.span == (0, len(line.strip())) for each in find_times(line.strip()))


def _is_id_cell(line: str) -> bool:
    return re.fullmatch(r"[\w*-]{1,64}", line) is not None and looks_like_id(line)


def _read_indented(lines: list[str], index: int, number: int) -> tuple[Entry, int] | None:
    """The quick way through a frame that is indented as JSON libraries do it."""
    if index + 1 == len(lines) or lines[index + 1].lstrip() not in ("2,", "3,"):
        return None
    try:
        stop = lines.index("]", index, index + 200) + 1
    except ValueError:
        return None
    whole = read_whole("[" + "".join(map(str.lstrip, lines[index + 1 : stop])), number)
    return (whole[0], stop - index) if whole and not whole[1] else None


def _read_across(
    line: str, start: int, following: list[str], number: int
) -> tuple[tuple[Entry, str] | None, int]:
    """The frame that begins in a line and is not complete there, and how many lines it takes."""
    damaged = read_damaged(line[start:], number)
    for text, pieces in joinings(line, start, following) if following else ():
        if whole := read_whole(text, number):
            unused, count = len(whole[1]), len(pieces)
            while count and len(pieces[count - 1]) <= unused:
                count -= 1
                unused -= len(pieces[count])
            return (whole[0], whole[1][:unused]), count + 1
        damaged = damaged or read_damaged(text[:1000], number)
    return (damaged, "") if damaged else None, 1
