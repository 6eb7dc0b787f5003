"""Tests of who the charger is, and how it keeps in touch."""

import json
import time
from collections.abc import Iterator
from contextlib import suppress
from statistics import median

from ocppctl import clock
from ocppctl.display.text import clip, count, duration
from ocppctl.errors import ChargerError
from ocppctl.model import Json
from ocppctl.procedures.check.bench import Bench, Test
from ocppctl.procedures.check.outcome import Failed, Skipped
from ocppctl.procedures.check.triggers import learn_statuses, prompt

_SLOW_S = 2
_PINGS = 3
_DRIFT_S = 60
_HEARTBEAT_WAIT_S = 75


async def boot(bench: Bench) -> str:
    if bench.charger.booted_at is None:
        await prompt(bench, "BootNotification")
    charger = bench.charger
    if charger.booted_at is None:
        raise Skipped("It has not booted against this console and won't do so on request. Reset it first.")
    bench.cite(bench.received("BootNotification"))
    if missing := [name for name in ("vendor", "model") if not (getattr(charger, name) or "").strip()]:
        raise Failed(f"Its BootNotification names no {' and no '.join(missing)}.")
    return (
        f"{charger.vendor} {charger.model}, firmware {charger.firmware or 'not given'}, "
        f"serial number {charger.serial or 'not given'}."
    )


async def latency(bench: Bench) -> str:
    job, times_s = bench.job, []
    for _ in range(_PINGS):
        await job.online(job.timeout_s)
        began = time.monotonic()
        try:
            reply = await job.exchange("GetConfiguration", {"key": ["HeartbeatInterval"]}, job.timeout_s)
            times_s.append(reply.latency_s)
        except ChargerError:  # an error is an answer too
            times_s.append(time.monotonic() - began)
    figures = f"{median(times_s) * 1000:,.0f} ms (median of {_PINGS}, slowest {max(times_s) * 1000:,.0f} ms)"
    if median(times_s) > _SLOW_S:
        raise Failed(f"It takes {figures} to answer; more than {_SLOW_S} s points to a poor link.")
    return f"It answers in {figures}."


async def heartbeat(bench: Bench) -> str:
    interval_s = bench.whole_setting("HeartbeatInterval")
    if interval_s == 0:
        raise Failed("HeartbeatInterval is 0, so nobody would notice it going offline.")
    interval_s = interval_s or bench.charger.details.get("heartbeatS")
    has_come = any(bench.is_current(frame["time"]) for frame in bench.received("Heartbeat"))
    if not has_come and not await prompt(bench, "Heartbeat"):
        await _await_heartbeat(bench, interval_s)
    bench.cite(bench.received("Heartbeat"))
    return "A heartbeat came" + (f"; its interval is {duration(interval_s)}." if interval_s else ".")


async def _await_heartbeat(bench: Bench, interval_s: int | None) -> None:
    mark, was_promised = bench.heard.mark, isinstance(bench.triggered["Heartbeat"], Failed)
    if interval_s and interval_s * 1.2 <= bench.job.patience(_HEARTBEAT_WAIT_S):
        if await bench.wait(
            "a heartbeat", lambda: bench.heard.since("heartbeat", mark), interval_s * 1.2 + 3
        ):
            return
        # A charger may leave heartbeats out while it sends other messages.
        if not bench.heard.since("frame", mark, direction="in"):
            raise Failed(
                f"It stayed silent for longer than its heartbeat interval of {duration(interval_s)}."
            )
    if was_promised:
        raise Failed("It has sent no heartbeat on this connection, not even when asked for one.")
    raise Skipped("It sends no heartbeat on request, and none fell due. A longer --timeout waits for one.")


