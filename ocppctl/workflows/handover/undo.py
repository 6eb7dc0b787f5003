"""Restoring what the console changed, newest first. What can end the connection goes last."""

import re
from decimal import Decimal
from enum import IntEnum
from typing import Literal, NamedTuple

from ocppctl.core import Json
from ocppctl.core.changes import Change, ChangeKind, Outcome, Value
from ocppctl.core.charger_settings import items
from ocppctl.display.text import count
from ocppctl.errors import ChargerError, Error, OfflineError
from ocppctl.formatting import clip, shell_words
from ocppctl.operations.handover import UNDO_CHANGES, UndoArgs
from ocppctl.protocols import table
from ocppctl.protocols.capabilities.changes import Changes, attempt
from ocppctl.workflows.configuration.individual import Individual, individual_kind
from ocppctl.workflows.job import Job
from ocppctl.workflows.local_list_undo import note_restored
from ocppctl.workflows.reader import AFTER_CRASH, Reader
from ocppctl.workflows.recording import stored
from ocppctl.workflows.registry import workflow

_READ_WAIT_S = 10
_AS_NUMBER = {"true": "1", "false": "0"}
_UNREADABLE = "The value before is not known, because the charger could not be asked for it."
_WHY_NO_UNDO = {
    ChangeKind.FIRMWARE: "The console has no copy of the earlier firmware.",
    ChangeKind.NETWORK: "OCPP can neither read nor empty a network slot.",
    ChangeKind.LOCAL_LIST: "OCPP cannot read the tags of the earlier list. The backend must send it again.",
    ChangeKind.CERTIFICATE: "A charger does not give out its certificates, so the earlier one is not known.",
}


class _Turn(IntEnum):
    HARMLESS = 0
    NETWORK_SETTING = 1
    ROOT_CERTIFICATE = 2
    # A new address or identity may end the connection for good.
    ADDRESS = 3


class UndoStep(NamedTuple):
    """`change` is a copy from before the step."""

    change: Change
    result: Literal["restored", "already restored", "planned", "left alone", "failed", "no undo"]
    reason: str = ""
    is_confirmed: bool = False

    @property
    def is_left(self) -> bool:
        return self.result in ("left alone", "failed", "no undo")


@workflow(UNDO_CHANGES)
async def undo_changes(job: Job[UndoArgs]) -> None:
    await UndoRun(job).run()


