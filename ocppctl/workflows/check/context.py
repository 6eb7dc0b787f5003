"""What the tests of one check share: the charger, what it has said, and what must be put back."""

from collections.abc import Awaitable, Callable, Iterable
from typing import NamedTuple, TypeVar

from ocppctl.core import Json
from ocppctl.core.charger import Charger
from ocppctl.core.charger_settings import Feature, Setting, SettingValues
from ocppctl.core.events import FrameEvent
from ocppctl.core.statuses import IN_A_CHARGE, ReplyStatus, Status
from ocppctl.core.transaction import START_NOT_SEEN, Transaction
from ocppctl.errors import ChargerError, Error, InputError
from ocppctl.formatting import duration
from ocppctl.operations.commissioning import CheckArgs
from ocppctl.protocols.base import Reply, Request
from ocppctl.protocols.capabilities.configuration import Configuration, ConfigurationRead
from ocppctl.protocols.capabilities.control import Trigger
from ocppctl.protocols.capabilities.inspection import Inspection
from ocppctl.store import queries
from ocppctl.workflows.check.outcome import CheckRecord, Failed, NotPassed, NotSupported, Skipped
from ocppctl.workflows.check.recorder import Recorder, evidence
from ocppctl.workflows.follow import OUT_OF_SERVICE
from ocppctl.workflows.job import Job

EFFECT_S = 15
STALLED = "This computer was asleep or too busy during the test, so the charger cannot be judged."
_REFUSALS = (
    ReplyStatus.REJECTED,
    ReplyStatus.NOT_SUPPORTED,
    ReplyStatus.OCCUPIED,
    ReplyStatus.FAULTED,
    ReplyStatus.UNAVAILABLE,
)
_FREE_FIRST = (Status.AVAILABLE, Status.PREPARING, Status.FINISHING)
_CAR_FIRST = (Status.PREPARING, Status.AVAILABLE, Status.FINISHING)
_HISTORY_FRAMES = 200
# A wait shorter than this is not worth a line.
_UNANNOUNCED_S = 0.5
_MOST_STALLS = 3
_T = TypeVar("_T")


class Undo(NamedTuple):
    left: str  # what stays wrong if it fails, and how to put that right
    run: Callable[[], Awaitable[object]]


