"""Reading the variables in a station's messages, and what the console remembers of them."""

from collections.abc import Iterable, Iterator, Mapping

from ocppctl.core import Json, charger_settings
from ocppctl.core.charger import Charger
from ocppctl.core.charger_settings import Feature, Setting
from ocppctl.core.fleet import credentials
from ocppctl.core.fleet.fleet import Fleet
from ocppctl.core.statuses import SUCCESSES, ReplyStatus
from ocppctl.formatting import clip
from ocppctl.protocols.ocpp2 import addresses, rules
from ocppctl.protocols.ocpp2.addresses import VariableAddress
from ocppctl.protocols.ocpp2.area import Sent
from ocppctl.protocols.ocpp2.config_keys import ALIASES, CAPACITIES, CATALOGUE, PASSWORD
from ocppctl.protocols.ocppj.call_context import CallContext
from ocppctl.slicing import sliced

_LACKING = ("UnknownComponent", "UnknownVariable", "NotSupportedAttributeType")
_CONTROLLERS = {
    Feature.LOCAL_LIST: "LocalAuthListCtrlr",
    Feature.RESERVATION: "ReservationCtrlr",
    Feature.SMART_CHARGING: "SmartChargingCtrlr",
}
_MOST_PAGES = 1000


def key_of(item: Json, attribute: str | None = None) -> str | None:
    address = addresses.of(item, attribute)
    return address and CATALOGUE.canonical(address.key)


def by_key(results: Iterable[Json]) -> dict[str, Json]:
    """Results by their case-folded key, because a station may give them in any order."""
    return {key.casefold(): result for result in sliced(results) if (key := key_of(result))}


def status_of(result: Json | None) -> ReplyStatus:
    status = (result or {}).get("attributeStatus")
    return ReplyStatus.NOT_SUPPORTED if status in _LACKING else ReplyStatus(status or "Unknown")


def reported(items: Iterable[Json]) -> Iterator[Json]:
    """`{key, readonly, value}` for each attribute in a report, and what the report says of its values."""
    for item in items:
        facts = item.get("variableCharacteristics", {})
        least, most = (_number(facts.get(name)) for name in ("minLimit", "maxLimit"))
        limits = " ".join(filter(None, (least and f"from {least}", most and f"up to {most}")))
        limits += " characters" if limits and facts.get("dataType") == "string" else ""
        about = {"unit": facts.get("unit"), "takes": facts.get("valuesList") or limits, "maxLimit": most}
        attributes: list[Json] = item.get("variableAttribute") or [{}]
        for attribute in sliced(attributes):
            if key := key_of(item, attribute.get("type")):
                readonly = attribute.get("mutability") == "ReadOnly" or attribute.get("constant") is True
                yield {"key": key, "readonly": readonly, "value": attribute.get("value")} | {
                    name: clip(fact, 200) for name, fact in about.items() if fact
                }


def _number(value: float | None) -> str | None:
    return None if value is None else str(value).removesuffix(".0")


def claims(known: Mapping[str, Json], feature: Feature) -> bool | None:
    """`Available` is optional, so a controller without it may or may not work."""
    if feature not in _CONTROLLERS:
        return True
    value = known.get(f"{_CONTROLLERS[feature]}.Available", {}).get("value") or ""
    return {"true": True, "false": False}.get(value.strip().lower())


def derived(name: str, known: Mapping[str, Json]) -> str | None:
    """The value of a key of OCPP 1.6 that follows from the entries of a report."""
    if name in CAPACITIES:
        limit: str | None = known.get(CAPACITIES[name], {}).get("maxLimit")
        return limit
    found = {address: entry for key, entry in known.items() if (address := addresses.parse(key))}
    if name == Setting.CONNECTOR_COUNT.value:
        return str(len(_evses(found)) or "") or None
    if name == Setting.PHASE_ROTATION.value:
        rotations = {
            each.evse or 0: entry["value"]
            for each, entry in found.items()
            if each.variable == "PhaseRotation" and each.component in ("ChargingStation", "EVSE", "Connector")
        }
        return ",".join(f"{evse}.{value}" for evse, value in sorted(rotations.items()) if value) or None
    components = {each.component for each in found}
    stated = {feature: claims(known, feature) for feature in Feature}
    present = (f for f, has in stated.items() if has or (has is None and _CONTROLLERS[f] in components))
    return ",".join(feature.value for feature in present) if found else None


