"""The columns of a connector, which the site and a charger's overview share."""

import time
from typing import Any

from ocppctl import clock
from ocppctl.display.events import describe, fault, phases, status_tone
from ocppctl.display.text import duration, local_time, safe
from ocppctl.model import Json

from ..ink import Line, fit
from ..state import Outlet, Site
from ..widgets.columns import Column


def since(moment: str | None) -> str | None:
    return None if moment is None else duration(int(time.time() - clock.seconds(moment)))


def thousands(amount: float | None, digits: int) -> str | None:
    return None if amount is None else f"{amount / 1000:.{digits}f}"


def _status(outlet: Outlet) -> tuple[Any, str | None]:
    status = outlet.connector.get("status")
    if status == "Faulted":
        return "FAULTED", "alarm"
    return status, status_tone(status) if outlet.charger["online"] else "dim"


def _percent(amount: float | None) -> str | None:
    return None if amount is None else f"{amount:.0f}%"


NUMBER: Column[Outlet] = Column("#", lambda row: row.connector.get("id"), right=True)
STATUS: Column[Outlet] = Column("Status", _status, least=13, most=16)
ERROR: Column[Outlet] = Column("Error", lambda row: (fault(row.connector), "bad"), least=8, most=34)
POWER: Column[Outlet] = Column("kW", lambda row: thousands(row.power_w, 1), right=True)
ENERGY: Column[Outlet] = Column(
    "kWh", lambda row: thousands(row.connector.get("transactionWh"), 2), right=True
)
SOC: Column[Outlet] = Column("SoC", lambda row: _percent(row.connector.get("socPercent")), right=True)
TAG: Column[Outlet] = Column("Tag", lambda row: row.connector.get("idTag"), least=4, most=20)
TIME: Column[Outlet] = Column("Time", lambda row: since(row.connector.get("startedAt")), right=True)
TRANSACTION: Column[Outlet] = Column(
    "Tx", lambda row: row.connector.get("transactionId"), right=True, extra=2
)
CURRENT: Column[Outlet] = Column(
    "Current", lambda row: phases(row.connector.get("currentA"), "A"), right=True, extra=3
)


def event_line(site: Site, event: Json, *, named: bool) -> Line:
    who = [(fit(safe(site.name(event["charger"])), 11) + " ", "strong")] if named else []
    return [
        (local_time(event["time"], "%H:%M:%S "), "dim"),
        *who,
        (f"{event['event']:<13}", "dim"),
        describe(event),
    ]
