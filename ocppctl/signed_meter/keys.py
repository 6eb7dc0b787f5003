"""A meter's public key, in the forms that chargers, labels and files give it."""

import re
from contextlib import suppress
from typing import Literal, NamedTuple

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

from ocppctl.core import Json
from ocppctl.errors import InputError
from ocppctl.signed_meter.encodings import as_text, binary_forms

# By their names in OCMF. The format also has secp192k1, which the cryptography library lacks.
CURVES: dict[str, ec.EllipticCurve] = {
    "secp192r1": ec.SECP192R1(),
    "secp256r1": ec.SECP256R1(),
    "secp256k1": ec.SECP256K1(),
    "secp384r1": ec.SECP384R1(),
    "brainpool256r1": ec.BrainpoolP256R1(),
    "brainpool384r1": ec.BrainpoolP384R1(),
}
KeySource = Literal["given", "value", "file", "stored", "charger"]
_ORIGINS: dict[KeySource, str] = {
    "given": "was given with --public-key",
    "value": "came from the charger, beside the signed value",
    "file": "came from the same file as the signed values",
    "stored": "came from the charger's setting {}, as it was last read",
    "charger": "was read from the charger's setting {} just now",
}
_WRAPPING = re.compile(r"oca:\w+:\w+:|-----(?:BEGIN|END) [A-Z ]+-----", re.IGNORECASE)
_MOST_LAYERS = 3
_MOST_CHARS = 10_000


class MeterKey(NamedTuple):
    # A compressed point does not name its curve, and may lie on several.
    candidates: tuple[ec.EllipticCurvePublicKey, ...]
    source: KeySource
    setting: str | None = None

    def origin(self) -> str:
        return f"The public key {_ORIGINS[self.source].format(self.setting)}."

    def to_json(self) -> Json:
        key = self.candidates[0]
        der = key.public_bytes(serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo)
        return {
            "source": self.source,
            "setting": self.setting,
            "curve": key.curve.name,
            "hex": der.hex().upper(),
        }


def read_key(written: str | bytes, source: KeySource, setting: str | None = None) -> MeterKey:
    data = written.encode(errors="replace") if isinstance(written, str) else written
    try:
        candidates = _candidates(data, _MOST_LAYERS) if len(data) < _MOST_CHARS else []
    except UnsupportedAlgorithm:
        raise InputError(
            "The public key is of a kind or on a curve that ocppctl cannot check.",
            f"The curves are: {', '.join(CURVES)}.",
        ) from None
    if not candidates:
        raise InputError(
            "The public key cannot be read.",
            "Check that the key is complete and has no typing error. Write it as hex, base64 or PEM.",
        )
    return MeterKey(tuple(candidates), source, setting)


def _candidates(data: bytes, layers: int) -> list[ec.EllipticCurvePublicKey]:
    if found := _from_der(data) or _from_point(data):
        return found
    if layers:
        for inner in binary_forms(_WRAPPING.sub("", as_text(data)).strip().strip("\"'")):
            if found := _candidates(inner, layers - 1):
                return found
    return []


def _from_der(data: bytes) -> list[ec.EllipticCurvePublicKey]:
    key: object
    try:
        key = serialization.load_der_public_key(data)
    except ValueError:
        try:
            key = x509.load_der_x509_certificate(data).public_key()
        except (ValueError, x509.InvalidVersion):
            return []
    if not isinstance(key, ec.EllipticCurvePublicKey):
        raise UnsupportedAlgorithm("OCMF has only ECDSA")
    return [key]


def _from_point(data: bytes) -> list[ec.EllipticCurvePublicKey]:
    """Labels often print only the two coordinates, without the byte 04 before them."""
    found = []
    for curve in CURVES.values():
        point = b"\x04" + data if len(data) == curve.key_size // 4 else data
        with suppress(ValueError, UnsupportedAlgorithm):
            found.append(ec.EllipticCurvePublicKey.from_encoded_point(curve, point))
    return found
