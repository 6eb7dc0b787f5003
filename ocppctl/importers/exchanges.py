"""Match replies with calls: this drops the log's repeats, and settles chargers and directions."""

from collections import deque
from collections.abc import Iterator
from itertools import islice

import msgspec

from ocppctl.importers import entry as kinds
from ocppctl.importers.entry import CALL, FROM_CHARGER, OPPOSITE, SEND, TO_CHARGER, Entry
from ocppctl.protocols import ocpp_facts

# Entries wait here for a better copy, or for a call that the log wrote after its reply.
_HELD_ENTRIES = 64
_REMEMBERED_FRAMES = 4096
# Two lines of one event are this close together. A charger waits longer before it sends again.
_SAME_STATEMENT_S = 0.02
_OTHER_STATEMENT_S = 2.0
_OTHER_FILE_S = 120.0
_SENDERS = {action: FROM_CHARGER if up else TO_CHARGER for action, up in ocpp_facts.SENT_BY_CHARGER.items()}


class _Exchange(msgspec.Struct, gc=False):
    call: Entry | None
    reply: Entry | None = None
    # The unanswered call before this one with the same id: the other side's, or the first try.
    earlier: Entry | None = None


class Matcher:
    def __init__(self, exact_sources: set[int]) -> None:
        self.repeats = 0
        self.guessed_directions = 0
        self._exact = exact_sources
        self._held: deque[Entry] = deque()
        # By message id and then by charger. The older half is dropped when the newer is full.
        self._recent: dict[str, dict[str, _Exchange]] = {}
        self._older: dict[str, dict[str, _Exchange]] = {}
        self._connected_at: dict[str, float] = {}

    def match(self, entries: Iterator[Entry]) -> Iterator[Entry]:
        held, exact, count = self._held, self._exact, 0
        for entry in entries:
            if entry.kind >= kinds.STRAY:
                self._add_other(entry)
            else:
                message_id = entry.message_id
                # Frames are counted and not ids, because many chargers may use the same ids.
                if (count := count + 1) % _REMEMBERED_FRAMES == 0:
                    self._older, self._recent = self._recent, {}
                by_charger = self._recent.get(message_id)
                if by_charger is None:
                    by_charger = self._recent[message_id] = self._older.pop(message_id, {})
                if entry.kind == CALL or entry.kind == SEND:
                    if not (entry.marker and entry.source in exact):
                        entry.marker = _SENDERS.get(entry.action) or entry.marker or self._guess(FROM_CHARGER)
                    if by_charger:
                        self._add_call(entry, by_charger)
                    else:
                        by_charger[entry.charger] = _Exchange(entry)
                        held.append(entry)
                else:
                    self._add_reply(entry, by_charger)
            if len(held) > _HELD_ENTRIES:
                yield held.popleft()
        yield from held

    def _guess(self, marker: str) -> str:
        self.guessed_directions += 1
        return marker

    def _add_other(self, entry: Entry) -> None:
        if entry.kind >= kinds.OPENED:
            self._connected_at[entry.charger] = entry.time
        elif any(
            other.time == entry.time and other.text == entry.text and other.source != entry.source
            for other in self._held
        ):
            self.repeats += 1
            return
        self._held.append(entry)

    def _add_call(self, call: Entry, by_charger: dict[str, _Exchange]) -> None:
        known = by_charger.get(call.charger) or _without_charger(call, by_charger)
        if known and known.call and self._is_repeat(call, known.call, known.reply is not None):
            self._merge(known.call, call)
            by_charger[known.call.charger] = known
            return
        exchange = by_charger[call.charger] = _Exchange(call)
        if known and known.call and not known.reply and known.call.charger == call.charger:
            exchange.earlier = known.call
        elif known and known.reply and not known.call and call.time - known.reply.time <= 1:
            for index, reply in enumerate(self._held):
                if reply is known.reply and call.source not in self._exact:
                    call.time, exchange.reply = reply.time, reply
                    reply.marker, reply.charger = OPPOSITE[call.marker], call.charger or reply.charger
                    self._held.insert(index, call)
                    return
        self._held.append(call)

    def _add_reply(self, reply: Entry, by_charger: dict[str, _Exchange]) -> None:
        known = by_charger.get(reply.charger) or _without_charger(reply, by_charger)
        if known is None:
            known = by_charger[reply.charger] = _Exchange(None)
        call, earlier = known.call, known.earlier
        if (
            known.reply
            and self._is_repeat(reply, known.reply, True)
            and not (earlier and reply.style == known.reply.style)
        ):
            self._merge(known.reply, reply)
            return
        if earlier and call and (known.reply or reply.marker == call.marker != earlier.marker):
            call, known.earlier = earlier, None
        else:
            known.reply = reply
        if call:
            reply.charger = reply.charger or call.charger
            call.charger = call.charger or reply.charger
            if not (reply.marker and reply.source in self._exact):
                reply.marker = OPPOSITE[call.marker]
        elif not reply.marker:
            reply.marker = TO_CHARGER if ocpp_facts.is_backend_reply(reply.text) else FROM_CHARGER
        self._held.append(reply)

    def _is_repeat(self, entry: Entry, first: Entry, is_answered: bool) -> bool:
        """Whether the log shows one frame again, as opposed to a side that sends it again."""
        gap = entry.time - first.time
        if entry.source != first.source:
            close = gap <= (
                _OTHER_FILE_S if is_answered and len(entry.message_id) > 8 else _OTHER_STATEMENT_S
            )
            close |= is_answered and gap <= 10
        elif entry.style != first.style and min(entry.style, first.style) < 0:
            close = gap <= _OTHER_FILE_S
        elif first.time < self._connected_at.get(first.charger, 0) <= entry.time:
            close = False
        elif entry.clock and first.clock:
            close = gap <= (_SAME_STATEMENT_S if entry.style == first.style else _OTHER_STATEMENT_S)
        else:
            close = entry.style != first.style
        return close and _is_same(entry, first)

    def _merge(self, first: Entry, repeat: Entry) -> None:
        self.repeats += 1
        first.charger = first.charger or repeat.charger
        first.version = first.version or repeat.version
        if first.damaged and (not repeat.damaged or len(repeat.text) > len(first.text)):
            first.text, first.action, first.damaged = repeat.text, repeat.action, repeat.damaged
            first.file, first.line = repeat.file, repeat.line
            first.marker = repeat.marker if first.kind == CALL else first.marker


def _without_charger(entry: Entry, by_charger: dict[str, _Exchange]) -> _Exchange | None:
    """The exchange that an entry belongs to when one of the two does not name its charger."""
    if entry.charger:
        unnamed = by_charger.get("")
        first = unnamed and (unnamed.call or unnamed.reply)
        return unnamed if first and first.charger in ("", entry.charger) else None
    latest = list(islice(reversed(by_charger.values()), 50))
    return next((exchange for exchange in latest if not exchange.reply), latest[0] if latest else None)


def _is_same(one: Entry, other: Entry) -> bool:
    if one.kind != other.kind:
        return False
    if one.text == other.text:
        return True
    if one.damaged or other.damaged:
        shorter, longer = sorted((one.action.rstrip("."), other.action.rstrip(".")), key=len)
        return longer.startswith(shorter) and (one.style != other.style or one.source != other.source)
    try:
        return bool(msgspec.json.decode(one.text) == msgspec.json.decode(other.text))
    except (ValueError, RecursionError):
        return False
