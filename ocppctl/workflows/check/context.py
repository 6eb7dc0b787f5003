"""What the tests of one check share: the charger, what it has said, and what must be put back."""

import time
from collections.abc import Awaitable, Callable, Iterable
from typing import NamedTuple, TypeVar

from ocppctl import timestamps
from ocppctl.core import Json, charger_settings
from ocppctl.core.charger import Charger
from ocppctl.core.transaction import Transaction
from ocppctl.display.text import duration
from ocppctl.errors import ChargerError, Error, InputError
from ocppctl.operations.commissioning import CheckArgs
from ocppctl.protocols.capabilities.configuration import ConfigurationRead
from ocppctl.store import queries
from ocppctl.values import squash
from ocppctl.workflows.check.outcome import CheckRecord, Failed, NotPassed, NotSupported, Skipped
from ocppctl.workflows.check.recorder import Recorder, evidence
from ocppctl.workflows.job import Job

EFFECT_S = 15
_IN_USE = ("Charging", "SuspendedEV", "SuspendedEVSE")
_REFUSALS = ("Rejected", "NotSupported", "Occupied", "Faulted", "Unavailable")
_FREE_FIRST = ("Available", "Preparing", "Finishing")
_CAR_FIRST = ("Preparing", "Available", "Finishing")
_HISTORY_FRAMES = 200
# A wait shorter than this is not worth a line.
_UNANNOUNCED_S = 0.5
_T = TypeVar("_T")


class Undo(NamedTuple):
    left: str  # what stays wrong if it fails, and how to put that right
    run: Callable[[], Awaitable[object]]


