"""The tests of the faults that a charger reports, and of the protocol rules that it breaks."""

from ocppctl.display.text import clip, count
from ocppctl.model import Json
from ocppctl.procedures.check.bench import Bench, Test
from ocppctl.procedures.check.outcome import Failed, Skipped
from ocppctl.procedures.check.triggers import learn_statuses, prompt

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


def _states(bench: Bench) -> list[Json]:
    """The last known state of each connector, in the shape of a status event."""
    return [
        each.to_json(None) | {"connector": number}
        for number, each in sorted(bench.charger.connectors.items())
        if each.status
    ]


def present_faults(bench: Bench) -> list[str]:
    """Whichever tests were chosen, the result must say that the charger is faulted."""
    return [
        _describe(each, "is" if each["connector"] in bench.statuses() else "was last seen as")
        for each in _states(bench)
        if _is_failure(each)
    ]


async def faults(bench: Bench) -> str:
    await learn_statuses(bench)
    for state in _states(bench):
        if _is_failure(state) and state["connector"] not in bench.statuses():
            await prompt(bench, "StatusNotification", state["connector"])
    bench.cite(bench.received("StatusNotification", len(bench.statuses()) or 1))
    states = [each for each in _states(bench) if each["connector"] in bench.statuses()]
    if failed := [_describe(each) for each in states if _is_failure(each)]:
        raise Failed(" ".join(failed))
    # A fault that was only repeated to us, and then cleared, did not begin during the check.
    during = [each for each in bench.heard.since("status") if _has_error(each)]
    if began := [each for each in during if each["status"] == "Faulted" != each["previous"]]:
        bench.cite(frame for frame in bench.history("StatusNotification") if "Faulted" in frame["raw"])
        raise Failed(f"{_describe(began[-1], 'became')} The fault began and ended during the check.")
    if unconfirmed := present_faults(bench):
        raise bench.refusal(f"{' '.join(unconfirmed)} No newer status has come on this connection.")
    if not states:
        raise Skipped("The charger has reported no status on this connection.")
    codes = {(each["connector"], each["errorCode"]) for each in states if _has_error(each)}
    for number, code in sorted(codes):
        bench.warn(f"Connector {number} reports the error code {code}.")
    if not codes and (earlier := _current(bench, "fault")):
        bench.warn(f"Reported earlier on this connection: {_quote(earlier)}")
    elif cleared := [each for each in during if (each["connector"], each["errorCode"]) not in codes]:
        bench.warn(f"Reported during the check: {_describe(cleared[-1], 'was')}")
    return " ".join(map(_describe, states))


def _current(bench: Bench, category: str) -> list[Json]:
    """Findings from earlier connections, such as a wrong URL that was since corrected, do not count."""
    return [
        each
        for each in bench.job.fleet.findings.of([bench.job.identity])
        if (each["side"], each["category"]) == ("charger", category) and bench.is_current(each["lastSeen"])
    ]


def _quote(found: list[Json]) -> str:
    rest = " `ocppctl findings` lists the rest." if len(found) > _MOST_QUOTED else ""
    return " ".join(clip(each["message"], 160) for each in found[:_MOST_QUOTED]) + rest


async def findings(bench: Bench) -> str:
    current = _current(bench, "protocol")
    if serious := [each for each in current if each["severity"] != "info"]:
        bench.cite(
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
    if others := [*_current(bench, "fault"), *_current(bench, "event")]:
        reason += f" Not counted as violations: {_quote(others)}"
    return reason


TESTS: dict[str, Test] = {"faults": faults, "findings": findings}
