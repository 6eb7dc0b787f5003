"""A local certificate authority for a site visit, and the certificates it issues."""

import ipaddress
import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal, Self, get_args

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID
from filelock import FileLock

from ocppctl.errors import InputError, LocalError
from ocppctl.home import Home, write_atomically
from ocppctl.security.certificates_reading import common_names, companion_path, load_certificates, to_pem
from ocppctl.security.signing_requests import load_request

KeyType = Literal["rsa", "ec"]
PrivateKey = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey
PublicKey = rsa.RSAPublicKey | ec.EllipticCurvePublicKey

MOST_CHAIN_CHARACTERS = 10_000
_MOST_NAME_BYTES = 64
_AUTHORITY_LIFE = timedelta(days=3650)
_ISSUED_LIFE = timedelta(days=730)
# A charger learns the time from us, after the TLS handshake. Until then its clock may say 1970.
_VALID_FROM = datetime(1970, 1, 1, tzinfo=UTC)
_END_OF_32_BIT_TIME = datetime(2038, 1, 1, tzinfo=UTC)
_HOST_NAME = re.compile(r"(\*\.)?[a-z0-9_-]{1,63}(\.[a-z0-9_-]{1,63})*")


def folder_in(home: Home) -> Path:
    return home.path / "certs"


@dataclass(frozen=True)
class KeyPair:
    """Where a certificate and its private key were saved."""

    certificate_path: Path
    key_path: Path
    certificate: x509.Certificate


