"""Feed a log through passive sessions, on the log's own clock, into a home."""

from dataclasses import dataclass
from math import inf

from ocppctl import limits, settings
from ocppctl.core import BACKEND_UNSEEN
from ocppctl.core.charger import Charger
from ocppctl.core.clock import ManualClock
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.rules.rule import Rule
from ocppctl.core.statuses import Registration
from ocppctl.errors import LocalError
from ocppctl.home import Home
from ocppctl.importers.doubts import Doubts
from ocppctl.importers.entry import ERROR, RESULT
from ocppctl.importers.reader import Log
from ocppctl.importers.records import LoggedConnection, LoggedDatagram, LoggedFrame, Record
from ocppctl.importers.survey import CALL_LOST, REPLY_LOST, UNANSWERED, Survey, frame_head
from ocppctl.protocols import KCHARGER, ocpp_facts, table
from ocppctl.protocols.base import Watcher
from ocppctl.protocols.ocppj.passive import PassiveSession
from ocppctl.store.journal import Journal
from ocppctl.store.registry import Registry

_RECORDS_IN_A_COMMIT = 2000
# What has failed to come is judged this often, at most. No rule has a shorter limit.
_TICK_S = 25
# A charger that is silent for longer than this, and than its heartbeats allow, may have lost frames.
_SILENCE_S = 600
_MISSED_HEARTBEATS = 2.5
# A whole log that is silent for longer than this, and than its heartbeats allow, covers nothing meanwhile.
_SILENCE_IN_A_FILE_S = 3600
_CLOSED = "the log shows that the connection closed"
_REOPENED = "the log shows a new connection"


def replay(log: Log, home: Home) -> list[str]:
    """Store what a console would have stored. Returns the assumptions that were made."""
    home.create()
    # The journal's own clock stands still, so that it commits by the number of records and not by time.
    journal = Journal(home.journal, ManualClock(0))
    try:
        with journal.filling():
            return _Replay(home, journal, Survey(log.preview())).run(log)
    finally:
        journal.close()


@dataclass(slots=True)
class _Watched:
    charger: Charger
    session: Watcher
    doubts: Doubts
    last_position: int
    seen_at: float
    ticked_at: float = -inf


