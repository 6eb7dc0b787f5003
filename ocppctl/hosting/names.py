"""File names that are safe in a URL or a folder, and the host part of a URL."""

import hashlib
import ipaddress
import re
import unicodedata
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from ocppctl.errors import InputError

_MOST_URL_NAME_BYTES = 64
_MOST_SAVED_NAME_BYTES = 150
_EXTENSION = re.compile(r"(\.tar)?\.[A-Za-z0-9]{1,10}$")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³])(\.|$)", re.IGNORECASE)
_HOST_AND_PORT = re.compile(
    r"(?:\[(?P<literal>.+)\]|(?P<name>[\w.-]{1,253}))(?::(?P<port>\d{1,5}))?", re.ASCII
)


class Address(NamedTuple):
    """Where a charger finds us. A port is given only when NAT makes it differ from the listener's."""

    host: str
    port: int | None

    def in_url(self, listening_port: int, default_port: int) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        port = self.port or listening_port
        return host if port == default_port else f"{host}:{port}"


def parse_address(text: str) -> Address:
    """`10.0.0.2`, `laptop.local:8080`, `fd00::2` or `[fd00::2]:8080`."""
    host, port = _ip(text.strip()), None
    if host is None and (match := _HOST_AND_PORT.fullmatch(text.strip())):
        host = match["name"] or _ip(match["literal"])
        port = int(match["port"]) if match["port"] else None
    if host is None or host in ("0.0.0.0", "::") or not (port is None or 0 < port < 65536):
        raise InputError(
            f"{text!r} is not an address that a charger can dial.",
            "Give an IP address or host name, with a port if need be: 192.168.1.20, [fd00::2]:8080.",
        )
    return Address(host, port)


def peer_address(host: str) -> str:
    """A socket's peer as people write it: a dual-stack listener sees 10.0.0.2 as ::ffff:10.0.0.2."""
    return _ip(host) or host


def url_name(name: str) -> str:
    """Chargers hand the URL to a shell unquoted, and choose their installer by its extension."""
    return _tidy(re.sub(r"[^A-Za-z0-9._-]+", "_", name), _MOST_URL_NAME_BYTES)


def saved_name(sent: str) -> str:
    """The last part of whatever path a charger sent, as a plain file name on every platform."""
    last = unicodedata.normalize("NFC", re.split(r"[/\\]", sent)[-1])
    name = _tidy(re.sub(r"[^\w.+-]+", "_", last), _MOST_SAVED_NAME_BYTES)
    return f"_{name}" if _WINDOWS_DEVICE.match(name) else name


def folder_name(identity: str) -> str:
    """The identity if it is a plain name. Otherwise a likeness, with a hash that keeps chargers apart."""
    plain = saved_name(re.sub(r"[/\\]", "_", identity))
    if plain == identity:
        return plain
    return f"{plain}-{hashlib.sha256(identity.encode(errors='backslashreplace')).hexdigest()[:8]}"


def numbered(name: str) -> Iterator[str]:
    """`log.tar.gz`, `log-2.tar.gz`, `log-3.tar.gz` and so on."""
    stem, extension = _split(name)
    yield name
    yield from (f"{stem}-{number}{extension}" for number in count(2))


def _tidy(name: str, most_bytes: int) -> str:
    stem, extension = _split(name)
    stem = stem.lstrip("._-").encode()[: most_bytes - len(extension)].decode(errors="ignore")
    return (stem.rstrip("._") or "file") + extension


def _split(name: str) -> tuple[str, str]:
    match = _EXTENSION.search(name)
    return (name[: match.start()], match[0]) if match else (name, "")


def _ip(text: str) -> str | None:
    try:
        # A zone names one of our interfaces, which means nothing to the charger.
        address = ipaddress.ip_address(text.partition("%")[0])
    except ValueError:
        return None
    return str(getattr(address, "ipv4_mapped", None) or address)
