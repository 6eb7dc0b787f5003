"""One charger: what it is, its connectors, and what flows through the selected one."""

import time
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from typing import ClassVar, NamedTuple

from textual.app import ComposeResult
from textual.binding import BindingType

from ocppctl import timestamps
from ocppctl.client import Client
from ocppctl.core import Json, TransactionId
from ocppctl.core.events import Event, MeterEvent, event_from_json
from ocppctl.core.reading import ALL_PHASES
from ocppctl.display.connectors import SEVERITY_STYLES, fault, is_faulty
from ocppctl.display.plot import Point
from ocppctl.display.text import ago, count, local_time
from ocppctl.errors import Error
from ocppctl.formatting import energy, quantity
from ocppctl.protocols import table

from ..async_client import begin
from ..controller import AppController
from ..keys import key
from ..state import ConnectorRow, connector_rows, name_of
from ..styled_text import Line, Span, facts, wrap
from ..widgets.backdrop import Backdrop
from ..widgets.columns import Column
from ..widgets.panel import Panel
from ..widgets.plots import PlotWidget
from . import connector_columns as shown
from .view import COPY, View

_LEAST_WINDOW_S, _MOST_WINDOW_S = 3600, 12 * 3600
_MOST_POINTS = 1500
_RELOAD_S = 1


class PlotSample(NamedTuple):
    moment: float
    transaction: TransactionId | None
    power_w: float | None
    register_wh: float | None


