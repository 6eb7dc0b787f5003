"""Deciding whether a tag may charge."""

import hashlib
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from ocppctl import timestamps
from ocppctl.core import Json
from ocppctl.core.charger import Charger
from ocppctl.core.fleet.transactions import LATE_S
from ocppctl.core.statuses import Registration, TagStatus

if TYPE_CHECKING:
    from ocppctl.core.fleet.fleet import Fleet

# Long enough to walk to the car and plug in.
_GRANT_S = 15 * 60


class Authorization(NamedTuple):
    status: TagStatus
    expires_at: float | None
    parent: str | None


def _expires_at(entry: Json) -> float | None:
    return timestamps.seconds(entry["expiryDate"]) if entry.get("expiryDate") else None


def _digest(id_tag: str, until: float) -> str:
    """A tag may be a PIN, so a grant does not store its text."""
    return hashlib.sha256(f"{until:.3f} {id_tag.casefold()}".encode(errors="replace")).hexdigest()


def _is_for(grant: Json, id_tag: str) -> bool:
    """Earlier releases stored the text."""
    return grant.get("digest") == _digest(id_tag, grant["until"]) or grant.get("idTag") == id_tag.casefold()


class Authorizer:
    def __init__(self, fleet: "Fleet") -> None:
        self._fleet = fleet
        # By charger: a test that answers for a tag and the connector that it starts on, or gives None.
        self.overrides: dict[str, Callable[[str, int | None], Authorization | None]] = {}

    def decide(
        self,
        charger: Charger,
        id_tag: str,
        *,
        starting_on: int | None = None,
        started_at: float | None = None,
    ) -> Authorization:
        """ConcurrentTx applies only with `starting_on`, because a tag is also presented to end a charge.

        A start uses up the grant of our remote start. One that was queued since `started_at` may be long
        over, so it does not compete with a charge that began later.
        """
        fleet = self._fleet
        if (override := self.overrides.get(charger.id)) and (decided := override(id_tag, starting_on)):
            return decided
        entry = fleet.registry.tags.get(id_tag.casefold(), {})
        parent = entry.get("parentIdTag") or None
        if self._granted(charger, id_tag, starting_on):
            return Authorization(TagStatus.ACCEPTED, None, parent)
        status = self.tag_status(id_tag)
        if Registration.REJECTED in (charger.registration, fleet.registration(charger.id)):
            status = TagStatus.INVALID
        elif status is TagStatus.ACCEPTED and entry and starting_on is not None:
            elsewhere = [
                other
                for other in fleet.transactions.running_with(id_tag)
                if started_at is None or min(other.started_at or 0, fleet.clock.now()) < started_at + LATE_S
            ]
            if any((other.charger, other.connector) != (charger.id, starting_on) for other in elsewhere):
                status = TagStatus.CONCURRENT_TX
        return Authorization(status, _expires_at(entry), parent)

    def tag_status(self, id_tag: str) -> TagStatus:
        """What the registry and the console's settings say of a tag, wherever it is presented."""
        entry = self._fleet.registry.tags.get(id_tag.casefold())
        if entry is None:
            return TagStatus.ACCEPTED if self._fleet.settings.accept_all_tags else TagStatus.INVALID
        status, expires_at = TagStatus(entry["status"]), _expires_at(entry)
        if status is TagStatus.ACCEPTED and expires_at is not None and expires_at <= self._fleet.clock.now():
            return TagStatus.EXPIRED
        return status

    def preauthorize(self, charger: Charger, id_tag: str, connector: int | None) -> None:
        """Accept a tag for one start. The grant is stored, as an embedded console may end first."""
        until = self._fleet.clock.now() + _GRANT_S
        grant = {"digest": _digest(id_tag, until), "connector": connector, "until": until}
        self._fleet.save_state(charger, "grants", [*self._grants(charger), grant])

    def revoke(self, charger: Charger, id_tag: str, connector: int | None) -> None:
        grants = self._grants(charger)
        for grant in reversed(grants):
            if grant["connector"] == connector and _is_for(grant, id_tag):
                grants.remove(grant)
                self._fleet.save_state(charger, "grants", grants)
                return

    def _grants(self, charger: Charger) -> list[Json]:
        return [
            grant
            for grant in charger.persisted_state.get("grants", ())
            if grant["until"] > self._fleet.clock.now()
        ]

    def _granted(self, charger: Charger, id_tag: str, starting_on: int | None) -> bool:
        for grant in self._grants(charger):
            if not _is_for(grant, id_tag):
                continue
            if starting_on is None:
                return True
            if grant["connector"] in (None, starting_on):
                self.revoke(charger, id_tag, grant["connector"])
                return True
        return False
