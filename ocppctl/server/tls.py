"""TLS done by hand on a plain socket, so that we see who fails the handshake and why."""

import ssl
from contextlib import suppress
from pathlib import Path

from ocppctl.core.settings import Settings
from ocppctl.errors import InputError

RECORD_START = b"\x16\x03"
# The whitepaper requires the two plain RSA suites, which Python leaves out.
_CIPHERS = "ECDHE+AESGCM:ECDHE+CHACHA20:ECDHE+AES:AES128-GCM-SHA256:AES256-GCM-SHA384:!aNULL"
# OpenSSL's verify codes for a self-signed certificate and for an issuer that it cannot find.
_UNKNOWN_ISSUER = (2, 18, 19, 20, 21)
_CAUSES = {
    "PEER_DID_NOT_RETURN_A_CERTIFICATE": (
        "it sent no client certificate. Give it one (`ocppctl certs client`), or serve without --client-ca"
    ),
    "ALERT_UNKNOWN_CA": "it does not trust our CA. Upload ca.pem to it, or use `ocppctl install-certificate`",
    "ALERT_BAD_CERTIFICATE": (
        "it refused our certificate. `ocppctl certs init NAME` adds the address that it dials"
    ),
    "ALERT_CERTIFICATE_EXPIRED": "by its clock, our certificate is out of date",
    "NO_SHARED_CIPHER": "we have no cipher in common. `ocppctl certs init` makes RSA and ECDSA certificates",
    "UNSUPPORTED_PROTOCOL": "it offers only TLS older than 1.2, so it needs newer firmware or a ws:// URL",
}


def server_context(settings: Settings) -> ssl.SSLContext | None:
    if not (settings.tls_cert and settings.tls_key):
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers(_CIPHERS)
    try:
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password=lambda: b"")
    except OSError as error:
        raise InputError(
            f"Cannot use --tls-cert {settings.tls_cert} with --tls-key {settings.tls_key}: {explain(error)}.",
            "Both must be PEM, and the key must be the certificate's and have no passphrase.",
        ) from error
    _add_companion(context, Path(settings.tls_cert))
    if settings.client_ca:
        context.verify_mode = ssl.CERT_REQUIRED
        _trust(context, settings.client_ca, "--client-ca")
    return context


def _add_companion(context: ssl.SSLContext, certificate_path: Path) -> None:
    """Serve the second certificate of `certs init` too, unless the first has been replaced by another."""
    from cryptography.hazmat.primitives.asymmetric import rsa

    from ocppctl.security.certificates_reading import companion_path, is_companion, load_certificates

    path = companion_path(certificate_path)
    with suppress(OSError, InputError):
        first, second = (load_certificates(each.read_bytes())[0] for each in (certificate_path, path))
        if is_companion(first, second):
            # A load that fails halfway would leave a certificate without its key, so it is tried first.
            for each in (ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), context):
                each.load_cert_chain(path, password=lambda: b"")
            if isinstance(first.public_key(), rsa.RSAPublicKey):
                context.set_ciphers(f"ECDHE+aRSA+AESGCM:{_CIPHERS}")


def backend_context(settings: Settings) -> ssl.SSLContext | None:
    if not (settings.relay or "").lower().startswith("wss:"):
        return None
    if settings.relay_ca is None:
        return ssl.create_default_context()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    _trust(context, settings.relay_ca, "--relay-ca")
    return context


def _trust(context: ssl.SSLContext, path: str, flag: str) -> None:
    from ocppctl.security.certificates_reading import clean_pem

    try:
        with open(path, "rb") as file:
            context.load_verify_locations(cadata=clean_pem(file.read(), f"{flag} {path}"))
    except OSError as error:
        raise InputError(
            f"Cannot use {flag} {path}: {explain(error)}.", "It must hold certificates in PEM."
        ) from error


def explain(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"the certificate was refused ({error.verify_message})"
    if isinstance(error, ssl.SSLError):
        return (getattr(error, "reason", None) or "it is not in PEM form").replace("_", " ").lower()
    return str(getattr(error, "strerror", None) or error)


def explain_handshake(error: ssl.SSLError) -> str:
    """Why a charger's TLS failed, and the fix where the cause shows one."""
    if getattr(error, "verify_code", None) in _UNKNOWN_ISSUER:
        return "its client certificate is not signed by --client-ca"
    reason = getattr(error, "reason", None) or ""
    return next((cause for mark, cause in _CAUSES.items() if mark in reason), explain(error))


class TlsSession:
    """`receive` and `wrap` leave what must go on the wire to `unsent`."""

    __slots__ = ("_incoming", "_outgoing", "_session", "established")

    def __init__(self, context: ssl.SSLContext) -> None:
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._session = context.wrap_bio(self._incoming, self._outgoing, server_side=True)
        self.established = False

    def receive(self, data: bytes) -> bytes:
        """The plain text that `data` completes. Raises ssl.SSLError."""
        self._incoming.write(data)
        chunks = []
        try:
            if not self.established:
                self._session.do_handshake()
                self.established = True
            while chunk := self._session.read(2**14):
                chunks.append(chunk)
        except (ssl.SSLWantReadError, ssl.SSLZeroReturnError):
            pass
        return b"".join(chunks)

    def wrap(self, data: bytes) -> None:
        self._session.write(data)

    def unsent(self) -> bytes:
        return self._outgoing.read()

    def client_names(self) -> list[str] | None:
        """The common names of the verified client certificate, or None if none was asked for."""
        certificate = self._session.getpeercert()
        if not certificate:
            return None
        return [pair[1] for part in certificate["subject"] for pair in part if pair[0] == "commonName"]
