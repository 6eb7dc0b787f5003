"""Who may charge: the local list, the cache, and asking the central system."""

import time
from collections.abc import Callable, Sequence

from ocppctl import timestamps
from ocppctl.sim.ocpp.connector import SimAuthorization, TagInfo
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.outbox import Payload

_MOST_CACHED = 1000


class Tags:
    def __init__(self, context: SimContext) -> None:
        self._context, self._settings = context, context.settings
        self._version = 0
        self.listed: dict[str, TagInfo] = {}
        self.cached: dict[str, TagInfo] = {}

    def authorize(self, wanted: SimAuthorization, then: Callable[[TagInfo], None]) -> None:
        """Call `then` with the result, at once or when the central system has answered."""

        def answered(info: TagInfo | None) -> None:
            if info:
                self.remember(wanted.tag, info)
            then(info or self._offline_result(wanted.tag))

        known = self.known(wanted.tag)
        if known and known.status == "Accepted" and self._settings.flag("LocalPreAuthorize"):
            then(known)
        else:
            self._context.wire.authorize(wanted, answered)

    def known(self, tag: str) -> TagInfo | None:
        info = self.listed.get(tag.casefold()) if self._settings.flag("LocalAuthListEnabled") else None
        if info is None and self._settings.flag("AuthorizationCacheEnabled"):
            info = self.cached.get(tag.casefold())
        if info and info.expiry and timestamps.seconds(info.expiry) < time.time():
            return info._replace(status="Expired")
        return info

    def _offline_result(self, tag: str) -> TagInfo:
        known = self.known(tag)
        if known and (known.status != "Accepted" or self._settings.flag("LocalAuthorizeOffline")):
            return known
        return TagInfo("Accepted" if self._settings.flag("AllowOfflineTxForUnknownId") else "Invalid")

    def remember(self, tag: str, info: TagInfo) -> None:
        if self._settings.flag("AuthorizationCacheEnabled") and tag.casefold() not in self.listed:
            self.cached[tag.casefold()] = info
            if len(self.cached) > _MOST_CACHED:
                del self.cached[next(iter(self.cached))]

    def clear_cache(self, request: Payload) -> Payload:
        self.cached.clear()
        return {"status": "Accepted"}

    def list_version(self) -> int:
        if "bad-list-version" in self._context.faults:
            return -7
        return self._version if self.listed else 0

    def update_list(self, version: int, full: bool, entries: Sequence[tuple[str, TagInfo | None]]) -> str:
        """An entry without information deletes its tag. Returns the status of the update."""
        changes = {tag.casefold(): info for tag, info in entries}
        if not full and version <= (self._version if self.listed else 0):
            return "VersionMismatch"
        merged = changes if full else self.listed | changes
        listed = {tag: info for tag, info in merged.items() if info}
        if (
            len(changes) < len(entries)
            or len(entries) > self._settings.number("SendLocalListMaxLength")
            or len(listed) > self._settings.number("LocalAuthListMaxLength")
            or (full and len(listed) < len(entries))
            or (listed and version <= 0)
        ):
            return "Failed"
        self.listed, self._version = listed, version
        return "Accepted"
