"""The laptop's addresses, taken from its interfaces, and what to say when one cannot be listened on."""

import errno
import ipaddress
import socket

from ocppctl.errors import Error, InputError, LocalError

_IN_USE = (errno.EADDRINUSE, 10048)
_FORBIDDEN = (errno.EACCES, 10013)


def host_and_port(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_loopback(host: str) -> bool:
    return host.strip("[]").removeprefix("::ffff:").startswith("127.") or host in (
        "localhost",
        "::1",
        "[::1]",
    )


def reachable_hosts(listening_on: str) -> list[tuple[str, str]]:
    """Each address that a listener answers on, with its interface; those a charger can use come first."""
    if listening_on not in ("0.0.0.0", "::"):
        return [(listening_on, "")]
    import ifaddr

    found = [
        (ipaddress.ip_address(ip.ip if isinstance(ip.ip, str) else ip.ip[0]), adapter.nice_name)
        for adapter in ifaddr.get_adapters()
        for ip in adapter.ips
        if ip.is_IPv6 == (listening_on == "::")
    ]
    found.sort(key=lambda each: (each[0].is_loopback, each[0].is_link_local))
    return [
        (str(address), name)
        for address, name in found
        if not (address.version == 6 and address.is_link_local)
    ]


def cannot_listen(error: OSError | UnicodeError, host: str, port: int, transport: str, flag: str) -> Error:
    if isinstance(error, socket.gaierror | UnicodeError):
        return InputError(
            f"--host {host} is not an address.", "Use one of this laptop's, or 0.0.0.0 for all of them."
        )
    if error.errno in _IN_USE:
        hint = (
            f"Stop the program that has it, or choose another with "
            f"{flag} (or OCPPCTL_{flag[2:].upper().replace('-', '_')})."
        )
        return LocalError(f"{transport} port {port} is already in use.", hint, code="PortInUse")
    if error.errno in _FORBIDDEN:
        # Windows keeps ranges of ports for Hyper-V and WSL.
        reserved = f"The system has reserved this port. Choose another with {flag}."
        hint = reserved if port > 1023 else f"Choose one above 1023 with {flag}."
        return LocalError(f"No permission to listen on {transport} port {port}.", hint)
    return LocalError(
        f"Cannot listen on {host_and_port(host, port)}: {error.strerror or error}.",
        f"Check --host and {flag}.",
    )
