"""What the journal holds: events, transactions and findings."""

from collections.abc import Hashable, Iterator, Sequence

from ocppctl import timestamps
from ocppctl.client import Client
from ocppctl.core import Json
from ocppctl.core.events import Event, StatusEvent, event_from_json
from ocppctl.display.connectors import SEVERITY_STYLES
from ocppctl.display.events import describe
from ocppctl.display.text import local_time
from ocppctl.formatting import duration, energy

from ..styled_text import Line, facts
from ..widgets.columns import Column
from .connector_columns import since, thousands
from .view import EventRecords, RecordsView

_LAST = 500
_DAY_AND_TIME = "%m-%d %H:%M:%S"


def _latest_note(records: Sequence[object] | None) -> str:
    return f"the latest {_LAST}" if len(records or ()) == _LAST else ""


class HistoryView(EventRecords[Event]):
    TITLE = "History"
    EMPTY = "Nothing has happened yet."

    def read(self, client: Client, scope: str | None) -> list[Event]:
        return [event_from_json(each) for each in reversed(client.call("history", charger=scope, last=_LAST))]

    def note(self) -> str:
        return _latest_note(self.records)

    def columns(self) -> Sequence[Column[Event]]:
        return (
            Column("Time", lambda row: (local_time(row.time, _DAY_AND_TIME), "dim")),
            *self.who(),
            Column("Event", lambda row: row.tag()),
            Column("What happened", describe, least=20, fills=True),
        )

    def identify(self, row: Event) -> Hashable:
        state = (row.connector, row.status) if isinstance(row, StatusEvent) else None
        return row.time, row.charger, row.tag(), state

    def detail(self, row: Event, width: int) -> Iterator[Line]:
        yield [describe(row)]
        yield from facts(
            each for each in row.to_json().items() if each[0] not in ("charger", "event") and each[1] != []
        )


def _lasted(row: Json) -> str | None:
    if row["startedAt"] and row["stoppedAt"]:
        return duration(round(timestamps.seconds(row["stoppedAt"]) - timestamps.seconds(row["startedAt"])))
    return None if row["stoppedAt"] else since(row["startedAt"])


def _ending(row: Json) -> tuple[str | None, str | None]:
    return (row["reason"], None) if row["stoppedAt"] else ("running", "good")


class TransactionsView(RecordsView):
    TITLE = "Transactions"
    EMPTY = "No transaction yet."

    def read(self, client: Client, scope: str | None) -> list[Json]:
        return list(reversed(client.call("transactions", charger=scope, last=_LAST)))

    def note(self) -> str:
        return _latest_note(self.records)

    def columns(self) -> Sequence[Column[Json]]:
        return (
            Column("Id", lambda row: row["id"], least=8, right=True),
            *self.who(),
            Column("#", lambda row: row["connector"], right=True),
            Column("Tag", lambda row: row["idTag"], least=8, most=20),
            Column("Started", lambda row: local_time(row["startedAt"], _DAY_AND_TIME)),
            Column("Time", _lasted, right=True),
            Column("kWh", lambda row: thousands(row["energyWh"], 2), right=True),
            Column("Ended by", _ending, least=8, most=16),
            Column("Meter start", lambda row: energy(row["meterStartWh"]), right=True, extra=2),
            Column("Meter stop", lambda row: energy(row["meterStopWh"]), right=True, extra=2),
            Column("Notes", lambda row: ("; ".join(row["notes"]), "warn"), least=12, extra=1, fills=True),
        )

    def identify(self, row: Json) -> Hashable:
        return row["charger"], row["id"], row["receivedAt"]

    def searchable(self, row: Json) -> str:
        return f"{super().searchable(row)} {_ending(row)[0]}"

    def detail(self, row: Json, width: int) -> Iterator[Line]:
        def at(moment: str | None, meter_wh: float | None) -> str | None:
            return moment and local_time(moment) + ("" if meter_wh is None else f" at {meter_wh:,.0f} Wh")

        return facts(
            {
                "Started": at(row["startedAt"], row["meterStartWh"]),
                "Stopped": at(row["stoppedAt"], row["meterStopWh"]),
                "Tag": " ".join(filter(None, (row["idTag"], row["tagStatus"]))),
                "Notes": "; ".join(row["notes"]),
                "Energy": energy(row["energyWh"]),
                "Reason": row["reason"],
                "Transaction": row["id"],
                "Connector": row["connector"],
                "Reservation": row["reservationId"],
            }.items()
        )


class FindingsView(RecordsView):
    TITLE = "Findings"
    DEFAULT_CLASSES = "explained"
    EMPTY = "No problem was found in the messages so far."

    def read(self, client: Client, scope: str | None) -> list[Json]:
        worst_first = list(SEVERITY_STYLES)
        return sorted(
            client.call("findings", charger=scope), key=lambda row: worst_first.index(row["severity"])
        )

    def columns(self) -> Sequence[Column[Json]]:
        return (
            Column("Severity", lambda row: (row["severity"], SEVERITY_STYLES[row["severity"]])),
            *self.who(),
            Column("Rule", lambda row: row["rule"], least=14),
            Column("Count", lambda row: row["count"], right=True),
            Column("Last", lambda row: (since(row["lastSeen"]), "dim"), right=True),
            Column("Message", lambda row: row["message"], least=20, fills=True),
        )

    def identify(self, row: Json) -> Hashable:
        return row["charger"], row["rule"], row["firstSeen"], row["message"]

    def detail(self, row: Json, width: int) -> Iterator[Line]:
        yield [(row["message"], SEVERITY_STYLES[row["severity"]] if row["severity"] != "info" else None)]
        yield [("Try: ", "key"), (row["hint"], None)]
        yield from facts(
            {
                "Rule": f"{row['rule']} ({row['section']})" if row["section"] else row["rule"],
                "Seen": (
                    f"{row['count']:,}× from {local_time(row['firstSeen'])} to {local_time(row['lastSeen'])}"
                ),
                "Caused by": f"the {row['side']}",
                "Example": row["example"],
            }.items()
        )
