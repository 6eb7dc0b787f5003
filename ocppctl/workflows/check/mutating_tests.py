"""Tests that change the charger and put it back: availability, a setting, a reservation, unlock, reset."""

import secrets
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from ocppctl import timestamps
from ocppctl.core.charger_settings import Feature, Setting
from ocppctl.core.events import BootEvent, StatusEvent
from ocppctl.core.statuses import ReplyStatus, Status
from ocppctl.errors import NoAnswerError
from ocppctl.formatting import duration, shell_words
from ocppctl.protocols.capabilities.charging import Charging, Tag
from ocppctl.protocols.capabilities.configuration import Configuration
from ocppctl.protocols.capabilities.control import Control, Trigger
from ocppctl.workflows.check.context import EFFECT_S, CheckContext, Test, Undo
from ocppctl.workflows.check.outcome import Failed, NotPassed, NotSupported, Skipped
from ocppctl.workflows.check.triggers import learn_statuses, trigger, try_trigger
from ocppctl.workflows.waits import BOOT_S

# Whole numbers that every charger must let us write, where one more does no harm.
_HARMLESS_KEYS = (Setting.PLUG_IN_TIMEOUT, Setting.RETRY_INTERVAL, Setting.HEARTBEAT_INTERVAL)
_RESERVED_FOR_S = 300


def spare_id() -> int:
    """An id that is in use replaces its holder, and a charger cannot list them, so ours is unlikely."""
    return 1_000_000_000 + secrets.randbelow(1_000_000_000)


async def learn_use(context: CheckContext) -> None:
    """Where a status says only that a connector is occupied, its transaction must tell of a charge."""
    await learn_statuses(context)
    if context.transaction_is_charge or context.has_asked_for_use:
        return
    context.has_asked_for_use = True
    for number, status in context.statuses().items():
        if status is Status.PREPARING:
            with suppress(NotPassed):
                await trigger(context, context.sample_trigger, number)


async def free_connector(context: CheckContext, *, wants_car: bool = False) -> int:
    await learn_use(context)
    return context.connector(wants_car=wants_car)


class _StatusWatch:
    """Waits for the statuses that a change and its undo must cause."""

    def __init__(self, context: CheckContext, number: int, status: Status) -> None:
        self._context, self._number, self._status = context, number, status
        self._unannounced: list[str] = []

    async def expect(self, cause: str, *, leaves: bool = False) -> None:
        context, number = self._context, self._number
        change = f"{'stop being' if leaves else 'become'} {self._status}"

        def has_changed() -> bool:
            return (context.status(number) == self._status) != leaves

        usual_s = EFFECT_S + min(context.values.number(Setting.MINIMUM_STATUS_DURATION) or 0, BOOT_S)
        if await context.wait(f"connector {number} to {change}", has_changed, usual_s):
            return
        # The connector may have changed without a message, and then nothing is left to restore.
        if not (await try_trigger(context, Trigger.STATUS, number) and has_changed()):
            raise Failed(
                f"The charger accepted {cause}, but connector {number} did not {change} "
                f"within {context.waited(usual_s)}."
            )
        self._unannounced.append(cause)

    def conclude(self) -> str:
        if self._unannounced:
            raise Failed(
                f"After {' and '.join(self._unannounced)}, the charger reported the new status of "
                f"connector {self._number} only when asked."
            )
        return (
            f"Connector {self._number} became {self._status}, and then {self._context.status(self._number)}."
        )


async def availability(context: CheckContext) -> str:
    number, control = await free_connector(context), context.job.capability(Control)
    watch = _StatusWatch(context, number, Status.UNAVAILABLE)
    good = (ReplyStatus.ACCEPTED, ReplyStatus.SCHEDULED)

    async def put_back() -> None:
        reply = await context.call(control.change_availability(number, operative=True))
        if reply.status not in good:
            raise Failed(
                f"The charger answered {reply.status_text} when connector {number} was put back in service."
            )
        await watch.expect("the return to service", leaves=True)

    fix = f"change-availability {shell_words(context.job.identity)} operative --connector {number}"
    context.undos["availability"] = Undo(f"Connector {number} may be out of service. Run `{fix}`.", put_back)
    reply = await context.ask("availability", control.change_availability(number, operative=False))
    if reply.status is ReplyStatus.SCHEDULED and context.status(number) is not Status.AVAILABLE:
        raise Skipped("The charger postpones the change while a car is plugged in.")
    if reply.status not in good:
        raise Failed(
            f"The charger answered {reply.status_text} when connector {number} was taken out of service."
        )
    await watch.expect("the removal from service")
    await context.undo("availability")
    return watch.conclude()


