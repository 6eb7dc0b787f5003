"""The changes that the console made to chargers and that are still in force."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ocppctl.core import Json
from ocppctl.core.changes import Change, ChangeKind, Outcome, Value, Write
from ocppctl.core.charger import Charger
from ocppctl.core.events import Event, FirmwareEvent
from ocppctl.core.fleet.profiles import awaits_start, installed_profiles
from ocppctl.core.profiles import Purpose

if TYPE_CHECKING:
    from ocppctl.core.fleet.fleet import Fleet

# In a value's details: marks a profile that came with a remote start.
START_PROFILE = "startProfile"
# How long such a profile waits for its transaction.
_START_S = 15 * 60
_FIRMWARE_FAILURES = ("DownloadFailed", "InstallationFailed", "InstallVerificationFailed", "InvalidSignature")


class ChangeLog:
    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet
        fleet.bus.add(self, [FirmwareEvent])

    @cached_property
    def _open(self) -> dict[str, list[Change]]:
        found: dict[str, list[Change]] = {}
        for change in self._fleet.journal.load_changes():
            found.setdefault(change.charger, []).append(change)
        return found

    def chargers(self) -> list[str]:
        return [identity for identity, changes in self._open.items() if changes]

    def in_force(self, identity: str, kind: ChangeKind | None = None) -> list[Change]:
        """Oldest first."""
        found = [each for each in list(self._open.get(identity, ())) if kind in (None, each.kind)]
        return sorted(filter(self._review, found), key=lambda each: (each.last.at, each.id))

    def find(self, identity: str, kind: ChangeKind, subject: str) -> Change | None:
        change = self._stored(identity, kind, subject)
        return change if change and self._review(change) else None

    def listed(self, identity: str) -> list[Json]:
        return [self.describe(each) for each in self.in_force(identity)]

    def kept(self, identity: str) -> list[Json]:
        """The changes that a person accepted as intended during this visit."""
        since = self._fleet.visits.began_at(identity)
        return [each.to_json() for each in self._fleet.journal.load_kept_changes(identity, since)]

    def describe(self, change: Change) -> Json:
        """A command of one protocol is of no use once the charger speaks another."""
        charger = self._fleet.chargers.get(change.charger)
        return change.to_json() | ({"undo": None} if charger and charger.protocol != change.protocol else {})

    def begin(
        self,
        charger: Charger,
        kind: ChangeKind,
        subject: str,
        target: Any,
        before: Value | None,
        after: Value,
    ) -> tuple[Change, Write] | None:
        """Record a request that is about to be sent. None if it changes nothing."""
        change = self.find(charger.id, kind, subject) or self._stored(charger.id, kind, subject)
        if change is None:
            if after.is_same(before):
                return None
            number = self._fleet.journal.take_id("change")
            change = Change(number, charger.id, charger.protocol, kind, subject, target, before)
            self._open.setdefault(charger.id, []).append(change)
        elif before is not None and before.is_same(change.before):
            change.before = before  # The way back to it may differ now.
        change.writes.append(Write(after, self._fleet.clock.now()))
        self._fleet.journal.save_change(change)
        return change, change.last

    def settle(self, change: Change, write: Write, outcome: Outcome) -> None:
        if write not in change.writes or outcome is Outcome.UNKNOWN:
            return
        place = change.writes.index(write)
        if outcome is Outcome.REFUSED or (outcome is Outcome.ALREADY_GONE and not place):
            del change.writes[place]
        else:
            write.is_done, write.is_deferred = True, outcome is Outcome.DEFERRED
            # A write that restores the first value leaves nothing to remember.
            if write.value.is_same(change.before):
                del change.writes[: place + 1]
            elif not write.is_deferred:
                del change.writes[:place]
        if change.writes:
            self._fleet.journal.save_change(change)
        else:
            self.drop(change)

    def keep(self, change: Change) -> None:
        change.kept_at = self._fleet.clock.now()
        self._close(change)

    def drop(self, change: Change) -> None:
        change.writes = []
        self._close(change)

    def reopen(self, change: Change) -> None:
        """Put back a copy of a change that the charger only claimed to have reversed."""
        if self._stored(change.charger, change.kind, change.subject) is None:
            self._open.setdefault(change.charger, []).append(change)
            self._fleet.journal.save_change(change)

    def offer(self, event: Event) -> None:
        """A charger may try again after a failure, so a failed update stays stored."""
        if isinstance(event, FirmwareEvent) and event.status != "Idle":
            for change in self._open.get(event.charger, ()):
                if change.kind is ChangeKind.FIRMWARE:
                    change.last.has_failed = event.status in _FIRMWARE_FAILURES
                    self._fleet.journal.save_change(change)

    def _stored(self, identity: str, kind: ChangeKind, subject: str) -> Change | None:
        folded = subject.casefold()
        changes = self._open.get(identity, ())
        return next(
            (each for each in changes if each.kind is kind and each.subject.casefold() == folded), None
        )

    def _close(self, change: Change) -> None:
        self._open[change.charger] = [each for each in self._open[change.charger] if each is not change]
        self._fleet.journal.save_change(change)

    def _review(self, change: Change) -> bool:
        """Apply what has happened by itself. Returns whether the change is still in force."""
        charger = self._fleet.chargers.get(change.charger) or Charger(change.charger, change.protocol)
        before = change.before
        if change.kind is ChangeKind.FIRMWARE:
            if before is None or charger.firmware in (None, before.text):
                return not change.last.has_failed
            change.last.value = replace(change.last.value, text=charger.firmware)
            return True
        for write in change.writes:
            if write.value.text is not None and self._has_ended(charger, change, write):
                write.value = Value(None)
        was_none = before is not None and (before.text is None or self._has_run_out(charger, before))
        if was_none and all(each.value.text is None for each in change.writes):
            self.drop(change)
        return bool(change.writes)

    def _has_run_out(self, charger: Charger, value: Value) -> bool:
        running = self._fleet.transactions.running(charger.id).values()
        if value.transaction is not None and all(str(each.id) != str(value.transaction) for each in running):
            return True
        return value.ends_at is not None and value.ends_at <= self._fleet.clock.now()

    def _has_ended(self, charger: Charger, change: Change, write: Write) -> bool:
        fleet, now = self._fleet, self._fleet.clock.now()
        if self._has_run_out(charger, write.value):
            return True
        if change.kind is ChangeKind.RESERVATION and write.is_done and charger.id in fleet.chargers:
            return all(each["reservationId"] != change.target for each in charger.reservations(now))
        if START_PROFILE not in write.value.details:
            return False
        is_recent = now < write.at + _START_S
        if not write.is_done:
            return not (is_recent or fleet.transactions.running(charger.id))
        installed = installed_profiles(fleet, charger)
        is_installed = any(each.id == change.target and each.purpose is Purpose.TX for each in installed)
        return not (is_installed or (is_recent and awaits_start(charger)))
