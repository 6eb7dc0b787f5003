"""Which chargers a CHARGER argument means: an identity, a name or a glob."""

from fnmatch import fnmatchcase

from ocppctl.core.fleet.fleet import Fleet
from ocppctl.errors import InputError
from ocppctl.protocols import table
from ocppctl.values import has_wildcard, nearest


class ChargerSelector:
    """An identity wins over a name, a name over another spelling of a K identity, and all over a glob."""

    def __init__(self, fleet: Fleet, text: str) -> None:
        if not text:
            raise InputError("The charger's id is empty.", "`ocppctl status` lists the chargers.")
        self._fleet = fleet
        self.text = text
        self.k_identity = table.k_identity(text)
        self.is_glob = has_wildcard(text) and self._exact() is None

    def matches(self, identity: str) -> bool:
        name = self._fleet.name(identity)
        if self.is_glob:
            return fnmatchcase(identity, self.text) or bool(name and fnmatchcase(name, self.text))
        return self.text in (identity, name) or (
            identity == self.k_identity and not self._is_known(self.text)
        )

    def identities(self) -> list[str]:
        """The matches among chargers that were seen or registered."""
        if self.is_glob:
            return sorted(filter(self.matches, self.everyone()))
        identity = self._exact()
        return [] if identity is None else [identity]

    def suggestion(self) -> str:
        """A sentence and a space if a known charger is spelled nearly so, else nothing."""
        names = [entry["name"] for entry in self._fleet.registry.chargers.values() if entry.get("name")]
        guess = nearest(self.text, [*self.everyone(), *names][:1000], cutoff=0.6)
        return f"Did you mean {guess}? " if guess and guess != self.text else ""

    def unknown(self) -> InputError:
        return InputError(
            f"No charger is known as '{self.text}'.",
            f"{self.suggestion()}`ocppctl status` lists the chargers.",
            code="UnknownCharger",
        )

    def everyone(self) -> set[str]:
        return self._fleet.chargers.keys() | self._fleet.registry.chargers.keys()

    def _is_known(self, identity: str | None) -> bool:
        return identity in self._fleet.chargers or identity in self._fleet.registry.chargers

    def _exact(self) -> str | None:
        if self._is_known(self.text):
            return self.text
        for identity in (*self._fleet.registry.chargers, *self._fleet.chargers):
            if self._fleet.name(identity) == self.text:
                return identity
        return self.k_identity if self._is_known(self.k_identity) else None
