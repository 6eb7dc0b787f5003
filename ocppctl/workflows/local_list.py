"""Reading and replacing the list of tags that a charger keeps."""

import asyncio

from ocppctl.core import Json
from ocppctl.display.text import count, shell_words
from ocppctl.errors import ChargerError, InputError, LocalError, NoAnswerError
from ocppctl.operations.definition import OperationArgs
from ocppctl.operations.local_list import GET_LOCAL_LIST_VERSION, SEND_LOCAL_LIST, SendLocalListArgs
from ocppctl.workflows.charger_limits import number, read_limits
from ocppctl.workflows.job import Job, StopWorkflow
from ocppctl.workflows.local_list_updates import SentListFile, Update, entry_of, merged, wanted_update
from ocppctl.workflows.registry import workflow

_MEANINGS = {0: ": the list is empty", -1: ": the charger has no local list"}
_CAPACITY, _BATCH, _ENABLED = "LocalAuthListMaxLength", "SendLocalListMaxLength", "LocalAuthListEnabled"
_MOST_WAIT_S = 5
_HINTS = {
    "NotSupported": "The charger has no local list, or LocalAuthListEnabled is false.",
    "VersionMismatch": "Leave out --list-version, or send a full list.",
    "Failed": "The list may be full or switched off, or the update too long. Try a smaller --batch-size.",
}


@workflow(GET_LOCAL_LIST_VERSION)
async def get_local_list_version(job: Job[OperationArgs]) -> None:
    version = (await job.send_wire("GetLocalListVersion", {})).get("listVersion")
    if version is None:
        job.result.summary = "The charger gave no version."
    else:
        job.result.summary = f"Version {version}{_MEANINGS.get(version, '')}."


@workflow(SEND_LOCAL_LIST)
async def send_local_list(job: Job[SendLocalListArgs]) -> None:
    job.console.registry.refresh()
    own_tags = list(job.fleet.registry.tags.values())
    update = await asyncio.to_thread(wanted_update, job.args, own_tags)
    job.result.notes.extend(update.notes)
    if update.version is not None:
        job.prepare_wire("SendLocalList", update.requests(update.version, 1)[0])
    limits = await read_limits(job, _CAPACITY, _BATCH, _ENABLED) if update.entries else {}
    if limits.get(_ENABLED, "").strip().lower() == "false":
        job.result.notes.append(
            f"The charger ignores its list until you run `ocppctl "
            f"change-configuration {shell_words(job.identity)} {_ENABLED} true`."
        )
    sender = _Sender(job, limits, own_tags)
    try:
        await sender.send(update)
    finally:
        await sender.conclude()