@dataclass(frozen=True)
class Authority:
    """The CA kept in a folder as `ca.pem` and `ca.key`."""

    folder: Path
    certificate: x509.Certificate
    key: PrivateKey

    @property
    def certificate_path(self) -> Path:
        return self.folder / "ca.pem"

    @classmethod
    def ensure(cls, folder: Path, key_type: KeyType = "rsa") -> Self:
        """The folder's CA, made if there is none. One that exists is kept: chargers may trust it."""
        with _explaining(folder):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with FileLock(folder / "ca.lock", mode=0o600):
                if not (folder / "ca.pem").exists():
                    if not (folder / "ca.key").exists():
                        _save(folder / "ca.key", _key_pem(_new_key(key_type)))
                    _save(folder / "ca.pem", to_pem(_root_certificate(_load_key(folder / "ca.key"))))
        return cls.load(folder)

    @classmethod
    def load(cls, folder: Path) -> Self:
        path = folder / "ca.pem"
        with _explaining(folder):
            if not path.exists():
                raise InputError(
                    f"There is no certificate authority in {folder}.",
                    "`ocppctl certs init` makes one.",
                    code="NoAuthority",
                )
            try:
                certificate = load_certificates(path.read_bytes(), str(path))[0]
            except InputError as error:
                raise _unusable(error.message, folder) from None
            key = _load_key(folder / "ca.key")
        if key.public_key() != certificate.public_key():
            raise _unusable(f"{folder / 'ca.key'} is not the key of {path}.", folder)
        if certificate.not_valid_after_utc < datetime.now(UTC):
            raise _unusable(f"{path} expired on {certificate.not_valid_after_utc:%Y-%m-%d}.", folder)
        return cls(folder, certificate, key)

    def issue_server(self, names: Sequence[str], key_type: KeyType = "rsa") -> KeyPair:
        """Write `server.pem` for these host names and addresses, the first being its CN.

        It replaces the last one, as the laptop's address changes from site to site. `server.key` stays
        if it is of the right type, so that a console starting meanwhile finds a matching pair. The four
        mandatory cipher suites need both types of key, so the other type goes into a companion file.
        """
        alternatives = list(dict.fromkeys(entry for name in names for entry in _alternative_names(name)))
        if not alternatives:
            raise InputError(
                "A server certificate needs a name.", "Give the address that chargers connect to."
            )
        subject = _server_subject(alternatives)
        certificate_path, key_path = self.folder / "server.pem", self.folder / "server.key"
        with _explaining(self.folder), FileLock(self.folder / "ca.lock", mode=0o600):
            key = _reusable_key(key_path, key_type) or _new_key(key_type)
            certificate = self._issue(subject, key.public_key(), alternatives)
            companion = self._server_bundle(alternatives, "ec" if key_type == "rsa" else "rsa")
            _save(companion_path(certificate_path), companion)
            _save(key_path, _key_pem(key))
            _save(certificate_path, to_pem(certificate))
        return KeyPair(certificate_path, key_path, certificate)

    def issue_temporary(self, host: str) -> list[str]:
        """For each key type, a server certificate and its new key as PEM. Nothing is saved."""
        return [self._server_bundle(_alternative_names(host), each) for each in get_args(KeyType)]

    def _server_bundle(self, names: Sequence[x509.GeneralName], key_type: KeyType) -> str:
        key = _new_key(key_type)
        return to_pem(self._issue(_server_subject(names), key.public_key(), names)) + _key_pem(key)

    def issue_client(
        self, identity: str, certificate_path: Path, key_path: Path, key_type: KeyType = "rsa"
    ) -> KeyPair:
        """Write a new key, and a certificate whose CN is the identity, to files that don't exist yet."""
        if not identity.isprintable() or not 0 < len(identity.encode()) <= _MOST_NAME_BYTES:
            raise InputError(
                f"{identity!r} cannot be a certificate's name.",
                f"Use an identity of 1 to {_MOST_NAME_BYTES} bytes of printable text.",
            )
        if certificate_path.resolve() == key_path.resolve():
            raise InputError("The certificate and its key need a file each.", "Give two different names.")
        for path in (certificate_path, key_path):
            if os.path.lexists(path):
                raise InputError(f"{path} already exists.", "Remove the file or choose another name.")
        key = _new_key(key_type)
        certificate = self._issue(_name(identity), key.public_key())
        for path, text in ((certificate_path, to_pem(certificate)), (key_path, _key_pem(key))):
            with _explaining(path.parent):
                path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                _save(path, text)
        return KeyPair(certificate_path, key_path, certificate)

    def sign_request(self, csr: str, allowed_names: Collection[str]) -> str:
        """The `certificateChain` that answers a charger's request, without the root it already has.

        Only the subject and key are taken from the request. The extensions it asks for are not, so the
        result is never good for more than a client.
        """
        request = load_request(csr).request
        names = common_names(request.subject)
        if len(names) != 1 or names[0] not in allowed_names:
            raise InputError(
                f"The signing request is for {' and '.join(map(repr, names)) or 'no common name'}, "
                f"not for {' or '.join(map(repr, allowed_names))}.",
                "A charger may only ask for a certificate in its own name.",
            )
        chain = to_pem(self._issue(request.subject, _strong_key(request)))
        if len(chain) > MOST_CHAIN_CHARACTERS:
            raise InputError(
                f"The certificate would take {len(chain):,} characters, "
                f"and OCPP allows {MOST_CHAIN_CHARACTERS:,}.",
                "The charger must send a request with a shorter subject.",
            )
        return chain

    def _issue(
        self, subject: x509.Name, key: PublicKey, server_names: Sequence[x509.GeneralName] = ()
    ) -> x509.Certificate:
        expiry = min(_expiry(_ISSUED_LIFE), self.certificate.not_valid_after_utc)
        purpose = ExtendedKeyUsageOID.SERVER_AUTH if server_names else ExtendedKeyUsageOID.CLIENT_AUTH
        builder = _draft(subject, key, self.certificate.subject, self.key, expiry, authority=False)
        builder = builder.add_extension(x509.ExtendedKeyUsage([purpose]), critical=False)
        if server_names:
            builder = builder.add_extension(x509.SubjectAlternativeName(server_names), critical=False)
        return builder.sign(self.key, hashes.SHA256())


def _root_certificate(key: PrivateKey) -> x509.Certificate:
    # Naming the CA after its key tells two laptops' CAs apart on a charger that has both.
    mark = x509.SubjectKeyIdentifier.from_public_key(key.public_key()).digest[:4].hex()
    name = _name(f"ocppctl local CA {mark}")
    draft = _draft(name, key.public_key(), name, key, _expiry(_AUTHORITY_LIFE), authority=True)
    return draft.sign(key, hashes.SHA256())


