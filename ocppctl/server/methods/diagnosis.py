"""The method that diagnoses chargers from what is stored."""

from collections.abc import AsyncIterator
from math import inf

from ocppctl.core import Json
from ocppctl.core.fleet.findings import CONSOLE
from ocppctl.errors import InputError
from ocppctl.files.vendor_codes import VendorCode, home_codes
from ocppctl.protocols import table
from ocppctl.protocols.selector import ChargerSelector
from ocppctl.server.methods.dispatch import Caller, Method
from ocppctl.server.methods.queries import Count, among, journal, moment
from ocppctl.store import evidence


def _identities(caller: Caller, charger: str | None) -> list[str]:
    """A charger that was never admitted is known only by its findings."""
    target = ChargerSelector(caller.fleet, "*" if charger is None else charger)
    refused = [each for each in caller.fleet.findings.chargers() if each != CONSOLE and target.matches(each)]
    known = target.identities() if refused else among(caller, target.text)
    return sorted({*refused, *(known or ())})


async def diagnose(
    caller: Caller,
    charger: str | None = None,
    since: str | None = None,
    until: str | None = None,
    connector: Count | None = None,
    codes: list[VendorCode] | None = None,
    details: bool = False,
) -> AsyncIterator[list[Json]]:
    from ocppctl.diagnosis import run
    from ocppctl.diagnosis.codes import CodeBook
    from ocppctl.diagnosis.history import Subject
    from ocppctl.diagnosis.times import Listening, TimeSpan

    fleet, start, stop = caller.fleet, moment(since), moment(until)
    period = TimeSpan(-inf if start is None else start, inf if stop is None else stop)
    if period.until < period.since:
        raise InputError("The period ends before it begins.", "Give --until a later time than --since.")
    entered = [*home_codes(caller.console.home), *(codes or ())]
    await caller.console.save_live_values()
    database = journal(caller)
    spans = evidence.listening(database)
    ends = [until for _, until in spans] + [each.last_seen or 0 for each in fleet.chargers.values()]
    # The clock counts only while the console listens. A stored history ends where its records end.
    if fleet.stalls.listening is not None:
        spans.append((fleet.stalls.listening[0], fleet.clock.now()))
    if fleet.stalls.listening is not None or any(each.online for each in fleet.chargers.values()):
        ends.append(fleet.clock.now())
    admitted = {
        name: each.connected_at or 0
        for each in sorted(fleet.chargers.values(), key=lambda each: each.connected_at or 0)
        for name in (each.id, (each.address or "").rpartition(":")[0])
    }
    subjects, books = [], {}
    for identity in _identities(caller, charger):
        state = fleet.known(identity)
        make = (state.vendor, state.protocol) if state else (None, None)
        if make not in books:
            own = table.find(make[1]).fault_codes if make[1] in table.PROTOCOLS and make[1] else {}
            books[make] = CodeBook(make[0], entered, own)
        findings = fleet.findings.of([identity])
        ends += [each.last_at for each in findings]
        subjects.append(Subject(identity, state, findings, books[make], admitted.get(identity, 0)))
    query = run.Query(period, connector, details)
    for page in run.diagnose(database, subjects, Listening(spans), max(ends, default=0), query):
        yield page


METHODS: dict[str, Method] = {"diagnose": diagnose}
