"""Methods that read the fleet and the journal."""

import sqlite3
from collections.abc import AsyncIterator, Iterator
from typing import Annotated

import msgspec

from ocppctl import timestamps
from ocppctl.core import EVENT_KINDS, Json, TransactionId, charger_settings
from ocppctl.core.fleet.profiles import accepted_profiles
from ocppctl.errors import InputError
from ocppctl.operations.params import SINCE
from ocppctl.protocols.selector import ChargerSelector
from ocppctl.server.groups import in_groups
from ocppctl.server.methods.dispatch import Caller, Method
from ocppctl.server.methods.refusals import describe_refusal, last_refusal
from ocppctl.store import queries
from ocppctl.store import readings as stored_readings

Count = Annotated[int, msgspec.Meta(ge=0, le=2**31)]


def among(caller: Caller, charger: str | None) -> list[str] | None:
    """The identities to read about, or None for all. One that was removed still has its history."""
    if charger is None:
        return None
    target = ChargerSelector(caller.fleet, charger)
    identities = target.identities()
    if identities or target.is_glob:
        return identities
    if queries.mentions(journal(caller), charger):
        return [charger]
    raise target.unknown()


def journal(caller: Caller) -> sqlite3.Connection:
    return caller.console.journal.committed()


def moment(since: str | None) -> float | None:
    return None if since is None else timestamps.seconds(SINCE.parse(since))


async def status(caller: Caller, charger: str | None = None) -> list[Json]:
    target = ChargerSelector(caller.fleet, "*" if charger is None else charger)
    identities = target.everyone() if charger is None else target.identities()
    if not identities and charger is not None and not target.is_glob:
        if refusal := last_refusal(caller, charger):
            raise InputError(describe_refusal(refusal), refusal.hint, code="UnknownCharger")
        raise target.unknown()
    described = [
        caller.fleet.describe(known)
        async for group in in_groups(sorted(identities))
        for identity in group
        if (known := caller.fleet.known(identity))
    ]
    is_one_offline = not target.is_glob and len(described) == 1 and not described[0]["online"]
    if is_one_offline and (refusal := last_refusal(caller, described[0]["id"])):
        described[0]["refusal"] = refusal.to_json()
    return described


def remembered(caller: Caller, charger: str) -> Json:
    """What earlier replies told us of one charger: its settings and its charging profiles."""
    target = ChargerSelector(caller.fleet, charger)
    known = None if target.is_glob else caller.fleet.known(next(iter(target.identities()), ""))
    if known is None:
        raise target.unknown()
    return {
        "settings": [{"key": key, **entry} for key, entry in charger_settings.seen(known).items()],
        "profiles": [each.record() for each in accepted_profiles(caller.fleet, known)],
    }


async def transactions(
    caller: Caller, charger: str | None = None, since: str | None = None, last: Count | None = None
) -> AsyncIterator[list[Json]]:
    await caller.console.save_live_values()
    for page in queries.transactions(journal(caller), among(caller, charger), moment(since), last):
        yield page


async def history(
    caller: Caller, charger: str | None = None, events: list[str] | None = None, last: Count | None = None
) -> AsyncIterator[list[Json]]:
    """Past events, but for `meter`, `heartbeat` and `finding`."""
    for page in queries.events(journal(caller), among(caller, charger), events or EVENT_KINDS, last):
        yield [event.to_json() for event in page]


async def samples(
    caller: Caller,
    charger: str,
    since: str | None = None,
    transaction: TransactionId | None = None,
    connector: Count | None = None,
    last: Count | None = None,
) -> AsyncIterator[list[Json]]:
    for page in _stored_readings(caller, charger, since, transaction, connector, last):
        yield [sample for reading in page for sample in reading.samples()]


async def readings(
    caller: Caller,
    charger: str,
    since: str | None = None,
    transaction: TransactionId | None = None,
    connector: Count | None = None,
    last: Count | None = None,
) -> AsyncIterator[list[Json]]:
    """The same samples summed up as in `meter` events."""
    for page in _stored_readings(caller, charger, since, transaction, connector, last):
        yield [reading.summary() for reading in page]


def _stored_readings(
    caller: Caller,
    charger: str,
    since: str | None,
    transaction: TransactionId | None,
    connector: int | None,
    last: int | None,
) -> Iterator[list[stored_readings.StoredReading]]:
    """`last` counts readings, each of which has one sample or more."""
    wanted = journal(caller), among(caller, charger), moment(since), transaction
    if last is not None:
        return stored_readings.latest(*wanted, connector, last)
    return (
        [each for each in page if connector in (None, each.connector)]
        for page in stored_readings.in_order(*wanted)
    )


def _with_findings(caller: Caller, charger: str | None) -> list[str]:
    everyone = caller.fleet.findings.chargers()
    if charger is None:
        return everyone
    target = ChargerSelector(caller.fleet, charger)
    matches = [identity for identity in everyone if target.matches(identity)]
    if not (matches or target.is_glob or target.identities()):
        raise target.unknown()
    return matches


async def findings(caller: Caller, charger: str | None = None) -> list[Json]:
    groups = in_groups(sorted(_with_findings(caller, charger)))
    return [finding.to_json() async for group in groups for finding in caller.fleet.findings.of(group)]


def clear_findings(caller: Caller, charger: str | None = None) -> Json:
    return {"cleared": sum(map(caller.fleet.findings.clear, _with_findings(caller, charger)))}


METHODS: dict[str, Method] = {
    "status": status,
    "remembered": remembered,
    "transactions": transactions,
    "history": history,
    "samples": samples,
    "readings": readings,
    "findings": findings,
    "findings.clear": clear_findings,
}
