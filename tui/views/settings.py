"""A charger's configuration. It is read only when asked for, since that upsets some chargers."""

from collections.abc import Hashable, Iterator, Sequence
from typing import ClassVar

from textual.binding import BindingType

from ocppctl.client import Client
from ocppctl.core import Json
from ocppctl.errors import InputError
from ocppctl.protocols import OCPP16
from ocppctl.protocols.ocpp16 import config_keys
from ocppctl.security.masking import MASK

from ..keys import key
from ..styled_text import Line
from ..widgets.columns import Column
from .view import Records

# The console remembers no more of a value than this.
_REMEMBERED_CHARS = 500


def _about(row: Json, field: str) -> str:
    return getattr(config_keys.lookup(row["key"]), field, None) or ""


class SettingsView(Records):
    TITLE = "Configuration"
    DEFAULT_CLASSES = "explained"
    BINDINGS: ClassVar[list[BindingType]] = [
        key("r", "read", "Read", "Read every setting from the charger"),
        key("enter,e", "edit", "Edit", "Change the setting"),
        key("a", "add", "", "Change a setting that is not listed"),
    ]

    def read(self, client: Client, scope: str | None) -> list[Json]:
        return sorted(
            client.call("remembered", charger=scope)["settings"], key=lambda row: row["key"].casefold()
        )

    def columns(self) -> Sequence[Column[Json]]:
        return (
            Column(
                "Key", lambda row: (row["key"], "dim" if row["readonly"] else "strong"), least=34, most=44
            ),
            Column(
                "Value", lambda row: (row["value"], "dim" if row["readonly"] else None), least=12, most=36
            ),
            Column("Unit", lambda row: (_about(row, "unit"), "dim")),
            Column("Access", lambda row: ("read-only", "dim") if row["readonly"] else "writable"),
            Column("Meaning", lambda row: (_about(row, "description"), "dim"), least=24, extra=1, fills=True),
        )

    def identify(self, row: Json) -> Hashable:
        return str(row["key"])

    def searchable(self, row: Json) -> str:
        access = "read-only" if row["readonly"] else "writable"
        return f"{row['key']} {row['value']} {access} {_about(row, 'description')}"

    def detail(self, row: Json, width: int) -> Iterator[Line]:
        yield [(row["key"], "strong"), (" = ", "dim"), (row["value"], None)]
        yield [(_about(row, "description") or "A vendor-specific key.", "dim")]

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
    def _has_settings(self) -> bool:
        return self.controller.site.chargers.get(self.scope or "", {}).get("protocol") == OCPP16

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
        is_whole = MASK not in value and len(value) < _REMEMBERED_CHARS
        await self._change({"key": row["key"], "value": value if is_whole else ""})

    async def action_add(self) -> None:
        await self._change({})

    async def _change(self, typed: dict[str, str]) -> None:
        if (target := self.target()) is not None:
            await self.controller.open_form("change-configuration", target, typed)
