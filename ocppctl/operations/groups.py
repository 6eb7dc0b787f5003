"""The headings that commands are listed under, in the order of a visit."""

from enum import StrEnum


class Group(StrEnum):
    CONSOLE = "Connect"
    CHARGERS = "Connect: registered chargers"
    MONITORING = "Find the fault"
    CONTROL = "Fix: control"
    CHARGING = "Fix: charging"
    CONFIGURATION = "Fix: configuration"
    TAGS = "Fix: tags and lists"
    SMART_CHARGING = "Fix: smart charging"
    TRANSFERS = "Fix: firmware and logs"
    SECURITY = "Fix: security"
    K_CHARGER = "Fix: K Charger"
    COMMISSIONING = "Prove it"
    HANDOVER = "Leave"
    SIMULATORS = "Practise"

    @property
    def topic(self) -> str:
        """The heading's first word, which `help` takes."""
        return self.split()[0].rstrip(":").lower()
