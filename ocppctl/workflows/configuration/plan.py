"""What `config apply` has to do about each key of a file."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ocppctl.core import Json
from ocppctl.files.errors import Problems, quoted
from ocppctl.operations.configuration import checked_value, is_masked
from ocppctl.protocols.ocpp16 import config_keys
from ocppctl.security.masking import mask
from ocppctl.workflows.configuration.individual import individual_kind
from ocppctl.workflows.configuration.read import ConfigurationRead

# A charger reconnects after a change to either, and needs the key before the profile that uses it.
RECONNECTING = ("AuthorizationKey", "SecurityProfile")

# Each outcome as --json gives it, in words, and its tone. A bad one fails the job.
OUTCOMES = {
    "Unchanged": ("already set", "dim"),
    "ReadOnly": ("skipped: read-only", "dim"),
    "NoValue": ("skipped: the file has no value", "dim"),
    "Masked": ("skipped: the file hides this secret", "dim"),
    "Individual": ("skipped: belongs to one charger", "warn"),
    "Unread": ("skipped: the old value could not be read", "bad"),
    "Planned": ("to change", "warn"),
    "NotSent": ("not sent", "bad"),
    "Accepted": ("changed", "good"),
    "RebootRequired": ("changed; needs a reboot", "warn"),
    "NotKept": ("accepted, but not kept", "bad"),
    "Rejected": ("rejected", "bad"),
    "NotSupported": ("not supported", "bad"),
    "Failed": ("failed", "bad"),
    "Unknown": ("sent, but not answered", "bad"),
}


@dataclass
class Step:
    key: str
    old: str | None
    new: str | None
    outcome: str
    read_back: str | None = None
    # What the key holds, such as "a URL", if that is one charger's own.
    individual: str | None = None

    @property
    def reconnects(self) -> bool:
        return self.individual is not None or config_keys.canonical(self.key) in RECONNECTING

    def to_json(self) -> Json:
        values = {"old": self.old, "new": self.new, "readBack": self.read_back}
        shown = {name: mask({"key": self.key, "value": value})["value"] for name, value in values.items()}
        return {"key": self.key, **shown, "outcome": self.outcome}


def make_plan(
    wanted: Sequence[Json],
    present: ConfigurationRead,
    file_name: str,
    force: bool,
    *,
    identities: Collection[str],
    included: Collection[str],
) -> list[Step]:
    """The steps in the order to take them. Raises InputError if a value that must be sent is wrong.

    A key that is one charger's own is changed only if it is among `included`.
    """
    problems, steps = Problems(file_name), []
    for entry in wanted:
        held = present.get(entry["key"]) or {"key": config_keys.canonical(entry["key"]), "value": None}
        step = Step(held["key"], held["value"], entry["value"], _outcome(entry, held, present))
        if step.outcome in ("Planned", "Unread"):
            step.individual = individual_kind(step.key, (step.new, step.old), identities)
            if step.individual and entry["key"] not in included:
                step.outcome = "Individual"
        if step.outcome == "Planned":
            with problems.at(f"key {quoted(step.key)}"):
                step.new = checked_value(step.key, entry["value"], force)
        steps.append(step)
    problems.raise_any()
    return sorted(steps, key=_turn)


def _turn(step: Step) -> int:
    """A new address or identity may end the connection for good, so it goes after everything else."""
    name = config_keys.canonical(step.key)
    if name in RECONNECTING:
        return 1 + RECONNECTING.index(name)
    return 0 if step.individual is None else 1 + len(RECONNECTING)


def _outcome(entry: Json, held: Json, present: ConfigurationRead) -> str:
    name, standard = held["key"], config_keys.lookup(held["key"])
    if entry["value"] is None:
        return "NoValue"
    if is_masked(entry["value"]):
        return "Masked"
    if config_keys.same_value(name, held["value"], entry["value"]):
        return "Unchanged"
    if entry["readonly"] or held.get("readonly", standard is not None and standard.access == "R"):
        return "ReadOnly"
    # A key that it claims not to have is still tried: write-only ones often go unlisted.
    return "Unread" if name in present.unread else "Planned"
