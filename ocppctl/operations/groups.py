"""The headings that commands are listed under, in the order shown."""

from enum import StrEnum


class Group(StrEnum):
    CONSOLE = "Console"
    MONITORING = "Monitoring"
    CONTROL = "Control"
    CHARGING = "Charging"
    CONFIGURATION = "Configuration"
    TAGS = "Tags and lists"
    SMART_CHARGING = "Smart charging"
    TRANSFERS = "Firmware and logs"
    COMMISSIONING = "Commissioning"
    K_CHARGER = "K Charger"
    CHARGERS = "Chargers"
    SECURITY = "Security"
    SIMULATORS = "Simulators"
