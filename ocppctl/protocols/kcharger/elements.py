"""The table of elements: each one's id, width, field name and kind of value."""

from dataclasses import dataclass
from typing import Any

from ocppctl.display.text import safe
from ocppctl.formatting import clip
from ocppctl.protocols.kcharger import field_types
from ocppctl.protocols.kcharger.field_types import CodecError, NumberField

REBOOT_CODE = 0x5111
MOST_TARGET_WH = 1677721.5  # in an Access Request
MOST_NEW_TARGET_WH = 16777215  # in a Charging Status Report ACK
MOST_TIME_S = 65535
MOST_FEE_WON = 99999
MOST_CHARGER_NUMBER = 9999


@dataclass(frozen=True, eq=False, slots=True)
class Element:
    id: int | None  # None for the one value that is sent without an id
    width: int
    field: str
    name: str
    kind: field_types.FieldType

    def read(self, raw: bytes) -> Any:
        try:
            return self.kind.read(raw)
        except ValueError as rule:
            raise CodecError(f"The {self.name} must be {rule}.") from None

    def write(self, value: Any) -> bytes:
        """The id and the value. Raises CodecError, naming the field's range, if the value doesn't fit."""
        try:
            raw = self.kind.write(value, self.width)
        except ValueError as rule:
            quoted = "" if self in (PIN, CHUNK) else f", not {clip(safe(value), 40)}"
            raise CodecError(f"The {self.name} must be {rule}{quoted}.") from None
        return raw if self.id is None else self.id.to_bytes() + raw


PIN = Element(0x27, 4, "pin", "member PIN", field_types.OrNone(field_types.Text()))
CARD = Element(0x24, 16, "card", "card number", field_types.Text())
CHUNK = Element(0x31, 6, "chunk", "firmware chunk", field_types.Firmware())
WANTED_OFFSET = Element(None, 4, "offset", "wanted offset", NumberField())
# Element 0x33 has three meanings, and is absent before protocol v1.0.
NUMBER = Element(0x33, 2, "number", "charger number", field_types.Bcd())
CHANNELS = Element(0x33, 1, "channels", "channel count", NumberField())
NUMBERS = Element(0x33, 4, "numbers", "range of charger numbers", field_types.BcdPair())

_UNUSED_WIDTHS = {0x08: 2, 0x0B: 2, 0x0C: 6, 0x0D: 6, 0x0E: 3, 0x0F: 10, 0x11: 1}

ELEMENTS = {
    element.id: element
    for element in (
        Element(0x00, 1, "response", "response", NumberField()),
        Element(0x01, 1, "status", "device status", NumberField()),
        Element(0x02, 2, "current_a", "current", NumberField(100, "A")),
        Element(0x03, 2, "voltage_v", "voltage", NumberField(10, "V")),
        Element(0x04, 1, "temperature_c", "temperature", NumberField(1, "°C", signed=True)),
        Element(0x05, 3, "energy_wh", "energy", NumberField(10, "Wh")),
        Element(0x06, 2, "max_time_s", "longest charging time", NumberField(1, "s")),
        Element(0x07, 2, "delay_s", "start delay", NumberField(1, "s")),
        Element(0x09, 4, "access_id", "access id", NumberField(little_endian=True)),
        Element(0x0A, 3, "uptime_s", "time since init", field_types.TimeField()),
        Element(0x12, 1, "pending", "messages pending", NumberField()),
        Element(0x13, 1, "interval", "report interval", NumberField()),
        Element(0x14, 1, "init_type", "init type", NumberField()),
        Element(0x15, 1, "firmware", "firmware version", field_types.Label(between=".")),
        Element(0x16, 5, "modem", "modem firmware", field_types.Text()),
        Element(0x17, 3, "target_wh", "target energy", NumberField(1, "Wh")),
        Element(0x18, 1, "current_limit", "current limit", NumberField()),
        Element(0x19, 1, "model", "model", field_types.Label(before="KL")),
        Element(0x20, 3, "target_wh", "target energy", NumberField(10, "Wh")),
        Element(0x21, 5, "latitude", "latitude", field_types.Bcd(10**6)),
        Element(0x22, 5, "longitude", "longitude", field_types.Bcd(10**6)),
        Element(0x23, 1, "protocol", "protocol version", field_types.Bcd(10)),
        CARD,
        Element(0x25, 1, "card_status", "card status", NumberField()),
        Element(0x26, 1, "no_auth", "authentication", field_types.Flag()),
        PIN,
        Element(0x28, 5, "fee_won", "fee", field_types.OrNone(field_types.Digits())),
        Element(0x29, 20, "approval", "approval number", field_types.Text()),
        Element(0x30, 4, "size", "firmware size", NumberField()),
        CHUNK,
        Element(0x32, 2, "reboot_code", "reboot code", NumberField()),
        NUMBER,
        *(Element(id_, width, "", "unused element", NumberField()) for id_, width in _UNUSED_WIDTHS.items()),
    )
}
