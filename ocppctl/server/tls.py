"""TLS done by hand on a plain socket, so that we see who fails the handshake and why."""

import ssl
from contextlib import suppress
from pathlib import Path

from ocppctl.core.settings import Settings
from ocppctl.errors import InputError
from ocppctl.security.tls_session import CIPHERS, new_server_context

RECORD_START = b"\x16\x03"
# OpenSSL's verify codes for a self-signed certificate and for an issuer that it cannot find.
_UNKNOWN_ISSUER = (2, 18, 19, 20, 21)
_CAUSES = {
    "PEER_DID_NOT_RETURN_A_CERTIFICATE": (
        "the charger sent no client certificate. Give the charger one "
        "(`ocppctl certs client`), or serve without --client-ca"
    ),
    "ALERT_UNKNOWN_CA": (
        "the charger does not trust our CA. Upload ca.pem to the charger, "
        "or use `ocppctl install-certificate`"
    ),
    "ALERT_BAD_CERTIFICATE": (
        "the charger refused our certificate. `ocppctl certs init NAME` adds the address that it uses"
    ),
    "ALERT_CERTIFICATE_EXPIRED": "by the charger's clock, our certificate is out of date",
    "NO_SHARED_CIPHER": "we have no cipher in common. `ocppctl certs init` makes RSA and ECDSA certificates",
    "UNSUPPORTED_PROTOCOL": (
        "the charger offers only TLS older than 1.2, so it needs newer firmware or a ws:// URL"
    ),
}


def server_context(settings: Settings) -> ssl.SSLContext | None:
    if not (settings.tls_cert and settings.tls_key):
        return None
    context = new_server_context()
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
                context.set_ciphers(f"ECDHE+aRSA+AESGCM:{CIPHERS}")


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
            f"Cannot use {flag} {path}: {explain(error)}.",
            "The file must contain certificates in PEM format.",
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
        return "the charger's client certificate is not signed by --client-ca"
    reason = getattr(error, "reason", None) or ""
    return next((cause for mark, cause in _CAUSES.items() if mark in reason), explain(error))