class UndoRun:
    def __init__(self, job: Job[UndoArgs]) -> None:
        self.job = job
        self._log = job.fleet.changes
        self._changes = Reader(job, _READ_WAIT_S, AFTER_CRASH).capability(Changes)
        self._steps: dict[int, UndoStep] = {}
        # Those that were open at some time of the run. Restoring one may close or open another.
        self._seen: dict[int, Change] = {}

    async def run(self) -> None:
        if not self.job.dry_run and any(each.undo for each in self._waiting()):
            await self.job.online()
        try:
            for turn in _Turn:
                await self._take_turn(turn)
        finally:
            self._conclude()
            await stored(self.job)

    async def _take_turn(self, turn: _Turn) -> None:
        unread: list[int] = []
        while change := next((each for each in self._waiting() if self._turn(each) is turn), None):
            self._steps[change.id] = step = await self._step(change, turn)
            if step.result == "restored" and not (step.reason or step.is_confirmed):
                unread.append(change.id)
            if turn is not _Turn.HARMLESS:
                await self._read_back(unread)
        # Only now, because one connector's status may depend on the restoring of another.
        await self._read_back(unread)

    def _waiting(self) -> list[Change]:
        only = self.job.args.only
        found = [each for each in self._log.in_force(self.job.identity) if not only or each.kind in only]
        self._seen |= {each.id: each.copy() for each in reversed(found) if each.id not in self._seen}
        return [each for each in reversed(found) if each.id not in self._steps]

    def _turn(self, change: Change) -> _Turn:
        if self._changes.may_carry_connection(change):
            return _Turn.ROOT_CERTIFICATE
        if change.kind is not ChangeKind.CONFIGURATION:
            return _Turn.HARMLESS
        values = [change.before.text if change.before else None, change.last.value.text]
        kind = individual_kind(change.subject, values, [change.charger.casefold()])
        if kind in (Individual.SECURITY, Individual.NETWORK):
            return _Turn.NETWORK_SETTING
        return _Turn.HARMLESS if kind in (None, Individual.SERIAL) else _Turn.ADDRESS

    async def _step(self, live: Change, turn: _Turn) -> UndoStep:
        change = live.copy()
        if change.protocol != self.job.protocol:
            return UndoStep(change, "no undo", f"The change was made with {table.label(change.protocol)}.")
        if change.undo is None:
            return UndoStep(change, "no undo", _why_no_undo(change))
        if danger := self._why_unsafe(change, turn):
            return UndoStep(change, "left alone", danger)
        if self.job.dry_run:
            return UndoStep(change, "planned")
        try:
            return await self.restore(live)
        except Error as error:
            if isinstance(error, OfflineError) and error.code == "Offline":
                raise
            return UndoStep(change, "failed", error.message)

    def _why_unsafe(self, change: Change, turn: _Turn) -> str | None:
        """Why restoring this now could lock the technician out."""
        if change.before and change.before.is_presumed:
            return "The charger did not say whether it had this certificate before."
        if turn is _Turn.HARMLESS:
            return None
        if failed := [each.change.subject for each in self._steps.values() if each.result == "failed"]:
            return f"Restoring this may end the connection, and {failed[0]} must be restored first."
        planned = {number for number, each in self._steps.items() if each.result == "planned"}
        for other in self._log.in_force(change.charger, ChangeKind.CONFIGURATION):
            is_secret = other.last.value.meaning is None and other.undo is None and other.before is not None
            is_needed = self._turn(other) is _Turn.NETWORK_SETTING or (is_secret and turn is _Turn.ADDRESS)
            if is_needed and turn is not _Turn.NETWORK_SETTING and other.id not in planned:
                return f"The charger might not connect again, because {other.subject} is still changed."
        is_newer = (self.job.charger.connected_at or 0) > change.last.at
        if turn is _Turn.ROOT_CERTIFICATE and self.job.console.settings.tls_cert and is_newer:
            return "The charger's connection to this console may depend on this root."
        return None

    async def restore(self, live: Change) -> UndoStep:
        job, change = self.job, live.copy()
        await job.online()
        now = await attempt(self._changes.read(change))
        is_ours = now and any(_shows(now, each.value) for each in change.writes)
        # Until a deferred change takes effect, the charger still shows the value before.
        if now and (now.is_same(change.before) or (not is_ours and _shows(now, change.before))):
            if not any(each.is_deferred for each in change.writes):
                self._log.drop(live)
                return UndoStep(change, "already restored", is_confirmed=True)
        elif now and not (is_ours or _is_respelled(now, change)):
            found = "was removed" if now.text is None else f"is now '{clip(now.text, 200)}'"
            is_setting = change.kind is ChangeKind.CONFIGURATION
            cause = "Someone else has changed this since" + is_setting * ", or the charger adjusted it"
            return UndoStep(change, "left alone", f"{cause}: it {found}.")
        request = self._changes.restore(change)
        assert request is not None
        reply = await job.exchange(request)
        if self._log.find(change.charger, change.kind, change.subject) is not None:
            said = (reply.status or reply.reason) and reply.status_text
            return UndoStep(
                change, "failed", f"The charger answered {said}." if said else "The charger refused."
            )
        if change.kind is ChangeKind.LOCAL_LIST and change.before:
            await note_restored(job, change.before)
        if Outcome.DEFERRED in job.last_outcomes:
            is_setting = change.kind is ChangeKind.CONFIGURATION
            when = (
                f"after `ocppctl reset {shell_words(job.identity)}`" if is_setting else "when the charge ends"
            )
            return UndoStep(change, "restored", f"This takes effect {when}.")
        return UndoStep(change, "restored")

    async def _read_back(self, numbers: list[int]) -> None:
        while numbers:
            change = self._steps[number := numbers.pop(0)].change
            now = await attempt(self._changes.read_back(change))
            if now is None:
                step = UndoStep(
                    change, "restored", "The charger accepted this, but it could not be read back."
                )
            elif _shows(now, change.before):
                step = UndoStep(change, "restored", is_confirmed=True)
            else:
                self._log.reopen(change.copy())
                step = UndoStep(
                    change, "failed", f"The charger accepted this, but reports '{now.text or 'none'}'."
                )
            self._steps[number] = step

    def _conclude(self) -> None:
        job, result = self.job, self.job.result
        untried = {each.id for each in self._waiting()}
        for number, change in self._seen.items():
            if number in untried:
                self._steps[number] = UndoStep(change, "failed", "The undo ended before it came to this.")
            self._steps.setdefault(number, UndoStep(change, "restored", "Another step restored this too."))
        steps = list(self._steps.values())
        left = [each for each in steps if each.is_left]
        result.extra["changes"] = [_to_json(each) for each in steps]
        if not steps:
            result.summary = "There is nothing to undo."
            return
        verb = "Would restore" if job.dry_run else "Restored"
        result.summary = f"{verb} {len(steps) - len(left)} of {count(len(steps), 'change')}."
        if left:
            result.summary += f" Still changed: {clip(', '.join(each.change.subject for each in left), 300)}."
            keep = shell_words("ocppctl", "handover", job.identity, "--keep")
            result.hint = f"`{keep}` accepts what is left. `handover` shows a command for each that has one."
            result.exit_code = 0 if job.dry_run else ChargerError.exit_code
        result.table(("Kind", "Subject", "Back to", "Result", "Why"), map(_row, steps))
        if job.dry_run:
            requests = (self._changes.restore(each.change) for each in steps if each.result == "planned")
            result.extra["requests"] = [{"action": r.action, "request": r.payload} for r in requests if r]


