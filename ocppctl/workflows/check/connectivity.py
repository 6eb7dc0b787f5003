"""Tests of who the charger is, how fast it answers, and how many connectors it has."""

import time
from statistics import median

from ocppctl.display.text import count
from ocppctl.errors import ChargerError
from ocppctl.operations.commissioning import is_named
from ocppctl.workflows.check.context import CheckContext, Test
from ocppctl.workflows.check.outcome import Failed, Skipped
from ocppctl.workflows.check.triggers import learn_statuses, prompt

_SLOW_S = 2
_PINGS = 3


async def boot(context: CheckContext) -> str:
    if context.charger.booted_at is None and is_named(context.job.args, "boot", "trigger-boot"):
        await prompt(context, "BootNotification")
    charger = context.charger
    if charger.booted_at is None:
        raise Skipped(
            "The charger has sent no BootNotification to this console. "
            "Reset the charger, or ask for one with --only boot."
        )
    context.add_evidence(context.received("BootNotification"))
    if missing := [name for name in ("vendor", "model") if not (getattr(charger, name) or "").strip()]:
        raise Failed(f"The BootNotification names no {' and no '.join(missing)}.")
    return (
        f"{charger.vendor} {charger.model}, firmware {charger.firmware or 'not given'}, "
        f"serial number {charger.serial or 'not given'}."
    )


async def latency(context: CheckContext) -> str:
    job, times_s = context.job, []
    for _ in range(_PINGS):
        await job.online(job.timeout_s)
        began = time.monotonic()
        try:
            reply = await job.exchange_wire("GetConfiguration", {"key": ["HeartbeatInterval"]}, job.timeout_s)
            times_s.append(reply.latency_s)
        except ChargerError:  # an error is an answer too
            times_s.append(time.monotonic() - began)
    figures = f"{median(times_s) * 1000:,.0f} ms (median of {_PINGS}, slowest {max(times_s) * 1000:,.0f} ms)"
    if median(times_s) > _SLOW_S:
        raise Failed(f"The charger takes {figures} to answer. More than {_SLOW_S} s points to a poor link.")
    return f"The charger answers in {figures}."


async def connectors(context: CheckContext) -> str:
    await learn_statuses(context)
    claimed, reported = context.whole_setting("NumberOfConnectors"), [n for n in context.statuses() if n]
    context.add_evidence(context.received("StatusNotification", len(reported) + 1))
    if claimed is None or not reported:
        lacking = "NumberOfConnectors" if claimed is None else "status"
        raise Skipped(f"The charger reported no {lacking} to compare with.")
    if len(reported) == claimed == reported[-1]:
        return f"The charger claims {count(claimed, 'connector')} and reports on each."
    listed = ", ".join(map(str, reported))
    seen = f"NumberOfConnectors is {claimed}, but the charger reported the status of connectors {listed}."
    # After a mere reconnect, a charger need report only the statuses that have changed.
    has_booted = (context.charger.booted_at or 0) >= context.connected_at
    if reported[-1] > claimed or has_booted or await prompt(context, "StatusNotification", reported[0]):
        raise Failed(seen)
    raise Skipped(f"{seen} The others may report only after a reset.")


TESTS: dict[str, Test] = {"boot": boot, "latency": latency, "connectors": connectors}
