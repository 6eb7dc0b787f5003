"""Reading and replacing the list of tags that a charger keeps."""

import asyncio
from collections import ChainMap
from collections.abc import Sequence

from ocppctl.core import Json
from ocppctl.core.charger_settings import Setting, SettingValues
from ocppctl.core.statuses import ReplyStatus
from ocppctl.display.text import count
from ocppctl.errors import ChargerError, InputError, LocalError, NoAnswerError
from ocppctl.formatting import shell_words
from ocppctl.operations.definition import OperationArgs
from ocppctl.operations.local_list import GET_LOCAL_LIST_VERSION, SEND_LOCAL_LIST, SendLocalListArgs
from ocppctl.protocols.base import Request
from ocppctl.protocols.capabilities.configuration import Configuration
from ocppctl.protocols.capabilities.local_list import ListEntry, ListState, ListUpdate, LocalList
from ocppctl.store.registry import Registry
from ocppctl.workflows.job import Job, StopWorkflow
from ocppctl.workflows.local_list_updates import (
    SentListFile,
    WantedUpdate,
    entry_of,
    merged,
    types_of,
    wanted_update,
    with_types,
)
from ocppctl.workflows.registry import workflow

_LIMITS = (Setting.LIST_CAPACITY, Setting.LIST_BATCH_SIZE, Setting.LIST_BATCH_BYTES, Setting.LIST_ENABLED)
_MOST_WAIT_S = 5


@workflow(GET_LOCAL_LIST_VERSION)
async def get_local_list_version(job: Job[OperationArgs]) -> None:
    local_list = job.capability(LocalList)
    version = local_list.version_in(await job.send(local_list.get_version()))
    if version is None:
        job.result.summary = "The charger gave no version."
    else:
        meaning = "" if version.state is ListState.SET else f": {version.state.value}"
        job.result.summary = f"Version {version.number}{meaning}."


@workflow(SEND_LOCAL_LIST)
async def send_local_list(job: Job[SendLocalListArgs]) -> None:
    wanted, own_tags, own_types = await job.shared.once_in_thread(_read_tags, job.args, job.console.registry)
    job.result.notes.extend(wanted.notes)
    record = SentListFile(job.console.home, job.identity, job.fleet.chargers)

    def adapted() -> Sequence[ListEntry]:
        earlier = record.load()
        types = ChainMap(types_of(earlier.entries if earlier else ()), own_types)
        entries = with_types(wanted.entries, types, job.args.type)
        return job.capability(LocalList).adapt(entries, wanted.version)

    wanted = wanted._replace(entries=await asyncio.to_thread(adapted))
    job.restart_timeout()
    if wanted.version is not None:
        # Bad input is refused before any waiting.
        first = ListUpdate(wanted.version, wanted.is_full, wanted.entries[:1])
        job.prepare(job.capability(LocalList).send(first))
    limits = await job.capability(Configuration).limits(*_LIMITS) if wanted.entries else SettingValues({})
    if limits.flag(Setting.LIST_ENABLED) is False:
        command = shell_words("change-configuration", job.identity, limits.name(Setting.LIST_ENABLED), "true")
        job.note(f"The charger ignores its list until you run `ocppctl {command}`.")
    sender = _Sender(job, limits, own_tags, record)
    try:
        await sender.send(wanted)
    finally:
        await sender.conclude()


def _read_tags(
    args: SendLocalListArgs, registry: Registry
) -> tuple[WantedUpdate, list[Json], dict[str, str]]:
    """The update, the console's own tags, and the types of those."""
    registry.refresh()
    own_tags = list(registry.tags.values())
    own_types = types_of(entry_of(tag) for tag in own_tags if tag.get("type"))
    return wanted_update(args, own_tags), own_tags, own_types


