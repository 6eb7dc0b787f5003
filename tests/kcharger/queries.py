"""Reading a console that runs on the test's own loop, and running operations in it."""

import asyncio
from contextlib import suppress

from ocppctl.operations import catalogue
from ocppctl.store import queries
from ocppctl.workflows.job import Job
from ocppctl.workflows.runner import begin
from ocppctl.workflows.shared_work import SharedWork
from tests.kcharger.peer import K


def transactions(console):
    console.fleet.journal.commit()
    return [
        each
        for page in queries.transactions(console.fleet.journal.database, None, None, None)
        for each in page
    ]


def findings(console, charger=K):
    return {each.rule: each.to_json() for each in console.fleet.findings.of([charger])}


def connector(console, number=1):
    return console.fleet.describe(console.fleet.chargers[K])["connectors"][number - 1]


def run(console, name, charger=K, **args):
    """A task that gives the operation's result."""
    operation, items = catalogue.find(name), []
    job = Job(console, None, operation, charger, operation.parse(args), items.append, False, SharedWork())
    task = begin(job, operation)

    async def work():
        with suppress(asyncio.CancelledError):
            await task
        await asyncio.sleep(0)  # the result comes from the task's callback
        return items[-1]["result"] | {"progress": [each["progress"] for each in items[:-1]]}

    return asyncio.create_task(work())


async def queued(console, name, **args):
    """The same, once it has had its turn to queue its command."""
    task = run(console, name, **args)
    await asyncio.sleep(0)
    return task
