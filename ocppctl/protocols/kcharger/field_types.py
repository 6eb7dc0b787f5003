"""How each kind of value is laid out in bytes, and the error for values and bytes that don't fit."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from ocppctl.errors import InputError

CHUNK_BYTES = 1024
CLOCK_WRAP_S = 256 * 3600
# Chargers fill the unused part of an ASCII field with any of these, on either side.
_PADDING = b"\0 \xff"


class CodecError(InputError):
    """Bytes that are no frame, or a value that no frame can hold. The message never quotes a PIN."""

    def __init__(self, message: str, *, bad_checksum: bool = False) -> None:
        super().__init__(message)
        self.bad_checksum = bad_checksum


class Chunk(NamedTuple):
    offset: int
    data: bytes


class FieldType(Protocol):
    """Both methods raise ValueError with what the value must be, for the element to put in a sentence."""

    def read(self, raw: bytes) -> Any: ...

    def write(self, value: Any, width: int) -> bytes: ...


def _steps(value: Any, least: int, most: int, scale: int = 1, unit: str = "") -> int:
    """`value` counted in steps of 1/scale, which must lie between `least` and `most`."""
    if isinstance(value, int | float) and least / scale <= value <= most / scale:
        steps = round(value * scale)
        if scale > 1 or steps == value:
            return steps
    whole = "a whole number " if scale == 1 else ""
    raise ValueError(f"{whole}from {least / scale:.10g} to {most / scale:.10g} {unit}".rstrip())


@dataclass(frozen=True)
class NumberField:
    scale: int = 1
    unit: str = ""
    signed: bool = False
    little_endian: bool = False

    def read(self, raw: bytes) -> float:
        steps = int.from_bytes(raw, "little" if self.little_endian else "big", signed=self.signed)
        return steps if self.scale == 1 else steps / self.scale

    def write(self, value: Any, width: int) -> bytes:
        span = 1 << 8 * width
        least = -span // 2 if self.signed else 0
        steps = _steps(value, least, least + span - 1, self.scale, self.unit)
        return steps.to_bytes(width, "little" if self.little_endian else "big", signed=self.signed)


@dataclass(frozen=True)
class Bcd:
    scale: int = 1

    def read(self, raw: bytes) -> float:
        digits = raw.hex()
        if not digits.isdigit():
            raise ValueError("binary-coded decimal")
        return int(digits) if self.scale == 1 else int(digits) / self.scale

    def write(self, value: Any, width: int) -> bytes:
        return bytes.fromhex(f"{_steps(value, 0, 100**width - 1, self.scale):0{2 * width}d}")


class BcdPair:
    def read(self, raw: bytes) -> tuple[float, float]:
        return Bcd().read(raw[:2]), Bcd().read(raw[2:])

    def write(self, value: Any, width: int) -> bytes:
        if not isinstance(value, tuple | list) or len(value) != 2:
            raise ValueError("a first and a last number")
        return Bcd().write(value[0], 2) + Bcd().write(value[1], 2)


@dataclass(frozen=True)
class Label:
    """Two BCD digits that only name something, so a stray hex digit is shown rather than refused."""

    before: str = ""
    between: str = ""

    def read(self, raw: bytes) -> str:
        return self.before + self.between.join(raw.hex().upper())

    def write(self, value: Any, width: int) -> bytes:
        match = re.fullmatch(f"{self.before}([0-9A-F]){re.escape(self.between)}([0-9A-F])", str(value))
        if not match:
            raise ValueError(f"from {self.read(bytes([0x00]))} to {self.read(bytes([0x99]))}")
        return bytes.fromhex(match[1] + match[2])


class Text:
    def read(self, raw: bytes) -> str:
        return raw.strip(_PADDING).decode("ascii", "backslashreplace")

    def write(self, value: Any, width: int) -> bytes:
        if not isinstance(value, str) or not value.isascii() or len(value) > width:
            raise ValueError(f"at most {width} ASCII characters")
        return value.encode().ljust(width)


class Digits:
    """A number in ASCII."""

    def read(self, raw: bytes) -> int:
        digits = raw.strip(_PADDING)
        if digits and not digits.isdigit():
            raise ValueError("ASCII digits")
        return int(digits or 0)

    def write(self, value: Any, width: int) -> bytes:
        return b"%0*d" % (width, _steps(value, 0, 10**width - 1))


@dataclass(frozen=True)
class OrNone:
    """A value that is all 0xFF when there is none."""

    kind: FieldType

    def read(self, raw: bytes) -> Any:
        return self.kind.read(raw) if raw.strip(b"\xff") else None

    def write(self, value: Any, width: int) -> bytes:
        return b"\xff" * width if value is None else self.kind.write(value, width)


class Flag:
    def read(self, raw: bytes) -> bool:
        return raw != b"\0"

    def write(self, value: Any, width: int) -> bytes:
        return bytes([_steps(value, 0, 1)])


class TimeField:
    """Seconds, as a byte each of hours, minutes and seconds."""

    def read(self, raw: bytes) -> int:
        return raw[0] * 3600 + raw[1] * 60 + raw[2]

    def write(self, value: Any, width: int) -> bytes:
        minutes, seconds = divmod(_steps(value, 0, CLOCK_WRAP_S - 1, unit="s"), 60)
        return bytes([*divmod(minutes, 60), seconds])


class Firmware:
    """An offset, a length and that many bytes."""

    _RANGE = f"at most {CHUNK_BYTES} bytes at an offset from 0 to {2**32 - 1}"

    def read(self, raw: bytes) -> Chunk:
        if len(raw) > 6 + CHUNK_BYTES:
            raise ValueError(self._RANGE)
        return Chunk(int.from_bytes(raw[:4]), raw[6:])

    def write(self, value: Any, width: int) -> bytes:
        if not isinstance(value, Chunk) or len(value.data) > CHUNK_BYTES or not 0 <= value.offset < 2**32:
            raise ValueError(self._RANGE)
        return (value.offset << 16 | len(value.data)).to_bytes(6) + value.data
