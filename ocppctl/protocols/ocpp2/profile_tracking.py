"""The profiles and external limits that a station accepted or reported, whoever asked."""

from ocppctl.core import Json
from ocppctl.core.charger import Charger
from ocppctl.core.fleet import profiles as memory
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.profiles import Profile, ProfileFilter, Purpose, Schedule
from ocppctl.protocols.ocpp2 import profile_codec as codec
from ocppctl.protocols.ocpp2 import rules
from ocppctl.protocols.ocpp2.area import Sent
from ocppctl.protocols.ocppj import composite_reply
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.slicing import sliced

# The last GetChargingProfiles, with the ids of the remembered profiles that its report has not named yet.
_QUERY = "profileQuery"


def _origin(profile: Profile) -> tuple[object, ...]:
    return profile.purpose, profile.source, profile.connector


def _replaces(new: Profile, old: Profile) -> bool:
    if old.id is None:
        # An external limit that was only announced gives way to the profile that describes it.
        return _origin(old) == _origin(new)
    return new.id == old.id


def on_set(sent: Sent, reply: Json | None) -> None:
    new = codec.decode(sent.request["chargingProfile"], sent.request["evseId"])
    if new is None or reply is None:
        return
    if reply.get("status") == "Accepted":
        memory.install(sent.fleet, sent.charger, new, _replaces)
    elif reply.get("statusInfo", {}).get("reasonCode") in (None, "DuplicateProfile") and any(
        _differs_only_in_limit(new, old) for old in memory.installed_profiles(sent.fleet, sent.charger)
    ):
        message = f"The charger rejected a new limit for TxProfile {new.id}, which it had accepted before."
        sent.fleet.findings.note(sent.charger.id, rules.PROFILE_NOT_REPLACED, message)


def _differs_only_in_limit(new: Profile, old: Profile) -> bool:
    """Any other difference may be a good reason to reject the new profile."""

    def shape(each: Profile) -> tuple[object, ...]:
        phases = [period.phases for period in each.schedule.periods]
        return each.id, each.transaction_id, each.schedule.unit, phases

    return new.purpose is Purpose.TX and new.has_place_of(old) and shape(new) == shape(old)


def clear_criteria(request: Json) -> ProfileFilter:
    given = request.get("chargingProfileCriteria", {})
    ids = [request["chargingProfileId"]] if "chargingProfileId" in request else []
    return codec.decode_criteria(given, given.get("evseId"), ids)


def on_clear(sent: Sent, reply: Json | None) -> None:
    fleet, charger, request, status = sent.fleet, sent.charger, sent.request, reply and reply.get("status")
    criteria = clear_criteria(request)
    if status == "Accepted":
        memory.clear(fleet, charger, criteria)
    elif status == "Unknown" and criteria != ProfileFilter():
        # Some stations answer Unknown and go on using a TxProfile, so that one stays remembered.
        installed = memory.installed_profiles(fleet, charger)
        stuck = [each for each in installed if criteria.clears(each) and must_be_installed(each, fleet)]
        memory.remember(fleet, charger, (p for p in installed if p in stuck or not criteria.clears(p)))
        for each in stuck:
            message = (
                f"The charger answered Unknown when TxProfile {each.id} of a running charge was cleared."
            )
            fleet.findings.note(charger.id, rules.PROFILE_NOT_CLEARED, message)


def must_be_installed(profile: Profile, fleet: Fleet) -> bool:
    """Whether the station must still have a remembered profile. Others may have cleared a default."""
    return profile.purpose is Purpose.TX and not profile.may_have_ended(fleet.clock.now())


def on_composite(sent: Sent, reply: Json | None) -> None:
    if reply and reply.get("status") == "Accepted":
        schedule = reply.get("schedule") or {}
        composite_reply.note_findings(sent.fleet, sent.charger, schedule, sent.request["duration"])


def on_query(sent: Sent) -> None:
    given = sent.request["chargingProfile"]
    criteria = codec.decode_criteria(given, sent.request.get("evseId"), given.get("chargingProfileId", []))
    unseen = [
        each.id
        for each in memory.installed_profiles(sent.fleet, sent.charger)
        if each.id is not None
        and criteria.connector in (None, each.connector)
        and criteria.matches(each._replace(source=each.source or codec.CENTRAL_SYSTEM))
    ]
    query = {"requestId": sent.request["requestId"], "unseen": unseen}
    sent.fleet.save_state(sent.charger, _QUERY, query if unseen else None)


def on_query_reply(sent: Sent, reply: Json | None) -> None:
    if reply and reply.get("status") == "NoProfiles":
        _forget_unreported(sent.fleet, sent.charger, sent.request["requestId"], set(), is_last=True)


