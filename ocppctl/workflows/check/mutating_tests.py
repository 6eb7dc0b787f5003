"""Tests that change the charger and put it back: availability, a setting, a reservation, unlock, reset."""

import secrets
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from ocppctl import timestamps
from ocppctl.display.text import duration, shell_words
from ocppctl.errors import NoAnswerError
from ocppctl.workflows.check.context import EFFECT_S, CheckContext, Test, Undo
from ocppctl.workflows.check.outcome import Failed, NotSupported, Skipped
from ocppctl.workflows.check.triggers import learn_statuses, prompt

# Whole numbers that every charger must let us write, where one more does no harm.
_HARMLESS_KEYS = ("ConnectionTimeOut", "TransactionMessageRetryInterval", "HeartbeatInterval")
_RESERVED_FOR_S = 300
_BOOT_S = 300


def spare_id() -> int:
    """An id that is in use replaces its holder, and a charger cannot list them, so ours is unlikely."""
    return 1_000_000_000 + secrets.randbelow(1_000_000_000)


async def free_connector(context: CheckContext, *, wants_car: bool = False) -> int:
    await learn_statuses(context)
    return context.connector(wants_car=wants_car)


class _StatusWatch:
    """Waits for the statuses that a change and its undo must cause."""

    def __init__(self, context: CheckContext, number: int, status: str) -> None:
        self._bench, self._number, self._status = context, number, status
        self._unannounced: list[str] = []

    async def expect(self, cause: str, *, leaves: bool = False) -> None:
        context, number = self._bench, self._number
        change = f"{'stop being' if leaves else 'become'} {self._status}"

        def has_changed() -> bool:
            return (context.status(number) == self._status) != leaves

        usual_s = EFFECT_S + min(context.whole_setting("MinimumStatusDuration") or 0, _BOOT_S)
        if await context.wait(f"connector {number} to {change}", has_changed, usual_s):
            return
        # The connector may have changed without a message, and then nothing is left to restore.
        if not (await prompt(context, "StatusNotification", number) and has_changed()):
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
        return f"Connector {self._number} became {self._status}, and then {self._bench.status(self._number)}."


async def availability(context: CheckContext) -> str:
    number = await free_connector(context)
    watch = _StatusWatch(context, number, "Unavailable")

    async def put_back() -> None:
        reply = await context.call("ChangeAvailability", {"connectorId": number, "type": "Operative"})
        if (status := reply.get("status")) not in ("Accepted", "Scheduled"):
            raise Failed(f"The charger answered {status} when connector {number} was put back in service.")
        await watch.expect("Operative", leaves=True)

    fix = f"change-availability {shell_words(context.job.identity)} operative --connector {number}"
    context.undos["availability"] = Undo(f"Connector {number} may be out of service. Run `{fix}`.", put_back)
    status = await context.ask(
        "availability", "ChangeAvailability", {"connectorId": number, "type": "Inoperative"}
    )
    if status == "Scheduled" and context.status(number) != "Available":
        raise Skipped("The charger postpones the change while a car is plugged in.")
    if status not in ("Accepted", "Scheduled"):
        raise Failed(f"The charger answered {status} when connector {number} was taken out of service.")
    await watch.expect("Inoperative")
    await context.undo("availability")
    return watch.conclude()


async def setting(context: CheckContext) -> str:
    await free_connector(context)
    writable = (
        entry["key"]
        for name in _HARMLESS_KEYS
        if (entry := context.settings.get(name)) and not entry["readonly"] and context.whole_setting(name)
    )
    if (key := next(writable, None)) is None:
        raise Skipped(f"The charger has no writable {' or '.join(_HARMLESS_KEYS)}.")

    # Read afresh: a triggered boot may have changed it since the check began.
    if not (old := await context.read_setting(key)).isdecimal() or len(old) > 9:
        raise Skipped(f"{key} could not be read by name, so the test could not restore it.")
    new = str(int(old) + 1)

    async def put_back() -> None:
        status = (await context.call("ChangeConfiguration", {"key": key, "value": old})).get("status")
        if (now := await context.read_setting(key)) != old:
            raise Failed(
                f"The charger answered {status} when {key} was set back to {old}, and then reported '{now}'."
            )

    fix = f"change-configuration {shell_words(context.job.identity)} {key} {old}"
    context.undos["setting"] = Undo(f"{key} may be {new} instead of {old}. Run `{fix}`.", put_back)
    status = await context.ask("setting", "ChangeConfiguration", {"key": key, "value": new})
    if status not in ("Accepted", "RebootRequired"):
        raise Failed(f"The charger answered {status} when {key} was set to {new}.")
    if (now := await context.read_setting(key)) != new:
        if status == "RebootRequired":
            raise Skipped(f"The charger shows a new {key} only after a reboot.")
        raise Failed(f"The charger accepted {new} for {key}, but the key still reads '{now}'.")
    await context.undo("setting")
    return f"{key} went from {old} to {new} and back, and was read back each time."


