"""Read certificates and signatures as people and chargers really save them."""

import base64
import re
from pathlib import Path
from typing import Literal

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import ocsp

from ocppctl.errors import InputError

HashAlgorithm = Literal["SHA256", "SHA384", "SHA512"]
_HASHES = {"SHA256": hashes.SHA256(), "SHA384": hashes.SHA384(), "SHA512": hashes.SHA512()}
_BLOCK = re.compile(rb"-----BEGIN ([A-Z0-9 ]+)-----([^-]*)")
# Line breaks also come written out, when the text was copied from JSON or a log.
_SPACING = re.compile(rb"\s|\\+[rn]")
_MOST_MARK_BYTES = 3
_LEAST_SIGNATURE_BYTES = 48
# What fits in the 800 characters of SignedUpdateFirmware.
_MOST_SIGNATURE_BYTES = 600


def load_certificates(data: bytes, source: str = "The file") -> list[x509.Certificate]:
    """Every certificate in PEM, DER or bare base64, in order; at least one. `source` begins any error."""
    try:
        found = [x509.load_der_x509_certificate(der) for der in der_contents(data, b"CERTIFICATE")]
    except (ValueError, x509.InvalidVersion):
        found = []
    if found:
        return found
    hint = "Give an X.509 certificate as PEM (-----BEGIN CERTIFICATE-----) or DER."
    if b"BEGIN CERTIFICATE-" in data:
        raise InputError(
            f"{source} contains a certificate that is damaged or cut short.", "Copy the file again."
        )
    for label, kind in ((b"PRIVATE KEY-", "private key"), (b"REQUEST-", "signing request")):
        if label in data:
            raise InputError(f"{source} contains a {kind}, not a certificate.", hint)
    raise InputError(f"{source} contains no certificate.", hint)


def clean_pem(data: bytes, source: str = "The file") -> str:
    """The certificates in `data` as plain PEM, without the text or private keys saved beside them."""
    return "".join(map(to_pem, load_certificates(data, source)))


def to_pem(certificate: x509.Certificate) -> str:
    return certificate.public_bytes(Encoding.PEM).decode()


def load_signature(data: bytes, source: str) -> str:
    """A signature as one line of base64, from a binary file or from base64 or hex however it was saved."""
    text = _ascii(data)
    if not re.fullmatch(rb"[ -~\s]*", text) or len(data) - data.count(0) - len(text) > _MOST_MARK_BYTES:
        signature = data
    elif re.search(rb"BEGIN [A-Z ]*(KEY|CERTIFICATE)", text):
        raise InputError(f"{source} contains a key or a certificate, not a signature.")
    else:
        body = _SPACING.sub(b"", re.sub(rb"-----[A-Z ]+-----", b"", text))
        try:
            is_hex = re.fullmatch(rb"([0-9A-Fa-f]{2})+", body)
            signature = bytes.fromhex(body.decode()) if is_hex else base64.b64decode(body, validate=True)
        except ValueError:
            signature = b""
    if not _LEAST_SIGNATURE_BYTES <= len(signature) <= _MOST_SIGNATURE_BYTES:
        raise InputError(
            f"{source} contains no signature.",
            f"Give a signature file of up to {_MOST_SIGNATURE_BYTES} bytes, binary, base64 or hex.",
        )
    return base64.b64encode(signature).decode()


def is_authority(certificate: x509.Certificate) -> bool:
    try:
        return certificate.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    except (x509.ExtensionNotFound, x509.DuplicateExtension, ValueError):
        return False


def companion_path(certificate_path: Path) -> Path:
    """The file beside a server certificate that has a certificate and key of the other key type."""
    return certificate_path.with_suffix(".second.pem")


def is_companion(first: x509.Certificate, second: x509.Certificate) -> bool:
    """Whether a charger that accepts one certificate has the same reasons to accept the other."""
    try:
        names = [
            each.extensions.get_extension_for_class(x509.SubjectAlternativeName) for each in (first, second)
        ]
    except (x509.ExtensionNotFound, x509.DuplicateExtension, ValueError):
        return False
    is_other_type = first.public_key_algorithm_oid != second.public_key_algorithm_oid
    return is_other_type and first.issuer == second.issuer and names[0] == names[1]


def common_names(subject: x509.Name) -> list[str]:
    return [str(attribute.value) for attribute in subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)]


def hash_data(
    certificate: x509.Certificate, issuer: x509.Certificate | None = None, algorithm: HashAlgorithm = "SHA256"
) -> dict[str, str]:
    """The CertificateHashData by which a charger knows a certificate. A root is its own issuer."""
    issuer = issuer or certificate
    if not _issued_by(certificate, issuer):
        raise InputError(
            f"The certificate was issued by {certificate.issuer.rfc4514_string()!r}, "
            "and its hash data needs that issuer's key.",
            "Give the issuer's certificate too.",
        )
    # The whitepaper's fields are those of OCSP's CertID.
    known_as = ocsp.OCSPRequestBuilder().add_certificate(certificate, issuer, _HASHES[algorithm]).build()
    return {
        "hashAlgorithm": algorithm,
        "issuerNameHash": known_as.issuer_name_hash.hex(),
        "issuerKeyHash": known_as.issuer_key_hash.hex(),
        "serialNumber": f"{certificate.serial_number:x}",
    }


def _issued_by(certificate: x509.Certificate, issuer: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
    except InvalidSignature:
        return False
    except (ValueError, TypeError, UnsupportedAlgorithm):
        # Old roots are signed with SHA-1, which cannot be checked here, so the name has to do.
        return certificate.issuer == issuer.subject
    return True


def der_contents(data: bytes, label: bytes) -> list[bytes]:
    """The DER inside each PEM block with that label, or the whole of `data` if it has no PEM block."""
    if data[:1] == b"\x30" and data[1:2] >= b"\x81":
        return [data]
    text = _ascii(data)
    blocks = _BLOCK.findall(text) or [(label, text)]
    return [base64.b64decode(_SPACING.sub(b"", body)) for name, body in blocks if name.endswith(label)]


def _ascii(data: bytes) -> bytes:
    """Everything that matters is ASCII, so dropping the rest also undoes a BOM and UTF-16."""
    return re.sub(rb"[\x00\x80-\xff]", b"", data)
