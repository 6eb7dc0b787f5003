"""Identities for chargers whose URL gives none. Their serial number is all that tells them apart."""

from itertools import count
from typing import TYPE_CHECKING

from ocppctl.core.charger import Charger
from ocppctl.protocols.ocppj import frames
from ocppctl.protocols.ocppj.payload_repair import repair

if TYPE_CHECKING:
    from ocppctl.server.central_system import CentralSystem


def first_guess(console: "CentralSystem", host: str) -> str:
    """The charger that last came from this address, if it is away now; else a new one."""
    away = [
        each
        for each in _provisional(console)
        if not each.online and (each.address or "").startswith(f"{host}:")
    ]
    return max(away, key=lambda each: each.last_seen or 0).id if away else _unused(console)


def after_boot(console: "CentralSystem", charger: Charger, data: bytes) -> str:
    """Who the charger really is, if `data` is a BootNotification with a serial number."""
    frame = frames.read(data)
    if (frame.kind, frame.action) != ("call", "BootNotification"):
        return charger.id
    payload = repair(frame.action, frame.payload)[0]
    serial = payload.get("chargePointSerialNumber") or payload.get("chargeBoxSerialNumber") or None
    if serial == charger.serial:
        return charger.id
    same = next((each.id for each in _provisional(console) if serial and each.serial == serial), None)
    return same or (charger.id if charger.booted_at is None else _unused(console))


def _provisional(console: "CentralSystem") -> list[Charger]:
    """One that has since been given a password is not to be had by claiming its address or serial."""
    registered = console.fleet.registry.chargers
    return [
        each
        for each in console.fleet.chargers.values()
        if each.details.get("provisional") and not registered.get(each.id, {}).get("password")
    ]


def _unused(console: "CentralSystem") -> str:
    return next(name for n in count(1) if console.fleet.known(name := f"unnamed-{n}") is None)
