"""The columns of a connector, which the site and a charger's overview share."""

import time
from typing import Any

from ocppctl import timestamps
from ocppctl.core.events import Event
from ocppctl.core.statuses import Status
from ocppctl.display.connectors import fault, phases, status_of, status_style
from ocppctl.display.events import describe
from ocppctl.display.text import local_time, safe
from ocppctl.formatting import duration

from ..state import ConnectorRow, SiteState
from ..styled_text import Line, fit
from ..widgets.columns import Column


def since(moment: str | None) -> str | None:
    return None if moment is None else duration(int(time.time() - timestamps.seconds(moment)))


def thousands(amount: float | None, digits: int) -> str | None:
    return None if amount is None else f"{amount / 1000:.{digits}f}"


def _status(row: ConnectorRow) -> tuple[Any, str | None]:
    status = status_of(row.connector)
    if status is Status.FAULTED:
        return "FAULTED", "alarm"
    return status, status_style(status) if row.charger["online"] else "dim"


def _percent(amount: float | None) -> str | None:
    return None if amount is None else f"{amount:.0f}%"


NUMBER: Column[ConnectorRow] = Column("#", lambda row: row.connector.get("id"), right=True)
STATUS: Column[ConnectorRow] = Column("Status", _status, least=13, most=16)
ERROR: Column[ConnectorRow] = Column("Error", lambda row: (fault(row.connector), "bad"), least=8, most=34)
POWER: Column[ConnectorRow] = Column("kW", lambda row: thousands(row.power_w, 1), right=True)
ENERGY: Column[ConnectorRow] = Column(
    "kWh", lambda row: thousands(row.connector.get("transactionWh"), 2), right=True
)
SOC: Column[ConnectorRow] = Column("SoC", lambda row: _percent(row.connector.get("socPercent")), right=True)
TAG: Column[ConnectorRow] = Column("Tag", lambda row: row.connector.get("idTag"), least=4, most=20)
TIME: Column[ConnectorRow] = Column("Time", lambda row: since(row.connector.get("startedAt")), right=True)
TRANSACTION: Column[ConnectorRow] = Column(
    "Tx", lambda row: row.connector.get("transactionId"), most=10, right=True, extra=2
)
CURRENT: Column[ConnectorRow] = Column(
    "Current", lambda row: phases(row.connector.get("currentA"), "A"), right=True, extra=3
)


def event_line(site: SiteState, event: Event, *, named: bool) -> Line:
    who = [(fit(safe(site.name(event.charger or None)), 11) + " ", "strong")] if named else []
    return [
        (local_time(event.time, "%H:%M:%S "), "dim"),
        *who,
        (f"{event.tag():<13}", "dim"),
        describe(event),
    ]
