"""Identities for chargers whose URL gives none. Their serial number is all that tells them apart."""

from itertools import count

from ocppctl.core.charger import Charger
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.protocols.ocppj import frames
from ocppctl.protocols.ocppj.payload_repair import repair
from ocppctl.protocols.ocppj.session import BOOT
from ocppctl.protocols.ocppj.version import OcppVersion


def first_guess(fleet: Fleet, host: str) -> str:
    """The charger that last came from this address, if it is away now; else a new one."""
    away = [
        each
        for each in _provisional(fleet)
        if not each.online and (each.address or "").startswith(f"{host}:")
    ]
    return max(away, key=lambda each: each.last_seen or 0).id if away else _unused(fleet)


def after_boot(fleet: Fleet, charger: Charger, version: OcppVersion, data: bytes) -> str:
    """Who the charger really is, if `data` is a BootNotification with a serial number."""
    frame = frames.read(data)
    if (frame.kind, frame.action) != ("call", BOOT):
        return charger.id
    serial = version.serial_in_boot(
        repair(version.schemas, frame.action, frame.payload, fleet.clock.now())[0]
    )
    if serial == charger.serial:
        return charger.id
    same = next((each.id for each in _provisional(fleet) if serial and each.serial == serial), None)
    return same or (charger.id if charger.booted_at is None else _unused(fleet))


def _provisional(fleet: Fleet) -> list[Charger]:
    """One that has since been given a password is not to be had by claiming its address or serial."""
    registered = fleet.registry.chargers
    return [
        each
        for each in fleet.chargers.values()
        if each.details.get("provisional") and not registered.get(each.id, {}).get("password")
    ]


def _unused(fleet: Fleet) -> str:
    return next(name for n in count(1) if fleet.known(name := f"unnamed-{n}") is None)