def _evses(found: Iterable[VariableAddress]) -> set[int]:
    return {each.evse for each in found if each.evse and each.component.lower() in ("evse", "connector")}


def _remember(fleet: Fleet, charger: Charger, entries: Iterable[Json]) -> None:
    # A station may repeat a vendor's name in another letter case.
    spelled = {key.casefold(): key for key in charger_settings.seen(charger)}
    entries = (each | {"key": spelled.get(each["key"].casefold(), each["key"])} for each in entries)
    named = (each | {"meaning": ALIASES[each["key"]]} if each["key"] in ALIASES else each for each in entries)
    charger_settings.remember(fleet, charger, sliced(named))


def on_values(sent: Sent, reply: Json | None) -> None:
    entries = [
        {"key": key, "value": result.get("attributeValue")}
        for result in sliced((reply or {}).get("getVariableResult", ()))
        if status_of(result) is ReplyStatus.ACCEPTED and (key := key_of(result))
    ]
    _remember(sent.fleet, sent.charger, entries)


def on_change_sent(sent: Sent) -> None:
    for item in sent.request["setVariableData"]:
        if key_of(item) == PASSWORD:
            credentials.on_sent(sent.fleet, sent.charger.id, item["attributeValue"])


def on_changed(sent: Sent, reply: Json | None) -> None:
    results, changed = by_key((reply or {}).get("setVariableResult", ())), []
    for item in sent.request["setVariableData"]:
        key = key_of(item) or ""
        status = status_of(results.get(key.casefold()))
        if key == PASSWORD:
            # A reply that does not mention the password leaves both passwords valid.
            credentials.on_reply(
                sent.fleet, sent.charger.id, item["attributeValue"], None if reply is None else status
            )
        if status in SUCCESSES:
            changed.append({"key": key, "value": item["attributeValue"], "readonly": False})
    _remember(sent.fleet, sent.charger, changed)


def on_report_asked(sent: Sent) -> None:
    if sent.request["reportBase"] == "FullInventory":
        inventory: Json = {"requestId": sent.request["requestId"], "pages": [], "evses": [], "last": None}
        sent.charger.persisted_state["inventory"] = inventory | {"hasConnectors": False}


def on_report_page(call: CallContext) -> None:
    """The connectors are those of the report and those of the traffic together."""
    items = call.payload.get("reportData", ())
    found = [address for item in sliced(items) if (address := addresses.of(item))]
    evses = [number for number in sorted(_evses(found)) if call.fleet.connector(call.charger, number)]
    inventory = call.charger.persisted_state.get("inventory")
    if inventory and inventory["requestId"] == call.payload.get("requestId"):
        number = call.integer("seqNo") or 0
        inventory["pages"] = sorted({*inventory["pages"], number})[:_MOST_PAGES]
        inventory["evses"] = sorted({*inventory["evses"], *evses})
        inventory["hasConnectors"] |= any(each.component.lower() == "connector" for each in found)
        last = inventory["last"] = inventory["last"] if call.payload.get("tbc") else number
        if last is not None and len(inventory["pages"]) > last:
            _judge_inventory(call, call.charger.persisted_state.pop("inventory"))
    _remember(call.fleet, call.charger, reported(items))


def _judge_inventory(call: CallContext, inventory: Json) -> None:
    active = [number for number, each in sorted(call.charger.connectors.items()) if number and each.status]
    lacking = [f"EVSE {number}" for number in active if number not in inventory["evses"]]
    lacking = lacking or ([] if inventory["evses"] else ["any EVSE"])
    lacking += [] if inventory["hasConnectors"] else ["any Connector"]
    if lacking:
        message = f"The charger's full inventory does not list {clip(' or '.join(lacking), 200)}."
        call.note(rules.INVENTORY_INCOMPLETE, message)
