"""Recognising a client that speaks another protocol than the port that it connected to.

Each description follows the client's address in a sentence.
"""

import re

SILENT = "connected and sent nothing, like an FTP client that waits for a greeting"
FTP = "sent an FTP command to the HTTP port"
HTTP = "sent an HTTP request to the FTP port"
TLS = "started TLS (HTTPS or FTPS) when this server did not expect it"
PLAIN = "used no TLS, although the URL asks for it"
SSH = "tried to use SSH (SFTP), which this server does not offer"

_FIRST_BYTES = {
    TLS: re.compile(rb"\x16\x03"),
    SSH: re.compile(rb"SSH-\d"),
    HTTP: re.compile(rb"(?:GET|HEAD|PUT|POST|OPTIONS) "),
    FTP: re.compile(rb"(?:USER|AUTH|FEAT|SYST|OPTS)[ \r\n]", re.IGNORECASE),
}


def detect(first_bytes: bytes, *, expected: str) -> str | None:
    """The description of what the client speaks, or None if that is `expected` or unknown."""
    found = next((each for each, pattern in _FIRST_BYTES.items() if pattern.match(first_bytes)), None)
    return None if found == expected else found
