"""The tests of the faults that a charger reports, and of the protocol rules that it breaks."""

from ocppctl import timestamps
from ocppctl.core import rules
from ocppctl.core.charger import Connector
from ocppctl.core.events import FindingEvent, FrameEvent, StatusEvent
from ocppctl.core.finding import Finding
from ocppctl.core.rules.rule import Category
from ocppctl.core.statuses import NO_ERROR, Status
from ocppctl.display.text import count
from ocppctl.formatting import clip
from ocppctl.protocols.capabilities.control import Trigger
from ocppctl.workflows.check.context import CheckContext, Test
from ocppctl.workflows.check.outcome import Failed, Skipped
from ocppctl.workflows.check.triggers import learn_statuses, try_trigger

_MOST_QUOTED = 3
# An event is this close in time to the frame that caused it.
_SAME_MOMENT_S = 0.05


def has_error(state: Connector | StatusEvent) -> bool:
    return state.status is Status.FAULTED or state.error_code not in (None, NO_ERROR)


def is_failure(context: CheckContext, state: Connector | StatusEvent) -> bool:
    """Other error codes are warnings unless the status is Faulted (OCPP 1.6, 4.9)."""
    others = state.faults.values() if isinstance(state, Connector) else ()
    codes = [state.error_code or "", *(each.error_code for each in others)]
    return state.status is Status.FAULTED or any(map(context.inspection.is_failure, codes))


def describe(state: Connector | StatusEvent, verb: str = "is") -> str:
    number = state.id if isinstance(state, Connector) else state.connector
    who = f"Connector {number}" if number else "The charger"
    code = state.error_code if state.error_code != NO_ERROR else None
    cause = ", ".join(filter(None, (code, state.vendor_error_code, state.info)))
    return f"{who} {verb} {state.status or 'faulty'}" + (
        f" ({cause})." if cause and has_error(state) else "."
    )


def _states(context: CheckContext) -> list[Connector]:
    return [each for _, each in sorted(context.charger.connectors.items()) if each.status or each.faults]


def _is_current(context: CheckContext, state: Connector) -> bool:
    return (state.reported_at or 0) >= context.connected_at


def present_faults(context: CheckContext) -> list[str]:
    """Whichever tests were chosen, the result must say that the charger is faulted."""
    return [
        describe(each, "is" if _is_current(context, each) else "was last seen as")
        for each in _states(context)
        if is_failure(context, each)
    ]


async def faults(context: CheckContext) -> str:
    await learn_statuses(context)
    for state in _states(context):
        if is_failure(context, state) and state.status and not _is_current(context, state):
            await try_trigger(context, Trigger.STATUS, state.id)
    context.add_evidence(context.received(Trigger.STATUS, len(context.statuses()) or 1))
    states = [each for each in _states(context) if _is_current(context, each)]
    if failed := [describe(each) for each in states if is_failure(context, each)]:
        raise Failed(" ".join(failed))
    during = [
        e for e in context.recorder.since(StatusEvent) if has_error(e) and not context.was_provoked(e.time)
    ]
    # A fault that was only repeated to us, and then cleared, did not begin during the check.
    if began := [each for each in during if each.status is Status.FAULTED and each.previous != each.status]:
        context.add_evidence(
            frame
            for frame in context.recorder.since(FrameEvent)
            if frame.direction == "in" and any(abs(frame.time - e.time) < _SAME_MOMENT_S for e in began)
        )
        raise Failed(f"{describe(began[-1], 'became')} The fault began and ended during the check.")
    if unconfirmed := present_faults(context):
        raise context.refusal(f"{' '.join(unconfirmed)} No newer status has come on this connection.")
    if not states:
        raise Skipped("The charger has reported no status on this connection.")
    codes = {(each.id, each.error_code) for each in states if has_error(each)}
    for number, code in sorted(codes):
        context.warn(f"Connector {number} reports the error code {code}.")
    if not codes and (earlier := _current(context, "fault")):
        context.warn(f"Reported earlier on this connection: {_quote(earlier)}")
    elif cleared := [each for each in during if (each.connector, each.error_code) not in codes]:
        context.warn(f"Reported during the check: {describe(cleared[-1], 'was')}")
    return " ".join(map(describe, states))


def _current(context: CheckContext, category: Category) -> list[FindingEvent]:
    """Findings from earlier connections, such as a wrong URL that was since corrected, do not count."""
    return [
        each.to_event()
        for each in context.job.fleet.findings.of([context.job.identity])
        if (each.side, each.definition.category) == ("charger", category) and context.is_current(each.last_at)
        if not _was_provoked(context, each)
    ]


def _was_provoked(context: CheckContext, finding: Finding) -> bool:
    """A guided test causes faults, silence and reconnects. It excuses no malformed message."""
    rule = finding.definition
    is_effect = rule.category != "protocol" or rule.timing or rule is rules.HEARTBEAT_MISSED
    is_new = context.was_provoked(finding.first_at) or not context.is_current(finding.first_at)
    return is_effect and is_new and context.was_provoked(finding.last_at)


def _quote(found: list[FindingEvent]) -> str:
    rest = " `ocppctl findings` lists the rest." if len(found) > _MOST_QUOTED else ""
    return " ".join(clip(each.message, 160) for each in found[:_MOST_QUOTED]) + rest


async def findings(context: CheckContext) -> str:
    current = _current(context, "protocol")
    if serious := [each for each in current if each.severity != "info"]:
        context.cited += [
            {
                "time": timestamps.iso(each.first_seen),
                "direction": "in",
                "action": None,
                "kind": None,
                "protocol": context.job.protocol,
                "raw": each.example,
            }
            for each in serious
            if each.example
        ]
        raise Failed(f"{count(len(serious), 'finding')}: {_quote(serious)}")
    if current:
        minor = count(len(current), "minor finding")
        reason = f"No warning or error on this connection, and {minor}: {_quote(current)}"
    else:
        reason = "ocppctl saw no protocol violation on this connection."
    if others := [*_current(context, "fault"), *_current(context, "event")]:
        reason += f" Not counted as violations: {_quote(others)}"
    return reason


TESTS: dict[str, Test] = {"faults": faults, "findings": findings}
