"""The tests of the faults that a charger reports, and of the protocol rules that it breaks."""

from ocppctl.core import Json
from ocppctl.display.text import clip, count
from ocppctl.workflows.check.context import CheckContext, Test
from ocppctl.workflows.check.outcome import Failed, Skipped
from ocppctl.workflows.check.triggers import learn_statuses, prompt

_MOST_QUOTED = 3


def _has_error(state: Json) -> bool:
    return state["status"] == "Faulted" or state["errorCode"] not in (None, "NoError")


def _is_failure(state: Json) -> bool:
    """Other error codes, such as WeakSignal, are warnings unless the status is Faulted (OCPP 4.9)."""
    return state["status"] == "Faulted" or str(state["errorCode"]).endswith("Failure")


def _describe(state: Json, verb: str = "is") -> str:
    who = f"Connector {state['connector']}" if state["connector"] else "The charger"
    code = state["errorCode"] if state["errorCode"] != "NoError" else None
    cause = ", ".join(filter(None, (code, state["vendorErrorCode"], state["info"])))
    return f"{who} {verb} {state['status']}" + (f" ({cause})." if cause and _has_error(state) else ".")


def _states(context: CheckContext) -> list[Json]:
    """The last known state of each connector, in the shape of a status event."""
    return [
        each.to_json(None) | {"connector": number}
        for number, each in sorted(context.charger.connectors.items())
        if each.status
    ]


def present_faults(context: CheckContext) -> list[str]:
    """Whichever tests were chosen, the result must say that the charger is faulted."""
    return [
        _describe(each, "is" if each["connector"] in context.statuses() else "was last seen as")
        for each in _states(context)
        if _is_failure(each)
    ]


async def faults(context: CheckContext) -> str:
    await learn_statuses(context)
    for state in _states(context):
        if _is_failure(state) and state["connector"] not in context.statuses():
            await prompt(context, "StatusNotification", state["connector"])
    context.add_evidence(context.received("StatusNotification", len(context.statuses()) or 1))
    states = [each for each in _states(context) if each["connector"] in context.statuses()]
    if failed := [_describe(each) for each in states if _is_failure(each)]:
        raise Failed(" ".join(failed))
    # A fault that was only repeated to us, and then cleared, did not begin during the check.
    during = [each for each in context.recorder.since("status") if _has_error(each)]
    if began := [each for each in during if each["status"] == "Faulted" != each["previous"]]:
        context.add_evidence(
            frame for frame in context.history("StatusNotification") if "Faulted" in frame["raw"]
        )
        raise Failed(f"{_describe(began[-1], 'became')} The fault began and ended during the check.")
    if unconfirmed := present_faults(context):
        raise context.refusal(f"{' '.join(unconfirmed)} No newer status has come on this connection.")
    if not states:
        raise Skipped("The charger has reported no status on this connection.")
    codes = {(each["connector"], each["errorCode"]) for each in states if _has_error(each)}
    for number, code in sorted(codes):
        context.warn(f"Connector {number} reports the error code {code}.")
    if not codes and (earlier := _current(context, "fault")):
        context.warn(f"Reported earlier on this connection: {_quote(earlier)}")
    elif cleared := [each for each in during if (each["connector"], each["errorCode"]) not in codes]:
        context.warn(f"Reported during the check: {_describe(cleared[-1], 'was')}")
    return " ".join(map(_describe, states))


def _current(context: CheckContext, category: str) -> list[Json]:
    """Findings from earlier connections, such as a wrong URL that was since corrected, do not count."""
    return [
        each
        for each in (one.to_json() for one in context.job.fleet.findings.of([context.job.identity]))
        if (each["side"], each["category"]) == ("charger", category) and context.is_current(each["lastSeen"])
    ]


def _quote(found: list[Json]) -> str:
    rest = " `ocppctl findings` lists the rest." if len(found) > _MOST_QUOTED else ""
    return " ".join(clip(each["message"], 160) for each in found[:_MOST_QUOTED]) + rest


async def findings(context: CheckContext) -> str:
    current = _current(context, "protocol")
    if serious := [each for each in current if each["severity"] != "info"]:
        context.add_evidence(
            {
                "time": each["firstSeen"],
                "direction": "in",
                "action": None,
                "kind": None,
                "raw": each["example"],
            }
            for each in serious
            if each["example"]
        )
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
