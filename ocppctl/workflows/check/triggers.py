"""Asking for a message, and the tests of each that can be asked for."""

from contextlib import suppress
from functools import partial

from ocppctl.operations.commissioning import is_named
from ocppctl.workflows.check.context import CheckContext, Test
from ocppctl.workflows.check.outcome import Failed, NotPassed, NotSupported, Skipped

_MESSAGES = {
    "trigger-boot": "BootNotification",
    "trigger-status": "StatusNotification",
    "trigger-meter": "MeterValues",
    "trigger-heartbeat": "Heartbeat",
    "trigger-firmware": "FirmwareStatusNotification",
    "trigger-diagnostics": "DiagnosticsStatusNotification",
}


async def request(context: CheckContext, message: str, connector: int | None = None) -> None:
    """Returns once the charger has agreed to send the message."""
    payload = {"requestedMessage": message, "connectorId": connector}
    status = (await context.call("TriggerMessage", payload, "RemoteTrigger")).get("status")
    if status in ("Rejected", "NotImplemented"):
        raise NotSupported(f"The charger answered {status} when asked for {message}, which is allowed.")
    if status != "Accepted":
        raise Failed(f"The charger answered a trigger for {message} with the invalid status {status}.")


async def trigger(context: CheckContext, message: str, connector: int | None = None) -> None:
    """Returns once the message has come."""
    mark = context.recorder.mark
    try:
        await request(context, message, connector)
        if not await context.wait(
            f"the {message}", lambda: context.recorder.since("frame", mark, direction="in", action=message)
        ):
            raise Failed(f"The charger agreed to send {message}, but none came within {context.waited()}.")
    except NotPassed as outcome:
        context.triggered[message] = outcome
        raise
    context.triggered[message] = None


async def prompt(context: CheckContext, message: str, connector: int | None = None) -> bool:
    """Trigger a message that another test needs, unless that has already proved useless."""
    if not context.charger.online:
        return False
    if context.triggered.get(message) is None:
        with suppress(NotPassed):
            await trigger(context, message, connector)
    return context.triggered[message] is None


async def learn_statuses(context: CheckContext) -> None:
    """Have each connector report, if it has not. Some chargers do so only when it is named."""
    claimed = min(context.whole_setting("NumberOfConnectors") or 1, 64)
    asked = []
    for number in range(1, claimed + 1) if context.charger.online else ():
        if number not in context.statuses() and context.triggered.get("StatusNotification") is None:
            with suppress(NotPassed):
                await request(context, "StatusNotification", number)
                asked.append(number)
    await context.wait("the connectors' statuses", lambda: context.statuses().keys() >= set(asked))


async def _triggerable(message: str, context: CheckContext) -> str:
    if message == "BootNotification" and not is_named(context.job.args, "trigger-boot"):
        raise Skipped(
            "OCPP forbids this trigger after a boot was accepted (errata 3.40). "
            "To send it anyway, use --only trigger-boot."
        )
    connector = (
        (context.job.args.connector or 1) if message in ("StatusNotification", "MeterValues") else None
    )
    await trigger(context, message, connector)
    return f"The charger sent {message} when asked."


TESTS: dict[str, Test] = {name: partial(_triggerable, message) for name, message in _MESSAGES.items()}