class CheckContext:
    def __init__(self, job: Job[CheckArgs], recorder: Recorder) -> None:
        self.job, self.recorder = job, recorder
        self.record = CheckRecord(job.fleet.describe(job.charger), time.time())
        self.connected_at = job.charger.connected_at or 0
        self.settings = ConfigurationRead()
        self.settings_error: Error | None = None
        # How each message fared when it was last asked for; None if it came.
        self.triggered: dict[str, NotPassed | None] = {}
        # Frames from before the present test that its result rests on.
        self.cited: list[Json] = []
        self.warnings: list[str] = []
        # Entered before the change is sent, as an interruption may come before its answer.
        self.undos: dict[str, Undo] = {}
        self.tried_undos: set[str] = set()
        self.sample_interval_s = 60
        # Whether a whole measurement of the test charge has passed without one reading.
        self.meter_is_silent = False
        # What another protocol calls the frames that do the work of OCPP's.
        self.actions: dict[str, str] = {}
        self.transaction: Transaction | None = None

    @property
    def charger(self) -> Charger:
        return self.job.charger

    def setting(self, key: str) -> str | None:
        return (self.settings.get(key) or {}).get("value")

    def whole_setting(self, key: str) -> int | None:
        text = (self.setting(key) or "").strip()
        return int(text) if text.isdecimal() and len(text) < 10 else None

    def claims(self, profile: str) -> bool:
        claimed = charger_settings.items(self.setting("SupportedFeatureProfiles") or "")
        return profile == "Core" or squash(profile) in map(squash, claimed)

    def lacks(self, profile: str, what: str) -> NotPassed:
        """Lacking a feature is a failure only for a charger that claims to have it."""
        if self.claims(profile):
            return Failed(f"{what}, although it must support the {profile} profile.")
        return NotSupported(f"{what}, and it does not claim the {profile} profile.")

    async def call(self, action: str, payload: Json, profile: str = "Core") -> Json:
        await self.job.online(self.job.timeout_s)
        try:
            return await self.job.call_wire(action, payload, timeout_s=self.job.timeout_s)
        except ChargerError as error:
            if error.code in ("NotImplemented", "NotSupported"):
                raise self.lacks(profile, f"The charger answered {action} with {error.code}") from error
            raise

    async def read_setting(self, key: str) -> str:
        """The key's present value, or "" if the charger gives none."""
        entries = (await self.call("GetConfiguration", {"key": [key]})).get("configurationKey", ())
        return next((str(each.get("value")).strip() for each in entries if each.get("key") == key), "")

    async def ask(self, undo: str, action: str, payload: Json, profile: str = "Core") -> object:
        """The status of a change. If it is refused, its undo is dropped; if unanswered, that stays."""
        try:
            status = (await self.call(action, payload, profile)).get("status")
        except (NotPassed, InputError):
            del self.undos[undo]
            raise
        if status in _REFUSALS:
            del self.undos[undo]
        return status

    async def wait(self, what: str, look: Callable[[], _T], usual_s: float = EFFECT_S) -> _T:
        """`what` completes "Waiting for". Gives what `look` last saw."""
        patience_s = self.job.timeout_or(usual_s)
        if found := await self.recorder.until(look, min(_UNANNOUNCED_S, patience_s)):
            return found
        self.job.activity(f"Waiting for {what}")
        return await self.recorder.until(look, patience_s - _UNANNOUNCED_S)

    def waited(self, usual_s: float = EFFECT_S) -> str:
        return duration(self.job.timeout_or(usual_s))

    async def undo(self, name: str) -> None:
        self.tried_undos.add(name)
        await self.undos[name].run()
        self.undos.pop(name, None)

    def warn(self, message: str) -> None:
        """Something that the present test saw, and that does not fail it."""
        self.warnings.append(message)

    def add_evidence(self, frames: Iterable[Json]) -> None:
        self.cited += [frame for frame in frames if frame not in self.cited]

    def received(self, action: str, last: int = 1) -> list[Json]:
        """The latest frames of an action from the charger, also from before the check."""
        action, journal = self.actions.get(action, action), self.job.console.journal
        if frames := self.recorder.since("frame", direction="in", action=action):
            return frames[-last:]
        journal.commit()
        logged = queries.frames(journal.database, [self.job.identity], None, action, 2 * last)
        return [evidence(frame.to_json()) for page in logged for frame in page if frame.direction == "in"][
            -last:
        ]

    def history(self, action: str, direction: str = "in") -> list[Json]:
        """The frames of an action since the checked connection began, also from before the check."""
        journal, seen = (
            self.job.console.journal,
            self.recorder.since("frame", action=action, direction=direction),
        )
        journal.commit()
        pages = queries.frames(journal.database, [self.job.identity], None, action, _HISTORY_FRAMES)
        logged = [
            evidence(frame.to_json()) for page in pages for frame in page if frame.direction == direction
        ]
        first = seen[0]["time"] if seen else timestamps.iso(time.time() + 1)
        return [each for each in logged if each["time"] < first and self.is_current(each["time"])] + seen

    def is_current(self, moment: str) -> bool:
        """Whether something happened on the connection being checked, its handshake included."""
        return timestamps.seconds(moment) >= self.connected_at - 0.25

    def statuses(self) -> dict[int, str]:
        """Of the connectors that have reported on this connection."""
        return {
            number: each.status
            for number, each in sorted(self.charger.connectors.items())
            if each.status and (each.reported_at or 0) >= self.connected_at
        }

    def status(self, number: int) -> str | None:
        return self.statuses().get(number)

    @property
    def is_charging(self) -> bool:
        """Whether the test charge is running."""
        return self.transaction is not None and self.transaction.stopped_at is None

    def refuse_if_in_use(self, only: int | None = None) -> None:
        """Someone may start charging at any moment, so this is asked before each change."""
        ours = self.transaction.connector if self.transaction else None
        running = {number for number, each in self.job.running.items() if each is not self.transaction}
        busy = {number for number, status in self.statuses().items() if status in _IN_USE and number != ours}
        for number in sorted(running | busy):
            if only in (None, number):
                raise self.refusal(
                    f"Connector {number} has a running transaction, which the check does not disturb."
                )
        if not self.statuses():
            raise self.refusal("The charger has reported no status, so someone may be charging.")

    def refusal(self, reason: str) -> Skipped:
        self.record.cut_short = True
        return Skipped(reason)

    def connector(self, *, wants_car: bool = False) -> int:
        """The connector to change. Unless the person named one, nobody may be charging on any."""
        number: int | None = self.job.args.connector
        self.refuse_if_in_use(number)
        statuses = self.statuses()
        if statuses.get(0) in ("Faulted", "Unavailable"):
            raise self.refusal(f"The charger as a whole is {statuses[0]}, so nothing was changed.")
        if wants_car and self.transaction is not None and self.transaction.connector:
            return self.transaction.connector
        if number is None:
            order = _CAR_FIRST if wants_car else _FREE_FIRST
            number = next(
                (n for wanted in order for n, status in statuses.items() if n and status == wanted), None
            )
        if number is None:
            raise self.refusal("No connector is free and in service.")
        if number not in statuses:
            raise self.refusal(f"The charger has reported no status for connector {number}.")
        if statuses[number] not in _FREE_FIRST:
            raise self.refusal(f"Connector {number} is {statuses[number]}, so it was not changed.")
        return number


Test = Callable[[CheckContext], Awaitable[str]]
