"""Diagnosing chargers from the journal: one pass over its events, its transactions and its readings."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from math import inf
from typing import NamedTuple, TypeVar

from ocppctl.core import Json, events
from ocppctl.diagnosis import attempt_problems, connection_problems, finding_problems, power_problems
from ocppctl.diagnosis.connection import Connection
from ocppctl.diagnosis.connection_problems import SiteDrops
from ocppctl.diagnosis.explanations import Explained, explain
from ocppctl.diagnosis.history import History, Subject
from ocppctl.diagnosis.problem import Problem
from ocppctl.diagnosis.times import Listening, Mark, TimeSpan
from ocppctl.formatting import clip
from ocppctl.store import evidence, queries, readings
from ocppctl.timestamps import iso

_OF_THE_CONNECTION = (events.ConnectedEvent, events.DisconnectedEvent, events.BootEvent)
_OF_THE_CHARGER = (
    events.RefusedEvent,
    events.StatusEvent,
    events.AuthorizeEvent,
    events.RemoteStartEvent,
    events.TransactionEvent,
    events.ProfilesEvent,
)
# Only this many of the latest attempts come with their frames and their power.
_DETAILED_ATTEMPTS = 50
_MOST_PROBLEMS = 100
_FRAME_CHARS = 4000
# How many events, readings or attempts are taken before the chargers get their turn.
_STEP = 100
_FAST_CLOCK_S = 86400

T = TypeVar("T")


class Query(NamedTuple):
    period: TimeSpan = TimeSpan()
    connector: int | None = None
    # Whether to add what a report and a timeline need.
    details: bool = False


def diagnose(
    database: sqlite3.Connection, subjects: Sequence[Subject], listening: Listening, end: float, query: Query
) -> Iterator[list[Json]]:
    """Each charger's diagnosis. Most pages are empty, so that the caller can serve chargers in between.

    `end` is the last moment that the history is known to cover.
    """
    histories: dict[str, History] = {}
    for step in _in_steps([list(subjects)]):
        histories |= {
            each.identity: History(each, listening, query.period, details=query.details) for each in step
        }
        yield []
    connections = {identity: each.connection for identity, each in histories.items()}
    kinds = [kind.tag() for kind in (*_OF_THE_CONNECTION, *_OF_THE_CHARGER)]
    among = list(histories)
    for page in _in_steps(queries.events_in_context(database, among, kinds, None)):
        for event, last_frame in page:
            histories[event.charger].take(event, last_frame)
            end = max(end, event.time)
        yield []
    for history in histories.values():
        history.finish_events(end)
        yield []
    if any(each.drops for each in connections.values()):
        # Whether the neighbours dropped too matters even if only one charger was asked about.
        for page in queries.events_in_context(database, None, kinds[: len(_OF_THE_CONNECTION)], None):
            for event, _ in page:
                if event.charger not in histories:
                    if event.charger not in connections:
                        connections[event.charger] = Connection(listening, query.period)
                    connections[event.charger].take(event, None)
            yield []
    for transactions in queries.stored_transactions(database, among, None, None):
        for transaction in transactions:
            histories[transaction.charger].take_transaction(transaction)
        yield []
    for history in histories.values():
        history.attempts.sort(key=lambda each: each.first.at)
    yield from _take_readings(database, histories)
    site = SiteDrops(connections)
    for identity in among:
        yield from _describe(database, histories.pop(identity), site, query)


def _take_readings(database: sqlite3.Connection, histories: dict[str, History]) -> Iterator[list[Json]]:
    busy = [identity for identity, each in histories.items() if each.attempts]
    if not busy:
        return
    since = min(histories[identity].attempts[0].first.at for identity in busy) - 1
    until = max(each.ended_at or inf for identity in busy for each in histories[identity].attempts)
    for page in _in_steps(readings.in_order(database, busy, since, None)):
        if page and page[0].time > until + _FAST_CLOCK_S:
            return
        for each in page:
            histories[each.charger].take_reading(each)
        yield []


def _in_steps(pages: Iterable[list[T]]) -> Iterator[list[T]]:
    for page in pages:
        for start in range(0, len(page) or 1, _STEP):
            yield page[start : start + _STEP]


def _problems(history: History, explained: Sequence[Explained], site: SiteDrops) -> list[Problem]:
    problems = [
        *attempt_problems.find(history, explained),
        *power_problems.find(history.subject.identity, explained),
        *connection_problems.find(history, site),
    ]
    problems += finding_problems.find(history, {each.rule for each in problems})
    if any(each.is_active and each.rule in history.refusals for each in problems):
        # The refusal is why it is offline.
        problems = [each for each in problems if each.rule != "offline"]
    return sorted(problems, key=Problem.rank)


def _describe(
    database: sqlite3.Connection, history: History, site: SiteDrops, query: Query
) -> Iterator[list[Json]]:
    identity, connection = history.subject.identity, history.connection

    def is_wanted(connector: int | None) -> bool:
        return query.connector is None or connector in (None, 0, query.connector)

    everything: list[Explained] = []
    for step in _in_steps([history.attempts]):
        everything += explain(history, step)
        yield []
    problems = []
    wanted = [each for each in _problems(history, everything, site) if is_wanted(each.connector)]
    for problem in wanted[:_MOST_PROBLEMS]:
        frames = _frames(database, identity, problem.marks, problem.quoted, problem.measured_at)
        problems.append(problem.to_json(frames))
        yield []
    explained = [each for each in everything if is_wanted(each.attempt.connector)]
    attempts = [each.to_json() for each in explained]
    faults = [each for each in history.faults if is_wanted(each.connector)]
    faulted_s = history.fault_history.faulted_s
    if query.connector is not None:
        faulted_s = min(faulted_s, sum(each.duration_s for each in faults if each.was_blocking))
    described: Json = {
        "charger": identity,
        "problems": problems,
        "attempts": attempts,
        "faults": [
            each.to_json() | ({"advice": each.code.check} if query.details else {}) for each in faults
        ],
        "availability": {
            "observedS": round(connection.observed_s, 1),
            "onlineS": round(connection.online_s, 1),
            "faultedS": round(min(faulted_s, connection.observed_s), 1),
            "attempts": len(attempts),
            "charged": sum(each.outcome == "charged" for each in explained),
        },
    }
    if history.tracker.omitted:
        described["omittedAttempts"] = history.tracker.omitted
    if query.details:
        for each, attempt in list(zip(explained, attempts, strict=True))[-_DETAILED_ATTEMPTS:]:
            measured = each.attempt.measurements
            attempt["evidence"] = _frames(database, identity, each.attempt.marks)
            attempt["power"] = [(iso(at), round(watts)) for at, watts in measured.points] if measured else []
            yield []
        described |= _details(history, [number for number in sorted(history.timelines) if is_wanted(number)])
    yield [described]


def _details(history: History, connectors: Iterable[int]) -> Json:
    state, connection, period = history.subject.state, history.connection, history.period
    starts = [each[0][0] for each in history.timelines.values() if each]
    starts += [each.first.at for each in history.attempts[:1]]
    until = min(period.until, history.end.at)
    since = min(until, max(period.since, min([connection.first_at or until, *starts])))
    return {
        **{
            name: getattr(state, name, None) for name in ("protocol", "vendor", "model", "firmware", "serial")
        },
        "online": connection.online,
        "timeline": {
            "since": iso(since),
            "until": iso(until),
            "connectors": [
                {"id": number, "statuses": [(iso(at), status) for at, status in history.timelines[number]]}
                for number in connectors
            ],
            "offline": [(iso(start), iso(end)) for start, end in connection.offline],
            "unobserved": [(iso(start), iso(end)) for start, end in connection.unobserved],
        },
    }


def _frames(
    database: sqlite3.Connection,
    charger: str,
    marks: Iterable[Mark],
    quoted: str | None = None,
    measured_at: float | None = None,
) -> list[Json]:
    found = {} if measured_at is None else evidence.reading(database, charger, measured_at)
    for mark in dict.fromkeys(marks):
        last_frame = mark.last_frame
        if last_frame is None:
            last_frame = evidence.last_frame_at(database, mark.received_at)
        found |= evidence.exchange(database, charger, last_frame, quoted)
    return [found[key].to_json() | {"raw": clip(found[key].raw, _FRAME_CHARS)} for key in sorted(found)]
