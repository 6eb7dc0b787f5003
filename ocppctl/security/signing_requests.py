"""Reading a charger's certificate signing request."""

from typing import NamedTuple

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa

from ocppctl.errors import InputError
from ocppctl.security.certificates_reading import der_contents

_ONE_BYTE_INTEGER = b"\x02\x01"


class SigningRequest(NamedTuple):
    request: x509.CertificateSigningRequest
    version: int  # PKCS #10 has only 0, but some firmware writes a certificate's 2


def load_request(text: str) -> SigningRequest:
    """A signing request whose signature proves that the sender has its key."""
    hint = "Ask the charger for a new request with --renew."
    try:
        der = der_contents(text.encode(), b"CERTIFICATE REQUEST")[0]
        signed_at = _content_start(der, 0)
        version_at = _content_start(der, signed_at) + len(_ONE_BYTE_INTEGER)
        version = der[version_at] if der[:version_at].endswith(_ONE_BYTE_INTEGER) else 0
        request = x509.load_der_x509_csr(der[:version_at] + b"\0" + der[version_at + 1 :] if version else der)
        request.subject.rfc4514_string()  # Parsed lazily, so a damaged name would otherwise fail later.
        signed = der[signed_at : signed_at + len(request.tbs_certrequest_bytes)]
        genuine = _signs(request, signed) if version else request.is_signature_valid
    except (ValueError, TypeError, IndexError, UnsupportedAlgorithm, x509.InvalidVersion):
        raise InputError("The signing request is not readable PKCS #10.", hint) from None
    if not genuine:
        raise InputError("The signing request's signature is wrong, or uses SHA-1 or MD5.", hint)
    return SigningRequest(request, version)


def _content_start(der: bytes, at: int) -> int:
    """Where the content begins of the DER element that begins at `at`."""
    length = der[at + 1]
    return at + 2 + (length & 0x7F if length & 0x80 else 0)


def _signs(request: x509.CertificateSigningRequest, signed: bytes) -> bool:
    """The library reads only version 0, so the signature is checked against the bytes as they came."""
    key, digest = request.public_key(), request.signature_hash_algorithm
    scheme = request.signature_algorithm_parameters
    if digest is None or isinstance(digest, hashes.SHA1 | hashes.MD5):
        return False
    try:
        if isinstance(key, rsa.RSAPublicKey) and isinstance(scheme, padding.AsymmetricPadding):
            key.verify(request.signature, signed, scheme, digest)
        elif isinstance(key, ec.EllipticCurvePublicKey) and isinstance(scheme, ec.ECDSA):
            key.verify(request.signature, signed, scheme)
        else:
            return False
    except InvalidSignature:
        return False
    return True