def _shows(now: Value, value: Value | None) -> bool:
    """A charger tells only the version of a list, so then the texts are compared."""
    if value is None:
        return False
    return now.is_same(value) or (None in (now.meaning, value.meaning) and now.text == value.text)


def _is_respelled(now: Value, change: Change) -> bool:
    """A vendor's key has no known type, and may come back as `True` for `true` or `16.0` for `16`."""
    written = (_without_spelling(each.value.text) for each in change.writes)
    return change.kind is ChangeKind.CONFIGURATION and _without_spelling(now.text) in written


def _without_spelling(text: str | None) -> list[str | Decimal]:
    words = (_AS_NUMBER.get(each, each) for each in items((text or "").casefold()))
    return [Decimal(each) if re.fullmatch(r"[+-]?\d+(\.\d+)?", each) else each for each in words]


def _why_no_undo(change: Change) -> str:
    if change.kind in _WHY_NO_UNDO:
        return _WHY_NO_UNDO[change.kind]
    if change.before is None:
        return _UNREADABLE
    if change.before.text is None:
        return "The charger never said which id it gave to this."
    return "The value before was not stored, because it is a secret or cannot be sent again."


def _to_json(step: UndoStep) -> Json:
    outcome = {"result": step.result, "reason": step.reason or None, "confirmed": step.is_confirmed}
    return step.change.to_json() | outcome


def _row(step: UndoStep) -> list[object]:
    shown = step.change.to_json()
    style = "bad" if step.result == "failed" else "warn" if step.is_left else "good"
    return [shown["kind"], shown["subject"], clip(shown["beforeText"], 80), (step.result, style), step.reason]
