"""Changes to the monitors of variables. The station chooses the id of a new monitor."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ocppctl.core import Json
from ocppctl.core.changes import Change, ChangeKind, CommandLine, Outcome, Value
from ocppctl.core.statuses import ReplyStatus
from ocppctl.errors import Error
from ocppctl.protocols.base import Reply, Request, Requester
from ocppctl.protocols.capabilities.changes import Edit, outcome_of, value_of
from ocppctl.protocols.ocpp2 import variables
from ocppctl.protocols.ocpp2.pages import PageAction, Pages
from ocppctl.slicing import sliced

_KIND = ChangeKind.MONITOR
_FIELDS = ("id", "transaction", "value", "type", "severity", "component", "variable")
_NOTHING_MATCHES = ("Unknown", "EmptyResultSet")


async def reported(job: Requester, request: Request, action: PageAction, field: str) -> list[Json] | None:
    """The items of the report that a request asks for, or None if the report is not complete."""
    request_id = job.new_id("report")
    with Pages(job, action, request_id) as pages:
        reply = await job.call(Request(request.action, {"requestId": request_id, **request.payload}))
        if reply.status is not ReplyStatus.ACCEPTED:
            return [] if reply.payload.get("status") in _NOTHING_MATCHES else None
        report = await pages.collect()
    return None if report.gap else report.items(field)


class MonitorChanges:
    def __init__(self, job: Requester) -> None:
        self._job = job

    async def set(self, payload: Json) -> Sequence[Edit]:
        items = payload["setMonitoringData"]
        befores = await self._befores([item["id"] for item in items if "id" in item])
        return [self._set_one(item, befores.get(item.get("id"))) for item in items]

    async def clear(self, payload: Json) -> Sequence[Edit]:
        befores = await self._befores(payload["id"])
        return [
            Edit(_KIND, f"monitor {each}", _as_new(befores[each]), Value(None), each, partial(_cleared, each))
            for each in payload["id"]
        ]

    async def read(self, change: Change) -> Value | None:
        """A monitor that was cleared and restored has another id."""
        if (found := await self._all()) is None:
            return None
        restored = (each for each in found.values() if each.is_same(change.before))
        return found.get(change.target) or next(restored, Value(None))

    def _set_one(self, item: Json, before: Value | None) -> Edit:
        after, judge = _value(item), partial(_set, item)
        if "id" in item:
            return Edit(_KIND, f"monitor {item['id']}", before, after, item["id"], judge)
        for change in self._job.fleet.changes.in_force(self._job.charger.id, _KIND):
            if change.last.value.text is None and after.is_same(change.before):
                return Edit(_KIND, change.subject, change.before, after, change.target, judge)

        def named_by(reply: Reply) -> Edit | None:
            if (number := _result(item, reply).get("id")) is None:
                return None
            return Edit(_KIND, f"monitor {number}", _absent(number), after, number, judge)

        subject = f"new {item['type']} monitor of {variables.key_of(item)}"
        return Edit(_KIND, subject, Value(None), after, None, judge, named_by)

    async def _befores(self, ids: Sequence[int]) -> dict[int, Value | None]:
        ours = {
            each.target: each.before for each in self._job.fleet.changes.in_force(self._job.charger.id, _KIND)
        }
        found = None
        if not ours.keys() >= set(ids):
            with suppress(Error):
                found = await self._all()
        read = {each: None if found is None else found.get(each, _absent(each)) for each in ids}
        return read | ours

    async def _all(self) -> dict[int, Value] | None:
        items = await reported(
            self._job, Request("GetMonitoringReport", {}), "NotifyMonitoringReport", "monitor"
        )
        if items is None:
            return None
        found = (
            (each.get("id"), _value(item | each))
            for item in items
            for each in item.get("variableMonitoring", ())
        )
        return await self._job.work_on(items, lambda: dict(sliced(found)))


def _value(item: Json) -> Value:
    rule = f"{item.get('type')} {item.get('value', 0):g}, severity {item.get('severity')}"
    text = f"{variables.key_of(item)} {rule}"
    data = {name: item[name] for name in _FIELDS if name in item}
    meaning = [text.casefold(), bool(item.get("transaction"))]
    return value_of(text, meaning, Request("SetVariableMonitoring", {"setMonitoringData": [data]}))


def _as_new(value: Value | None) -> Value | None:
    """A station refuses the id of a monitor that it no longer has (N04.FR.13)."""
    if value is None or value.text is None or value.request is None:
        return value
    action, payload = value.request
    data = {name: field for name, field in payload["setMonitoringData"][0].items() if name != "id"}
    return replace(value, request=(action, {"setMonitoringData": [data]}))


def _absent(number: int) -> Value:
    command = CommandLine("clear-variable-monitoring", (str(number),))
    return value_of(None, None, Request("ClearVariableMonitoring", {"id": [number]}), command)


def _result(item: Json, reply: Reply) -> Json:
    key = (variables.key_of(item) or "").casefold()
    results: list[Json] = reply.payload.get("setMonitoringResult", [])
    same = [each for each in sliced(results) if (variables.key_of(each) or "").casefold() == key]
    return next((each for each in same if each.get("type") in (None, item["type"])), {})


def _set(item: Json, reply: Reply) -> Outcome:
    status = _result(item, reply).get("status")
    return outcome_of(ReplyStatus(status)) if status else Outcome.UNKNOWN


def _cleared(number: int, reply: Reply) -> Outcome:
    results = reply.payload.get("clearMonitoringResult", ())
    status = next((each.get("status") for each in sliced(results) if each.get("id") == number), None)
    if status == "NotFound":
        return Outcome.ALREADY_GONE
    return outcome_of(ReplyStatus(status)) if status else Outcome.UNKNOWN