async def setting(context: CheckContext) -> str:
    await free_connector(context)
    values, configuration = context.values, context.job.capability(Configuration)
    writable = (
        (each, entry["key"])
        for each in _HARMLESS_KEYS
        if (entry := context.settings.get(values.name(each)))
        and not entry["readonly"]
        and values.number(each)
    )
    if (found := next(writable, None)) is None:
        raise Skipped(f"The charger has no writable {' or '.join(map(values.name, _HARMLESS_KEYS))}.")
    chosen, key = found

    # Read afresh: a triggered boot may have changed it since the check began.
    if not (old := await context.read_setting(chosen)).isdecimal() or len(old) > 9:
        raise Skipped(f"{key} could not be read by name, so the test could not restore it.")
    new = str(int(old) + 1)

    async def put_back() -> None:
        words = (
            await configuration.changed(key, await context.call(configuration.change_request(key, old)))
        ).words
        if (now := await context.read_setting(chosen)) != old:
            raise Failed(
                f"The charger answered {words} when {key} was set back to {old}, and then reported '{now}'."
            )

    fix = f"change-configuration {shell_words(context.job.identity)} {key} {old}"
    context.undos["setting"] = Undo(f"{key} may be {new} instead of {old}. Run `{fix}`.", put_back)
    reply = await context.ask("setting", configuration.change_request(key, new))
    status, words = await configuration.changed(key, reply)
    if status not in (ReplyStatus.ACCEPTED, ReplyStatus.REBOOT_REQUIRED):
        raise Failed(f"The charger answered {words} when {key} was set to {new}.")
    if (now := await context.read_setting(chosen)) != new:
        if status is ReplyStatus.REBOOT_REQUIRED:
            raise Skipped(f"The charger shows a new {key} only after a reboot.")
        raise Failed(f"The charger accepted {new} for {key}, but the key still reads '{now}'.")
    await context.undo("setting")
    return f"{key} went from {old} to {new} and back, and was read back each time."


async def reservation(context: CheckContext) -> str:
    number, reservation_id = await free_connector(context), spare_id()
    watch, charging = _StatusWatch(context, number, Status.RESERVED), context.job.capability(Charging)
    until = timestamps.iso(context.now() + _RESERVED_FOR_S)

    async def cancel() -> None:
        reply = await context.call(charging.cancel_reservation(reservation_id), Feature.RESERVATION)
        if reply.status is not ReplyStatus.ACCEPTED and context.status(number) is Status.RESERVED:
            raise Failed(f"The charger answered {reply.status_text} when the reservation was cancelled.")
        await watch.expect("the cancellation", leaves=True)

    fix = f"cancel-reservation {shell_words(context.job.identity)} {reservation_id}"
    left = f"Connector {number} may be reserved for {duration(_RESERVED_FOR_S)}. Wait, or run `{fix}`."
    request = charging.reserve(reservation_id, Tag(context.job.args.tag), number, until)
    context.undos["reservation"] = Undo(left, cancel)
    had_car = context.status(number) is not Status.AVAILABLE
    reply = await context.ask("reservation", request, Feature.RESERVATION)
    if reply.status is ReplyStatus.OCCUPIED and had_car:
        raise Skipped("A connector with a car plugged in cannot be reserved.")
    if reply.status is ReplyStatus.REJECTED:
        raise NotSupported(
            f"The charger answered {reply.status_text}, which means that it was set to take no reservations."
        )
    if reply.status is not ReplyStatus.ACCEPTED:
        what = f"The charger answered {reply.status_text} when connector {number} was reserved"
        raise context.lacks(Feature.RESERVATION, what)
    await watch.expect("the reservation")
    await context.undo("reservation")
    return watch.conclude()


async def unlock(context: CheckContext) -> str:
    # The test charge may have left its cable locked. Without one, no stranger's cable is released.
    number = await free_connector(context, wants_car=context.transaction is not None)
    control = context.job.capability(Control)
    if context.is_charging and not control.unlock_ends_transaction:
        raise Skipped("The test charge is still running, and this charger may not unlock during a charge.")
    reply = await context.call(control.unlock(number))
    if reply.status is ReplyStatus.NOT_SUPPORTED:
        raise NotSupported(f"Connector {number} has no lock, as with a fixed cable.")
    if reply.status is not ReplyStatus.UNLOCKED:
        raise Failed(f"The charger answered {reply.status_text} when connector {number} was unlocked.")
    return f"The charger reports connector {number} unlocked."


async def reset(context: CheckContext) -> str:
    async def send() -> None:
        # The gentlest reset would wait for the end of a transaction that only a cable keeps open.
        would_wait = context.job.running and not context.transaction_is_charge
        request = context.job.capability(Control).reset("Hard" if would_wait else "Soft")
        # Some chargers go down without answering, so only the boot decides.
        with suppress(NoAnswerError):
            reply = await context.call(request)
            if reply.status is ReplyStatus.SCHEDULED:
                context.job.note("The charger postponed the reset, so it may restart later.")
            elif reply.status is not ReplyStatus.ACCEPTED:
                raise Failed(f"The charger answered {reply.status_text} to a reset.")

    await learn_use(context)
    return await restart(context, send)


async def restart(context: CheckContext, send: Callable[[], Awaitable[None]]) -> str:
    context.refuse_if_in_use()
    mark, began, known = context.recorder.mark, time.monotonic(), context.statuses().keys() - {0}
    await send()
    if not await context.wait("the charger to boot", lambda: context.recorder.since(BootEvent, mark), BOOT_S):
        if not context.charger.online:
            context.record.not_restored.append(
                "The charger did not reconnect after the reset. Switch it off and on."
            )
        raise Failed(f"The charger had not booted {context.waited(BOOT_S)} after the reset.")
    took_s = time.monotonic() - began
    await context.wait(
        "the connectors' statuses",
        lambda: known <= {event.connector for event in context.recorder.since(StatusEvent, mark)},
    )
    return f"The charger booted {duration(max(took_s, 0.1))} after the reset."


TESTS: dict[str, Test] = {
    "availability": availability,
    "setting": setting,
    "reservation": reservation,
    "unlock": unlock,
    "reset": reset,
}
