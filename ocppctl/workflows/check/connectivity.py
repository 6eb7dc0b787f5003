"""Tests of who the charger is, how fast it answers, and how many connectors it has."""

import time
from statistics import median

from ocppctl.core.charger_settings import Setting
from ocppctl.display.text import count
from ocppctl.errors import ChargerError
from ocppctl.operations.commissioning import is_named
from ocppctl.protocols.capabilities.configuration import Configuration
from ocppctl.protocols.capabilities.control import Control, Trigger
from ocppctl.protocols.capabilities.inspection import Nameplate
from ocppctl.workflows.check.context import STALLED, CheckContext, Test
from ocppctl.workflows.check.features import cite_settings
from ocppctl.workflows.check.outcome import Failed, Skipped
from ocppctl.workflows.check.triggers import learn_statuses, try_trigger

_SLOW_S = 2
_PINGS = 3


async def boot(context: CheckContext) -> str:
    charger, plate = context.charger, context.inspection.nameplate(context.settings)
    can_ask = Trigger.BOOT not in context.triggered and context.job.capability(Control).repeats_boot
    if charger.booted_at is None and can_ask and is_named(context.job.args, "boot", "trigger-boot"):
        await try_trigger(context, Trigger.BOOT)
    if charger.booted_at is not None:
        plate = Nameplate(charger.vendor, charger.model, charger.firmware, charger.serial)
        context.add_evidence(context.received(Trigger.BOOT))
        if missing := [name for name in ("vendor", "model") if not (getattr(plate, name) or "").strip()]:
            raise Failed(f"The charger's boot message names no {' and no '.join(missing)}.")
    elif plate.vendor and plate.model:
        cite_settings(context)
    else:
        advice = "Reset the charger" + ", or ask for one with --only boot" * can_ask
        raise Skipped(f"The charger has sent no boot message to this console. {advice}.")
    return (
        f"{plate.vendor} {plate.model}, firmware {plate.firmware or 'not given'}, "
        f"serial number {plate.serial or 'not given'}."
    )


async def latency(context: CheckContext, retries: int = 2) -> str:
    job, times_s, first_at = context.job, [], context.now()
    request = job.capability(Configuration).read_request([context.values.name(Setting.HEARTBEAT_INTERVAL)])
    for _ in range(_PINGS):
        await job.online(job.timeout_s)
        began = time.monotonic()
        try:
            times_s.append((await job.exchange(request, job.timeout_s)).latency_s)
        except ChargerError:  # an error is an answer too
            times_s.append(time.monotonic() - began)
    figures = f"{median(times_s) * 1000:,.0f} ms (median of {_PINGS}, slowest {max(times_s) * 1000:,.0f} ms)"
    if median(times_s) > _SLOW_S:
        if context.stalled_since(first_at):
            if retries:
                return await latency(context, retries - 1)
            raise context.refusal(STALLED)
        raise Failed(f"The charger takes {figures} to answer. More than {_SLOW_S} s points to a poor link.")
    return f"The charger answers in {figures}."


async def connectors(context: CheckContext) -> str:
    await learn_statuses(context)
    claimed, reported = context.values.number(Setting.CONNECTOR_COUNT), [n for n in context.statuses() if n]
    name = context.values.name(Setting.CONNECTOR_COUNT)
    # Where no setting has the number, it is counted in the whole list of settings.
    if context.settings.get(name) is None:
        claimed, name = claimed if context.settings.complete else None, "number of connectors"
    context.add_evidence(context.received(Trigger.STATUS, len(reported) + 1))
    if claimed is None or not reported:
        lacking = name if claimed is None else "status"
        raise Skipped(f"The charger reported no {lacking} to compare with.")
    if len(reported) == claimed == reported[-1]:
        return f"The charger claims {count(claimed, 'connector')} and reports on each."
    listed = ", ".join(map(str, reported))
    seen = f"The charger's {name} is {claimed}, but it reported the status of connectors {listed}."
    # After a mere reconnect, a charger need report only the statuses that have changed.
    has_booted = (context.charger.booted_at or 0) >= context.connected_at
    if reported[-1] > claimed or has_booted or await try_trigger(context, Trigger.STATUS, reported[0]):
        raise Failed(seen)
    raise Skipped(f"{seen} The others may report only after a reset.")


TESTS: dict[str, Test] = {"boot": boot, "latency": latency, "connectors": connectors}