class Overview(View[ConnectorRow]):
    TITLE = "Connectors"
    EMPTY = "This charger is no longer known. Esc goes back."
    BINDINGS: ClassVar[list[BindingType]] = [
        key("enter", "open", "Details", "Show all that is known of the charger and the connector"),
        COPY,
    ]

    def __init__(self, controller: AppController) -> None:
        super().__init__(controller)
        self._samples: dict[int, list[PlotSample]] = {}
        self._history: list[Event] = []
        self._findings: list[Json] = []
        self._loaded: tuple[int, float] = (-1, 0)
        self._identity = Panel(self._identity_lines, grows=3, classes="framed", id="identity")
        controller.site.on_meter = self._on_meter_event

    def compose(self) -> ComposeResult:
        yield self._identity
        yield self.grid
        yield Panel(self._electrical, grows=3, id="electrical")
        with Backdrop(id="plots"):
            yield PlotWidget("Power", "kW", self._power)
            yield PlotWidget("Energy", "kWh", self._energy)
        with Backdrop(id="records"):
            for title, draw in (("History", self._history_lines), ("Findings", self._finding_lines)):
                panel = Panel(draw, classes="framed")
                panel.caption(title)
                yield panel

    def columns(self) -> Sequence[Column[ConnectorRow]]:
        return (
            *(shown.NUMBER, shown.STATUS),
            Column("For", lambda row: (shown.since(row.connector.get("statusAt")), "dim"), right=True),
            *(shown.ERROR, shown.POWER, shown.CURRENT, shown.ENERGY, shown.SOC),
            *(shown.TRANSACTION, shown.TAG, shown.TIME),
            Column("Meter", lambda row: energy(row.connector.get("registerWh")), right=True, extra=4),
        )

    def identify(self, row: ConnectorRow) -> Hashable:
        return row.key

    def charger_of(self, row: ConnectorRow) -> str:
        return row.key[0]

    def target(self) -> ConnectorRow | None:
        return self.grid.selected

    def rows(self) -> Sequence[ConnectorRow]:
        charger = self.controller.site.chargers.get(self.scope or "")
        rows = self.filtered(connector_rows(charger)) if charger else []
        if len(rows) != len(self.grid.rows):
            self.grid.styles.height = max(len(rows), 1) + 3
        stamp = self.controller.site.changes[self.scope]
        if stamp != self._loaded[0] and time.monotonic() - self._loaded[1] > _RELOAD_S:
            self._loaded = stamp, time.monotonic()
            begin(self, self._load_history, "records")
        return rows

    def enter(self, scope: str | None) -> None:
        if scope != self.scope:
            self._samples, self._history, self._findings = {}, [], []
        self._loaded = (-1, 0)
        super().enter(scope)
        begin(self, self._load_samples, "samples")

    def leave(self) -> None:
        self.workers.cancel_node(self)

    def detail(self, row: ConnectorRow, width: int) -> Iterator[Line]:
        charger, connector = row
        yield [(name_of(charger), "strong")]
        nested = ("connectors", "details", "reservations")
        yield from facts(
            [*(each for each in charger.items() if each[0] not in nested), *charger["details"].items()]
        )
        for title, fields in (
            ("Connector", connector),
            *(("Reservation", each) for each in charger["reservations"]),
        ):
            yield from ([], [(title, "strong")], *facts(fields.items()))

    async def _load_history(self) -> None:
        def read(client: Client) -> tuple[list[Event], list[Json]]:
            client.connect()
            history = [event_from_json(each) for each in client.call("history", charger=scope, last=30)]
            return history, client.call("findings", charger=scope)

        scope = self.scope
        with suppress(Error):
            self._history, self._findings = await self.controller.clients.do(read)
            self.moved()

    async def _load_samples(self) -> None:
        def read(client: Client) -> dict[int, list[PlotSample]]:
            client.connect()
            samples: dict[int, list[PlotSample]] = {}
            for reading in client.stream("readings", charger=scope, since=timestamps.iso(since)):
                moment = timestamps.seconds(reading["time"])
                sample = PlotSample(
                    moment, reading["transactionId"], reading["powerW"], reading["registerWh"]
                )
                _add(samples.setdefault(reading["connector"], []), sample)
            return samples

        scope, now = self.scope, time.time()
        connectors = self.controller.site.chargers.get(scope or "", {}).get("connectors", ())
        starts = [timestamps.seconds(each["startedAt"]) for each in connectors if each.get("startedAt")]
        since = max(min([now - _LEAST_WINDOW_S, *starts]), now - _MOST_WINDOW_S)
        with suppress(Error):
            self._samples = await self.controller.clients.do(read)
            self.moved()

    def _on_meter_event(self, event: MeterEvent) -> None:
        if event.charger == self.scope:
            sample = PlotSample(event.measured_at, event.transaction_id, event.power_w, event.register_wh)
            _add(self._samples.setdefault(event.connector, []), sample)

    def _plotted(self) -> list[PlotSample]:
        """The running charge, or else the last one."""
        connector = self.grid.selected.connector if self.grid.selected else {}
        samples = self._samples.get(connector.get("id", -1), [])
        charge = connector.get("transactionId")
        if charge is None:
            charge = next(
                (each.transaction for each in reversed(samples) if each.transaction is not None), None
            )
        return [each for each in samples if each.transaction == charge] or samples

    def _power(self) -> list[Point]:
        return [(each.moment, each.power_w / 1000) for each in self._plotted() if each.power_w is not None]

    def _energy(self) -> list[Point]:
        known = [(each.moment, each.register_wh) for each in self._plotted() if each.register_wh is not None]
        connector = self.grid.selected.connector if self.grid.selected else {}
        baseline_wh = known[0][1] if known else 0
        if connector.get("registerWh") is not None and connector.get("transactionWh") is not None:
            baseline_wh = connector["registerWh"] - connector["transactionWh"]
        return [(moment, round(register_wh - baseline_wh, 3) / 1000) for moment, register_wh in known]

    def _identity_lines(self, width: int, height: int) -> Iterator[Line]:
        charger = self.controller.site.chargers.get(self.scope or "")
        if charger is None:
            return
        self._identity.caption(f"{charger['name']} ({charger['id']})" if charger["name"] else charger["id"])
        make = " ".join(filter(None, (charger["vendor"], charger["model"])))
        protocol = table.label(charger["protocol"])
        found = self.controller.site.findings[charger["id"]]
        yield [
            (f"{make}  " if make else "", "strong"),
            *_labelled(firmware=charger["firmware"], serial=charger["serial"]),
            (f"{count(found, 'finding')}" if found else "", "warn"),
        ]
        yield [
            self.controller.site.link(charger),
            (f"  {protocol}  ", None),
            *_labelled(
                seen=charger["lastSeen"] and ago(charger["lastSeen"]),
                booted=charger["bootedAt"] and ago(charger["bootedAt"]),
                at=charger["address"],
            ),
        ]

    def _electrical(self, width: int, height: int) -> Iterator[Line]:
        connector = self.grid.selected.connector if self.grid.selected else {}
        amperes, volts = connector.get("currentA") or {}, connector.get("voltageV") or {}
        by_phase = {
            "flowing" if phase == ALL_PHASES else phase: " ".join(
                quantity(each[phase], unit) for each, unit in ((amperes, "A"), (volts, "V")) if phase in each
            )
            for phase in {**amperes, **volts}
        }
        others = {
            label: quantity(connector[field], unit, digits)
            for label, field, unit, digits in (
                ("offered", "offeredA", "A", 1),
                ("grid", "frequencyHz", "Hz", 2),
                ("temperature", "temperatureC", "°C", 0),
            )
            if connector.get(field) is not None
        }
        problem = ", ".join(filter(None, (fault(connector), connector.get("info"))))
        yield _labelled(**by_phase) or [("No current or voltage has been reported.", "dim")]
        yield [
            (f"{problem}  " if problem else "", "bad" if fault(connector) else None),
            ("d explains it.  " if is_faulty(connector) else "", "key"),
            *_labelled(**others, measured=connector.get("readingAt") and ago(connector["readingAt"])),
        ]

    def _history_lines(self, width: int, height: int) -> Iterator[Line]:
        return (
            shown.event_line(self.controller.site, event, named=False) for event in self._history[-height:]
        )

    def _finding_lines(self, width: int, height: int) -> Iterator[Line]:
        if not self._findings:
            yield [("No problem was found in the charger's messages.", "dim")]
        for each in self._findings:
            head = f"{local_time(each['lastSeen'], '%H:%M:%S')} {each['rule']} ×{each['count']} "
            yield from wrap([[(head, SEVERITY_STYLES[each["severity"]]), (each["message"], None)]], width)


def _labelled(**values: str | None) -> list[Span]:
    return [
        span
        for label, value in values.items()
        if value
        for span in ((f"{label} ", "dim"), (f"{value}   ", None))
    ]


def _add(kept: list[PlotSample], sample: PlotSample) -> None:
    kept.append(sample)
    if len(kept) > _MOST_POINTS:
        # The past gets coarser, and the newest half stays as it is.
        kept[: len(kept) // 2] = kept[: len(kept) // 2 : 2]
