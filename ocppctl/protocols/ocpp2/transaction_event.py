"""TransactionEvent. A transaction is merged from its events, in any order and with any repeats."""

from ocppctl import limits
from ocppctl.core import Json, rules
from ocppctl.core.charger import Connector
from ocppctl.core.events import AuthorizeEvent
from ocppctl.core.fleet.electrical import flow
from ocppctl.core.fleet.refusals import was_refused
from ocppctl.core.statuses import IN_A_CHARGE, Status, TagStatus
from ocppctl.core.transaction import START_NOT_SEEN, EventNumbers, Transaction
from ocppctl.formatting import clip
from ocppctl.protocols.ocpp2 import rules as ocpp2_rules
from ocppctl.protocols.ocpp2 import samples, status
from ocppctl.protocols.ocpp2.tokens import Token, token_info
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.protocols.ocppj.conformance import usable_time
from ocppctl.protocols.ocppj.samples import by_moment
from ocppctl.security.masking import MASK

_SAMPLING = ("MeterValuePeriodic", "MeterValueClock")
_AUTHORIZING = ("Authorized", "RemoteStart")
_ENDING_AUTHORIZATION = ("StopAuthorized", "RemoteStop", "Deauthorized", "UnlockCommand", "EVConnectTimeout")
_FROM_FIRST_SAMPLE = "energy counted from the first sample"
# The fields of `transactionInfo` that are shown with a transaction.
_DETAILS = ("remoteStartId", "chargingState", "timeSpentCharging")
_NO_INFO: Json = {}


def transaction_event(call: CallContext) -> Json:
    if call.payload.get("transactionInfo", _NO_INFO).get("transactionId"):
        return _Event(call).apply()
    # The missing id has its finding. The samples are kept, and the token is answered.
    call.payload = call.payload | {"evseId": call.payload.get("evse", {}).get("id")}
    samples.meter_values(call)
    return {"idTokenInfo": token_info(call, Token.of(call))} if "idToken" in call.payload else {}