class _Sender:
    def __init__(self, job: Job[SendLocalListArgs], limits: dict[str, str], own_tags: list[Json]) -> None:
        self._job, self._own_tags = job, own_tags
        # A limit of 0 is how some chargers say that they have none.
        self._capacity = number(limits, _CAPACITY) or None
        self._size = min(filter(None, (number(limits, _BATCH), job.args.batch_size)), default=None)
        self._record = SentListFile(job.console.home, job.identity, job.fleet.chargers)
        self._accepted: list[Json] = []
        self._updates: list[Json] = []

    async def send(self, update: Update) -> None:
        job = self._job
        self._check_room(update)
        version = await self._next_version(update) if update.version is None else update.version
        if job.dry_run:
            self._show(update.requests(version, self._size))
        elif not await self._deliver(update, version) and (full := await self._fallback(update)):
            self._check_room(full)
            job.result.exit_code = 0
            # Past the refused version too, so that no request is ever sent twice.
            version = max(await self._next_version(full), self._updates[-1]["listVersion"] + 1)
            await self._deliver(full, version)

    def _check_room(self, update: Update) -> None:
        tags = sum("idTagInfo" in entry for entry in update.entries)
        if self._capacity is not None and tags > self._capacity:
            kind = ChargerError if self._updates else InputError
            raise kind(
                f"The list has {count(tags, 'tag')}, and the charger stores {self._capacity:,} at most "
                f"({_CAPACITY}).",
                "Send a shorter list.",
            )

    async def _next_version(self, update: Update) -> int:
        job, current = self._job, None
        if not job.dry_run:
            await job.online()
            try:
                reply = await job.call_wire(
                    "GetLocalListVersion", {}, timeout_s=min(_MOST_WAIT_S, job.timeout_s)
                )
                current = reply.get("listVersion")
            except (ChargerError, NoAnswerError) as error:
                job.result.notes.append(f"The charger's list version could not be read ({error.code}).")
        if current is None:
            held = await asyncio.to_thread(self._record.load)
            current = (held and held.version) or 0
        return max(current, 0) + 1 if current + len(update.entries) + 1 < 2**31 else 1

    def _show(self, requests: list[Json]) -> None:
        job = self._job
        prepared = [job.prepare_wire("SendLocalList", request) for request in requests]
        job.result.request, job.result.extra["requests"] = prepared[0], prepared
        job.result.view += [{"json": request} for request in prepared[1:]]
        job.result.hint = "A real run reads the charger's version and limits first, so these may differ."

    async def _deliver(self, update: Update, version: int) -> bool:
        """Whether every part was accepted."""
        job, done, total = self._job, 0, len(update.entries)
        requests = update.requests(version, self._size)
        if len(requests) > 1:
            # Its version is the highest; if that cannot be sent, nothing should be.
            job.prepare_wire("SendLocalList", requests[-1])
            job.activity(f"Sending {count(total, 'tag')} in {len(requests):,} updates")
        try:
            for request in requests:
                await self._send_one(request)
                done += len(request["localAuthorizationList"])
        except StopWorkflow:
            return False
        finally:
            if 0 < done < total:
                job.result.notes.append(f"The update stopped after {done:,} of {count(total, 'tag')}.")
        job.result.summary = f"Accepted. {_in_words(update, requests)}"
        return True

    async def _send_one(self, request: Json) -> None:
        tags = len(request["localAuthorizationList"])
        sent = {name: request[name] for name in ("updateType", "listVersion")} | {
            "tags": tags,
            "status": None,
        }
        self._updates.append(sent)
        self._job.result.summary, self._job.result.hint = "", None
        try:
            await self._job.send_wire("SendLocalList", request, _HINTS)
        finally:
            sent["status"] = self._job.result.summary or None
        self._accepted.append(request)

    async def _fallback(self, update: Update) -> Update | None:
        """The full list to send after a differential update was refused, as the specification asks."""
        job, refused = self._job, self._updates[-1]
        status = refused["status"]
        if job.args.no_fallback or refused["updateType"] == "Full" or status == "NotSupported":
            return None
        if update.is_full:
            full, made_of = update, "the whole list again"
        elif held := await asyncio.to_thread(self._record.load):
            full = Update(merged(held.entries, update.entries), True, None)
            made_of = "the list last sent from here, with these changes"
        else:
            full = Update(merged(map(entry_of, self._own_tags), update.entries), True, None)
            made_of = "the console's tags with these changes, in place of the charger's list"
            # Replacing a list that we never saw is too much to do on a vague refusal, or with nothing.
            if status != "VersionMismatch" or not full.entries:
                return None
        job.progress(f"{status}; sending a full list instead.", "warn")
        job.result.notes.append(
            f"The charger answered {status} to a differential update. The fallback is {made_of}."
        )
        return full

    async def conclude(self) -> None:
        result = self._job.result
        if self._updates:
            result.extra["updates"] = self._updates
        if not self._accepted:
            return
        result.extra["listVersion"] = self._accepted[-1]["listVersion"]
        try:
            await asyncio.to_thread(self._record.add, self._accepted)
        except (LocalError, OSError) as error:
            result.notes.append(f"No record of this list was kept: {error}")


def _in_words(update: Update, requests: list[Json]) -> str:
    kept = sum("idTagInfo" in entry for entry in update.entries)
    if update.is_full:
        what = f"The list now has {count(kept, 'tag')}" if kept else "The list is now empty"
    else:
        amounts = {"added or changed": kept, "removed": len(update.entries) - kept}
        what = " and ".join(f"{count(amount, 'tag')} {done}" for done, amount in amounts.items() if amount)
    parts = f", sent in {len(requests)} updates" if len(requests) > 1 else ""
    return f"{what}{parts}; version {requests[-1]['listVersion']}."
