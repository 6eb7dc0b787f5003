"""Asking for a message, and the tests of each that can be asked for."""

from contextlib import suppress
from functools import partial

from ocppctl.operations.commissioning import is_named
from ocppctl.procedures.check.bench import Bench, Test
from ocppctl.procedures.check.outcome import Failed, NotPassed, NotSupported, Skipped

_MESSAGES = {
    "trigger-boot": "BootNotification",
    "trigger-status": "StatusNotification",
    "trigger-meter": "MeterValues",
    "trigger-heartbeat": "Heartbeat",
    "trigger-firmware": "FirmwareStatusNotification",
    "trigger-diagnostics": "DiagnosticsStatusNotification",
}


async def request(bench: Bench, message: str, connector: int | None = None) -> None:
    """Returns once the charger has agreed to send the message."""
    payload = {"requestedMessage": message, "connectorId": connector}
    status = (await bench.call("TriggerMessage", payload, "RemoteTrigger")).get("status")
    if status in ("Rejected", "NotImplemented"):
        raise NotSupported(f"The charger answered {status} when asked for {message}, which is allowed.")
    if status != "Accepted":
        raise Failed(f"The charger answered a trigger for {message} with the invalid status {status}.")


async def trigger(bench: Bench, message: str, connector: int | None = None) -> None:
    """Returns once the message has come."""
    mark = bench.heard.mark
    try:
        await request(bench, message, connector)
        if not await bench.wait(
            f"the {message}", lambda: bench.heard.since("frame", mark, direction="in", action=message)
        ):
            raise Failed(f"The charger agreed to send {message}, but none came within {bench.waited()}.")
    except NotPassed as outcome:
        bench.triggered[message] = outcome
        raise
    bench.triggered[message] = None


async def prompt(bench: Bench, message: str, connector: int | None = None) -> bool:
    """Trigger a message that another test needs, unless that has already proved useless."""
    if not bench.charger.online:
        return False
    if bench.triggered.get(message) is None:
        with suppress(NotPassed):
            await trigger(bench, message, connector)
    return bench.triggered[message] is None


async def learn_statuses(bench: Bench) -> None:
    """Have each connector report, if it has not. Some chargers do so only when it is named."""
    claimed = min(bench.whole_setting("NumberOfConnectors") or 1, 64)
    asked = []
    for number in range(1, claimed + 1) if bench.charger.online else ():
        if number not in bench.statuses() and bench.triggered.get("StatusNotification") is None:
            with suppress(NotPassed):
                await request(bench, "StatusNotification", number)
                asked.append(number)
    await bench.wait("the connectors' statuses", lambda: bench.statuses().keys() >= set(asked))


async def _triggerable(message: str, bench: Bench) -> str:
    if message == "BootNotification" and not is_named(bench.job.args, "trigger-boot"):
        raise Skipped(
            "OCPP forbids this trigger after a boot was accepted (errata 3.40). "
            "To send it anyway, use --only trigger-boot."
        )
    connector = (
        (bench.job.args["connector"] or 1) if message in ("StatusNotification", "MeterValues") else None
    )
    await trigger(bench, message, connector)
    return f"The charger sent {message} when asked."


TESTS: dict[str, Test] = {name: partial(_triggerable, message) for name, message in _MESSAGES.items()}
