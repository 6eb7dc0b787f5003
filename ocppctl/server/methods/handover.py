"""Methods about what a visit leaves behind."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from typing import NamedTuple

from ocppctl.core import Json
from ocppctl.core.changes import Change, ChangeKind
from ocppctl.core.transaction import Transaction
from ocppctl.errors import LocalError
from ocppctl.protocols import KCHARGER
from ocppctl.protocols.selector import ChargerSelector
from ocppctl.server.methods.dispatch import Caller, Method
from ocppctl.server.methods.queries import among, journal
from ocppctl.store import queries
from ocppctl.values import choose

_TRANSACTIONS = "transactions"
_PAGE = 200


class _Items(NamedTuple):
    changes: list[Change]
    running: list[Transaction]
    undelivered: list[Transaction]


async def _open_items(caller: Caller, charger: str | None, only: Sequence[str] | None) -> dict[str, _Items]:
    """A charger that was removed is listed for as long as it has items."""
    fleet, target = caller.fleet, ChargerSelector(caller.fleet, "*" if charger is None else charger)
    every = [*(kind.value for kind in ChangeKind), _TRANSACTIONS]
    kinds = [choose(each, every, "kind") for each in only or every]
    is_many = charger is None or target.is_glob
    named = target.identities() if is_many else among(caller, charger) or []
    found = {identity: _Items([], [], []) for identity in (target.everyone() if charger is None else named)}

    def items_of(identity: str) -> _Items | None:
        is_meant = charger is None or identity in found or (is_many and target.matches(identity))
        return found.setdefault(identity, _Items([], [], [])) if is_meant else None

    if _TRANSACTIONS in kinds:
        await caller.console.save_live_values()
        for page in queries.undelivered_transactions(journal(caller), None if is_many else named):
            for each in page:
                if (each.stopped_at is None or not each.is_test) and (items := items_of(each.charger)):
                    items.running.extend([each] if each.stopped_at is None else [])
                    items.undelivered.extend([] if each.is_test else [each])
            await asyncio.sleep(0)
    for identity in fleet.changes.chargers():
        changes = [each for each in fleet.changes.in_force(identity) if each.kind in kinds]
        if changes and (items := items_of(identity)):
            items.changes.extend(changes)
    return dict(sorted(found.items()))


async def handover(
    caller: Caller, charger: str | None = None, only: list[str] | None = None
) -> AsyncIterator[list[Json]]:
    fleet, page = caller.fleet, []
    for identity, items in (await _open_items(caller, charger, only)).items():
        known = fleet.known(identity)
        page.append(
            {
                "charger": identity,
                "changes": [fleet.changes.describe(each) for each in items.changes if each.writes],
                "running": [each.to_json() for each in items.running],
                "undelivered": [each.to_json() for each in items.undelivered],
                "kept": fleet.changes.kept(identity),
                "name": fleet.name(identity),
                "protocol": known and known.protocol,
                "isFreeWithoutServer": bool(known and known.protocol == KCHARGER),
                "hasConnected": identity in fleet.chargers,
            }
        )
        if len(page) == _PAGE:
            yield page
            page = []
    yield page


async def summary(caller: Caller) -> Json:
    """How many items are open."""
    return _counted(await _open_items(caller, None, None))


async def keep(caller: Caller, charger: str | None = None, only: list[str] | None = None) -> Json:
    """Accept the open items as intended, and give their numbers."""
    fleet, found = caller.fleet, await _open_items(caller, charger, only)
    for identity, items in found.items():
        for change in items.changes:
            fleet.changes.keep(change)
        live = {each.key: each for each in fleet.transactions.running(identity).values()}
        for stored in (*items.running, *items.undelivered):
            # One that has stopped since it was read is not the one that was listed.
            if transaction := live.get(stored.key, stored if stored.stopped_at is not None else None):
                transaction.accepted_as = transaction.state
                fleet.journal.save_transaction(transaction)
    if not caller.console.journal.commit():
        raise LocalError("The journal could not be written.", "`ocppctl findings` gives the cause.")
    return _counted(found)


def _counted(found: dict[str, _Items]) -> Json:
    totals = {name: sum(len(getattr(each, name)) for each in found.values()) for name in _Items._fields}
    return {"chargers": sum(map(any, found.values())), **totals}


METHODS: dict[str, Method] = {"handover": handover, "handover.summary": summary, "handover.keep": keep}
