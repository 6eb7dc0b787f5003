"""TLS for the file servers: the certificate, and why a client's handshake failed.

Each description of a failure follows the client's address in a sentence.
"""

import ssl
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from ocppctl.errors import LocalError
from ocppctl.security.tls_session import new_server_context

if TYPE_CHECKING:
    from ocppctl.security.certificates import Authority

HANDSHAKE_FAILED = "failed the TLS handshake"
UNTRUSTED = f"{HANDSHAKE_FAILED}, because it does not trust the local CA"
BAD_CERTIFICATE = f"{HANDSHAKE_FAILED}, because it refused the certificate"
EXPIRED = f"{HANDSHAKE_FAILED}, because the certificate is out of date by its clock"
INCOMPATIBLE = f"{HANDSHAKE_FAILED}, because it has no TLS version or cipher in common with this server"
ABANDONED = f"{HANDSHAKE_FAILED} or left right after it, which usually means that it refused the certificate"

_FAILURES = {
    "ALERT_UNKNOWN_CA": UNTRUSTED,
    "CERTIFICATE_EXPIRED": EXPIRED,
    "CERTIFICATE": BAD_CERTIFICATE,
    "NO_SHARED": INCOMPATIBLE,
    "UNSUPPORTED_PROTOCOL": INCOMPATIBLE,
    "VERSION": INCOMPATIBLE,
    "EOF": ABANDONED,
}


def server_context(authority: "Authority", host: str) -> ssl.SSLContext:
    """A context whose RSA and ECDSA certificates name `host`. This blocks while the keys are made."""
    context = new_server_context()
    # A client that uploads never reads a ticket, so its close would be a reset that loses the file's end.
    context.num_tickets = 0
    bundles = authority.issue_temporary(host)
    try:
        # The ssl module loads a key only from a file.
        with tempfile.TemporaryDirectory(dir=authority.folder, ignore_cleanup_errors=True) as folder:
            path = Path(folder, "server.pem")
            for bundle in bundles:
                path.write_text(bundle, encoding="ascii")
                context.load_cert_chain(path)
    except OSError as error:
        message = f"Cannot prepare a certificate in {authority.folder}: {error.strerror}."
        raise LocalError(message, "Check the folder's permissions and the free space.") from error
    return context


def describe_failure(error: OSError) -> str:
    reason = getattr(error, "reason", None)
    if not reason:
        return ABANDONED
    unknown = f"{HANDSHAKE_FAILED} ({reason.replace('_', ' ').lower()})"
    return next((failure for mark, failure in _FAILURES.items() if mark in reason), unknown)
