"""One OCMF record, `OCMF|payload|signature`, and the check of its signature."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils

from ocppctl.core import Json
from ocppctl.files.errors import quoted
from ocppctl.signed_meter.encodings import binary_forms
from ocppctl.signed_meter.keys import CURVES

HEADER = "OCMF|"
_DEFAULT_ALGORITHM = "ECDSA-secp256r1-SHA256"
_WH_PER_UNIT = {"wh": 1, "kwh": 1000}
_LARGEST_EXPONENT = 15
# The group C of an OBIS code: 2 is export, and OCMF adds C0 to C7.
_EXPORT = re.compile(r"(?:^|:)(?:0*2|C[0-7])\.0*8\.", re.IGNORECASE)
_SPACE = re.compile(r"\s*")
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)


class SignedReading(NamedTuple):
    time: str
    kind: str
    register: str
    unit: str
    value: Decimal | None
    cable_loss: Decimal | None
    error_flags: str
    state: str

    @property
    def is_begin(self) -> bool:
        return self.kind == "B"

    @property
    def is_end(self) -> bool:
        return self.kind in ("E", "L", "R", "A", "P")

    @property
    def is_export(self) -> bool:
        return bool(_EXPORT.search(self.register))

    @property
    def wh_per_unit(self) -> int | None:
        return _WH_PER_UNIT.get(self.unit.lower())


class OcmfRecord(NamedTuple):
    text: str
    signed_text: str
    payload: Json
    signature: Json

    @property
    def page(self) -> tuple[str, int] | None:
        """The pagination's context, T or F, and its counter."""
        match = re.fullmatch(r"([A-Z])(\d{1,18})", _field(self.payload, "PG"))
        return (match[1], int(match[2])) if match else None

    @property
    def page_text(self) -> str | None:
        return f"{self.page[0]}{self.page[1]}" if self.page else None

    @property
    def serial(self) -> str:
        return _field(self.payload, "MS") or _field(self.payload, "GS")

    @property
    def algorithm(self) -> str:
        return _field(self.signature, "SA") or _DEFAULT_ALGORITHM

    @property
    def curve(self) -> ec.EllipticCurve | None:
        # Meters also write brainpoolP256r1, which is the curve's name outside OCMF.
        name = self.algorithm.lower().replace("brainpoolp", "brainpool")
        match = re.fullmatch(r"ecdsa-(\w+)-sha-?256", name)
        return CURVES.get(match[1]) if match else None

    def readings(self) -> Iterator[SignedReading]:
        """A field that a reading leaves out has the value of the reading before it."""
        fields: Json = {}
        listed = self.payload.get("RD")
        for given in listed if isinstance(listed, list) else ():
            if isinstance(given, dict):
                fields |= given
                time, kind, register, unit, flags, state = (
                    _field(fields, name) for name in ("TM", "TX", "RI", "RU", "EF", "ST")
                )
                value, loss = _number(fields.get("RV")), _number(given.get("CL"))
                yield SignedReading(time, kind, register, unit, value, loss, flags, state)

    def obstacle(self) -> str | None:
        """Why no key could check this signature."""
        if self.curve is None:
            return f"ocppctl does not have the signature method {quoted(self.algorithm)}"
        for name, known in (("SE", ("hex", "base64")), ("SM", ("application/x-der",))):
            if (given := _field(self.signature, name)) and given.lower() not in known:
                return f"OCMF does not define the signature encoding {quoted(given)}"
        return (
            None if binary_forms(_field(self.signature, "SD")) else "the signature is missing or unreadable"
        )

    def is_signed_by(self, key: ec.EllipticCurvePublicKey) -> bool:
        signatures = binary_forms(_field(self.signature, "SD"))
        half = key.curve.key_size // 8
        # Some meters write the two numbers of the signature side by side, and not as DER.
        signatures += [
            utils.encode_dss_signature(int.from_bytes(raw[:half]), int.from_bytes(raw[half:]))
            for raw in signatures
            if len(raw) == 2 * half
        ]
        for data in self._signed_bytes():
            for signature in signatures:
                with suppress(InvalidSignature):
                    key.verify(signature, data, ec.ECDSA(hashes.SHA256()))
                    return True
        return False

    def _signed_bytes(self) -> set[bytes]:
        """The payload as the meter may have written it: files and XML change line ends and encodings."""
        lines = re.split(r"\r\n?|\n", self.signed_text)
        forms = set()
        for text in (self.signed_text, "\n".join(lines), "\r\n".join(lines)):
            for encoding in ("utf-8", "latin-1"):
                with suppress(UnicodeEncodeError):
                    forms.add(text.encode(encoding))
        return forms


def read_record(text: str, start: int = 0) -> OcmfRecord | None:
    """The record whose header is at `start`, or None if it is cut short or damaged."""
    begin = start + len(HEADER)
    try:
        payload, end = _section(text, begin)
        bar = _after_space(text, end)
        signature, last = _section(text, bar + 1)
    except (ValueError, RecursionError):
        return None
    if text[bar] != "|" or not (isinstance(payload, dict) and isinstance(signature, dict)):
        return None
    return OcmfRecord(text[start:last], text[begin:bar], payload, signature)


def _section(text: str, start: int) -> tuple[object, int]:
    return _DECODER.raw_decode(text, _after_space(text, start))


def _after_space(text: str, start: int) -> int:
    match = _SPACE.match(text, start)
    return match.end() if match else start


def _field(fields: Json, name: str) -> str:
    value = fields.get(name)
    return value.strip() if isinstance(value, str) else ""


def _number(value: object) -> Decimal | None:
    """A Decimal keeps the number of digits, which is the meter's resolution."""
    try:
        number = Decimal(value.strip()) if isinstance(value, str) else None
    except InvalidOperation:
        return None
    is_usable = number is not None and number.is_finite() and abs(number.adjusted()) < _LARGEST_EXPONENT
    return number if is_usable else None
