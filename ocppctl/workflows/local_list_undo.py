"""OCPP cannot read a local list, but the console may have sent the one that a change replaces."""

import asyncio
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from ocppctl.core.changes import Value
from ocppctl.core.charger_settings import Setting, last_seen, whole_number
from ocppctl.errors import InputError, LocalError
from ocppctl.protocols.capabilities.changes import LIST_VERSION, Edit, digest_of, value_of
from ocppctl.protocols.capabilities.local_list import ListUpdate, LocalList
from ocppctl.workflows.local_list_updates import SentListFile, entry_of

if TYPE_CHECKING:
    from ocppctl.workflows.job import Job

# The list is restored by one request, which `handover` also shows as a command.
_MOST_TAGS = 100
_TAG_FIELDS = ("idTag", "status", "expiryDate", "parentIdTag", "type")


def _file(job: "Job") -> SentListFile:
    return SentListFile(job.console.home, job.identity, job.fleet.chargers)


async def with_earlier_list(job: "Job", edit: Edit) -> Edit:
    """The edit with a way back, if the charger has the version that was last sent from here."""
    before = edit.before
    if before is None or before.text is None or job.fleet.changes.find(job.identity, edit.kind, edit.subject):
        return edit
    sent = await asyncio.to_thread(_file(job).load)
    most = min(_MOST_TAGS, whole_number(last_seen(job.charger, Setting.LIST_BATCH_SIZE)) or _MOST_TAGS)
    if sent is None or sent.version != before.details.get(LIST_VERSION) or not 0 < len(sent.entries) <= most:
        return edit
    try:
        request = job.prepare(job.capability(LocalList).send(sent))
    except InputError:
        return edit
    value = value_of(before.text, digest_of(request.payload), request)
    if value.request is None:
        return edit
    tags = [dict(zip(_TAG_FIELDS, entry, strict=True)) for entry in sent.entries]
    return edit._replace(before=replace(value, details={**before.details, "tags": tags}))


async def note_restored(job: "Job", restored: Value) -> None:
    """Make the record of what was sent agree with the charger again."""
    entries = [entry_of(tag) for tag in restored.details.get("tags", ())]
    update = ListUpdate(restored.details.get(LIST_VERSION, 0), True, entries)
    with suppress(LocalError, OSError):
        await asyncio.to_thread(_file(job).add, [update])
