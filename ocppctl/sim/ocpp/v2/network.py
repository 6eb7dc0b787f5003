"""The slots for network connection profiles, and which one the station connects with (A05, B09, B10)."""

from typing import NamedTuple

from websockets import InvalidURI
from websockets.uri import parse_uri

from ocppctl.sim.ocpp.behaviour import Behaviour
from ocppctl.sim.ocpp.control import Rejection
from ocppctl.sim.ocpp.outbox import Payload
from ocppctl.sim.ocpp.security import CENTRAL
from ocppctl.sim.ocpp.v2.variables import PRIORITY, SLOTS


class SimNetworkProfile(NamedTuple):
    url: str
    security_profile: int


class Network:
    def __init__(self, behaviour: Behaviour, url: str) -> None:
        self._settings, self._security = behaviour.context.settings, behaviour.security
        self._stored = {SLOTS[0]: SimNetworkProfile(url, self._security_profile())}
        self._candidates = list(self._stored.values())  # in order of priority, as they were at the last boot
        self._working = self.chosen = self._candidates[0]

    def _security_profile(self) -> int:
        return self._settings.number("SecurityProfile")

    def set_network_profile(self, request: Payload) -> Payload:
        slot, data = str(request["configurationSlot"]), request["connectionData"]
        profile = SimNetworkProfile(data["ocppCsmsUrl"], data["securityProfile"])
        if slot not in SLOTS:
            raise Rejection("InvalidConfSlot", f"the slots are {', '.join(SLOTS)}")
        if data["ocppTransport"] != "JSON" or not data.get("ocppVersion", "OCPP2").startswith("OCPP2"):
            raise Rejection("UnsupportedParam", "the station speaks only OCPP 2 over JSON")
        try:
            secure = parse_uri(profile.url).secure
        except (InvalidURI, ValueError):
            raise Rejection("InvalidURL", "the URL is not a WebSocket URL") from None
        if profile.security_profile < self._security_profile():
            raise Rejection("NoSecurityDowngrade", "the security profile is lower than the one in use")
        if profile.security_profile > 3 or (
            profile.security_profile and secure != (profile.security_profile > 1)
        ):
            raise Rejection("InvalidValue", "security profile 1 needs a ws URL, and 2 and 3 need a wss URL")
        self._stored[slot] = profile
        return {"status": "Accepted"}

    def check_priority(self, value: str) -> None:
        """Raises Rejection unless the station could connect with each of these slots."""
        for slot in value.split(","):
            if slot not in self._stored:
                raise Rejection("InvalidNetworkConf", f"slot {slot} has no profile")
            level = self._stored[slot].security_profile
            if level <= self._security_profile():
                continue
            if level > 1 and all(kind != CENTRAL for kind, _ in self._security.installed()):
                raise Rejection("InvalidNetworkConf", f"slot {slot} needs a CSMSRootCertificate")
            if level == 3 and not self._security.has_client_certificate():
                raise Rejection("InvalidNetworkConf", f"slot {slot} needs a client certificate")
            if level < 3 and self._settings.password() is None:
                raise Rejection("InvalidNetworkConf", f"slot {slot} needs a BasicAuthPassword")

    def rebooted(self) -> None:
        listed = [self._stored[slot] for slot in self._settings.items(PRIORITY) if slot in self._stored]
        # The profile that last worked is the last resort (B10.FR.07).
        self._candidates = list(dict.fromkeys([*listed, self._working]))

    def choose_url(self, failures: int) -> str:
        attempts = self._settings.number("OCPPCommCtrlr.NetworkProfileConnectionAttempts")
        self.chosen = self._candidates[failures // attempts % len(self._candidates)]
        return self.chosen.url

    def connected(self) -> None:
        """After an upgrade of the security profile, the weaker slots are deleted (A05.FR.06)."""
        self._working, level = self.chosen, self.chosen.security_profile
        if level > self._security_profile():
            self._settings["SecurityProfile"] = str(level)
            self._stored = {
                slot: each for slot, each in self._stored.items() if each.security_profile >= level
            }
            self._candidates = [each for each in self._candidates if each.security_profile >= level]
            self._settings[PRIORITY] = ",".join(
                slot for slot in self._settings.items(PRIORITY) if slot in self._stored
            )
