"""The host part of a URL that a charger connects to."""

import ipaddress
import re
from typing import NamedTuple

from ocppctl.errors import InputError

_HOST_AND_PORT = re.compile(
    r"(?:\[(?P<literal>.+)\]|(?P<name>[\w.-]{1,253}))(?::(?P<port>\d{1,5}))?", re.ASCII
)


class Address(NamedTuple):
    """Where a charger finds us. A port is given only when NAT makes it differ from the listener's."""

    host: str
    port: int | None

    def in_url(self, listening_port: int, default_port: int | None) -> str:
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
            f"{text!r} is not an address that a charger can connect to.",
            "Give an IP address or host name, with a port if needed: 192.168.1.20, [fd00::2]:8080.",
        )
    return Address(host, port)


def peer_address(host: str) -> str:
    """A socket's peer as people write it: a dual-stack listener sees 10.0.0.2 as ::ffff:10.0.0.2."""
    return _ip(host) or host


def _ip(text: str) -> str | None:
    try:
        # A zone names one of our interfaces, which means nothing to the charger.
        address = ipaddress.ip_address(text.partition("%")[0])
    except ValueError:
        return None
    return str(getattr(address, "ipv4_mapped", None) or address)
