"""The charging profiles that the console remembers of each charger."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from ocppctl.core import Json, TransactionId
from ocppctl.core.charger import Charger
from ocppctl.core.profiles import Profile, ProfileFilter, Purpose

if TYPE_CHECKING:
    from ocppctl.core.fleet.fleet import Fleet

_MOST_PROFILES = 200
_WAITING = "startProfile"
# Stored after a profile's connector and its JSON, where they differ from their defaults.
_STORED_BESIDE = ("source", "ranks_by_level", "is_calculable")

Replaces = Callable[[Profile, Profile], bool]


class _Entry(list[Any]):
    """A stored profile that is read only once, because a charger can report thousands of periods."""

    def __init__(self, stored: list[Any]) -> None:
        super().__init__(stored)
        self.profile = from_stored(*stored)


def _entries(charger: Charger) -> list[_Entry]:
    stored: list[Any] = charger.persisted_state.get("profiles", [])
    stored[:] = [each if isinstance(each, _Entry) else _Entry(each) for each in stored]
    return stored


def stored_profiles(charger: Charger) -> list[Profile]:
    """Also those whose transaction has ended."""
    return [each.profile for each in _entries(charger)]


def installed_profiles(fleet: "Fleet", charger: Charger) -> list[Profile]:
    """The profiles that the charger accepted or reported. A TxProfile ends with its transaction."""
    stored, running = stored_profiles(charger), fleet.transactions.running(charger.id)
    unplaced = {each.id for each in running.values() if each.connector is None} - {None}
    return [
        each
        for each in stored
        if each.purpose is not Purpose.TX
        or each.transaction_id in unplaced
        or (each.connector in running and each.transaction_id in (None, running[each.connector].id))
    ]


def accepted_profiles(fleet: "Fleet", charger: Charger) -> list[Profile]:
    """Without external limits. Those change without notice, so no verdict can rest on them."""
    return [each for each in installed_profiles(fleet, charger) if each.purpose is not Purpose.EXTERNAL]


def remember(fleet: "Fleet", charger: Charger, profiles: Iterable[Profile]) -> None:
    """Replace all that is remembered."""
    known = {id(each.profile): each for each in _entries(charger)}
    kept = list(profiles)[-_MOST_PROFILES:]
    fleet.save_profiles(charger, [known.get(id(each)) or _Entry(_stored(each)) for each in kept])


def install(fleet: "Fleet", charger: Charger, new: Profile, replaces: Replaces) -> None:
    kept = (old for old in installed_profiles(fleet, charger) if not replaces(new, old))
    remember(fleet, charger, [*kept, new])


def clear(fleet: "Fleet", charger: Charger, criteria: ProfileFilter) -> None:
    kept = (each for each in installed_profiles(fleet, charger) if not criteria.clears(each))
    remember(fleet, charger, kept)


def expect_start(fleet: "Fleet", charger: Charger, profile: Profile | None, **start: object) -> None:
    """The profile inside an accepted remote start waits for the transaction that `start` describes."""
    waiting = profile and {"chargingProfile": profile.to_json(), "beside": _beside(profile), **start}
    fleet.save_state(charger, _WAITING, waiting)


def awaits_start(charger: Charger) -> bool:
    return _WAITING in charger.persisted_state


def on_start(
    fleet: "Fleet",
    charger: Charger,
    connector: int,
    transaction_id: TransactionId | None,
    replaces: Replaces,
    **start: object,
) -> None:
    """Install the waiting profile, if this transaction is the one that it was sent for."""
    waiting = charger.persisted_state.get(_WAITING)
    if not waiting or waiting.get("connectorId") not in (None, connector):
        return
    if all(name in waiting and waiting[name] == value for name, value in start.items()):
        fleet.save_state(charger, _WAITING, None)
        profile = from_stored(connector, waiting["chargingProfile"], waiting.get("beside"))
        install(fleet, charger, profile._replace(transaction_id=transaction_id), replaces)


def _beside(profile: Profile) -> Json:
    values = {name: getattr(profile, name) for name in _STORED_BESIDE}
    return {name: value for name, value in values.items() if value != Profile._field_defaults[name]}


def _stored(profile: Profile) -> list[Any]:
    return [profile.connector, profile.to_json(), *filter(None, [_beside(profile)])]


def from_stored(connector: int, described: Json, beside: Json | None = None) -> Profile:
    """One entry of the stored list, which the history has too."""
    return Profile.from_json(described, connector)._replace(**beside or {})
