"""The answers to StartTransaction, StopTransaction and MeterValues."""

from ocppctl.core import Json, rules
from ocppctl.core.charger import Connector
from ocppctl.core.transaction import Transaction
from ocppctl.protocols.ocpp16 import state_tracking
from ocppctl.protocols.ocpp16.conformance import usable_time
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.protocols.ocppj.samples import by_moment, normalise


def start(request: CallContext) -> Json:
    fleet, charger, text = request.fleet, request.charger, request.text("timestamp")
    mark = request.dedup_key("connectorId", "idTag", "meterStart", "timestamp")
    earlier = fleet.transactions.find(charger.id, "start_dedup_key", mark)
    # With no real time to tell them apart, a start that looks like a finished one is a new one.
    if earlier is not None and (earlier.stopped_at is None or usable_time(text, request.now)):
        return _repeated_start(request, earlier)
    connector = request.connector()
    number = None if connector is None else connector.id
    if number == 0:
        request.note(rules.CONNECTOR_ZERO, "It started a transaction on connector 0.", "start")
    info = request.tag_info(starting_on=number or 0)
    given = (
        fleet.transactions.new_id(charger.id)
        if request.backend_response is None
        else request.backend_response.get("transactionId")
    )
    transaction = fleet.transactions.draft(charger, number, given)
    transaction.id_tag, transaction.tag_status = request.text("idTag"), info.get("status")
    transaction.meter_start_wh = request.payload.get("meterStart")
    transaction.reservation_id = request.integer("reservationId")
    transaction.start_dedup_key, transaction.start_text = mark, text
    transaction.started_at = request.conformance.moment(text, request.now)
    if request.repaired:
        transaction.note("start repaired from broken JSON")
    fleet.transactions.start(charger, transaction)
    fleet.refusals.tag(charger, transaction.id_tag, transaction.tag_status, request.decider)
    fleet.end_reservation(charger, transaction.reservation_id, "used")
    state_tracking.on_start(fleet, charger, number or 0, transaction.id_tag, transaction.id)
    return {"transactionId": transaction.id, "idTagInfo": info}


def _repeated_start(request: CallContext, earlier: Transaction) -> Json:
    info = request.tag_info()
    if request.backend_response is not None:
        earlier.id = request.backend_response.get("transactionId", earlier.id)
        earlier.tag_status = info.get("status", earlier.tag_status)
    request.note(rules.REPEATED_MESSAGE, f"It sent the start of transaction {earlier.id} again.", "start")
    # Its first commit may be the one that failed.
    request.fleet.journal.save_transaction(earlier)
    return {"transactionId": earlier.id, "idTagInfo": info | {"status": earlier.tag_status or "Invalid"}}


def stop(request: CallContext) -> Json:
    ledger, charger, meter_wh = request.fleet.transactions, request.charger, request.payload.get("meterStop")
    mark, text = request.dedup_key("transactionId", "meterStop", "timestamp"), request.text("timestamp")
    transaction = ledger.find(charger.id, "stop_dedup_key", mark) or ledger.for_stop(
        charger,
        request.integer("transactionId"),
        meter_wh,
        usable_time(text, request.now),
        request.text("idTag"),
    )
    connector = None if transaction.connector is None else charger.connectors.get(transaction.connector)
    _record(request, connector, request.payload.get("transactionData", []), transaction)
    if transaction.stop_dedup_key is None or (transaction.meter_stop_wh is None and meter_wh is not None):
        transaction.stop_dedup_key = mark
        transaction.id_tag = transaction.id_tag or request.text("idTag")
        if request.repaired:
            transaction.note("stop repaired from broken JSON")
        moment = request.conformance.moment(text, request.now)
        ledger.stop(charger, transaction, moment, meter_wh, request.text("reason") or "Local")
    elif meter_wh in (None, transaction.meter_stop_wh):
        request.note(
            rules.REPEATED_MESSAGE, f"It sent the stop of transaction {transaction.id} again.", "stop"
        )
    else:
        stops = f"at {transaction.meter_stop_wh} Wh and again at {meter_wh} Wh"
        request.note(rules.CONFLICTING_STOP, f"It stopped transaction {transaction.id} {stops}.")
    return _stopping_tag(request, transaction)


def _stopping_tag(request: CallContext, transaction: Transaction) -> Json:
    id_tag = request.text("idTag")
    if id_tag is None:
        return {}
    info = request.tag_info()
    # The tag of a remote start is accepted for that charge, to its end.
    was_granted = transaction.id_tag == id_tag and transaction.tag_status == "Accepted"
    return {} if was_granted and info.get("status") == "Invalid" else {"idTagInfo": info}


def meter_values(request: CallContext) -> Json:
    _record(request, request.connector(), request.payload.get("meterValue", []), None)
    return {}


def _record(
    request: CallContext, connector: Connector | None, entries: list[Json], owner: Transaction | None
) -> None:
    """Without an `owner`, each entry goes to the transaction that its id and its time point to."""
    fleet, charger, transaction = request.fleet, request.charger, owner
    transaction_id = request.integer("transactionId")
    named = owner is not None or transaction_id is not None
    for text, sampled in by_moment(entries, valid=request.valid):
        layout, values, problems = normalise(sampled, valid=request.valid)
        for problem in problems:
            request.note(problem.rule, problem.message, problem.subject)
        moment = request.conformance.moment(text, request.now, sampled[0].get("context"))
        if owner is None and connector is not None:
            transaction = fleet.transactions.for_samples(charger, connector, transaction_id, moment)
        fleet.meters.record(charger, connector, transaction, moment, layout, values, request.repaired, named)