def on_report(call: CallContext) -> None:
    fleet, charger, reported = call.fleet, call.charger, codec.profiles_in(call.payload)
    installed, running = memory.installed_profiles(fleet, charger), fleet.transactions.running(charger.id)
    found = []
    for new in sliced(filter(None, reported)):
        if new.purpose is Purpose.TX and new.transaction_id is None and new.connector in running:
            new = new._replace(transaction_id=running[new.connector].id)
        found.append(new)
    memory.remember(fleet, charger, _merged(installed, found))
    if not all(reported):
        # The profile that cannot be read may be any of the remembered ones.
        fleet.save_state(charger, _QUERY, None)
    seen = {each.id for each in found}
    _forget_unreported(fleet, charger, call.integer("requestId"), seen, is_last=not call.payload.get("tbc"))


def _merged(installed: list[Profile], reported: list[Profile]) -> list[Profile]:
    """A reported profile stands where the first one that it replaces stood, or else at the end."""
    by_place = dict(enumerate(installed))
    places: dict[object, list[int]] = {}
    for place, old in by_place.items():
        places.setdefault(_origin(old) if old.id is None else old.id, []).append(place)
    for end, new in sliced(enumerate(reported, len(installed))):
        first, *others = sorted([*places.pop(new.id, ()), *places.pop(_origin(new), ())]) or [end]
        for place in others:
            del by_place[place]
        by_place[first], places[new.id] = new, [first]
    return list(by_place.values())


def _forget_unreported(
    fleet: Fleet, charger: Charger, request_id: int | None, seen: set[int | None], *, is_last: bool
) -> None:
    """Forget the profiles that a complete report should have named."""
    query = charger.persisted_state.get(_QUERY)
    if not query or request_id not in (None, query["requestId"]):
        return
    unseen = [each for each in query["unseen"] if each not in seen]
    fleet.save_state(charger, _QUERY, None if is_last else query | {"unseen": unseen})
    if is_last:
        kept = (each for each in memory.installed_profiles(fleet, charger) if each.id not in unseen)
        memory.remember(fleet, charger, kept)


def on_external_limit(call: CallContext) -> None:
    limit, evse = call.payload.get("chargingLimit", {}), call.integer("evseId") or 0
    source = limit.get("chargingLimitSource", "Other")[:20]
    if limit.get("isLocalGeneration"):
        return  # In 2.1 this adds capacity, and limits nothing.
    schedules = [
        s for each in sliced(call.payload.get("chargingSchedule", ())) if (s := codec.decode_schedule(each))
    ]
    announced = [
        Profile(
            each._replace(start=call.now if each.start is None else each.start),
            Purpose.EXTERNAL,
            connector=evse,
            valid_from=call.now,
            details={"isGridCritical": limit.get("isGridCritical")},
            source=source,
        )
        for each in sliced(schedules or [Schedule("A", ())])
    ]
    memory.remember(call.fleet, call.charger, [*_without_external(call, source, evse), *announced])
    where = f"connector {evse}" if evse else "the whole station"
    message = f"The charger reports that an external system ({source}) limits {where}."
    call.note(rules.EXTERNAL_LIMIT, message, source)


def on_external_limit_cleared(call: CallContext) -> None:
    kept = _without_external(call, call.text("chargingLimitSource"), call.integer("evseId"))
    memory.remember(call.fleet, call.charger, kept)


def _without_external(call: CallContext, source: str | None, evse: int | None) -> list[Profile]:
    criteria = ProfileFilter((), evse, Purpose.EXTERNAL, None, (source,) if source else ())
    return [p for p in memory.installed_profiles(call.fleet, call.charger) if not criteria.matches(p)]


def on_start_sent(sent: Sent) -> None:
    """Before the reply, because the transaction's event may come first."""
    request = sent.request
    if "chargingProfile" in request:
        start = {"remoteStartId": request["remoteStartId"], "connectorId": request.get("evseId")}
        memory.expect_start(sent.fleet, sent.charger, codec.decode(request["chargingProfile"], 0), **start)


def on_start_reply(sent: Sent, reply: Json | None) -> None:
    if "chargingProfile" not in sent.request:
        return
    if reply is None or reply.get("status") != "Accepted":
        memory.expect_start(sent.fleet, sent.charger, None)
    elif "transactionId" in reply:
        _on_start(sent.fleet, sent.charger, reply["transactionId"], sent.request["remoteStartId"])


def on_transaction(call: CallContext) -> None:
    if memory.awaits_start(call.charger):
        info = call.payload.get("transactionInfo", {})
        _on_start(call.fleet, call.charger, info.get("transactionId"), info.get("remoteStartId"))


def _on_start(fleet: Fleet, charger: Charger, transaction_id: str | None, start_id: int | None) -> None:
    """The EVSE may be named in a later event than the remote start is."""
    for transaction in fleet.transactions.running(charger.id).values():
        if (evse := transaction.connector) and transaction.id == transaction_id:
            named = transaction.details.get("remoteStartId") if start_id is None else start_id
            memory.on_start(fleet, charger, evse, transaction_id, _replaces, remoteStartId=named)
