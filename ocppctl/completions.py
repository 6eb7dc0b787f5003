"""The values that a parameter could take just now, for completion and forms. No charger is asked."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from ocppctl.client import Client
from ocppctl.core import Json, charger_settings
from ocppctl.display.connectors import fault
from ocppctl.display.text import UNSAFE, local_time, safe
from ocppctl.errors import Error
from ocppctl.formatting import clip, energy, joined, size
from ocppctl.protocols import table
from ocppctl.protocols.capabilities.settings_catalogue import Catalogue, catalogue_for, catalogue_of
from ocppctl.protocols.table import OCPP_VERSIONS
from ocppctl.values import squash

Pair = tuple[str, str]

_MOST = 2000
_MOST_DESCRIPTION = 120


class _Query(NamedTuple):
    client: Client
    charger: str | None
    prefix: str
    args: Mapping[str, Any]

    def ask(self, method: str, **params: Any) -> Any:
        """None for an unknown charger or a console that has gone, which leave nothing to offer."""
        try:
            return self.client.call(method, **params)
        except (Error, OSError):
            return None

    def chargers(self) -> list[Json]:
        return (self.ask("status", charger=self.charger) if self.charger else None) or []

    def remembered(self, topic: str) -> list[Json]:
        memory = self.ask("remembered", charger=self.charger) if self.charger else None
        return memory[topic] if memory else []


def candidates(
    client: Client,
    completes: str,
    *,
    charger: str | None = None,
    prefix: str = "",
    args: Mapping[str, Any] | None = None,
) -> list[Pair]:
    """(value, description) for the values of a `ParamType.completes` name that begin with `prefix`.

    `args` is what was typed for the other parameters, by name. Descriptions are safe to show, and values
    that would not be are left out.
    """
    found: dict[str, str] = {}
    for value, description in _SOURCES[completes](_Query(client, charger, prefix, args or {})):
        if value and value.casefold().startswith(prefix.casefold()) and not UNSAFE.search(value):
            found.setdefault(value, clip(safe(description), _MOST_DESCRIPTION))
            if len(found) == _MOST:
                break
    return list(found.items())


def _chargers(query: _Query) -> Iterator[Pair]:
    for charger in sorted(query.ask("status") or [], key=lambda charger: not charger["online"]):
        statuses = "/".join(each["status"] or "-" for each in charger["connectors"] if each["id"])
        make = " ".join(filter(None, (charger["vendor"], charger["model"])))
        state = (statuses or "online") if charger["online"] else "offline"
        yield charger["id"], joined(charger["name"], state, make)
        if charger["name"]:
            yield charger["name"], joined(charger["id"], state, make)


def _connectors(query: _Query) -> Iterator[Pair]:
    chargers = query.chargers()
    for charger in chargers:
        for each in charger["connectors"]:
            if each["id"]:
                running = each["transactionId"] is not None and f"transaction {each['transactionId']}"
                state = joined(each["status"], fault(each), running) if len(chargers) == 1 else ""
                yield str(each["id"]), state or f"connector {each['id']}"
    yield "0", "the whole charger"


def _transactions(query: _Query) -> Iterator[Pair]:
    for charger in query.chargers():
        for each in charger["connectors"]:
            if each["transactionId"] is not None:
                yield (
                    str(each["transactionId"]),
                    joined(
                        f"connector {each['id']}",
                        each["idTag"] and f"tag {each['idTag']}",
                        each["startedAt"] and f"since {local_time(each['startedAt'], '%H:%M')}",
                        each["transactionWh"] is not None and energy(each["transactionWh"]),
                    ),
                )


def _reservations(query: _Query) -> Iterator[Pair]:
    for charger in query.chargers():
        for held in charger["reservations"]:
            until = local_time(held["expiryDate"], "%H:%M")
            yield (
                str(held["reservationId"]),
                f"connector {held['connectorId']}, tag {held['idTag']}, until {until}",
            )


def _profiles(query: _Query) -> Iterator[Pair]:
    for held in query.remembered("profiles"):
        profile = held["csChargingProfiles"]
        yield (
            str(profile["chargingProfileId"]),
            joined(
                profile["chargingProfilePurpose"],
                f"connector {held['connectorId']}",
                f"stack level {profile['stackLevel']}",
            ),
        )


def is_pin(tag: Json) -> bool:
    return tag.get("type") == "KeyCode"


def _tags(query: _Query) -> Iterator[Pair]:
    for tag in query.ask("tags.list") or []:
        if is_pin(tag):
            continue
        yield (
            tag["idTag"],
            joined(
                tag["status"],
                tag["expiryDate"] and f"until {local_time(tag['expiryDate'], '%Y-%m-%d %H:%M')}",
                tag["parentIdTag"] and f"parent {tag['parentIdTag']}",
            ),
        )


def _catalogue(query: _Query) -> Catalogue:
    """The keys of the named chargers' protocol. If they have several, the typed key decides."""
    spoken = {catalogue_of(charger["protocol"]) for charger in query.chargers()}
    typed = str(query.args.get("key") or "")
    return spoken.pop() if len(spoken) == 1 else catalogue_for([typed])