async def reservation(context: CheckContext) -> str:
    number, reservation_id, until = await free_connector(context), spare_id(), time.time() + _RESERVED_FOR_S
    watch = _StatusWatch(context, number, "Reserved")
    request = {
        "connectorId": number,
        "expiryDate": timestamps.iso(until),
        "idTag": context.job.args.tag,
        "reservationId": reservation_id,
    }

    async def cancel() -> None:
        reply = await context.call("CancelReservation", {"reservationId": reservation_id}, "Reservation")
        if reply.get("status") != "Accepted" and context.status(number) == "Reserved":
            raise Failed(f"The charger answered {reply.get('status')} when the reservation was cancelled.")
        await watch.expect("CancelReservation", leaves=True)

    fix = f"cancel-reservation {shell_words(context.job.identity)} {reservation_id}"
    left = f"Connector {number} may be reserved for {duration(_RESERVED_FOR_S)}. Wait, or run `{fix}`."
    context.undos["reservation"] = Undo(left, cancel)
    had_car = context.status(number) != "Available"
    status = await context.ask("reservation", "ReserveNow", request, "Reservation")
    if status == "Occupied" and had_car:
        raise Skipped("A connector with a car plugged in cannot be reserved.")
    if status == "Rejected":
        raise NotSupported(
            "The charger answered Rejected, which means that it was set to take no reservations."
        )
    if status != "Accepted":
        raise context.lacks(
            "Reservation", f"The charger answered {status} when connector {number} was reserved"
        )
    await watch.expect("ReserveNow")
    await context.undo("reservation")
    return watch.conclude()


async def unlock(context: CheckContext) -> str:
    # The test charge may have left its cable locked. Without one, no stranger's cable is released.
    number = await free_connector(context, wants_car=context.transaction is not None)
    status = (await context.call("UnlockConnector", {"connectorId": number})).get("status")
    if status == "NotSupported":
        raise NotSupported(f"Connector {number} has no lock, as with a fixed cable.")
    if status != "Unlocked":
        raise Failed(f"The charger answered {status} when connector {number} was unlocked.")
    return f"The charger reports connector {number} unlocked."


async def reset(context: CheckContext) -> str:
    async def send() -> None:
        # Some chargers go down without answering, so only the boot decides.
        with suppress(NoAnswerError):
            if (status := (await context.call("Reset", {"type": "Soft"})).get("status")) != "Accepted":
                raise Failed(f"The charger answered {status} to a soft reset.")

    await learn_statuses(context)
    return await restart(context, send)


async def restart(context: CheckContext, send: Callable[[], Awaitable[None]]) -> str:
    context.refuse_if_in_use()
    mark, began, known = context.recorder.mark, time.monotonic(), context.statuses().keys() - {0}
    await send()
    if not await context.wait("the charger to boot", lambda: context.recorder.since("boot", mark), _BOOT_S):
        if not context.charger.online:
            context.record.not_restored.append(
                "The charger did not reconnect after the reset. Switch it off and on."
            )
        raise Failed(f"The charger had not booted {context.waited(_BOOT_S)} after the reset.")
    took_s = time.monotonic() - began
    await context.wait(
        "the connectors' statuses",
        lambda: known <= {event["connector"] for event in context.recorder.since("status", mark)},
    )
    return f"The charger booted {duration(max(took_s, 0.1))} after the reset."


TESTS: dict[str, Test] = {
    "availability": availability,
    "setting": setting,
    "reservation": reservation,
    "unlock": unlock,
    "reset": reset,
}
