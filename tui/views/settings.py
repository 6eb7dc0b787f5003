"""A charger's configuration. It is read only when asked for, since that upsets some chargers."""

from collections.abc import Hashable, Iterator, Sequence
from typing import ClassVar

from textual.binding import BindingType

from ocppctl.client import Client
from ocppctl.core import Json
from ocppctl.core.charger_settings import REMEMBERED_CHARS
from ocppctl.errors import InputError
from ocppctl.protocols import ALL_OCPP, OCPP2
from ocppctl.protocols.capabilities.settings_catalogue import catalogue_of
from ocppctl.security.masking import MASK

from ..keys import key
from ..styled_text import Line
from ..widgets.columns import Column
from .view import RecordsView


def _described(row: Json, protocol: str) -> Json:
    """What the charger reported counts for more than the standard."""
    standard = catalogue_of(protocol).lookup(row["key"])
    access = "write-only" if standard and standard.access == "W" else "writable"
    is_read_only = standard and standard.access == "R" if row["readonly"] is None else row["readonly"]
    return {"unit": standard and standard.unit, **row} | {
        "description": standard.description if standard else "",
        "access": "read-only" if is_read_only else access,
    }


def _style(row: Json, writable: str | None = None) -> str | None:
    return "dim" if row["access"] == "read-only" else writable


class SettingsView(RecordsView):
    TITLE = "Configuration"
    DEFAULT_CLASSES = "explained"
    _shown_protocol = ""
    BINDINGS: ClassVar[list[BindingType]] = [
        key("r", "read", "Read", "Read every setting from the charger"),
        key("enter,e", "edit", "Edit", "Change the setting"),
        key("a", "add", "", "Change a setting that is not listed"),
    ]

    def read(self, client: Client, scope: str | None) -> list[Json]:
        rows = (
            _described(row, self._protocol) for row in client.call("remembered", charger=scope)["settings"]
        )
        return sorted(rows, key=lambda row: row["key"].casefold().partition("."))

    def enter(self, scope: str | None) -> None:
        super().enter(scope)
        self._shown_protocol = self._protocol

    def tick(self) -> None:
        if self._shown_protocol != self._protocol:
            self._shown_protocol = self._protocol
            self.grid.reset(self.columns())
        super().tick()

    def columns(self) -> Sequence[Column[Json]]:
        names: list[Column[Json]] = [Column("Key", lambda row: (row["key"], _style(row, "strong")), 34, 44)]
        is_model = self._protocol in OCPP2
        if is_model:
            names = [
                Column("Component", lambda row: (row["key"].partition(".")[0], "dim"), 16, 26),
                Column("Variable", lambda row: (row["key"].partition(".")[2], _style(row, "strong")), 26, 40),
            ]
        return (
            *names,
            Column("Value", lambda row: (row["value"], _style(row)), least=12, most=36),
            Column("Unit", lambda row: (row["unit"] or "", "dim"), least=4),
            Column("Access", lambda row: (row["access"], _style(row))),
            Column("Meaning", lambda row: (row["description"], "dim"), least=24, extra=1, fills=True),
        )

    def identify(self, row: Json) -> Hashable:
        return str(row["key"])

    def searchable(self, row: Json) -> str:
        return " ".join(
            str(row.get(field) or "") for field in ("key", "meaning", "value", "access", "description")
        )

    def detail(self, row: Json, width: int) -> Iterator[Line]:
        yield [(row["key"], "strong"), (" = ", "dim"), (row["value"], None)]
        takes = f" Allowed: {row['takes']}." if row.get("takes") and not row["readonly"] else ""
        alias = f" OCPP 1.6: {row['meaning']}." if row.get("meaning") else ""
        yield [(f"{row['description'] or 'A vendor-specific key.'}{takes}{alias}", "dim")]

    def copied(self, row: Json) -> str:
        return f"{row['key']}={row['value'] or ''}"

    def note(self) -> str:
        return "as last read; r reads again" if self.records else ""

    def empty(self) -> Sequence[Line]:
        if not self._has_settings:
            return [[("The K Charger protocol has no settings.", "dim")]]
        if self.records == []:
            return [
                [("Press ", None), ("r", "key"), (" to read the settings from the charger.", None)],
                [("Settings are read only on request, because reading restarts some chargers.", "dim")],
            ]
        return super().empty()

    @property
    def _protocol(self) -> str:
        return str(self.controller.site.chargers.get(self.scope or "", {}).get("protocol"))

    @property
    def _has_settings(self) -> bool:
        return self._protocol in ALL_OCPP

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return self._has_settings and action != "open" and super().check_action(action, parameters)

    def action_read(self) -> None:
        self.controller.submit(
            {"operation": "get-configuration", "charger": self.scope, "args": {}}, quiet=True
        )

    async def action_edit(self) -> None:
        row = self.grid.selected
        if row is None:
            return
        if row["readonly"]:
            self.controller.show_error(InputError(f"The charger says that {row['key']} is read-only."))
            return
        value = row["value"] or ""
        is_whole = MASK not in value and len(value) < REMEMBERED_CHARS
        await self._change({"key": row["key"], "value": value if is_whole else ""})

    async def action_add(self) -> None:
        await self._change({})

    async def _change(self, typed: dict[str, str]) -> None:
        if (target := self.target()) is not None:
            await self.controller.open_form("change-configuration", target, typed)
