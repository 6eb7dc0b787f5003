"""What is known about a kind of finding before any charger commits it."""

from typing import Literal, NamedTuple


class Rule(NamedTuple):
    """`section` is a chapter of OCPP 1.6 edition 2 unless it names another document."""

    severity: Literal["info", "warning", "error"]
    section: str
    hint: str