class CheckContext:
    def __init__(self, job: Job[CheckArgs], recorder: Recorder) -> None:
        self.job, self.recorder, self.now = job, recorder, job.fleet.clock.now
        self.inspection = job.capability(Inspection)
        self.record = CheckRecord(job.fleet.describe(job.charger), self.now())
        # How long a call waits for the charger to connect.
        self.connect_s = job.timeout_s
        self.connected_at = job.charger.connected_at or 0
        self.settings, self.values = ConfigurationRead(), SettingValues({})
        self.settings_error: Error | None = None
        # How many of the check's first frames it took to read the settings.
        self.settings_frames = 0
        # How each message fared when it was last asked for; None if it came.
        self.triggered: dict[Trigger, NotPassed | None] = {}
        # The message that has the readings of a running transaction.
        self.sample_trigger = Trigger.METER_VALUES
        # Frames from before the present test that its result rests on.
        self.cited: list[Json] = []
        self.warnings: list[str] = []
        # Entered before the change is sent, as an interruption may come before its answer.
        self.undos: dict[str, Undo] = {}
        self.tried_undos: set[str] = set()
        self.sample_interval_s = 60
        # Whether a whole measurement of the test charge has passed without one reading.
        self.meter_is_silent = False
        # False where a transaction may begin before its charge, and may outlast it.
        self.transaction_is_charge = True
        self.has_asked_for_use = False
        # The latest test charge, and all of them.
        self.transaction: Transaction | None = None
        self.charges: list[Transaction] = []
        # From when to when a person was asked to cause a fault.
        self.provoked: list[tuple[float, float]] = []

    @property
    def charger(self) -> Charger:
        return self.job.charger

    def claims(self, feature: Feature) -> bool | None:
        return self.job.capability(Configuration).claims(self.settings, feature)

    def lacks(self, feature: Feature, what: str) -> NotPassed:
        """Lacking a feature is a failure only for a charger that claims to have it."""
        if self.claims(feature):
            return Failed(f"{what}, although it must support the {feature.value} profile.")
        return NotSupported(f"{what}, and it does not claim the {feature.value} profile.")

    async def call(self, request: Request, feature: Feature = Feature.CORE) -> Reply:
        await self.job.online(self.connect_s)
        try:
            return await self.job.exchange(self.job.prepare(request), self.job.timeout_s)
        except ChargerError as error:
            if error.code not in ("NotImplemented", "NotSupported"):
                raise
            what = f"The charger answered {request.action} with {error.code}"
            if request.action in self.inspection.optional:
                raise NotSupported(f"{what}, which is allowed.") from error
            raise self.lacks(feature, what) from error

    async def read_setting(self, setting: Setting) -> str:
        """The setting's present value, or "" if the charger gives none."""
        await self.job.online(self.connect_s)
        configuration = self.job.capability(Configuration)
        read = await configuration.read([self.values.name(setting)])
        return (configuration.values(read).text(setting) or "").strip()

    async def ask(self, undo: str, request: Request, feature: Feature = Feature.CORE) -> Reply:
        """Make a change. If it is refused, its undo is dropped; if unanswered, that stays."""
        try:
            reply = await self.call(request, feature)
        except (NotPassed, InputError):
            del self.undos[undo]
            raise
        if reply.status in _REFUSALS:
            del self.undos[undo]
        return reply

    async def wait(self, what: str, look: Callable[[], _T], usual_s: float = EFFECT_S) -> _T:
        """`what` completes "Waiting for". Gives what `look` last saw. A stall of ours restarts the wait."""
        allowed_s = self.job.timeout_or(usual_s)
        if found := await self.recorder.until(look, min(_UNANNOUNCED_S, allowed_s)):
            return found
        self.job.activity(f"Waiting for {what}")
        for _ in range(_MOST_STALLS):
            began = self.now()
            found = await self.recorder.until(look, allowed_s - _UNANNOUNCED_S)
            if found or not self.stalled_since(began):
                return found
        raise self.refusal(STALLED)

    def stalled_since(self, moment: float) -> bool:
        now = self.now()
        return self.job.fleet.stalls.awake_s(now) < now - moment

    def waited(self, usual_s: float = EFFECT_S) -> str:
        return duration(self.job.timeout_or(usual_s))

    async def undo(self, name: str) -> None:
        self.tried_undos.add(name)
        await self.undos[name].run()
        self.undos.pop(name, None)

    def warn(self, message: str) -> None:
        """Something that the present test saw, and that does not fail it."""
        self.warnings.append(message)

    def add_evidence(self, frames: Iterable[FrameEvent]) -> None:
        self.cited += [each for each in map(evidence, frames) if each not in self.cited]

    def heard(self, mark: int) -> list[FrameEvent]:
        return [each for each in self.recorder.since(FrameEvent, mark) if each.direction == "in"]

    def arrived(self, message: Trigger, mark: int = 0) -> list[FrameEvent]:
        """The frames that brought this message during the check."""
        return [each for each in self.heard(mark) if self.inspection.carries(each, message)]

    def received(self, message: Trigger, last: int = 1) -> list[FrameEvent]:
        """The latest frames that brought this message, also from before the check."""
        frames = self.arrived(message) or [
            frame
            for action in self.inspection.actions(message)
            for frame in self._logged(action, 2 * last)
            if self.inspection.carries(frame, message)
        ]
        return sorted(frames, key=lambda each: each.time)[-last:]

    def history(self, action: str, direction: str = "in") -> list[FrameEvent]:
        """The frames of an action since the checked connection began, also from before the check."""
        earlier = [
            each
            for each in self._logged(action, _HISTORY_FRAMES)
            if each.time < self.record.began_at and self.is_current(each.time)
        ]
        frames = (*earlier, *self.recorder.since(FrameEvent))
        return [each for each in frames if (each.action, each.direction) == (action, direction)]

    def sent(self, action: str) -> list[FrameEvent]:
        return self.history(action, "out")

    def _logged(self, action: str, last: int) -> list[FrameEvent]:
        pages = queries.frames(self.job.console.journal.committed(), [self.job.identity], None, action, last)
        return [frame for page in pages for frame in page]

    def is_current(self, moment: float) -> bool:
        """Whether something happened on the connection being checked, its handshake included."""
        return moment >= self.connected_at - 0.25

    def was_provoked(self, moment: float) -> bool:
        return any(began <= moment <= ended for began, ended in self.provoked)

    def statuses(self) -> dict[int, Status]:
        """Of the connectors that have reported on this connection."""
        return {
            number: each.status
            for number, each in sorted(self.charger.connectors.items())
            if each.status and (each.reported_at or 0) >= self.connected_at
        }

    def status(self, number: int) -> Status | None:
        return self.statuses().get(number)

    def is_active(self, transaction: Transaction | None) -> bool:
        """Whether the transaction is open, and its permission to charge has not ended."""
        if transaction is None or transaction.stopped_at is not None:
            return False
        has_finished = self.status(transaction.connector or 0) is Status.FINISHING
        return self.transaction_is_charge or not (transaction.authorization_ended or has_finished)

    @property
    def is_charging(self) -> bool:
        """Whether the test charge is running."""
        return self.is_active(self.transaction)

    def is_in_use(self, transaction: Transaction) -> bool:
        """A transaction that only a cable has opened is nobody's charge."""
        if transaction is self.transaction or not self.is_active(transaction):
            return False
        has_reported = self.triggered.get(self.sample_trigger, False) is None
        is_known = START_NOT_SEEN not in transaction.notes or has_reported
        return self.transaction_is_charge or transaction.id_tag is not None or not is_known

    def refuse_if_in_use(self, only: int | None = None) -> None:
        """Someone may start charging at any moment, so this is asked before each change."""
        ours = self.transaction.connector if self.transaction else None
        running = {number for number, each in self.job.running.items() if self.is_in_use(each)}
        busy = {number for number, each in self.statuses().items() if each in IN_A_CHARGE and number != ours}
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
        if statuses.get(0) in OUT_OF_SERVICE:
            raise self.refusal(f"The charger as a whole is {statuses[0]}, so nothing was changed.")
        if wants_car and self.transaction is not None and self.transaction.connector:
            return self.transaction.connector
        if number is None:
            order = _CAR_FIRST if wants_car else _FREE_FIRST
            number = next(
                (n for wanted in order for n, status in statuses.items() if n and status is wanted), None
            )
        if number is None:
            raise self.refusal("No connector is free and in service.")
        if number not in statuses:
            raise self.refusal(f"The charger has reported no status for connector {number}.")
        if statuses[number] not in _FREE_FIRST:
            raise self.refusal(f"Connector {number} is {statuses[number]}, so it was not changed.")
        return number


Test = Callable[[CheckContext], Awaitable[str]]
