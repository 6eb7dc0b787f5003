"""Asking for a message, and the tests of each that can be asked for."""

from contextlib import suppress
from functools import partial

from ocppctl.core.charger_settings import Feature, Setting
from ocppctl.core.statuses import ReplyStatus
from ocppctl.operations.commissioning import is_named
from ocppctl.protocols.capabilities.control import Control, Trigger
from ocppctl.workflows.check.context import CheckContext, Test
from ocppctl.workflows.check.outcome import Failed, NotPassed, NotSupported, Skipped

_MESSAGES = {
    "trigger-boot": Trigger.BOOT,
    "trigger-status": Trigger.STATUS,
    "trigger-meter": Trigger.METER_VALUES,
    "trigger-heartbeat": Trigger.HEARTBEAT,
    "trigger-firmware": Trigger.FIRMWARE_STATUS,
    "trigger-diagnostics": Trigger.DIAGNOSTICS_STATUS,
}


def _name(context: CheckContext, message: Trigger) -> str:
    return context.inspection.actions(message)[0]


async def request(context: CheckContext, message: Trigger, connector: int | None = None) -> None:
    """Returns once the charger has agreed to send the message."""
    reply = await context.call(context.job.capability(Control).trigger(message, connector), Feature.TRIGGER)
    name = _name(context, message)
    if reply.status in (ReplyStatus.REJECTED, ReplyStatus.NOT_IMPLEMENTED):
        raise NotSupported(
            f"The charger answered {reply.status_text} when asked for {name}, which is allowed."
        )
    if reply.status is not ReplyStatus.ACCEPTED:
        raise Failed(f"The charger answered a trigger for {name} with the invalid status {reply.status}.")


async def trigger(context: CheckContext, message: Trigger, connector: int | None = None) -> None:
    """Returns once the message has come."""
    mark, name = context.recorder.mark, _name(context, message)
    try:
        await request(context, message, connector)
        if not await context.wait(f"the {name}", lambda: context.arrived(message, mark)):
            raise Failed(f"The charger agreed to send {name}, but none came within {context.waited()}.")
    except NotPassed as outcome:
        context.triggered[message] = outcome
        raise
    context.triggered[message] = None


async def try_trigger(context: CheckContext, message: Trigger, connector: int | None = None) -> bool:
    """Trigger a message that another test needs, unless that has already proved useless."""
    if not context.charger.online:
        return False
    if context.triggered.get(message) is None:
        with suppress(NotPassed):
            await trigger(context, message, connector)
    return context.triggered[message] is None


async def try_trigger_reading(context: CheckContext, number: int) -> bool:
    is_running = context.is_active(context.job.running.get(number))
    return await try_trigger(context, context.sample_trigger if is_running else Trigger.METER_VALUES, number)


async def learn_statuses(context: CheckContext) -> None:
    """Have each connector report, if it has not. Some chargers do so only when it is named."""
    claimed = min(context.values.number(Setting.CONNECTOR_COUNT) or 1, 64)
    asked = []
    for number in range(1, claimed + 1) if context.charger.online else ():
        if number not in context.statuses() and context.triggered.get(Trigger.STATUS) is None:
            with suppress(NotPassed):
                await request(context, Trigger.STATUS, number)
                asked.append(number)
    await context.wait("the connectors' statuses", lambda: context.statuses().keys() >= set(asked))


async def _triggerable(message: Trigger, context: CheckContext) -> str:
    if message is Trigger.BOOT and not context.job.capability(Control).repeats_boot:
        raise NotSupported(
            "In this version of OCPP, a charger whose boot was accepted must reject this trigger."
        )
    if message is Trigger.BOOT and not is_named(context.job.args, "trigger-boot"):
        raise Skipped(
            "OCPP forbids this trigger after a boot was accepted (errata 3.40). "
            "To send it anyway, use --only trigger-boot."
        )
    is_local = message in (Trigger.STATUS, Trigger.METER_VALUES)
    await trigger(context, message, (context.job.args.connector or 1) if is_local else None)
    return f"The charger sent {_name(context, message)} when asked."


TESTS: dict[str, Test] = {name: partial(_triggerable, message) for name, message in _MESSAGES.items()}
