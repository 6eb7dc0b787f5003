"""Changes to charging profiles. Each id is one subject."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ocppctl.core.changes import ChangeKind, CommandLine, Outcome, Value
from ocppctl.core.fleet import profiles as memory
from ocppctl.core.fleet.changes import START_PROFILE
from ocppctl.core.profiles import Kind, Profile, ProfileFilter, Purpose
from ocppctl.core.statuses import ReplyStatus
from ocppctl.errors import Error
from ocppctl.protocols.base import Reply, Requester
from ocppctl.protocols.capabilities.changes import Edit, Judge, by_status, removal, value_of
from ocppctl.protocols.capabilities.profiles import Profiles
from ocppctl.slicing import sliced

_KIND = ChangeKind.PROFILE
_removal = removal(ReplyStatus.UNKNOWN)


class ProfileChanges:
    def __init__(self, job: Requester) -> None:
        self._job = job
        # Whether the remembered profiles are known to be all that the charger has.
        self.were_read = False

    async def set(self, new: Profile, replaces: memory.Replaces) -> Sequence[Edit]:
        known = await self._known(new.id)
        replaced = [old for old in known.values() if old.id != new.id and replaces(new, old)]
        afters = {new.id: self._value(new)} | {old.id: Value(None) for old in replaced}
        return await self._job.work_on(
            known, lambda: [self._edit(number, known, after) for number, after in afters.items()]
        )

    def start(self, new: Profile, connector: int | None) -> Sequence[Edit]:
        """The profile inside a remote start."""
        value = self._value(new._replace(connector=connector or 0))
        details = {**value.details, START_PROFILE: True}
        return [self._edit(new.id, self._remembered(), replace(value, transaction=None, details=details))]

    async def clear(self, criteria: ProfileFilter) -> Sequence[Edit]:
        known = await self._known(*criteria.ids)
        if ids := [each.id for each in known.values() if criteria.clears(each)]:
            edits = (self._edit(each, known, Value(None), partial(self._cleared, each)) for each in ids)
            return await self._job.work_on(known, lambda: list(edits))
        stored = memory.stored_profiles(self._job.charger)
        has_ended = criteria.purpose is Purpose.TX or any(each.id in criteria.ids for each in stored)
        if self.were_read or (has_ended and not self._job.fleet.transactions.running(self._job.charger.id)):
            return []
        subject = f"profile {criteria.ids[0]}" if criteria.ids else "profiles that were set elsewhere"
        return [Edit(_KIND, subject, None, Value(None), judge=_removal)]

    async def read(self, number: int) -> Value | None:
        profiles = self._job.capability(Profiles)
        if not profiles.can_list:
            # What a backend has done through the relay is remembered too.
            remembered = (each for each in self._installed() if each.id == number)
            ours = self._job.fleet.changes.find(self._job.charger.id, _KIND, f"profile {number}")
            return next(map(self._value, remembered), None) if ours and ours.last.is_done else None
        report = await profiles.report(ProfileFilter((number,)), self._job.call)
        found = (self._value(each) for each in report.profiles if each.id == number)
        return await self._job.work_on(report, lambda: next(found, None if report.gap else Value(None)))

    def _cleared(self, number: int | None, reply: Reply) -> Outcome:
        """A station may answer that it has no such profile, and go on using it."""
        is_kept = any(each.id == number for each in self._installed())
        return Outcome.REFUSED if is_kept and reply.is_refusal else _removal(reply)

    async def _known(self, *ids: int | None) -> dict[int | None, Profile]:
        """The charger is asked once, where it can list its profiles and these are not known."""
        profiles = self._job.capability(Profiles)
        if profiles.can_list and not self.were_read and not (ids and self._remembered().keys() >= set(ids)):
            with suppress(Error):
                self.were_read = (await profiles.report(ProfileFilter(), self._job.call)).gap is None
        return self._remembered()

    def _installed(self) -> list[Profile]:
        return memory.accepted_profiles(self._job.fleet, self._job.charger)

    def _remembered(self) -> dict[int | None, Profile]:
        """With those that were sent and never confirmed."""
        known = {
            change.target: memory.from_stored(*write.value.details["profile"])
            for change in self._job.fleet.changes.in_force(self._job.charger.id, _KIND)
            for write in change.writes
            if "profile" in write.value.details
        }
        return known | {each.id: each for each in self._installed()}

    def _edit(
        self, number: int | None, known: dict[int | None, Profile], after: Value, judge: Judge = by_status
    ) -> Edit:
        if number is None:
            raise ValueError("A profile needs an id.")
        subject = f"profile {number}"
        if change := self._job.fleet.changes.find(self._job.charger.id, _KIND, subject):
            before = change.before
        elif number in known:
            before = self._value(known[number])
        else:
            (request,) = self._job.capability(Profiles).clear(ProfileFilter((number,)))
            command = CommandLine("clear-charging-profile", options=("--id", str(number)))
            before = value_of(None, None, request, command)
        return Edit(_KIND, subject, before, after, number, judge)

    def _value(self, profile: Profile) -> Value:
        schedule, transaction = profile.schedule, profile.transaction_id
        limits = [each.limit for each in schedule.periods]
        span = " to ".join(f"{each:g}" for each in sorted({min(limits, default=0), max(limits, default=0)}))
        place = f"connector {profile.connector}" if profile.connector else "the whole charger"
        text = f"{span} {schedule.unit} on {place} ({profile.purpose.value}, level {profile.stack_level})"
        ends = [profile.valid_to]
        if profile.kind is Kind.ABSOLUTE and schedule.start is not None and schedule.duration_s:
            ends.append(schedule.start + schedule.duration_s)
        running = self._job.fleet.transactions.running(self._job.charger.id).get(profile.connector)
        if profile.purpose is Purpose.TX and transaction is None and running:
            transaction = running.id
        # A station may add a start time or round one, so the times are left out.
        periods = [[each.start_s, each.limit, each.phases or 3] for each in sliced(schedule.periods)]
        meaning = [text, periods, schedule.duration_s, profile.valid_to and int(profile.valid_to)]
        return value_of(
            text,
            meaning,
            self._job.capability(Profiles).set(profile) if profile.is_calculable else None,
            ends_at=min(filter(None, ends), default=None),
            transaction=transaction,
            details={"profile": [profile.connector, profile.to_json()]},
        )