def _keys(query: _Query) -> Iterator[Pair]:
    """Where a value follows, the key is to be written, so read-only ones are left out."""
    catalogue, seen = _catalogue(query), {entry["key"]: entry for entry in query.remembered("settings")}
    names = sorted({*seen, *catalogue.keys}, key=str.casefold)
    if query.prefix:
        # The keys of other versions are offered too, where they can be used.
        others = (name for protocol in OCPP_VERSIONS for name in catalogue_of(protocol).keys)
        names += [name for name in others if not query.charger or catalogue.canonical(name) != name]
    for name in names:
        own = catalogue.canonical(name)
        key, entry = catalogue_for([own]).lookup(own), seen.get(own, {})
        is_read_only = entry.get("readonly", key is not None and key.access == "R")
        if not (is_read_only and "value" in query.args):
            last = "" if entry.get("value") is None else f"[{clip(entry['value'], 20)}] "
            yield name, last + (key.description if key else "The vendor's own key.")


def _key_values(query: _Query) -> Iterator[Pair]:
    from ocppctl.security.masking import is_secret

    catalogue = _catalogue(query)
    name = catalogue.canonical(str(query.args.get("key") or ""))
    if is_secret(name):
        return
    key = catalogue.lookup(name)
    for entry in query.remembered("settings"):
        if entry["key"] == name and entry["value"]:
            yield entry["value"], "the value last seen" + (f" ({key.unit})" if key and key.unit else "")
    if key and key.type == "boolean":
        yield from (("true", "turn it on"), ("false", "turn it off"))
    noun, options = catalogue.lists.get(name, ("", ()))
    head = query.prefix[: query.prefix.rfind(",") + 1]
    yield from ((head + item, noun) for item in options if item not in charger_settings.items(head))


def _actions(query: _Query) -> Iterator[Pair]:
    """`call` has a payload, and is offered the actions that it can send. `log` is offered all."""
    from ocppctl.operations.catalogue import OPERATIONS

    summaries = {squash(name): operation.summary for name, operation in OPERATIONS.items()}
    spoken = [each["protocol"] for each in query.chargers()] if "payload" in query.args else []
    versions = [version for version in OCPP_VERSIONS if version in spoken] or OCPP_VERSIONS
    for action in table.actions_to_charger(versions):
        yield action, summaries.get(squash(action), "Sent to a charger.")
    if "payload" not in query.args:
        yield from ((action, "Sent by a charger.") for action in table.actions_from_charger())


def _paths(query: _Query, *, files: bool) -> Iterator[Pair]:
    """A folder ends in a separator. Hidden entries come once their dot is typed."""
    stem = os.path.basename(query.prefix)
    folder = query.prefix.removesuffix(stem)
    try:
        with os.scandir(os.path.expanduser(folder) or ".") as listing:
            entries = [entry for entry in listing if entry.name.casefold().startswith(stem.casefold())]
    except (OSError, ValueError):
        return
    for entry in sorted(entries, key=lambda entry: entry.name.casefold()):
        try:
            if not stem and entry.name.startswith("."):
                continue
            if entry.is_dir():
                yield folder + entry.name + (folder[-1:] or os.sep), "folder"
            elif files:
                facts = entry.stat()
                yield (
                    folder + entry.name,
                    f"{size(facts.st_size)}, {local_time(facts.st_mtime, '%Y-%m-%d %H:%M')}",
                )
        except OSError:
            continue


_SOURCES: dict[str, Callable[[_Query], Iterable[Pair]]] = {
    "charger": _chargers,
    "connector": _connectors,
    "transaction": _transactions,
    "reservation": _reservations,
    "profile": _profiles,
    "tag": _tags,
    "key": _keys,
    "key-value": _key_values,
    "action": _actions,
    "file": lambda query: _paths(query, files=True),
    "folder": lambda query: _paths(query, files=False),
}


def charger_names(client: Client) -> set[str]:
    """Every identity and name that the console knows."""
    return {text for charger in client.status() for text in (charger["id"], charger["name"]) if text}