async def clock_test(bench: Bench) -> str:
    if not any(_stamps(bench, "MeterValues")):
        await prompt(bench, "MeterValues", 1)
    readings = list(_stamps(bench, "MeterValues"))
    if not readings and not any(_stamps(bench, "StatusNotification")):
        await prompt(bench, "StatusNotification", 1)
    stamps = [*readings, *_stamps(bench, "StatusNotification")]
    if not stamps:
        raise Skipped("It sent no message with a time that can be read.")
    # A queued message is old, so the closest time is the best evidence.
    ahead_s, frame = min(stamps, key=lambda stamp: abs(stamp[0]))
    bench.cite([frame])
    if abs(ahead_s) <= _DRIFT_S:
        return f"It is within {max(1, round(abs(ahead_s)))} s of this computer's."
    if ahead_s < 0 and not readings:
        raise Skipped("Only its statuses carry a time, and that may be when each began rather than now.")
    side = "ahead of" if ahead_s > 0 else "behind"
    raise Failed(
        f"It is {duration(abs(ahead_s))} {side} this computer's. Check its time zone and time server."
    )


def _stamps(bench: Bench, action: str) -> Iterator[tuple[float, Json]]:
    """How far ahead of its arrival each message's time is. Events won't do: they mend an absurd time."""
    for frame in bench.heard.since("frame", direction="in", action=action):
        with suppress(ValueError, LookupError, TypeError, AttributeError, OverflowError):
            payload = json.loads(frame["raw"])[3]
            text = (payload["meterValue"][-1] if action == "MeterValues" else payload)["timestamp"]
            yield clock.seconds(text.upper()) - clock.seconds(frame["time"]), frame


async def connectors(bench: Bench) -> str:
    await learn_statuses(bench)
    claimed, reported = bench.whole_setting("NumberOfConnectors"), [n for n in bench.statuses() if n]
    bench.cite(bench.received("StatusNotification", len(reported) + 1))
    if claimed is None or not reported:
        raise Skipped(f"It gave no {'NumberOfConnectors' if claimed is None else 'status'} to compare with.")
    if len(reported) != claimed or reported[-1] != claimed:
        listed = ", ".join(map(str, reported))
        raise Failed(f"NumberOfConnectors is {claimed}, but it reports the status of connectors {listed}.")
    return f"It claims {count(claimed, 'connector')} and reports on each."


async def faults(bench: Bench) -> str:
    await learn_statuses(bench)
    bench.cite(bench.received("StatusNotification", len(bench.statuses()) or 1))
    words = {}
    for number, status in bench.statuses().items():
        each = bench.charger.connectors[number]
        details = (each.error_code, each.vendor_error_code, each.info) if each.error_code != "NoError" else ()
        cause = ", ".join(filter(None, details))
        words[number] = f"{f'connector {number}' if number else 'the charger'} is {status}" + (
            f" ({cause})" if cause else ""
        )
    if not words:
        raise Skipped("It has reported no status on this connection.")
    faulted = [words[number] for number, status in bench.statuses().items() if status == "Faulted"]
    sentence = ", ".join(faulted or words.values()) + "."
    if faulted:
        raise Failed(sentence[0].upper() + sentence[1:])
    return sentence[0].upper() + sentence[1:]


async def findings(bench: Bench) -> str:
    """Faults from earlier connections, such as a wrong URL since put right, don't count against it."""
    found = [each for each in bench.job.fleet.findings.of([bench.job.identity]) if each["side"] == "charger"]
    current = [each for each in found if each["severity"] != "info" and bench.is_current(each["lastSeen"])]
    if not current:
        rest = f" `ocppctl findings` lists {len(found)} earlier or minor." if found else ""
        return f"It broke no rule of the protocol on this connection.{rest}"
    bench.cite(
        {"time": each["firstSeen"], "direction": "in", "action": None, "kind": None, "raw": each["example"]}
        for each in current
        if each["example"]
    )
    raise Failed(
        f"{count(len(current), 'finding')}: "
        + " ".join(clip(each["message"], 120) for each in current[:3])
        + (" `ocppctl findings` has the rest." if len(current) > 3 else "")
    )


TESTS: dict[str, Test] = {
    "boot": boot,
    "latency": latency,
    "heartbeat": heartbeat,
    "clock": clock_test,
    "connectors": connectors,
    "faults": faults,
    "findings": findings,
}