class _Replay:
    def __init__(self, home: Home, journal: Journal, survey: Survey) -> None:
        self._journal, self._survey, self._clock = journal, survey, ManualClock(-inf)
        registry = Registry(home.registry)
        self._fleet = Fleet(settings.defaults(), registry, journal, self._clock, table.OCPP_VERSIONS[0])
        self._fleet.findings.is_excused = self._is_excused
        journal.on_failure = _raise_storage_failure
        self._watched: dict[str, _Watched] = {}
        self._covered_since, self._file = inf, ""

    def run(self, log: Log) -> list[str]:
        clock, marks, now = self._clock, self._survey.marks, -inf
        for position, record in enumerate(log):
            if record.time > now:
                if record.time - now > _SILENCE_S:
                    self._on_silence(now, record)
                clock.advance_to(now := record.time)
            self._file = record.file
            if (watched := self._watched.get(record.charger) or self._begin(record)) is not None:
                self._take(watched, record, marks[position], now)
                if position == watched.last_position:
                    _end(watched.session, "the log ends", expected=True)
            if position % _RECORDS_IN_A_COMMIT == 0:
                self._journal.commit()
        self._journal.save_listening(self._covered_since, now)
        for identity, watched in self._watched.items():
            if self._survey.chargers[identity].lacks_backend:
                watched.charger.persisted_state[BACKEND_UNSEEN] = True
                self._journal.save_charger(watched.charger)
        self._fleet.save_live_values()
        self._journal.commit()
        return self._assumptions()

    def _on_silence(self, since: float, record: Record) -> None:
        online = [each.charger for each in self._watched.values() if each.charger.online]
        allowed_s = max(map(_allowed_silence_s, online), default=inf)
        if record.file == self._file:
            allowed_s = max(allowed_s, _SILENCE_IN_A_FILE_S)
        elif not online:
            allowed_s = _SILENCE_S
        if record.time - since > allowed_s:
            if self._watched:
                self._journal.save_listening(self._covered_since, since)
            self._covered_since = record.time
            for watched in self._watched.values():
                self._on_gap(watched)

    def _begin(self, record: Record) -> _Watched | None:
        if not self._fleet.has_room_for(record.charger):
            return None
        charger, session = self._connect(record)
        coverage = self._survey.chargers[record.charger]
        doubts = Doubts(self._fleet, charger, coverage)
        watched = self._watched[record.charger] = _Watched(
            charger, session, doubts, coverage.last_position, record.time
        )
        return watched

    def _connect(self, record: Record) -> tuple[Charger, Watcher]:
        protocol, address = KCHARGER, ""
        if not isinstance(record, LoggedDatagram):
            protocol = record.protocol
        elif record.address:
            address = f"{record.address[0]}:{record.address[1]}"
        charger = self._fleet.connect(record.charger, protocol, address, None, has_backend=True)
        return charger, table.find(protocol).watch(self._fleet, charger)

    def _take(self, watched: _Watched, record: Record, mark: int, now: float) -> None:
        charger, is_first = watched.charger, watched.ticked_at == -inf
        if now - watched.ticked_at > _TICK_S:
            watched.ticked_at = now
            if (
                charger.online
                and now - watched.seen_at > _SILENCE_S
                and now - watched.seen_at > _allowed_silence_s(charger)
            ):
                self._on_gap(watched)
            elif charger.online:
                watched.doubts.is_timed &= isinstance(record, LoggedDatagram) or not record.time_inferred
                watched.session.tick(now)
        watched.seen_at = now
        if isinstance(record, LoggedConnection):
            self._take_connection(watched, record, is_first=is_first)
            return
        protocol = record.protocol if isinstance(record, LoggedFrame) else KCHARGER
        if not charger.online or charger.protocol != protocol:
            _end(watched.session, _REOPENED, expected=True)
            watched.session, watched.doubts.saw_connection_open = self._connect(record)[1], False
        if isinstance(record, LoggedFrame):
            self._take_frame(watched, record, mark)
        elif record.direction == "in":
            watched.session.from_charger(record.data)
        else:
            watched.session.from_backend(record.data)

    def _take_connection(self, watched: _Watched, record: LoggedConnection, *, is_first: bool) -> None:
        charger, watched.doubts.is_timed = watched.charger, not record.time_inferred
        if charger.online and not (record.opened and is_first):
            reason = _REOPENED if record.opened else record.reason or _CLOSED
            was_told_to = _end(watched.session, reason, expected=record.by_console)
            self._fleet.disconnect(charger, reason, expected=was_told_to or record.by_console)
        if record.opened and not charger.online:
            watched.session = self._connect(record)[1]
        watched.doubts.saw_connection_open = record.opened
        if record.opened and record.by_console and isinstance(watched.session, PassiveSession):
            watched.session.decider = "console"

    def _take_frame(self, watched: _Watched, frame: LoggedFrame, mark: int) -> None:
        session, doubts = watched.session, watched.doubts
        assert isinstance(session, PassiveSession)
        session.is_timed = doubts.is_timed = not frame.time_inferred
        doubts.lost_call = mark == CALL_LOST
        if frame.damaged:
            self._skip_damaged(watched, frame)
            return
        data = frame.text.encode(errors="replace")
        if frame.direction == "in":
            session.from_charger(data)
        else:
            session.from_backend(data)
        if mark in (UNANSWERED, REPLY_LOST):
            was_answered = mark == REPLY_LOST or not doubts.has_replies[frame.direction]
            session.do_without_reply(
                frame_head(frame.text)[1], from_charger=frame.direction == "in", was_answered=was_answered
            )

    def _skip_damaged(self, watched: _Watched, frame: LoggedFrame) -> None:
        kind, _, action = frame_head(frame.text)
        if kind in (RESULT, ERROR):
            return
        if frame.direction == "out":
            watched.doubts.lost_backend_call = True
        if action not in ocpp_facts.ACTIONS_WITHOUT_STATE:
            self._on_gap(watched)

    def _on_gap(self, watched: _Watched) -> None:
        """Forget what the missing frames may have changed."""
        watched.doubts.on_gap()
        watched.charger.registration = Registration.ACCEPTED
        self._fleet.expectations.forget(watched.charger.id)
        if isinstance(watched.session, PassiveSession):
            watched.session.on_gap()

    def _is_excused(self, charger: str, rule: Rule, subject: str) -> bool:
        watched = self._watched.get(charger)
        return (
            watched is not None
            and watched.charger.protocol != KCHARGER
            and watched.doubts.excuse(rule, subject)
        )

    def _assumptions(self) -> list[str]:
        surveyed = [each for each in self._survey.chargers.values() if each.charger.calls]
        assumed = []
        if not all(each.has_replies("in") for each in surveyed):
            assumed.append("The log lacks most replies, so no missing reply is judged.")
        if any(each.lacks_backend for each in surveyed):
            assumed.append(
                "The log lacks the backend's frames, so its orders, limits and refusals are unknown."
            )
        if not all(each.has_all_actions for each in surveyed):
            assumed.append("The log may be filtered or short, so no missing status, start or stop is judged.")
        if left_out := len(self._survey.chargers) - len(self._watched):
            assumed.append(
                f"Only the first {limits.CHARGERS:,} chargers were read. Chargers left out: {left_out:,}."
            )
        return assumed


def _end(session: Watcher, reason: str, *, expected: bool) -> bool:
    """Returns whether the charger was given a cause to disconnect."""
    return isinstance(session, PassiveSession) and session.end(reason, closed_locally=expected)


def _allowed_silence_s(charger: Charger) -> float:
    return float(max(_SILENCE_S, _MISSED_HEARTBEATS * (charger.details.get("heartbeatS") or 0)))


def _raise_storage_failure(subject: str, cause: str) -> None:
    raise LocalError(cause, "Free some space, or name a folder on another disk with --keep.")
