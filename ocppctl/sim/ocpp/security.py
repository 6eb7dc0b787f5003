"""The charger's certificates, which the central system manages, and its security log."""

import ssl
import tempfile
import time
from base64 import b64decode
from collections import defaultdict, deque
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils
from cryptography.x509.oid import NameOID

from ocppctl.errors import InputError
from ocppctl.security.certificates_reading import hash_data, is_authority, load_certificates, to_pem
from ocppctl.sim.ocpp.context import SimContext
from ocppctl.sim.ocpp.outbox import Payload, QueuedCall

CENTRAL, _MANUFACTURER = "CentralSystemRootCertificate", "ManufacturerRootCertificate"
_UNVERIFIED = (InvalidSignature, UnsupportedAlgorithm, ValueError, TypeError)
_LOG_LINES = 100


class Security:
    def __init__(self, context: SimContext) -> None:
        self._context = context
        self.log: deque[tuple[float, str]] = deque(maxlen=_LOG_LINES)
        self._roots: dict[str, list[x509.Certificate]] = defaultdict(list)
        self._requested_key: ec.EllipticCurvePrivateKey | None = None
        self._own_pem: bytes | None = None  # a signed chain and its key, which replace the options' files
        if context.options.ca_file:
            try:
                data = Path(context.options.ca_file).read_bytes()
            except OSError as error:
                raise InputError(f"Can't read {context.options.ca_file}: {error.strerror}.") from None
            self._roots[CENTRAL] = load_certificates(data, str(context.options.ca_file))

    def tls(self) -> ssl.SSLContext:
        options = self._context.options
        roots = "".join(map(to_pem, self._roots[CENTRAL]))
        try:
            return _tls_context(roots, self._own_pem, options.cert_file, options.key_file)
        except OSError as error:
            raise InputError(
                f"Can't use the client certificate {options.cert_file}: {error.strerror or error}.",
                "Give a PEM certificate and its key, without a passphrase.",
            ) from None

    def event(self, kind: str) -> None:
        self.log.append((time.time(), kind))
        payload = {"type": kind, "timestamp": self._context.timestamp()}
        self._context.outbox.put(QueuedCall("SecurityEventNotification", payload, kept=True))

    def has_client_certificate(self) -> bool:
        return bool(self._own_pem or self._context.options.cert_file)

    def install(self, kind: str, pem: str) -> str:
        """Add a root certificate, and return the status."""
        chain, store = _read(pem), self._roots[kind]
        if len(chain) != 1 or not is_authority(chain[0]) or not _issued_by(chain[0], chain):
            return "Rejected"
        if chain[0] not in store:
            if self.count() >= self._context.settings.number("CertificateStoreMaxLength"):
                return "Rejected"
            store.append(chain[0])
            self.log.append((time.time(), f"Installed a {kind}"))
        return "Accepted"

    def count(self) -> int:
        return sum(map(len, self._roots.values()))

    def installed(self) -> list[tuple[str, Payload]]:
        """The kind and the hash data of each root certificate."""
        roots = [(kind, each) for kind, store in self._roots.items() for each in store]
        return [(kind, hash_data(each)) for kind, each in roots if _issued_by(each, [each])]

    def delete_certificate(self, request: Payload) -> Payload:
        wanted = request["certificateHashData"]
        for kind, store in self._roots.items():
            for root in store:
                if _issued_by(root, [root]) and _same(hash_data(root, None, wanted["hashAlgorithm"]), wanted):
                    # The last root would take the way to the central system with it.
                    if kind == CENTRAL and len(store) == 1 and self._context.tls:
                        return {"status": "Failed"}
                    store.remove(root)
                    self.log.append((time.time(), f"Deleted a {kind}"))
                    return {"status": "Accepted"}
        return {"status": "NotFound"}

    def signing_request(self) -> str:
        self._requested_key = ec.generate_private_key(ec.SECP256R1())
        names = {
            NameOID.ORGANIZATION_NAME: self._context.settings["CpoName"],
            NameOID.COMMON_NAME: self._context.identity.encode()[:64].decode(errors="ignore"),
        }
        subject = x509.Name([x509.NameAttribute(oid, value) for oid, value in names.items() if value])
        request = x509.CertificateSigningRequestBuilder(subject).sign(self._requested_key, hashes.SHA256())
        return request.public_bytes(serialization.Encoding.PEM).decode()

    def certificate_signed(self, request: Payload, failure_event: str) -> Payload:
        chain, key = _read(request["certificateChain"]), self._requested_key
        if not (key and chain and chain[0].public_key() == key.public_key() and self._trusts(chain, CENTRAL)):
            self.event(failure_event)
            return {"status": "Rejected"}
        self._own_pem = "".join(map(to_pem, chain)).encode() + key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        self.log.append((time.time(), "Installed a new client certificate"))
        return {"status": "Accepted"}

    def trusts_signer(self, pem: str) -> bool:
        return self._trusts(_read(pem), _MANUFACTURER)

    def _trusts(self, chain: list[x509.Certificate], kind: str) -> bool:
        """With no root of that kind installed, any unbroken chain will do."""
        if not chain or not all(
            _issued_by(each, chain[at + 1 : at + 2]) for at, each in enumerate(chain[:-1])
        ):
            return False
        return not self._roots[kind] or _issued_by(chain[-1], self._roots[kind])

    def signed(self, firmware: Payload, sha256: bytes) -> bool:
        """Whether the request's signature, RSA-PSS or ECDSA, is that of an image with this hash."""
        digest = utils.Prehashed(hashes.SHA256())
        with suppress(*_UNVERIFIED):
            key = _read(firmware["signingCertificate"])[0].public_key()
            signature = b64decode(firmware.get("signature", ""))
            if isinstance(key, ec.EllipticCurvePublicKey):
                key.verify(signature, sha256, ec.ECDSA(digest))
                return True
            if isinstance(key, rsa.RSAPublicKey):
                key.verify(
                    signature, sha256, padding.PSS(padding.MGF1(hashes.SHA256()), padding.PSS.AUTO), digest
                )
                return True
        return False


# Shared, because a context takes milliseconds and a megabyte, and a fleet's are all alike.
@lru_cache(maxsize=16)
def _tls_context(
    roots: str, own_pem: bytes | None, cert: Path | str | None, key: Path | str | None
) -> ssl.SSLContext:
    context = ssl.create_default_context(cadata=roots or None)
    if own_pem:
        # ssl reads keys only from files.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            path = Path(folder, "client.pem")
            path.write_bytes(own_pem)
            context.load_cert_chain(path)
    elif cert:
        context.load_cert_chain(cert, key, password="")
    return context


def _read(pem: str) -> list[x509.Certificate]:
    """The certificates in `pem`, or none if any is unreadable or out of date."""
    try:
        chain = load_certificates(pem.encode())
    except InputError:
        return []
    now = time.time()
    current = (
        each.not_valid_before_utc.timestamp() <= now <= each.not_valid_after_utc.timestamp() for each in chain
    )
    return chain if all(current) else []


def _issued_by(certificate: x509.Certificate, issuers: Iterable[x509.Certificate]) -> bool:
    for issuer in issuers:
        with suppress(*_UNVERIFIED):
            certificate.verify_directly_issued_by(issuer)
            return True
    return False


def _same(ours: Payload, theirs: Payload) -> bool:
    return all(value.lower().lstrip("0") == theirs[name].lower().lstrip("0") for name, value in ours.items())