class _Event:
    __slots__ = ("call", "info", "is_new", "kind", "moment", "offline", "transaction", "trigger")

    def __init__(self, call: CallContext) -> None:
        payload, tracker = call.payload, call.fleet.transactions
        self.call, self.info = call, payload["transactionInfo"]
        self.kind, self.trigger = payload.get("eventType"), payload.get("triggerReason")
        self.offline, text = bool(payload.get("offline")), payload.get("timestamp")
        if self.offline:
            self.moment = usable_time(text, call.now) or call.now
        else:
            context = "Sample.Clock" if self.trigger == "MeterValueClock" else None
            self.moment = call.conformance.moment(text, call.now, context)
        name = self.info["transactionId"][: limits.KEPT_TEXT_CHARS]
        known = tracker.find(call.charger.id, "id", name)
        if known is not None and self.kind == "Started" and self._reuses_id(known):
            call.note(
                ocpp2_rules.TRANSACTION_ID_REUSED, f"The charger gave the id {name} to a second transaction."
            )
            known = None
        self.is_new = known is None
        self.transaction = known or tracker.draft(call.charger, None, name)

    def apply(self) -> Json:
        call, transaction = self.call, self.transaction
        is_latest, is_repeat = self._count()
        # Most events bring only samples, which need neither the transaction's row nor a sync to the disk.
        is_routine = self.kind == "Updated" and self.trigger in _SAMPLING and is_latest and not self.is_new
        answer = self._answer_token(is_repeat) if "idToken" in call.payload else {}
        if not is_repeat:
            if not is_routine or transaction.connector is None or len(self.info) > 1:
                self._merge(is_latest)
            self._record_samples(is_latest)
            if self.kind == "Ended":
                self._end()
        if not is_routine or answer:
            call.fleet.transactions.check_complete(transaction)
            call.fleet.journal.save_transaction(transaction)
            if call.backend_response is None:
                call.fleet.journal.when_stored(lambda is_stored: None, sync=True)
        return answer

    def _reuses_id(self, known: Transaction) -> bool:
        is_later = usable_time(self.call.payload.get("timestamp"), self.call.now) is not None
        return is_later and known.stopped_at is not None and self.moment > known.stopped_at

    def _count(self) -> tuple[bool, bool]:
        """Whether no later event of the transaction has come, and whether this very event has."""
        call, transaction = self.call, self.transaction
        numbers = transaction.numbers = transaction.numbers or EventNumbers()
        number, is_later = call.integer("seqNo"), self.moment > numbers.latest_at
        numbers.was_offline |= self.offline
        if is_later:
            numbers.latest_at = self.moment
        if number is None:
            return True, False
        is_latest = not numbers.ranges or number > numbers.ranges[-1][1]
        if numbers.add(number):
            return is_latest, False
        is_dated = usable_time(call.payload.get("timestamp"), call.now) is not None
        if (is_later and is_dated) or (self.kind == "Ended" and transaction.stopped_at is None):
            message = f"Two different events of transaction {transaction.id} have the seqNo {number}."
            call.note(ocpp2_rules.SEQUENCE_NUMBER_REUSED, message)
            return True, False
        message = f"The charger sent event {number} of transaction {transaction.id} again."
        call.note(rules.REPEATED_MESSAGE, message, "event")
        return False, True

    def _answer_token(self, is_repeat: bool) -> Json:
        call, transaction, token = self.call, self.transaction, Token.of(self.call)
        is_first = transaction.tag_status is None and transaction.id_tag is None
        is_same = not is_first and (token.shown or "").casefold() == (transaction.id_tag or "").casefold()
        may_follow = was_refused(transaction) or transaction.authorization_ended
        starts = not is_repeat and (is_first or (may_follow and self.trigger in _AUTHORIZING))
        goes_on = self.kind != "Ended" and transaction.stopped_at is None
        evse = call.payload.get("evse", {}).get("id") or transaction.connector
        # A charge from a time offline may be long over, so it does not compete with those that run now.
        info = token_info(call, token, evse if starts and goes_on and not self.offline else None)
        # The token of a remote start is accepted for that transaction, to its end. A refusal lasts too.
        keeps = was_refused(transaction) or info.get("status") == TagStatus.INVALID
        if is_same and not starts and keeps and transaction.tag_status and call.backend_response is None:
            info["status"] = transaction.tag_status
        verdict = TagStatus.of(info.get("status"))
        if starts:
            call.fleet.transactions.authorize(transaction, token.shown, verdict)
            transaction.details["idTokenType"] = token.type
            call.fleet.refusals.tag(call.charger, token.shown, verdict, call.decider)
            call.fleet.expectations.settle(call.charger.id, "transaction")
        if self.kind != "Started" and not is_repeat and (starts or not is_same):
            call.fleet.emit(
                AuthorizeEvent(charger=call.charger.id, id_tag=token.shown, status=verdict, connector=evse)
            )
        return {"idTokenInfo": info}

    def _merge(self, is_latest: bool) -> None:
        call, transaction, info = self.call, self.transaction, self.info
        fleet, charger = call.fleet, call.charger
        has_news = is_latest
        for name in _DETAILS:
            if name in info and self._changes(name, is_latest):
                has_news |= name == "chargingState"
                transaction.details[name] = clip(info[name], 40) if name == "chargingState" else info[name]
        if plug := call.payload.get("evse", {}).get("connectorId"):
            transaction.details["plug"] = plug
        if (reservation := call.integer("reservationId")) is not None:
            transaction.reservation_id = reservation
            fleet.reservations.end(charger, reservation, "used")
        if call.repaired:
            transaction.note("event repaired from broken JSON")
        if "remoteStartId" in info:
            fleet.expectations.settle(charger.id, "transaction")
        # With the stop point EVConnected, the transaction outlasts its charge (F03.FR.02).
        ends = self.trigger in _ENDING_AUTHORIZATION or "stoppedReason" in info
        if (ends or self.trigger in _AUTHORIZING) and self._changes("authorization", is_latest):
            transaction.authorization_ended, has_news = ends, True
            if ends:
                fleet.expectations.settle(charger.id, f"stop of transaction {transaction.id}")
        transaction.awaits_vehicle = transaction.details.get("chargingState") == "Idle"
        self._merge_start()
        if has_news and self.kind != "Ended" and (connector := self._live_connector()):
            progress = self._progress(connector)
            status.report_progress(call, connector, progress, self.moment, offline=self.offline)

    def _changes(self, topic: str, is_latest: bool) -> bool:
        """Each change is sent once, so an event that was overtaken may still bring the last one."""
        number, numbers = self.call.integer("seqNo"), self.transaction.numbers
        return number is None or numbers is None or numbers.take_change(topic, number) or is_latest

    def _merge_start(self) -> None:
        call, transaction, tracker = self.call, self.transaction, self.call.fleet.transactions
        if self.kind == "Started":
            transaction.started_at, transaction.start_text = self.moment, call.text("timestamp")
            transaction.drop_note(START_NOT_SEEN)
        elif self.is_new:
            transaction.note(START_NOT_SEEN)
        had_start, evse = transaction.meter_start_wh is not None, self._evse()
        if not had_start:
            transaction.meter_start_wh = self._register_wh("Transaction.Begin", "Started")
        if self.is_new:
            transaction.connector = evse
            # The events of a queue may come after those of a newer transaction.
            tracker.start(call.charger, transaction, moment=self.moment)
        elif evse != transaction.connector:
            tracker.move(call.charger, transaction, evse, self.moment)
        if not had_start and transaction.meter_start_wh is not None:
            transaction.drop_note(_FROM_FIRST_SAMPLE)
            call.fleet.meters.recount(transaction)

    def _evse(self) -> int | None:
        """The EVSE is named once, so a transaction that began under another backend may never name it."""
        call = self.call
        if (number := call.payload.get("evse", {}).get("id")) is not None:
            connector = call.fleet.connector(call.charger, int(number))
            if connector is not None and connector.id:
                return connector.id
            if connector is not None:
                call.note(rules.CONNECTOR_ZERO, "The charger started a transaction on EVSE 0.", "start")
        if self.transaction.connector is None and call.charger.booted_at is not None:
            evses = call.charger.connectors.keys() - {0}
            if len(evses) == 1 and START_NOT_SEEN in self.transaction.notes:
                return evses.pop()
        return self.transaction.connector

    def _register_wh(self, context: str, kind: str) -> float | None:
        """The register with this context or, in an event of this kind, the one of the event's own time."""
        call, fallback = self.call, None
        for text, sampled in by_moment(call.payload.get("meterValue", []), valid=call.valid):
            if (found := samples.register_wh(call, sampled, context)) is not None:
                return found
            if self.kind == kind and abs((usable_time(text, call.now) or call.now) - self.moment) <= 1:
                plain = [each for each in sampled if not each.get("context", "").startswith("Transaction.")]
                fallback = samples.register_wh(call, plain)
        return fallback

    def _live_connector(self) -> Connector | None:
        """The EVSE, if this is the transaction that runs there now."""
        call, number = self.call, self.transaction.connector or 0
        is_running = call.fleet.transactions.running(call.charger.id).get(number) is self.transaction
        return call.charger.connectors.get(number) if is_running else None

    def _progress(self, connector: Connector) -> Status | None:
        transaction = self.transaction
        state = Status.of(transaction.details.get("chargingState"))
        if state in IN_A_CHARGE:
            return state
        earlier = None if self.is_new or self.trigger in _AUTHORIZING else connector.progress
        if transaction.authorization_ended or (state and earlier in (*IN_A_CHARGE, Status.FINISHING)):
            return Status.FINISHING
        return earlier if state is None else None if transaction.awaits_vehicle else Status.PREPARING

    def _record_samples(self, is_latest: bool) -> None:
        call, transaction = self.call, self.transaction
        charger, payload, live = call.charger, call.payload, self._live_connector()
        connector = live or charger.connectors.get(transaction.connector or -1)
        before_wh = live.reading.register_wh if live else None
        for text, sampled in by_moment(payload.get("meterValue", ()), valid=call.valid):
            layout, values = samples.read(call, sampled)
            is_same_time = text == payload.get("timestamp")
            moment = self.moment if is_same_time else usable_time(text, call.now) or self.moment
            if transaction.meter_start_wh is None and transaction.baseline_wh is None and live:
                self._count_from(layout.read(values).register_wh)
            # Ended may repeat the whole history, and a sample may be older than the EVSE's last one.
            is_live = live is not None and is_latest and (is_same_time or moment >= (live.boundary_at or 0))
            call.fleet.meters.record(
                charger, connector, transaction, moment, layout, values, call.repaired, may_be_live=is_live
            )
        if live and "chargingState" not in transaction.details and self.kind == "Updated":
            # The state is sent only when it changes, so that may have been before we listened.
            has_risen = before_wh is not None and (live.reading.register_wh or 0) > before_wh
            if not transaction.authorization_ended and (has_risen or flow(live.reading)):
                status.report_progress(call, live, Status.CHARGING, self.moment, offline=self.offline)
        elif live and live.progress is None and live.status is Status.PREPARING and self.kind == "Updated":
            # A boot has put the charge in doubt, and this event shows that it goes on.
            is_current = is_latest and not self.offline and self.moment >= (live.plugs_at or 0) - 1
            if is_current and (progress := self._progress(live)) in IN_A_CHARGE:
                status.report_progress(call, live, progress, self.moment)

    def _count_from(self, register_wh: float | None) -> None:
        """A station sends the register of the start only if it is configured to (E01.FR.09)."""
        transaction = self.transaction
        if register_wh is not None and START_NOT_SEEN not in transaction.notes:
            transaction.baseline_wh, transaction.energy_wh = register_wh, 0
            transaction.note(_FROM_FIRST_SAMPLE)

    def _end(self) -> None:
        call, transaction = self.call, self.transaction
        stop_wh, connector = self._register_wh("Transaction.End", "Ended"), self._live_connector()
        # A transaction that the next start has closed has no reason yet.
        if transaction.reason is not None:
            if stop_wh not in (None, transaction.meter_stop_wh):
                stops = f"at {transaction.meter_stop_wh} Wh and again at {stop_wh} Wh"
                call.note(rules.CONFLICTING_STOP, f"The charger ended transaction {transaction.id} {stops}.")
            return
        reason = clip(self.info.get("stoppedReason", "Local"), 40)
        call.fleet.transactions.stop(call.charger, transaction, self.moment, stop_wh, reason)
        if connector is not None:
            status.report_progress(call, connector, Status.FINISHING, self.moment, offline=self.offline)
            self._keep_token_over_a_pause()

    def _keep_token_over_a_pause(self) -> None:
        """With the stop point EnergyTransfer, a pause ends a transaction, and the next has the same token."""
        call, transaction = self.call, self.transaction
        state = Status.of(self.info.get("chargingState"))
        if (
            self.trigger != "ChargingStateChanged"
            or state not in IN_A_CHARGE
            or call.backend_response is not None
        ):
            return
        tag = transaction.id_tag if transaction.tag_status is TagStatus.ACCEPTED else None
        # Only the token of a remote start is accepted without being registered.
        if tag and tag != MASK and tag.casefold() not in call.fleet.registry.tags:
            call.fleet.authorizer.preauthorize(call.charger, tag, transaction.connector)
