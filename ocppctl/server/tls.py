"""TLS done by hand on a plain socket, so that we see who fails the handshake and why."""

import ssl

from ocppctl.errors import InputError
from ocppctl.settings import Settings

RECORD_START = b"\x16\x03"


def server_context(settings: Settings) -> ssl.SSLContext | None:
    if not (settings.tls_cert and settings.tls_key):
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    # The whitepaper requires the two plain RSA suites, which Python leaves out.
    context.set_ciphers("ECDHE+AESGCM:ECDHE+CHACHA20:ECDHE+AES:AES128-GCM-SHA256:AES256-GCM-SHA384:!aNULL")
    try:
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password=lambda: b"")
    except OSError as error:
        raise InputError(
            f"Cannot use --tls-cert {settings.tls_cert} with --tls-key {settings.tls_key}: {explain(error)}.",
            "Both must be PEM, and the key must be the certificate's and have no passphrase.",
        ) from error
    if settings.client_ca:
        context.verify_mode = ssl.CERT_REQUIRED
        _trust(context, settings.client_ca, "--client-ca")
    return context


def backend_context(settings: Settings) -> ssl.SSLContext | None:
    if not (settings.relay or "").lower().startswith("wss:"):
        return None
    if settings.relay_ca is None:
        return ssl.create_default_context()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    _trust(context, settings.relay_ca, "--relay-ca")
    return context


def _trust(context: ssl.SSLContext, path: str, flag: str) -> None:
    from ocppctl.files.decoding import decode

    try:
        with open(path, "rb") as file:
            data = file.read()
        is_der = data.startswith(b"\x30\x82")
        context.load_verify_locations(
            cadata=data
            if is_der
            else "\n".join(map(str.strip, decode(data, path).encode("ascii", "ignore").decode().splitlines()))
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot use {flag} {path}: {explain(error)}.", "It must hold certificates in PEM."
        ) from error


def explain(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"the certificate was refused ({error.verify_message})"
    if isinstance(error, ssl.SSLError):
        return (getattr(error, "reason", None) or "it is not in PEM form").replace("_", " ").lower()
    return str(getattr(error, "strerror", None) or error)


class Tunnel:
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
