"""The table of messages: who sends each, what it holds and what answers it."""

from dataclasses import dataclass
from enum import IntEnum

from ocppctl.protocols.kcharger.elements import CHANNELS, ELEMENTS, NUMBERS, WANTED_OFFSET, Element


class Type(IntEnum):
    INIT_REQUEST = 0x22
    INIT_RESPONSE = 0x23
    STATUS_REPORT = 0x15
    STATUS_ACK = 0x1A
    CHARGING_REPORT = 0x16
    CHARGING_ACK = 0x1B
    RF_CARD_REPORT = 0x24
    IC_CARD_REPORT = 0x26
    CARD_RESPONSE = 0x25
    RF_CARD_CANCEL = 0x27
    IC_CARD_CANCEL = 0x29
    AUTH_CANCEL_RESPONSE = 0x28
    ACCESS_REQUEST = 0x05
    CANCEL_REQUEST = 0x09
    UPGRADE_REQUEST = 0x0D
    UPGRADE_RESPONSE = 0x0E
    REBOOT_REQUEST = 0x0F
    REBOOT_RESPONSE = 0x10


@dataclass(frozen=True, slots=True)
class MessageDefinition:
    type: Type
    name: str
    action: str  # the name as one word, for the log and for results
    from_charger: bool
    answer: Type | None
    elements: tuple[Element, ...]
    required: frozenset[Element]
    one_of: bool  # holds exactly one of its elements
    by_id: dict[int | None, Element]  # every element that can be stepped over in this message


def _message(type_: Type, name: str, sender: str, ids: str, answer: Type | None = None) -> MessageDefinition:
    by_id = dict(ELEMENTS)
    by_id[0x33] = {Type.INIT_REQUEST: CHANNELS, Type.INIT_RESPONSE: NUMBERS}.get(type_, by_id[0x33])
    one_of = "|" in ids
    elements = tuple(
        WANTED_OFFSET if id_ == "offset" else by_id[int(id_, 16)] for id_ in ids.replace("|", " ").split()
    )
    required = frozenset(element for element in elements if element.id != 0x33 and not one_of)
    return MessageDefinition(
        type_, name, name.replace(" ", ""), sender == "charger", answer, elements, required, one_of, by_id
    )


MESSAGES: dict[int, MessageDefinition] = {
    message.type: message
    for message in (
        _message(
            Type.INIT_REQUEST, "Device Init Request", "charger", "14 15 19 16 23 33", Type.INIT_RESPONSE
        ),
        _message(Type.INIT_RESPONSE, "Device Init Response", "server", "21 22 12 13 33"),
        _message(Type.STATUS_REPORT, "Device Status Report", "charger", "01 09 33", Type.STATUS_ACK),
        _message(Type.STATUS_ACK, "Device Status Report ACK", "server", "12 13 33"),
        _message(
            Type.CHARGING_REPORT,
            "Charging Status Report",
            "charger",
            "02 03 04 05 09 0A 33",
            Type.CHARGING_ACK,
        ),
        _message(Type.CHARGING_ACK, "Charging Status Report ACK", "server", "12 17 13 28 33"),
        _message(Type.RF_CARD_REPORT, "RF Card Report", "charger", "01 09 24 27 28 33", Type.CARD_RESPONSE),
        _message(
            Type.IC_CARD_REPORT, "IC Card Payment Report", "charger", "01 09 24 29 28 33", Type.CARD_RESPONSE
        ),
        _message(Type.CARD_RESPONSE, "Card Response", "server", "09 25 33"),
        _message(
            Type.RF_CARD_CANCEL, "RF Card Auth Cancel", "charger", "01 09 24 33", Type.AUTH_CANCEL_RESPONSE
        ),
        _message(
            Type.IC_CARD_CANCEL, "IC Card Auth Cancel", "charger", "01 09 29 33", Type.AUTH_CANCEL_RESPONSE
        ),
        _message(Type.AUTH_CANCEL_RESPONSE, "Auth Cancel Response", "server", "09 33"),
        _message(Type.ACCESS_REQUEST, "Access Request", "server", "09 18 20 06 07 26 33"),
        _message(Type.CANCEL_REQUEST, "Cancel Request", "server", "09 33"),
        _message(Type.UPGRADE_REQUEST, "FW Upgrade Request", "server", "30|31", Type.UPGRADE_RESPONSE),
        _message(Type.UPGRADE_RESPONSE, "FW Upgrade Response", "charger", "00 offset"),
        _message(Type.REBOOT_REQUEST, "Reboot Request", "server", "32", Type.REBOOT_RESPONSE),
        _message(Type.REBOOT_RESPONSE, "Reboot Response", "charger", "00"),
    )
}
