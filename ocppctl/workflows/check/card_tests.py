"""The guided tests of the card reader. The console's answer to the card is never stored."""

from collections.abc import Iterator
from contextlib import contextmanager

from ocppctl.core.events import AuthorizeEvent
from ocppctl.core.fleet.authorization import Authorization
from ocppctl.core.statuses import IN_A_CHARGE, Status, TagStatus
from ocppctl.formatting import duration
from ocppctl.workflows.check.charging_tests import ChargeWatch, wait_for_id_sent
from ocppctl.workflows.check.context import CheckContext
from ocppctl.workflows.check.outcome import Failed, Skipped
from ocppctl.workflows.check.person import Charges, ask_person, provoking, waiting_car

# The charger's own cache forgets an accepted card after this long.
_CACHED_S = 300
_START_S = 30
_MAY_START_S = 10


class _CardWatch(ChargeWatch):
    """Learns its tag from the first card that is presented."""

    def __init__(self, context: CheckContext, number: int) -> None:
        super().__init__(context, number, "")
        self._others = {
            (each.id_tag or "").casefold() for each in context.job.running.values() if context.is_in_use(each)
        }

    def is_ours(self, id_tag: str | None) -> bool:
        return bool(self.tag) and super().is_ours(id_tag)

    def adopt(self, id_tag: str | None, connector: int | None) -> bool:
        """A card that is charging elsewhere is a customer's."""
        if (
            id_tag
            and not self.tag
            and connector in (None, self.number)
            and id_tag.casefold() not in self._others
        ):
            self.tag = id_tag
        return self.is_ours(id_tag) and connector in (None, self.number)

    def asked(self) -> AuthorizeEvent | None:
        events = self.context.recorder.since(AuthorizeEvent, self.mark)
        return next((each for each in events if self.adopt(each.id_tag, each.connector)), None)

    def has_card(self) -> bool:
        """A charger that knows a card may start without asking."""
        running = self.context.job.running.get(self.number)
        if running is not None and self.context.is_active(running):
            self.adopt(running.id_tag, self.number)
        return bool(self.asked() or self.tag)


@contextmanager
def _answering(watch: _CardWatch, charges: Charges, status: TagStatus) -> Iterator[None]:
    context = watch.context
    overrides = context.job.fleet.authorizer.overrides

    def decide(id_tag: str, connector: int | None) -> Authorization | None:
        expires_at = context.now() + _CACHED_S if status is TagStatus.ACCEPTED else None
        return Authorization(status, expires_at, None) if watch.adopt(id_tag, connector) else None

    context.undos["charge"], overrides[context.job.identity] = charges.undo(watch), decide
    try:
        with provoking(context):
            yield
    finally:
        del overrides[context.job.identity]
        if not watch.has_card():
            del context.undos["charge"]


async def _present(watch: _CardWatch, text: str) -> None:
    if not await ask_person(watch.context, text, "the card", watch.has_card):
        raise Failed(
            "The technician presented a card, but the charger reported none. "
            "The reader may be faulty or switched off, or may not read this kind of card."
        )


async def card(charges: Charges, context: CheckContext) -> str:
    watch = _CardWatch(context, number := await waiting_car(context))
    which = "a card that the backend accepts" if context.job.console.settings.relay else "any card"
    with _answering(watch, charges, TagStatus.ACCEPTED):
        await _present(watch, f"Present {which} to the reader, to start a charge on connector {number}.")
        await context.wait("the charge to start", lambda: watch.charge() or watch.is_refused(), _START_S)
    if watch.is_refused():
        raise context.refusal(f"The charger read card {watch.tag}, but the central system refused it.")
    if transaction := watch.charge():
        await wait_for_id_sent(watch)
        return f"Card {watch.tag} started transaction {transaction.id} on connector {number}."
    lack = f"Card {watch.tag} was accepted, but no charge began within {context.waited(_START_S)}."
    if context.status(number) is Status.AVAILABLE or context.inspection.needs_load_to_start(context.settings):
        raise context.refusal(f"{lack} The car was unplugged, or took no charge.")
    raise Failed(lack)


async def unknown_card(charges: Charges, context: CheckContext) -> str:
    watch = _CardWatch(context, number := await waiting_car(context))

    watch_s = min(_MAY_START_S, context.job.timeout_s)

    def has_started() -> bool:
        return context.status(number) in IN_A_CHARGE or bool(
            context.transaction_is_charge and watch.transaction()
        )

    with _answering(watch, charges, TagStatus.INVALID):
        await _present(
            watch,
            "Present a card that is not a customer's to the reader. "
            "The card is refused, so no charge must start.",
        )
        # Some chargers start such a charge under no tag.
        watch.is_linked = lambda each: each.connector == number and context.status(number) in IN_A_CHARGE
        # Where a transaction brings the card, the charger had already decided by itself.
        asked = watch.asked()
        was_asked = asked is not None and (context.transaction_is_charge or asked.connector is None)
        context.job.activity("Watching that no charge starts")
        started = await context.recorder.until(has_started, watch_s)
        watch.transaction()
    if not was_asked:
        raise context.refusal(
            f"The charger did not ask about card {watch.tag}, so its cache or local list knows the card. "
            "Use another card."
        )
    if not watch.is_refused():
        raise context.refusal(f"The backend accepts card {watch.tag}. Use a card that it does not know.")
    if started:
        raise Failed(f"Card {watch.tag} was refused, but the charger started a charge on connector {number}.")
    if context.status(number) is not Status.PREPARING:
        raise Skipped(f"Connector {number} became {context.status(number)}, so no charge could have started.")
    context.undos.pop("charge", None)
    return f"Card {watch.tag} was refused, and no charge started within {duration(watch_s)}."
