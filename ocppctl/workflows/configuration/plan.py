"""What `config apply` has to do about each key of a file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum

from ocppctl.core import Json
from ocppctl.core.charger_settings import Setting
from ocppctl.errors import InputError
from ocppctl.files.errors import Problems, quoted
from ocppctl.operations.configuration import checked_value, is_masked
from ocppctl.protocols.capabilities.configuration import ConfigurationRead
from ocppctl.protocols.capabilities.settings_catalogue import Catalogue, catalogue_for
from ocppctl.security.masking import mask
from ocppctl.workflows.configuration.individual import Individual

# A charger reconnects after a change to either, and needs the password before the profile that uses it.
_RECONNECTING = (Setting.PASSWORD, Setting.SECURITY_PROFILE)


class SettingOutcome(Enum):
    """As --json gives it, how the summary counts it, in words, and its style. A bad one fails the job."""

    UNCHANGED = "Unchanged", "already set", "already set", "dim"
    READ_ONLY = "ReadOnly", "skipped", "skipped: read-only", "dim"
    NO_VALUE = "NoValue", "skipped", "skipped: the file has no value", "dim"
    MASKED = "Masked", "skipped", "skipped: the file hides this secret", "dim"
    STATE = "State", "skipped", "skipped: a state or a measurement", "dim"
    NO_EQUIVALENT = "NoEquivalent", "skipped", "skipped: not in this OCPP version", "warn"
    INDIVIDUAL = "Individual", "skipped", "skipped: belongs to one charger", "warn"
    UNREAD = "Unread", "not done", "skipped: the old value could not be read", "bad"
    PLANNED = "Planned", "to change", "to change", "warn"
    NOT_SENT = "NotSent", "not done", "not sent", "bad"
    ACCEPTED = "Accepted", "changed", "changed", "good"
    REBOOT_REQUIRED = "RebootRequired", "changed", "changed; needs a reboot", "warn"
    NOT_KEPT = "NotKept", "not done", "accepted, but not kept", "bad"
    REJECTED = "Rejected", "not done", "rejected", "bad"
    NOT_SUPPORTED = "NotSupported", "not done", "not supported", "bad"
    FAILED = "Failed", "not done", "failed", "bad"
    UNKNOWN = "Unknown", "not done", "sent, but not answered", "bad"

    def __init__(self, code: str, counted_as: str, words: str, style: str) -> None:
        self.code, self.counted_as, self.words, self.style = code, counted_as, words, style


@dataclass
class SettingChange:
    key: str
    old: str | None
    new: str | None
    outcome: SettingOutcome
    read_back: str | None = None
    individual: Individual | None = None
    # Steps that may end the connection have a turn above 0, and go last.
    turn: int = 0

    def to_json(self) -> Json:
        values = {"old": self.old, "new": self.new, "readBack": self.read_back}
        shown = {name: mask({"key": self.key, "value": value})["value"] for name, value in values.items()}
        return {"key": self.key, **shown, "outcome": self.outcome.code}


def translate(
    wanted: Sequence[Json], catalogue: Catalogue, file_name: str, note: Callable[[str], None]
) -> list[Json]:
    """The file's entries in the charger's own names and words. `typed` is the name in the file."""
    problems, found = Problems(file_name), dict[str, Json]()
    for entry in wanted:
        value, remark = (
            catalogue.translated(entry["key"], entry["value"]) if entry["value"] else (entry["value"], None)
        )
        if remark:
            note(remark)
        name = catalogue.canonical(entry["key"])
        first = found.setdefault(
            name.casefold(), entry | {"key": name, "value": value, "typed": entry["key"]}
        )
        if not catalogue.same_value(name, first["value"], value):
            cause = f"{quoted(first['typed'])} is the same setting, and has another value."
            problems.add(f"key {quoted(entry['key'])}", InputError(cause, "Keep one of them."))
    problems.raise_any()
    return list(found.values())


def make_plan(
    wanted: Sequence[Json],
    present: ConfigurationRead,
    catalogue: Catalogue,
    file_name: str,
    force: bool,
    judge: Callable[[Json, SettingChange], None],
) -> list[SettingChange]:
    """The steps in the order to take them. Raises InputError if a value that must be sent is wrong.

    `judge` gets each entry that differs with its step, and marks a key that must not be copied.
    """
    problems, steps = Problems(file_name), []
    reconnecting = [catalogue.name_of(setting) for setting in _RECONNECTING]
    for entry in wanted:
        held = present.get(entry["key"]) or {"key": entry["key"], "value": None}
        step = SettingChange(
            held["key"], held["value"], entry["value"], _outcome(entry, held, present, catalogue)
        )
        if step.outcome in (SettingOutcome.PLANNED, SettingOutcome.UNREAD):
            judge(entry, step)
        if step.outcome is SettingOutcome.PLANNED:
            with problems.at(f"key {quoted(step.key)}"):
                step.new = checked_value(step.key, entry["value"], force, catalogue)
        if entry["key"] in reconnecting:
            step.turn = 1 + reconnecting.index(entry["key"])
        elif step.individual is not None:
            # A new address or identity may end the connection for good.
            step.turn = 1 + len(reconnecting)
        steps.append(step)
    problems.raise_any()
    return sorted(steps, key=lambda step: step.turn)


def _outcome(entry: Json, held: Json, present: ConfigurationRead, catalogue: Catalogue) -> SettingOutcome:
    name, standard = held["key"], catalogue.lookup(held["key"])
    if entry["value"] is None:
        return SettingOutcome.NO_VALUE
    if is_masked(entry["value"]):
        return SettingOutcome.MASKED
    if catalogue.same_value(name, held["value"], entry["value"]):
        return SettingOutcome.UNCHANGED
    if entry["readonly"] or held.get("readonly", standard is not None and standard.access == "R"):
        return SettingOutcome.READ_ONLY
    if catalogue.name_fault(name):
        return (
            SettingOutcome.NO_EQUIVALENT
            if catalogue_for([name]).lookup(name)
            else SettingOutcome.NOT_SUPPORTED
        )
    # A key that the charger claims not to have is still tried, because write-only keys are often not listed.
    return SettingOutcome.UNREAD if entry["key"] in present.unread else SettingOutcome.PLANNED
