"""Methods that edit the registry."""

import asyncio

from ocppctl.core import Json
from ocppctl.errors import InputError
from ocppctl.operations.registry_params import (
    IDENTITY,
    ChargerFields,
    KFields,
    camel,
)
from ocppctl.protocols import ALL_OCPP, KCHARGER
from ocppctl.protocols.kcharger.identity import normalise
from ocppctl.protocols.selector import ChargerSelector
from ocppctl.security.passwords import hash_password
from ocppctl.server.methods import tags
from ocppctl.server.methods.dispatch import Caller, Method


async def list_chargers(caller: Caller) -> list[Json]:
    async with caller.console.registry_turn:
        return [_shown(caller, entry) for _, entry in sorted(caller.fleet.registry.chargers.items())]


async def add_charger(
    caller: Caller, id: str, fields: Json | None = None, password: str | None = None
) -> Json:
    async with caller.console.registry_turn:
        entry = _new_entry(caller, IDENTITY.parse(id), fields or {}, password)
        identity = entry["id"]
        if identity in caller.fleet.registry.chargers:
            raise InputError(f"{identity} is already registered.", "Change it with `ocppctl charger set`.")
        return await _store(caller, entry, fields or {}, password)


def _new_entry(caller: Caller, typed: str, fields: Json, password: str | None) -> Json:
    """A MAC address or an IMEI means a K Charger, unless something shows it to be an OCPP identity.

    Twelve hex digits are common as either, so they leave the protocol open.
    """
    given, seen = ChargerFields.parse(fields), caller.fleet.chargers.get(typed)
    speaks = given.protocol or (seen and seen.protocol)
    k_identity = normalise(typed)
    if k_identity is None or speaks in ALL_OCPP or (not speaks and (password or given.certificate_name)):
        return {"id": typed}
    if typed.upper() == k_identity and k_identity not in caller.fleet.chargers:
        return {"id": k_identity}
    return {"id": k_identity, "protocol": KCHARGER}


async def set_charger(
    caller: Caller, id: str, fields: Json | None = None, password: str | None = None
) -> Json:
    """A charger that was only seen so far becomes registered. An empty password removes it."""
    async with caller.console.registry_turn:
        identity = _one(caller, id)
        return await _store(
            caller, caller.fleet.registry.chargers.get(identity, {"id": identity}), fields or {}, password
        )


async def remove_charger(caller: Caller, id: str) -> Json:
    async with caller.console.registry_turn:
        identity, fleet = _one(caller, id), caller.fleet
        registered = identity in fleet.registry.chargers
        connection = caller.console.connections.get(identity)
        if connection is not None and not registered:
            raise InputError(
                f"{identity} is connected and not registered.",
                "The charger can be removed once it is offline.",
            )
        if registered:
            await asyncio.to_thread(caller.console.registry.remove_charger, identity)
        if (connection := caller.console.connections.get(identity)) is not None and fleet.settings.known_only:
            connection.close("the charger is no longer registered")
        if identity not in caller.console.connections:
            fleet.forget(identity)
        return {"id": identity, "removed": True}


def _one(caller: Caller, text: str) -> str:
    target = ChargerSelector(caller.fleet, text)
    if target.is_glob or not target.identities():
        raise target.unknown()
    return target.identities()[0]


async def _store(caller: Caller, entry: Json, fields: Json, password: str | None) -> Json:
    changes = {
        camel(name): value
        for name, value in ChargerFields.parse(fields).to_json().items()
        if value is not None
    }
    if password is not None:
        changes["password"] = password and await asyncio.to_thread(hash_password, password)
    taken = ChargerSelector(caller.fleet, changes["name"]).identities() if changes.get("name") else []
    if taken not in ([], [entry["id"]]):
        raise InputError(f"The name '{changes['name']}' already means the charger {taken[0]}.")
    changed = {name: value for name, value in (entry | changes).items() if value != ""}
    _settle_protocol(caller, changed, changes)
    await asyncio.to_thread(caller.console.registry.put_charger, changed)
    return _shown(caller, changed)


def _settle_protocol(caller: Caller, entry: Json, changes: Json) -> None:
    """A K Charger's setting marks the entry as one, and is refused where it could have no effect."""
    seen = caller.fleet.chargers.get(entry["id"])
    speaks = changes.get("protocol") or (seen.protocol if seen else entry.get("protocol"))
    k_labels = [param.label for param in KFields.params if changes.get(camel(param.name), "") != ""]
    if not k_labels and speaks != KCHARGER:
        return
    if speaks in ALL_OCPP or normalise(entry["id"]) != entry["id"]:
        raise InputError(
            f"{k_labels[0] if k_labels else '--protocol k'} is for K Chargers, and {entry['id']} is not one.",
            "A K Charger's id is 12 hex digits, a MAC address or an IMEI.",
        )
    if changes.get("password") or changes.get("certificateName"):
        raise InputError(
            "A K Charger cannot send a password or a certificate.",
            "Serve with --known-only, on a network that you trust.",
        )
    entry["protocol"] = KCHARGER


def _shown(caller: Caller, entry: Json) -> Json:
    plain = {name: value for name, value in entry.items() if name != "password"}
    return {
        "id": entry["id"],
        "name": None,
        "registration": caller.fleet.settings.registration,
        **plain,
        "hasPassword": "password" in entry,
    }


METHODS: dict[str, Method] = {
    "chargers.list": list_chargers,
    "chargers.add": add_charger,
    "chargers.set": set_charger,
    "chargers.remove": remove_charger,
    **tags.METHODS,
}
