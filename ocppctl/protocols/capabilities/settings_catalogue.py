"""What a protocol's standard says about settings: their names, and the values that they take."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping
from functools import cache, partial
from pkgutil import resolve_name
from typing import NamedTuple

from ocppctl.core.charger_settings import Setting, items
from ocppctl.errors import InputError
from ocppctl.protocols import OCPP16
from ocppctl.protocols.table import OCPP_VERSIONS, PROTOCOLS
from ocppctl.slicing import sliced
from ocppctl.values import choose, nearest


class Key(NamedTuple):
    name: str
    type: str  # "boolean", "integer", "decimal", "list" (comma-separated) or "string"
    unit: str | None
    access: str  # "R", "RW", "R/RW" (the charger's choice) or "W"
    required: bool  # of a charger that supports `profile`
    profile: str  # a feature profile or "Security" in OCPP 1.6, and a component in 2.x
    description: str


class Members(NamedTuple):
    """What the items of a list can be."""

    noun: str
    options: tuple[str, ...]


class Catalogue(ABC):
    keys: Mapping[str, Key]
    # By key: the items that a list takes, and the largest value of a number.
    lists: Mapping[str, Members]
    largest: Mapping[str, int]
    # The lists whose order matters.
    ordered: Collection[str]
    most_value_chars: int
    # The settings with a meter's public key: of the only meter, and of the meter at `{connector}`.
    meter_key: str
    numbered_meter_key: str
    # By key: what OCPP 1.6 calls it.
    aliases: Mapping[str, str] = {}

    def described(self) -> Iterable[Key]:
        """The keys for `config keys`."""
        return self.keys.values()

    @abstractmethod
    def lookup(self, name: str) -> Key | None:
        """The standard key that `name` spells in any case; None for a vendor's key."""

    @abstractmethod
    def canonical(self, name: str) -> str:
        """The name that this protocol has for the setting. An unknown name comes back as it is."""

    @abstractmethod
    def name_of(self, setting: Setting) -> str | None: ...

    @abstractmethod
    def name_fault(self, name: str) -> str | None:
        """Why this protocol cannot change a setting of this canonical name, or None if it can."""

    @abstractmethod
    def is_copyable(self, name: str) -> bool:
        """Whether the standard makes it sure that one value can serve many chargers."""

    def is_state(self, name: str) -> bool:
        """Whether the value is a measurement or a state, which changes by itself."""
        return False

    def translated(self, typed_name: str, value: str) -> tuple[str, str | None]:
        """A value that was written for another version's key in this version's words, and a note on it."""
        return value, None

    def near_miss(self, name: str, others: Iterable[str] = ()) -> str | None:
        """The standard key, or the one of `others`, that `name` looks like a typo of."""
        known = [*self.keys, *others]
        is_known = self.canonical(name) in known or self.lookup(name)
        return None if is_known else nearest(name, known, cutoff=0.8)

    def check_value(self, name: str, value: str) -> str:
        """`value` as a charger expects it. Raises InputError. A vendor's key takes anything."""
        key = self.lookup(name)
        if key is None:
            return value
        if key.type == "boolean":
            return _boolean(key, value)
        if key.type == "integer":
            return _integer(key, value, self.largest.get(key.name, 2**31 - 1))
        if key.type == "decimal" and not re.fullmatch(r"[-+]?[0-9]+(\.[0-9]+)?", value := value.strip()):
            raise InputError(f"{key.name} is a number, not '{value}'.", "Write it like 16 or 7.5.")
        if key.type == "list":
            spelled = cache(partial(self._item, key))
            return ",".join(map(spelled, sliced(items(value))))
        if key.name == self.name_of(Setting.PASSWORD):
            if value != value.strip() or not value.isprintable():
                raise InputError(f"{key.name} has outer spaces or an unprintable character.", "Remove them.")
            if not 16 <= len(value) <= 40:
                raise InputError(f"{key.name} has {len(value)} characters.", key.description)
        return value

    def same_value(self, name: str, first: str | None, second: str | None) -> bool:
        """Whether two spellings mean one setting, as True and true do. A vendor's values compare exactly."""
        if first is None or second is None:
            return first == second
        return self.meaning(name, first) == self.meaning(name, second)

    def _item(self, key: Key, item: str) -> str:
        members = self.lists.get(key.name)
        return choose(item, members.options, members.noun) if members else item

    def meaning(self, name: str, value: str) -> object:
        key = self.lookup(name)
        try:
            value = self.check_value(name, value)
            if key and key.type == "decimal":
                return float(value)
        except InputError:
            pass
        return sorted(items(value)) if key and key.type == "list" and key.name not in self.ordered else value


def catalogue_of(protocol: str) -> Catalogue:
    """Only this file of the protocol's folder is imported, so that completion stays quick."""
    folder = PROTOCOLS[protocol if protocol in OCPP_VERSIONS else OCPP16].location.partition(".")[0]
    found: Catalogue = resolve_name(f"ocppctl.protocols.{folder}.config_keys:CATALOGUE")
    return found


def catalogue_for(names: Collection[str]) -> Catalogue:
    """Where no charger says which protocol is meant: the newest catalogue that has one of these names."""
    catalogues = map(catalogue_of, reversed(OCPP_VERSIONS))
    return next((each for each in catalogues if any(map(each.lookup, names))), catalogue_of(OCPP16))


def _boolean(key: Key, value: str) -> str:
    typed = value.strip().lower()
    if typed in ("true", "false"):
        return typed
    meant = {"1": "true", "yes": "true", "on": "true", "0": "false", "no": "false", "off": "false"}.get(typed)
    hint = f"Did you mean {meant}?" if meant else "Write true or false."
    raise InputError(f"{key.name} is true or false, not '{value}'.", hint)


def _integer(key: Key, value: str, largest: int) -> str:
    if re.fullmatch(r"\+?[0-9]{1,12}", value.strip()) and int(value) <= largest:
        return str(int(value))
    unit = {"s": " of seconds", "Wh": " of watt-hours"}.get(key.unit or "", "")
    raise InputError(
        f"{key.name} is a whole number{unit}, not '{value}'.",
        f"Write digits only, from 0 to {largest}.",
    )
