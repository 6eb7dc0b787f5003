"""Changes of availability. No request reads it, so the statuses have to show it."""

from collections.abc import Sequence
from dataclasses import replace

from ocppctl.core.changes import Change, ChangeKind, CommandLine, Outcome, Value
from ocppctl.core.events import StatusEvent
from ocppctl.core.statuses import Status
from ocppctl.core.subscription import Subscription
from ocppctl.protocols.base import Reply, Requester
from ocppctl.protocols.capabilities.changes import Edit, by_status, value_of
from ocppctl.protocols.capabilities.control import Control

_KIND = ChangeKind.AVAILABILITY
# By connector: the last availability that the charger accepted, and when. Its status follows later.
_ACCEPTED = "acceptedAvailability"
# In the value before a change of connector 0: the connectors that were out of service by themselves.
_OUT_OF_SERVICE = "outOfService"
_OPERATIVE = "Operative"


class AvailabilityChanges:
    def __init__(self, job: Requester, station_sets_connectors: bool) -> None:
        self._job, self._station_sets_connectors = job, station_sets_connectors

    async def edits(self, connector: int, plug: int | None, operative: bool) -> Sequence[Edit]:
        def judge(reply: Reply) -> Outcome:
            if (outcome := by_status(reply)) is Outcome.DONE and plug is None:
                charger, fleet = self._job.charger, self._job.fleet
                accepted = {str(connector): [operative, fleet.clock.now()]}
                fleet.save_state(charger, _ACCEPTED, charger.persisted_state.get(_ACCEPTED, {}) | accepted)
            return outcome

        def edit(number: int, before: Value) -> Edit:
            subject = f"connector {number}" + (f" plug {plug}" if plug else "")
            return Edit(_KIND, subject, before, self._value(number, plug, operative), [number, plug], judge)

        if connector:
            return [edit(connector, self._value(connector, plug, self._was_operative(connector, plug)))]
        changed = {each.target[0] for each in self._open()}
        connectors = self._connectors()
        out = [number for number in connectors if not self._was_operative(number)]
        was_operative = self._was_operative(0) and (not connectors or out != connectors)
        if station := next((each.before for each in self._open() if each.target[0] == 0), None):
            was_operative = station.text == _OPERATIVE
        edits = [edit(0, replace(self._value(0, None, was_operative), details={_OUT_OF_SERVICE: out}))]
        if self._station_sets_connectors:
            # The item of connector 0 stands for the connectors that were as the whole charger was.
            edits += [
                edit(number, self._value(number, None, number not in out))
                for number in connectors
                if number in changed or (was_operative and number in out)
            ]
        return edits

    async def read_back(self, change: Change) -> Value | None:
        job, (connector, plug) = self._job, change.target
        deadline = job.fleet.clock.monotonic() + job.timeout_s
        with Subscription(job.fleet, (StatusEvent,), job.charger.id) as events:
            while True:
                statuses = {
                    self._status(each, plug) for each in ([connector] if connector else self._connectors())
                }
                # A fault or a charge hides whether a connector is in service.
                if not statuses or statuses & {None, Status.FAULTED}:
                    return None
                shown = self._value(connector, plug, statuses != {Status.UNAVAILABLE})
                if shown.is_same(change.before) or not await events.next(
                    deadline - job.fleet.clock.monotonic()
                ):
                    return shown

    def _open(self) -> list[Change]:
        return [each for each in self._job.fleet.changes.in_force(self._job.charger.id, _KIND) if each.target]

    def _connectors(self) -> list[int]:
        return sorted(
            number for number, each in self._job.charger.connectors.items() if number and each.status
        )

    def _status(self, number: int, plug: int | None = None) -> Status | None:
        connector = self._job.charger.connectors.get(number)
        if connector is None:
            return None
        return Status.of(connector.plugs[plug]) if plug and plug in connector.plugs else connector.status

    def _was_operative(self, number: int, plug: int | None = None) -> bool:
        """Before the console's changes. A connector counts as operative unless it was seen Unavailable."""
        befores = {each.target[0]: each.before for each in reversed(self._open()) if each.before}
        if number in befores:
            return befores[number].text == _OPERATIVE
        if 0 in befores:
            return number not in befores[0].details[_OUT_OF_SERVICE]
        charger = self._job.charger
        reported_at = (charger.connectors[number].reported_at if number in charger.connectors else 0) or 0
        accepted = charger.persisted_state.get(_ACCEPTED, {})
        places = {str(number), *(["0"] if self._station_sets_connectors else [])} & accepted.keys()
        operative, at = max((accepted[each] for each in places), key=lambda each: each[1], default=(True, 0))
        return bool(operative) if at > reported_at else self._status(number, plug) is not Status.UNAVAILABLE

    def _value(self, connector: int, plug: int | None, operative: bool) -> Value:
        word = _OPERATIVE if operative else "Inoperative"
        request = self._job.capability(Control).change_availability(connector, operative=operative, plug=plug)
        options = ("--connector", str(connector), *(("--plug", str(plug)) if plug else ()))
        return value_of(word, word, request, CommandLine("change-availability", (word.lower(),), options))