class _Sender:
    def __init__(
        self, job: Job[SendLocalListArgs], limits: SettingValues, own_tags: list[Json], record: SentListFile
    ) -> None:
        self._job, self._limits, self._own_tags = job, limits, own_tags
        self._local_list = job.capability(LocalList)
        self._record = record
        # Each update that was sent, and the charger's answer.
        self._sent: list[tuple[ListUpdate, ReplyStatus | None]] = []
        self._accepted: list[ListUpdate] = []

    async def send(self, wanted: WantedUpdate) -> None:
        job = self._job
        batches = await self._batches(wanted)
        version = await self._next_version(wanted) if wanted.version is None else wanted.version
        updates = _numbered(batches, version, is_full=wanted.is_full)
        if job.dry_run:
            await job.work_on(updates, lambda: self._show(updates))
        elif not await self._deliver(updates) and (full := await self._fallback(wanted)):
            batches = await self._batches(full)
            job.result.exit_code = 0
            # Higher than the refused version too, so that no request is ever sent twice.
            version = max(await self._next_version(full), self._sent[-1][0].version + 1)
            await self._deliver(_numbered(batches, version, is_full=True))

    async def _batches(self, wanted: WantedUpdate) -> list[list[ListEntry]]:
        # A limit of 0 is how some chargers say that they have none.
        limits, tags = self._limits, sum(entry.status is not None for entry in wanted.entries)
        if (capacity := limits.number(Setting.LIST_CAPACITY)) and tags > capacity:
            raise (ChargerError if self._sent else InputError)(
                f"The list has {count(tags, 'tag')}, and the charger stores {capacity:,} at most "
                f"({limits.name(Setting.LIST_CAPACITY)}).",
                "Send a shorter list.",
            )
        sizes = (limits.number(Setting.LIST_BATCH_SIZE), self._job.args.batch_size)
        most_items, most_bytes = (
            min(filter(None, sizes), default=None),
            limits.number(Setting.LIST_BATCH_BYTES),
        )
        return await asyncio.to_thread(self._local_list.batches, wanted.entries, most_items, most_bytes)

    async def _next_version(self, wanted: WantedUpdate) -> int:
        job, reported = self._job, None
        if not job.dry_run:
            await job.online()
            try:
                wait_s = min(_MOST_WAIT_S, job.timeout_s)
                reply = await job.call(self._local_list.get_version(), timeout_s=wait_s)
                reported = self._local_list.version_in(reply)
            except (ChargerError, NoAnswerError) as error:
                job.note(f"The charger's list version could not be read ({error.code}).")
        if reported is None:
            earlier = await asyncio.to_thread(self._record.load)
            current = earlier.version if earlier else 0
        else:
            current = reported.number
        return max(current, 0) + 1 if current + len(wanted.entries) + 1 < 2**31 else 1

    def _show(self, updates: Sequence[ListUpdate]) -> None:
        job = self._job
        prepared = [job.prepare(self._local_list.send(update)).payload for update in updates]
        job.result.request, job.result.extra["requests"] = prepared[0], prepared
        job.result.view += [{"json": request} for request in prepared[1:]]
        job.result.hint = "A real run reads the charger's version and limits first, so these may differ."

    async def _deliver(self, updates: Sequence[ListUpdate]) -> bool:
        """Whether every update was accepted."""
        job, done, total = self._job, 0, sum(len(update.entries) for update in updates)
        if len(updates) > 1:
            # If any of the updates cannot be sent, none should be.
            for update in updates:
                await job.prepare_large(await self._request(update))
                await asyncio.sleep(0)
            job.activity(f"Sending {count(total, 'tag')} in {len(updates):,} updates")
        try:
            for update in updates:
                await self._send_one(update)
                done += len(update.entries)
        except StopWorkflow:
            return False
        finally:
            if 0 < done < total:
                job.result.notes.append(f"The update stopped after {done:,} of {count(total, 'tag')}.")
        job.result.summary = f"Accepted. {_in_words(updates)}"
        return True

    async def _request(self, update: ListUpdate) -> Request:
        return await self._job.work_on(update, lambda: self._local_list.send(update))

    async def _send_one(self, update: ListUpdate) -> None:
        result = self._job.result
        result.summary, result.hint = "", None
        try:
            await self._job.send(await self._request(update))
        finally:
            self._sent.append((update, ReplyStatus.of(result.summary)))
        self._accepted.append(update)

    async def _fallback(self, wanted: WantedUpdate) -> WantedUpdate | None:
        """The full list to send after a differential update was refused, as the specification asks."""
        job, (refused, status) = self._job, self._sent[-1]
        if job.args.no_fallback or refused.is_full or status is ReplyStatus.NOT_SUPPORTED:
            return None
        if wanted.is_full:
            entries, made_of = wanted.entries, "the whole list again"
        elif earlier := await asyncio.to_thread(self._record.load):
            entries = await asyncio.to_thread(merged, earlier.entries, wanted.entries)
            made_of = "the list last sent from here, with these changes"
        else:
            entries = await asyncio.to_thread(merged, map(entry_of, self._own_tags), wanted.entries)
            made_of = "the console's tags with these changes, in place of the charger's list"
            # A list that we never saw is replaced only after a clear refusal, and never with an empty one.
            if status is not ReplyStatus.VERSION_MISMATCH or not entries:
                return None
        job.progress(f"{status}; sending a full list instead.", "warn")
        job.note(f"The charger answered {status} to a differential update. The fallback is {made_of}.")
        if wanted.is_full:
            return wanted
        return WantedUpdate(await asyncio.to_thread(self._local_list.adapt, entries, None), True)

    async def conclude(self) -> None:
        result = self._job.result
        if self._sent:
            result.extra["updates"] = [
                {
                    "updateType": each.kind,
                    "listVersion": each.version,
                    "tags": len(each.entries),
                    "status": status,
                }
                for each, status in self._sent
            ]
        if not self._accepted:
            return
        result.extra["listVersion"] = self._accepted[-1].version
        try:
            await asyncio.to_thread(self._record.add, self._accepted)
        except (LocalError, OSError) as error:
            result.notes.append(f"No record of this list was kept: {error}")


def _numbered(batches: Sequence[Sequence[ListEntry]], version: int, *, is_full: bool) -> list[ListUpdate]:
    """Each update has a higher version than the last, and only the first can replace the list."""
    return [ListUpdate(version + index, is_full and not index, batch) for index, batch in enumerate(batches)]


def _in_words(updates: Sequence[ListUpdate]) -> str:
    has_status = [entry.status is not None for update in updates for entry in update.entries]
    kept = sum(has_status)
    if updates[0].is_full:
        what = f"The list now has {count(kept, 'tag')}" if kept else "The list is now empty"
    else:
        amounts = {"added or changed": kept, "removed": len(has_status) - kept}
        what = " and ".join(f"{count(amount, 'tag')} {done}" for done, amount in amounts.items() if amount)
    parts = f", sent in {len(updates)} updates" if len(updates) > 1 else ""
    return f"{what}{parts}; version {updates[-1].version}."
