"""Identities for chargers whose URL gives none. Their serial number is all that tells them apart."""

from itertools import count
from typing import TYPE_CHECKING

from ocppctl.model.charger import Charger
from ocppctl.ocpp16 import frames
from ocppctl.ocpp16.mending import mend

if TYPE_CHECKING:
    from ocppctl.server.console import Console


def first_guess(console: "Console", host: str) -> str:
    """The charger that last came from this address, if it is away now; else a new one."""
    away = [
        each
        for each in _provisional(console)
        if not each.online and (each.address or "").startswith(f"{host}:")
    ]
    return max(away, key=lambda each: each.last_seen or 0).id if away else _unused(console)


def after_boot(console: "Console", charger: Charger, data: bytes) -> str:
    """Who the charger really is, if `data` is a BootNotification with a serial number."""
    frame = frames.read(data)
    if (frame.kind, frame.action) != ("call", "BootNotification"):
        return charger.id
    payload = mend(frame.action, frame.payload)[0]
    serial = payload.get("chargePointSerialNumber") or payload.get("chargeBoxSerialNumber") or None
    if serial == charger.serial:
        return charger.id
    same = next((each.id for each in _provisional(console) if serial and each.serial == serial), None)
    return same or (charger.id if charger.booted_at is None else _unused(console))


def _provisional(console: "Console") -> list[Charger]:
    """One that has since been given a password is not to be had by claiming its address or serial."""
    registered = console.fleet.registry.chargers
    return [
        each
        for each in console.fleet.chargers.values()
        if each.details.get("provisional") and not registered.get(each.id, {}).get("password")
    ]


def _unused(console: "Console") -> str:
    return next(name for n in count(1) if console.fleet.known(name := f"unnamed-{n}") is None)
