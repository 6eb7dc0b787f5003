"""Tests that change the charger and put it back: availability, a setting, a reservation, unlock, reset."""

import secrets
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from ocppctl import clock
from ocppctl.display.text import duration, shell_words
from ocppctl.errors import NoAnswerError
from ocppctl.procedures.check.bench import Bench, Test, Undo
from ocppctl.procedures.check.outcome import Failed, NotSupported, Skipped
from ocppctl.procedures.check.triggers import learn_statuses

# Whole numbers that every charger must let us write, where one more does no harm.
_HARMLESS_KEYS = ("ConnectionTimeOut", "TransactionMessageRetryInterval", "HeartbeatInterval")
_RESERVED_FOR_S = 300
_BOOT_S = 300


def spare_id() -> int:
    """An id that is in use replaces its holder, and a charger cannot list them, so ours is far-fetched."""
    return 1_000_000_000 + secrets.randbelow(1_000_000_000)


async def free_connector(bench: Bench) -> int:
    await learn_statuses(bench)
    return bench.connector()


async def _becomes(bench: Bench, number: int, status: str, cause: str, *, leaves: bool = False) -> None:
    change = f"{'stop being' if leaves else 'become'} {status}"
    if not await bench.wait(
        f"connector {number} to {change}", lambda: (bench.status(number) == status) != leaves
    ):
        raise Failed(f"It accepted {cause}, but connector {number} did not {change} within {bench.waited()}.")


async def availability(bench: Bench) -> str:
    number = await free_connector(bench)

    async def put_back() -> None:
        reply = await bench.call("ChangeAvailability", {"connectorId": number, "type": "Operative"})
        if (status := reply.get("status")) not in ("Accepted", "Scheduled"):
            raise Failed(f"It answers {status} when connector {number} is put back in service.")
        await _becomes(bench, number, "Unavailable", "Operative", leaves=True)

    fix = f"change-availability {shell_words(bench.job.identity)} operative --connector {number}"
    bench.undos["availability"] = Undo(f"Connector {number} may be out of service. Run `{fix}`.", put_back)
    status = await bench.ask(
        "availability", "ChangeAvailability", {"connectorId": number, "type": "Inoperative"}
    )
    if status == "Scheduled" and bench.status(number) != "Available":
        raise Skipped("It puts the change off while a car is plugged in.")
    if status not in ("Accepted", "Scheduled"):
        raise Failed(f"It answers {status} when connector {number} is taken out of service.")
    await _becomes(bench, number, "Unavailable", "Inoperative")
    await bench.undo("availability")
    return f"Connector {number} became Unavailable, and then {bench.status(number)}."


async def setting(bench: Bench) -> str:
    await free_connector(bench)
    writable = (
        entry["key"]
        for name in _HARMLESS_KEYS
        if (entry := bench.settings.get(name)) and not entry["readonly"] and bench.whole_setting(name)
    )
    if (key := next(writable, None)) is None:
        raise Skipped(f"It has none of {', '.join(_HARMLESS_KEYS)} to write.")

    async def read() -> str:
        entries = (await bench.call("GetConfiguration", {"key": [key]})).get("configurationKey", ())
        return next((str(each.get("value")).strip() for each in entries if each.get("key") == key), "")

    # Read afresh: a triggered boot may have changed it since the check began.
    if not (old := await read()).isdecimal() or len(old) > 9:
        raise Skipped(f"{key} could not be read by name, so it could not have been put back.")
    new = str(int(old) + 1)

    async def put_back() -> None:
        status = (await bench.call("ChangeConfiguration", {"key": key, "value": old})).get("status")
        if (now := await read()) != old:
            raise Failed(f"It answers {status} when {key} is set back to {old}, and then reads '{now}'.")

    fix = f"change-configuration {shell_words(bench.job.identity)} {key} {old}"
    bench.undos["setting"] = Undo(f"{key} may be {new} instead of {old}. Run `{fix}`.", put_back)
    status = await bench.ask("setting", "ChangeConfiguration", {"key": key, "value": new})
    if status not in ("Accepted", "RebootRequired"):
        raise Failed(f"It answers {status} when {key} is set to {new}.")
    if (now := await read()) != new:
        if status == "RebootRequired":
            raise Skipped(f"It shows a new {key} only after a reboot.")
        raise Failed(f"It accepted {new} for {key}, but still reads '{now}'.")
    await bench.undo("setting")
    return f"{key} went from {old} to {new} and back, and was read back each time."


