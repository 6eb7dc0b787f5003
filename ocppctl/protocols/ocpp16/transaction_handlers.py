"""The answers to StartTransaction, StopTransaction and MeterValues."""

import json

from ocppctl import limits
from ocppctl.core import Json, rules, without_none
from ocppctl.core.charger import Connector
from ocppctl.core.reading import SampleLayout, SampleValue
from ocppctl.core.statuses import TagStatus
from ocppctl.core.transaction import Transaction
from ocppctl.protocols.ocpp16 import profile_tracking
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.protocols.ocppj.conformance import usable_time
from ocppctl.protocols.ocppj.samples import by_moment, convert


def tag_info(call: CallContext, starting_on: int | None = None, started_at: float | None = None) -> Json:
    if call.backend_response is not None:
        return dict(call.backend_response.get("idTagInfo", {}))
    status, expires_at, parent = call.fleet.authorizer.decide(
        call.charger, call.payload.get("idTag", ""), starting_on=starting_on, started_at=started_at
    )
    expiry = None if expires_at is None else call.time(expires_at)
    parent = parent if len(parent or "") <= limits.TAG_CHARS else None
    info = {"expiryDate": expiry, "parentIdTag": parent, "status": status}
    return without_none(info)


def _dedup_key(call: CallContext, *fields: str) -> str:
    return json.dumps([call.text(f) if f in ("idTag", "timestamp") else call.payload.get(f) for f in fields])


def start(call: CallContext) -> Json:
    fleet, charger, text = call.fleet, call.charger, call.text("timestamp")
    key = _dedup_key(call, "connectorId", "idTag", "meterStart", "timestamp")
    earlier = fleet.transactions.find(charger.id, "start_dedup_key", key)
    # With no real time to tell them apart, a start that looks like a finished one is a new one.
    if earlier is not None and (earlier.stopped_at is None or usable_time(text, call.now)):
        return _repeated_start(call, earlier)
    connector = call.connector()
    number = None if connector is None else connector.id
    if number == 0:
        call.note(rules.CONNECTOR_ZERO, "The charger started a transaction on connector 0.", "start")
    info = tag_info(call, starting_on=number or 0, started_at=usable_time(text, call.now))
    given = (
        fleet.transactions.new_id(charger.id)
        if call.backend_response is None
        else call.backend_response.get("transactionId")
    )
    transaction = fleet.transactions.draft(charger, number, given)
    transaction.id_tag, transaction.tag_status = call.text("idTag"), TagStatus.of(info.get("status"))
    transaction.meter_start_wh = call.payload.get("meterStart")
    transaction.reservation_id = call.integer("reservationId")
    transaction.start_dedup_key, transaction.start_text = key, text
    transaction.started_at = call.conformance.moment(text, call.now)
    if call.repaired:
        transaction.note("start repaired from broken JSON")
    fleet.transactions.start(charger, transaction)
    fleet.refusals.tag(charger, transaction.id_tag, transaction.tag_status, call.decider)
    fleet.reservations.end(charger, transaction.reservation_id, "used")
    profile_tracking.on_start(fleet, charger, number or 0, transaction.id_tag, transaction.id)
    return {"transactionId": transaction.id, "idTagInfo": info}


def _repeated_start(call: CallContext, earlier: Transaction) -> Json:
    info = tag_info(call)
    if call.backend_response is not None:
        earlier.id = call.backend_response.get("transactionId", earlier.id)
        earlier.tag_status = TagStatus.of(info.get("status")) or earlier.tag_status
    call.note(
        rules.REPEATED_MESSAGE, f"The charger sent the start of transaction {earlier.id} again.", "start"
    )
    # Its first commit may be the one that failed.
    call.fleet.journal.save_transaction(earlier)
    return {
        "transactionId": earlier.id,
        "idTagInfo": info | {"status": earlier.tag_status or TagStatus.INVALID},
    }


def stop(call: CallContext) -> Json:
    tracker, charger, meter_wh = call.fleet.transactions, call.charger, call.payload.get("meterStop")
    key, text = _dedup_key(call, "transactionId", "meterStop", "timestamp"), call.text("timestamp")
    transaction = tracker.find(charger.id, "stop_dedup_key", key) or call.fleet.matcher.for_stop(
        charger,
        call.integer("transactionId"),
        meter_wh,
        usable_time(text, call.now),
        call.text("idTag"),
    )
    connector = None if transaction.connector is None else charger.connectors.get(transaction.connector)
    _record(call, connector, call.payload.get("transactionData", []), transaction)
    if transaction.stop_dedup_key is None or (transaction.meter_stop_wh is None and meter_wh is not None):
        transaction.stop_dedup_key = key
        transaction.id_tag = transaction.id_tag or call.text("idTag")
        if call.repaired:
            transaction.note("stop repaired from broken JSON")
        moment = call.conformance.moment(text, call.now)
        tracker.stop(charger, transaction, moment, meter_wh, call.text("reason") or "Local")
    elif meter_wh in (None, transaction.meter_stop_wh):
        call.note(
            rules.REPEATED_MESSAGE,
            f"The charger sent the stop of transaction {transaction.id} again.",
            "stop",
        )
    else:
        stops = f"at {transaction.meter_stop_wh} Wh and again at {meter_wh} Wh"
        call.note(rules.CONFLICTING_STOP, f"The charger stopped transaction {transaction.id} {stops}.")
    return _stopping_tag(call, transaction)


def _stopping_tag(call: CallContext, transaction: Transaction) -> Json:
    id_tag = call.text("idTag")
    if id_tag is None:
        return {}
    info = tag_info(call)
    # The tag of a remote start is accepted for that charge, to its end.
    was_granted = transaction.id_tag == id_tag and transaction.tag_status is TagStatus.ACCEPTED
    return {} if was_granted and info.get("status") == TagStatus.INVALID else {"idTagInfo": info}


def meter_values(call: CallContext) -> Json:
    _record(call, call.connector(), call.payload.get("meterValue", []), None)
    return {}


def _record(
    call: CallContext, connector: Connector | None, entries: list[Json], owner: Transaction | None
) -> None:
    """Without an `owner`, each entry goes to the transaction that its id and its time point to."""
    fleet, charger, transaction = call.fleet, call.charger, owner
    transaction_id = call.integer("transactionId")
    named = owner is not None or transaction_id is not None
    for text, sampled in by_moment(entries, valid=call.valid):
        layout, values = _read_samples(call, sampled)
        moment = call.conformance.moment(text, call.now, sampled[0].get("context"))
        if owner is None and connector is not None:
            transaction = fleet.matcher.for_samples(charger, connector, transaction_id, moment)
        fleet.meters.record(charger, connector, transaction, moment, layout, values, call.repaired, named)


def _read_samples(call: CallContext, sampled: list[Json]) -> tuple[SampleLayout, list[SampleValue]]:
    labels = [
        (
            s.get("measurand"),
            s.get("unit"),
            s.get("phase"),
            s.get("location"),
            s.get("context"),
            s.get("format"),
            None,
        )
        for s in sampled
    ]
    layout, values, problems = convert(tuple(labels), sampled, valid=call.valid)
    for problem in problems:
        call.note(problem.rule, problem.message, problem.subject)
    return layout, values
