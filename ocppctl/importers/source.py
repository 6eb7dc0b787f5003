"""The entries of one file, and what they show about the way its writer logs."""

from collections import Counter
from operator import gt, lt
from typing import NamedTuple

from ocppctl.importers.entry import (
    CALL,
    EITHER_FIRST,
    ERROR,
    FROM_CHARGER,
    OPENED,
    OPPOSITE,
    RECEIVED,
    RESULT,
    SENT,
    TO_CHARGER,
    Entry,
)
from ocppctl.importers.guesses import Guess, choose_guess
from ocppctl.importers.spool import Block, Spool
from ocppctl.importers.times import DAY, find_date
from ocppctl.protocols import ocpp_facts

_BATCH_ENTRIES = 1024
_KEPT_STATED_TIMES = 200


class StatedTime(NamedTuple):
    """The time that a frame's payload states, beside the time and the clock that the log has for it."""

    logged: float
    clock: int
    stated: float


class Source:
    """Readers append to `entries`. The first batch decides how markers and charger ids are read."""

    def __init__(self, name: str, short_name: str, file: int, spool: Spool) -> None:
        self.name = name
        self.short_name = short_name
        self.file = file
        self.spool = spool
        self.entries: list[Entry] = []
        self.blocks: list[Block] = []
        self.frames = 0
        self.skipped_lines = 0
        self.notes: list[str] = []
        self.looked_like = "text"
        # A capture or a trace shows exactly what each side sent.
        self.exact = False
        self.version = ""
        self.date = find_date(short_name)
        self.chargers: set[str] = set()
        # The ids in lines without frames, and the one that was chosen for frames without an id.
        self.mentioned: set[str] = set()
        self.charger = ""
        # Chargers that a capture knows only by address, each with its host, and the ids found for them.
        self.addresses: dict[str, bytes] = {}
        self.renamed: dict[str, str] = {}
        self.unclear_days: set[float] = set()
        self.clocks: Counter[int] = Counter()
        self.frames_with_offset = 0
        self.latest = 0.0
        self.steps_forward = self.steps_back = 0
        self.backend_times: list[StatedTime] = []
        self.charger_times: list[StatedTime] = []
        self.guess: Guess | None = None
        self.directions: dict[str, str] = {}
        self.has_replies_first = False
        # The frames that were rebuilt from payloads without a frame around them.
        self.rebuilt: Source | None = None
        self._learned = False
        self._open_calls: set[tuple[str, str]] = set()
        self._last_time: list[float] = []
        self._last_calls: dict[str, str] = {}

    def has_frames(self) -> bool:
        return bool(self.frames) or any(entry.kind < OPENED for entry in self.entries[-20:])

    def add_payload(self, entry: Entry) -> None:
        """Keep a message whose `text` is only its payload. Such messages count if the file has no frames."""
        rebuilt = self.rebuilt = self.rebuilt or Source(self.name, self.short_name, self.file, self.spool)
        if entry.kind == CALL:
            entry.message_id = entry.message_id or f"line-{entry.line}-{len(rebuilt.entries)}"
            entry.text = f'[2,"{entry.message_id}","{entry.action}",{entry.text}]'
        else:
            entry.message_id, entry.action = entry.message_id or self.last_open_call(entry), ""
            if not entry.message_id:
                return
            entry.text = f'[3,"{entry.message_id}",{entry.text}]'
        self.note_call(entry)
        rebuilt.entries.append(entry)
        rebuilt.flush_if_full()

    def note_call(self, entry: Entry) -> None:
        """Follow which calls wait for a reply, for tables that leave that unclear."""
        if entry.kind != CALL:
            self._open_calls.discard((entry.message_id, entry.charger))
            return
        if len(self._open_calls) > 10_000:
            self._open_calls.clear()
        self._open_calls.add((entry.message_id, entry.charger))
        self._last_calls[entry.charger] = self._last_calls[f"{entry.charger} {entry.action}"] = (
            entry.message_id
        )

    def is_open_call(self, message_id: str, charger: str) -> bool:
        return (message_id, charger) in self._open_calls

    def last_open_call(self, reply: Entry) -> str:
        """The id of the call that a reply without an id answers, or "" if there is none."""
        message_id = self._last_calls.get(f"{reply.charger} {reply.action}".removesuffix(" "), "")
        return message_id if self.is_open_call(message_id, reply.charger) else ""

    def flush_if_full(self) -> None:
        if len(self.entries) >= _BATCH_ENTRIES:
            self.flush()

    def flush(self) -> None:
        entries = self.entries
        if not entries:
            return
        frames = [entry for entry in entries if entry.kind < OPENED]
        if frames and not self._learned:
            self._learn(frames)
        guess, direction, file = self.guess, self.directions.get, self.file
        for entry in frames:
            if entry.guesses:
                if guess is not None and not entry.charger:
                    entry.charger = guess.charger_of(entry)
                entry.guesses = None
            entry.marker = direction(entry.marker, "")
        if file >= 0:
            for entry in entries:
                entry.file = file
        self.frames += len(frames)
        self.chargers.update([entry.charger for entry in frames])
        self.clocks.update([entry.clock for entry in frames])
        self.frames_with_offset += len(frames) - [entry.offset for entry in frames].count(None)
        if self.clocks[EITHER_FIRST]:
            self.unclear_days.update(
                entry.time // DAY * DAY for entry in frames if entry.clock == EITHER_FIRST
            )
        times = self._last_time + [entry.time for entry in entries if entry.clock]
        self.steps_forward += sum(map(lt, times, times[1:]))
        self.steps_back += sum(map(gt, times, times[1:]))
        self.latest = max(self.latest, max(times, default=0))
        self._last_time = times[-1:]
        self._keep_stated_times(frames)
        self.blocks.append(self.spool.write(entries))
        entries.clear()

    def _keep_stated_times(self, frames: list[Entry]) -> None:
        for kind, kept, read in (
            (RESULT, self.backend_times, ocpp_facts.backend_time),
            (CALL, self.charger_times, ocpp_facts.charger_time),
        ):
            for entry in frames:
                if len(kept) >= _KEPT_STATED_TIMES:
                    break
                if entry.kind == kind and (time := read(entry.text)):
                    kept.append(StatedTime(entry.time, entry.clock, time))

    def _learn(self, frames: list[Entry]) -> None:
        self._learned = True
        self.guess = choose_guess(frames)
        seen: set[tuple[int, str]] = set()
        votes: Counter[tuple[str, bool]] = Counter()
        senders: dict[str, bool] = {}
        lead = 0
        for entry in frames:
            is_call = entry.kind == CALL
            # Only the first use of an id tells which of a call and its reply the log puts first.
            if (is_call, entry.message_id) not in seen and (not is_call, entry.message_id) in seen:
                lead += 1 if is_call else -1
            seen.add((is_call, entry.message_id))
            if is_call and (by_charger := ocpp_facts.SENT_BY_CHARGER.get(entry.action)) is not None:
                senders[entry.message_id] = by_charger
                votes[entry.marker, by_charger] += 100
            elif entry.kind in (RESULT, ERROR) and entry.message_id in senders:
                # A reply is weaker proof, as both sides may use the same id.
                votes[entry.marker, not senders.pop(entry.message_id)] += 1
        self.has_replies_first = lead > 0
        learned = self.directions
        for marker in {marker for marker, _ in votes if marker}:
            ups, downs = votes[marker, True], votes[marker, False]
            learned[marker] = FROM_CHARGER if ups > 4 * downs else TO_CHARGER if downs > 4 * ups else ""
        for marker, other in ((RECEIVED, SENT), (SENT, RECEIVED)):
            usual = FROM_CHARGER if marker == RECEIVED else TO_CHARGER
            learned.setdefault(marker, OPPOSITE.get(learned[other], "") if other in learned else usual)
        for marker in (FROM_CHARGER, TO_CHARGER):
            if self.exact or marker not in learned:
                learned[marker] = marker
