"""What the monitor borrows from the commands, so that both read a line and show a result the same way."""

from collections.abc import Callable, Sequence
from typing import Protocol

from ocppctl.client import Client
from ocppctl.core import Json

from .styled_text import Line


class Shell(Protocol):
    """`charger` is the one that a line is about if it names none."""

    def split(self, text: str) -> list[str]: ...

    def complete(self, text: str, client: Client, charger: str | None) -> Sequence[tuple[str, int, str]]:
        """Each candidate's text, how many characters it replaces, and its description."""

    def words(self, line: str, charger: str | None, known: Sequence[str]) -> list[str]:
        """`known` holds every identity and name. Raises InputError."""

    def request(self, words: list[str]) -> Json | None:
        """`{operation, charger, args, yes}` if the line is an operation. Raises InputError."""

    def run(
        self,
        words: list[str],
        client: Client,
        width: int,
        emit: Callable[[Line], None],
        ask: Callable[[str], bool],
    ) -> int: ...

    def result_lines(self, result: Json, width: int) -> list[Line]: ...
