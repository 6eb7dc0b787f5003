"""Who may charge: the local list, the cache, and asking the central system (3.5)."""

import time
from collections.abc import Callable

from ocppctl import clock
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.outbox import Payload, QueuedCall

_MOST_CACHED = 1000


class Tags:
    def __init__(self, context: SimContext) -> None:
        self._context, self._settings = context, context.settings
        self.version = 0
        self.listed: dict[str, Payload] = {}
        self.cached: dict[str, Payload] = {}

    def authorize(self, tag: str, then: Callable[[Payload], None]) -> None:
        """Call `then` with the tag's idTagInfo, at once or when the central system has answered."""

        def answered(reply: Payload | None) -> None:
            if reply:
                self.remember(tag, reply["idTagInfo"])
            then(reply["idTagInfo"] if reply else self._offline_result(tag))

        known = self.known(tag)
        if known and known["status"] == "Accepted" and self._settings.flag("LocalPreAuthorize"):
            then(known)
        else:
            self._context.outbox.put(QueuedCall("Authorize", {"idTag": tag}, on_reply=answered))

    def known(self, tag: str) -> Payload | None:
        info = self.listed.get(tag.casefold()) if self._settings.flag("LocalAuthListEnabled") else None
        if info is None and self._settings.flag("AuthorizationCacheEnabled"):
            info = self.cached.get(tag.casefold())
        if info and "expiryDate" in info and clock.seconds(info["expiryDate"]) < time.time():
            return info | {"status": "Expired"}
        return info

    def _offline_result(self, tag: str) -> Payload:
        known = self.known(tag)
        if known and (known["status"] != "Accepted" or self._settings.flag("LocalAuthorizeOffline")):
            return known
        return {"status": "Accepted" if self._settings.flag("AllowOfflineTxForUnknownId") else "Invalid"}

    def remember(self, tag: str, info: Payload) -> None:
        if self._settings.flag("AuthorizationCacheEnabled") and tag.casefold() not in self.listed:
            self.cached[tag.casefold()] = info
            if len(self.cached) > _MOST_CACHED:
                del self.cached[next(iter(self.cached))]

    def clear_cache(self, request: Payload) -> Payload:
        self.cached.clear()
        return {"status": "Accepted"}

    def get_local_list_version(self, request: Payload) -> Payload:
        if "bad-list-version" in self._context.faults:
            return {"listVersion": -7}
        return {"listVersion": self.version if self.listed else 0}

    def send_local_list(self, request: Payload) -> Payload:
        entries, full = request.get("localAuthorizationList", []), request["updateType"] == "Full"
        changes = {entry["idTag"].casefold(): entry.get("idTagInfo") for entry in entries}
        if not full and request["listVersion"] <= (self.version if self.listed else 0):
            return {"status": "VersionMismatch"}
        merged = changes if full else self.listed | changes
        listed = {tag: info for tag, info in merged.items() if info}
        if (
            len(changes) < len(entries)
            or len(entries) > self._settings.number("SendLocalListMaxLength")
            or len(listed) > self._settings.number("LocalAuthListMaxLength")
            or (full and len(listed) < len(entries))
            or (listed and request["listVersion"] <= 0)
        ):
            return {"status": "Failed"}
        self.listed, self.version = listed, request["listVersion"]
        return {"status": "Accepted"}
