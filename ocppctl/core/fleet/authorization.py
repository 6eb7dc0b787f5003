"""Deciding whether a tag may charge."""

import time
from typing import TYPE_CHECKING

from ocppctl import timestamps
from ocppctl.core import Json
from ocppctl.core.charger import Charger

if TYPE_CHECKING:
    from ocppctl.core.fleet.fleet import Fleet

# Long enough to walk to the car and plug in.
_GRANT_S = 15 * 60


class Authorizer:
    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet

    def decide(self, charger: Charger, id_tag: str, *, starting_on: int | None = None) -> Json:
        """The idTagInfo for a tag.

        ConcurrentTx applies only with `starting_on`, because a tag is also presented to end a charge.
        A start uses up the grant of our remote start.
        """
        entry = self._fleet.registry.tags.get(id_tag.casefold(), {})
        info = {field: entry[field] for field in ("expiryDate", "parentIdTag") if entry.get(field)}
        if self._granted(charger, id_tag, starting_on):
            info.pop("expiryDate", None)
            return info | {"status": "Accepted"}
        status = self.tag_status(id_tag)
        if "Rejected" in (charger.registration, self._fleet.registration(charger.id)):
            status = "Invalid"
        elif status == "Accepted" and entry and starting_on is not None:
            elsewhere = self._fleet.transactions.running_with(id_tag)
            if any((other.charger, other.connector) != (charger.id, starting_on) for other in elsewhere):
                status = "ConcurrentTx"
        return info | {"status": status}

    def tag_status(self, id_tag: str) -> str:
        """What the registry and the console's rules say of a tag, wherever it is presented."""
        entry = self._fleet.registry.tags.get(id_tag.casefold())
        if entry is None:
            return "Accepted" if self._fleet.settings.accept_all_tags else "Invalid"
        expiry = entry.get("expiryDate")
        if entry["status"] == "Accepted" and expiry and timestamps.seconds(expiry) <= time.time():
            return "Expired"
        return str(entry["status"])

    def preauthorize(self, charger: Charger, id_tag: str, connector: int | None) -> None:
        """Accept a tag for one start. It is stored, as an embedded console may be gone before the start
        comes.
        """
        grant = {"idTag": id_tag.casefold(), "connector": connector, "until": time.time() + _GRANT_S}
        self._fleet.save_state(charger, "grants", [*self._grants(charger), grant])

    def revoke(self, charger: Charger, id_tag: str, connector: int | None) -> None:
        grants = self._grants(charger)
        for grant in reversed(grants):
            if (grant["idTag"], grant["connector"]) == (id_tag.casefold(), connector):
                grants.remove(grant)
                self._fleet.save_state(charger, "grants", grants)
                return

    def _grants(self, charger: Charger) -> list[Json]:
        return [grant for grant in charger.persisted_state.get("grants", ()) if grant["until"] > time.time()]

    def _granted(self, charger: Charger, id_tag: str, starting_on: int | None) -> bool:
        for grant in self._grants(charger):
            if grant["idTag"] != id_tag.casefold():
                continue
            if starting_on is None:
                return True
            if grant["connector"] in (None, starting_on):
                self.revoke(charger, id_tag, grant["connector"])
                return True
        return False