async def reservation(bench: Bench) -> str:
    number, reservation_id, until = await free_connector(bench), spare_id(), time.time() + _RESERVED_FOR_S
    request = {
        "connectorId": number,
        "expiryDate": clock.iso(until),
        "idTag": bench.job.args["tag"],
        "reservationId": reservation_id,
    }

    async def cancel() -> None:
        reply = await bench.call("CancelReservation", {"reservationId": reservation_id}, "Reservation")
        if reply.get("status") != "Accepted" and bench.status(number) == "Reserved":
            raise Failed(f"It answers {reply.get('status')} when the reservation is cancelled.")
        await _becomes(bench, number, "Reserved", "CancelReservation", leaves=True)

    fix = f"cancel-reservation {shell_words(bench.job.identity)} {reservation_id}"
    left = f"Connector {number} may be reserved for {duration(_RESERVED_FOR_S)}. Wait, or run `{fix}`."
    bench.undos["reservation"] = Undo(left, cancel)
    had_car = bench.status(number) != "Available"
    status = await bench.ask("reservation", "ReserveNow", request, "Reservation")
    if status == "Occupied" and had_car:
        raise Skipped("A connector with a car plugged in cannot be reserved.")
    if status != "Accepted":
        raise bench.lacks("Reservation", f"It answers {status} when connector {number} is reserved")
    await _becomes(bench, number, "Reserved", "ReserveNow")
    await bench.undo("reservation")
    return f"Connector {number} became Reserved, and then {bench.status(number)}."


async def unlock(bench: Bench) -> str:
    number = await free_connector(bench)
    status = (await bench.call("UnlockConnector", {"connectorId": number})).get("status")
    if status == "NotSupported":
        raise NotSupported(f"Connector {number} has no lock, as with a fixed cable.")
    if status != "Unlocked":
        raise Failed(f"It answers {status} when connector {number} is unlocked.")
    return f"It reports connector {number} unlocked."


async def reset(bench: Bench) -> str:
    async def send() -> None:
        # Some chargers go down without answering, so only the boot decides.
        with suppress(NoAnswerError):
            if (status := (await bench.call("Reset", {"type": "Soft"})).get("status")) != "Accepted":
                raise Failed(f"It answers {status} to a soft reset.")

    await learn_statuses(bench)
    return await restart(bench, send)


async def restart(bench: Bench, send: Callable[[], Awaitable[None]]) -> str:
    bench.refuse_if_in_use()
    mark, began, known = bench.heard.mark, time.monotonic(), bench.statuses().keys() - {0}
    await send()
    if not await bench.wait("it to boot", lambda: bench.heard.since("boot", mark), _BOOT_S):
        if not bench.charger.online:
            bench.record.not_restored.append("The charger has not come back from its reset. Cycle its power.")
        raise Failed(f"It had not booted {bench.waited(_BOOT_S)} after the reset.")
    took_s = time.monotonic() - began
    await bench.wait(
        "its connectors' statuses",
        lambda: known <= {event["connector"] for event in bench.heard.since("status", mark)},
    )
    return f"It booted {duration(max(took_s, 0.1))} after the reset."


TESTS: dict[str, Test] = {
    "availability": availability,
    "setting": setting,
    "reservation": reservation,
    "unlock": unlock,
    "reset": reset,
}
