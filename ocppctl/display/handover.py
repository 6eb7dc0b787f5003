"""The words of a handover, for the terminal and the report alike."""

from collections.abc import Sequence

from ocppctl.core import Json
from ocppctl.display.text import count
from ocppctl.formatting import shell_words

LISTS = ("changes", "running", "undelivered")
OUTCOMES = {
    "unknown": "The charger never confirmed this, so the outcome is unknown.",
    "deferred": "The charger accepted this for later.",
}


def is_open(entry: Json) -> bool:
    return any(entry[name] for name in LISTS)


def totals(entries: Sequence[Json]) -> Json:
    return {name: sum(len(each[name]) for each in entries) for name in LISTS}


def in_words(counts: Json) -> str:
    nouns = ("change", "running transaction", "undelivered transaction")
    return ", ".join(
        count(counts[name], noun) for name, noun in zip(LISTS, nouns, strict=True) if counts[name]
    )


def export_command(charger: str) -> str:
    rest = ("--csv", "--", charger) if charger.startswith("-") else (charger, "--csv")
    return shell_words("ocppctl", "transactions", *rest)


def reminders(entries: Sequence[Json]) -> list[str]:
    connected = [each for each in entries if each["hasConnected"]]
    if not connected:
        return []
    which = "the charger" if len(connected) == 1 else "each charger"
    found = [f"Before you leave, point {which} back at its own backend, and see that it connects there."]
    if any(each["isFreeWithoutServer"] for each in connected):
        found.append(
            "A K Charger without a server lets anyone charge for free: "
            "3 minutes after it boots, or an hour after its last answer."
        )
    return found
