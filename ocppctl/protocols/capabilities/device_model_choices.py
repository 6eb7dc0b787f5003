"""The choices of the device model's requests. The command line imports them, so this file stays light."""

from typing import Literal

Inventory = Literal["full", "configuration", "summary"]
Criterion = Literal["active", "available", "enabled", "problem"]
MonitorGroup = Literal["threshold", "delta", "periodic"]
MonitoringBase = Literal["all", "factory-default", "hard-wired-only"]
