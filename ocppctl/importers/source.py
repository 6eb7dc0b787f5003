"""The entries of one file, and what they show about the way its writer logs."""

from collections import Counter
from operator import gt, lt

from ocppctl.importers import ocpp_facts
from ocppctl.importers.entry import (
    CALL,
    EITHER_FIRST,
    ERROR,
    FROM_CHARGER,
    OPENED,
    RECEIVED,
    RESULT,
    SENT,
    TO_CHARGER,
    Entry,
)
from ocppctl.importers.prefixes import ANY_WORD, BESIDE_VERB
from ocppctl.importers.spool import Block, Spool
from ocppctl.importers.times import DAY, find_date

_BATCH_ENTRIES = 1024
_KEPT_ANCHORS = 200
_OPPOSITE = {RECEIVED: SENT, SENT: RECEIVED, FROM_CHARGER: TO_CHARGER, TO_CHARGER: FROM_CHARGER}

# The time in the log, its clock, and the time in that frame's payload.
Anchor = tuple[float, int, float]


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
        self.latest = 0.0
        self.steps_forward = self.steps_back = 0
        self.backend_anchors: list[Anchor] = []
        self.charger_anchors: list[Anchor] = []
        self.guess: int | None = None
        self.directions: dict[str, str] = {}
        self.replies_lead = False
        self.told: Source | None = None
        self._learned = False
        self._open_calls: set[tuple[str, str]] = set()
        self._last_time: list[float] = []
        self._told_calls: dict[str, Entry] = {}

    def has_frames(self) -> bool:
        return bool(self.frames) or any(entry.kind < OPENED for entry in self.entries[-20:])

    def add_told(self, entry: Entry) -> None:
        """Keep a message whose `text` is only its payload. Such messages count if the file has no frames."""
        told = self.told = self.told or Source(self.name, self.short_name, self.file, self.spool)
        if entry.kind == CALL:
            entry.message_id = entry.message_id or f"line-{entry.line}-{len(told.entries)}"
            entry.text = f'[2,"{entry.message_id}","{entry.action}",{entry.text}]'
            self._told_calls[entry.charger] = self._told_calls[f"{entry.charger} {entry.action}"] = entry
        else:
            call = self._told_calls.pop(f"{entry.charger} {entry.action}".removesuffix(" "), None)
            entry.message_id, entry.action = entry.message_id or (call.message_id if call else ""), ""
            if not entry.message_id:
                return
            entry.text = f'[3,"{entry.message_id}",{entry.text}]'
        told.entries.append(entry)
        told.flush_if_full()

    def note_call(self, entry: Entry) -> None:
        """Follow which calls wait for a reply, for tables that do not say which of the two a row is."""
        if entry.kind != CALL:
            self._open_calls.discard((entry.message_id, entry.charger))
        elif len(self._open_calls) < 10_000:
            self._open_calls.add((entry.message_id, entry.charger))

    def is_open_call(self, message_id: str, charger: str) -> bool:
        return (message_id, charger) in self._open_calls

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
                    entry.charger = _guessed(entry, guess)
                entry.guesses = None
            entry.marker = direction(entry.marker, "")
        if file >= 0:
            for entry in entries:
                entry.file = file
        self.frames += len(frames)
        self.chargers.update([entry.charger for entry in frames])
        self.clocks.update([entry.clock for entry in frames])
        if self.clocks[EITHER_FIRST]:
            self.unclear_days.update(
                entry.time // DAY * DAY for entry in frames if entry.clock == EITHER_FIRST
            )
        times = self._last_time + [entry.time for entry in entries if entry.clock]
        self.steps_forward += sum(map(lt, times, times[1:]))
        self.steps_back += sum(map(gt, times, times[1:]))
        self.latest = max(self.latest, max(times, default=0))
        self._last_time = times[-1:]
        self._keep_anchors(frames)
        self.blocks.append(self.spool.write(entries))
        entries.clear()

    def _keep_anchors(self, frames: list[Entry]) -> None:
        for kind, anchors, read in (
            (RESULT, self.backend_anchors, ocpp_facts.backend_time),
            (CALL, self.charger_anchors, ocpp_facts.charger_time),
        ):
            for entry in frames:
                if len(anchors) >= _KEPT_ANCHORS:
                    break
                if entry.kind == kind and (time := read(entry.text)):
                    anchors.append((entry.time, entry.clock, time))

    def _learn(self, frames: list[Entry]) -> None:
        self._learned = True
        for index in range(4):
            if _names_chargers(frames, index):
                self.guess = index
                break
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
                votes[entry.marker, by_charger] += 1
            elif entry.kind in (RESULT, ERROR) and entry.message_id in senders:
                votes[entry.marker, not senders.pop(entry.message_id)] += 1
        self.replies_lead = lead > 0
        learned = self.directions
        for marker in {marker for marker, _ in votes if marker}:
            ups, downs = votes[marker, True], votes[marker, False]
            learned[marker] = FROM_CHARGER if ups > 4 * downs else TO_CHARGER if downs > 4 * ups else ""
        for marker, other in ((RECEIVED, SENT), (SENT, RECEIVED)):
            usual = FROM_CHARGER if marker == RECEIVED else TO_CHARGER
            learned.setdefault(marker, _OPPOSITE.get(learned[other], "") if other in learned else usual)
        for marker in (FROM_CHARGER, TO_CHARGER):
            if self.exact or marker not in learned:
                learned[marker] = marker


def _guessed(entry: Entry, index: int) -> str:
    return entry.guesses[index][1:] if entry.guesses and index < len(entry.guesses) else ""


def _names_chargers(frames: list[Entry], index: int) -> bool:
    """Whether one guess of each frame behaves as a charger's id does, and not as a thread's or a request's."""
    named = [(entry, word) for entry in frames if (word := _guessed(entry, index))]
    strengths = Counter(entry.guesses[index][0] for entry, _ in named if entry.guesses)
    if not named or (len(named) * 3 < sum(not entry.charger for entry in frames)):
        return False
    calls = [(word, entry) for entry, word in named if entry.kind == CALL]
    called = {(word, entry.message_id) for word, entry in calls}
    ids = {message_id for _, message_id in called}
    agreeing = [
        (word, entry.message_id) in called
        for entry, word in named
        if entry.kind != CALL and entry.message_id in ids
    ]
    if sum(agreeing) < 0.9 * len(agreeing):
        return False
    words = {word for word, _ in calls}
    strength = strengths.most_common(1)[0][0]
    if strength == BESIDE_VERB:
        return not any(word == entry.message_id for word, entry in calls) or len(words) == 1
    if strength != ANY_WORD:
        # Many chargers that each call once do so with the same action, as they boot.
        return len(words) < max(len(calls), 3) or len({entry.action for _, entry in calls}) <= 2
    # The names of a program's parts also differ, but each part has its own actions.
    uses = {(word, entry.action) for word, entry in calls}
    shared_actions = len(uses) - len({action for _, action in uses})
    return (
        len(words) > 1
        and len(calls) >= 2 * len(words)
        and shared_actions >= len(words) - 1
        and bool(agreeing)
    )