def _draft(
    subject: x509.Name,
    key: PublicKey,
    issuer: x509.Name,
    issuer_key: PrivateKey,
    expiry: datetime,
    *,
    authority: bool,
) -> x509.CertificateBuilder:
    """A certificate with the extensions that strict verification (Python 3.13's default) insists on."""
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=False,
        # Old chargers only have the cipher suites that encrypt to the server's RSA key.
        key_encipherment=not authority and isinstance(key, rsa.RSAPublicKey),
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=authority,
        crl_sign=authority,
        encipher_only=False,
        decipher_only=False,
    )
    issuer_id = x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer_key.public_key())
    return (
        x509.CertificateBuilder(issuer, subject, key, x509.random_serial_number())
        .not_valid_before(_VALID_FROM)
        .not_valid_after(expiry)
        .add_extension(x509.BasicConstraints(authority, 0 if authority else None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key), critical=False)
        .add_extension(issuer_id, critical=False)
    )


def _expiry(life: timedelta) -> datetime:
    """Stop short of 2038, which a 32-bit charger reads as the past, while that leaves a useful life."""
    now = datetime.now(UTC)
    return min(now + life, max(_END_OF_32_BIT_TIME, now + _ISSUED_LIFE))


def _name(common_name: str) -> x509.Name:
    organisation = x509.NameAttribute(NameOID.ORGANIZATION_NAME, "ocppctl")
    return x509.Name([organisation, x509.NameAttribute(NameOID.COMMON_NAME, common_name)])


def _server_subject(names: Sequence[x509.GeneralName]) -> x509.Name:
    texts = (str(entry.value) for entry in names)
    return _name(next((text for text in texts if len(text) <= _MOST_NAME_BYTES), "ocppctl"))


def _alternative_names(name: str) -> list[x509.GeneralName]:
    try:
        address = ipaddress.ip_address(name.strip().strip("[]").partition("%")[0])
    except ValueError:
        return [x509.DNSName(_host_name(name))]
    # Old embedded TLS libraries compare the address in the URL with the DNS names only.
    return [x509.IPAddress(address), *([x509.DNSName(str(address))] if address.version == 4 else [])]


def _host_name(name: str) -> str:
    try:
        host = name.strip().rstrip(".").encode("idna").decode().lower()
    except UnicodeError:
        host = ""
    if len(host) > 253 or not _HOST_NAME.fullmatch(host) or host.rpartition(".")[2].isdigit():
        raise InputError(
            f"{name!r} is neither a host name nor an IP address.",
            "Give the name without a scheme or port, like 192.168.1.20 or laptop.local.",
        )
    return host


def _strong_key(request: x509.CertificateSigningRequest) -> PublicKey:
    key = request.public_key()
    if isinstance(key, rsa.RSAPublicKey) and key.key_size >= 2048:
        return key
    if isinstance(key, ec.EllipticCurvePublicKey) and key.key_size >= 224:
        return key
    raise InputError(
        "The signing request's key is too weak or of a kind that OCPP does not use.",
        "The key must be RSA with at least 2048 bits, or an elliptic curve with at least 224 bits.",
    )


def _new_key(key_type: KeyType) -> PrivateKey:
    if key_type == "ec":
        return ec.generate_private_key(ec.SECP256R1())
    return rsa.generate_private_key(public_exponent=65537, key_size=2048)


def _reusable_key(path: Path, key_type: KeyType) -> PrivateKey | None:
    try:
        key = _load_key(path)
    except LocalError:
        return None
    return key if isinstance(key, rsa.RSAPrivateKey) == (key_type == "rsa") else None


def _load_key(path: Path) -> PrivateKey:
    try:
        key = serialization.load_pem_private_key(path.read_bytes(), password=None)
    except FileNotFoundError:
        raise _unusable(f"{path} is missing.", path.parent) from None
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise _unusable(f"{path} is damaged or has a passphrase.", path.parent) from None
    if not isinstance(key, PrivateKey):
        raise _unusable(f"{path} is neither an RSA nor an elliptic curve key.", path.parent)
    return key


def _key_pem(key: PrivateKey) -> str:
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    ).decode()


def _save(path: Path, text: str) -> None:
    write_atomically(path, text.encode())


def _unusable(cause: str, folder: Path) -> LocalError:
    return LocalError(
        cause,
        f"Restore the file, or move {folder} away to start a new CA, which each charger must then trust.",
    )


@contextmanager
def _explaining(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LocalError(
            f"Cannot keep certificates in {folder}: {error.strerror or error}.",
            "Check the folder's permissions and the free space.",
        ) from error
