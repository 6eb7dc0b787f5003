"""The commands that let chargers through this computer's firewall. The console never runs them itself."""

import os
import shlex
import shutil
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

Firewall = Literal["windows", "macos", "ufw", "firewalld", "nftables"]

_AS_ROOT = "in a terminal (sudo needs administrator rights)"
_MACOS_TOOL = "sudo /usr/libexec/ApplicationFirewall/socketfilterfw"


class Advice(NamedTuple):
    message: str
    commands: Sequence[str] = ()


def find_firewall(root: Path = Path("/")) -> Firewall | None:
    """Judged from files, because only an administrator may ask a firewall for its rules."""
    by_system: dict[str, Firewall] = {"win32": "windows", "darwin": "macos"}
    if sys.platform in by_system:
        return by_system[sys.platform]
    with suppress(OSError):
        if b"enabled=yes" in (root / "etc/ufw/ufw.conf").read_bytes().lower().split():
            return "ufw"
    if os.path.exists(root / "run/firewalld"):
        return "firewalld"
    folders = os.pathsep.join(str(root / each) for each in ("usr/sbin", "sbin", "usr/bin"))
    return "nftables" if shutil.which("nft", path=folders) else None


def listening_program() -> str:
    """A firewall sees the real Python, and not the launcher of a virtual environment or a framework."""
    application = Path(sys.base_prefix, "Resources", "Python.app")
    if application.exists():
        return str(application)
    return os.path.realpath(getattr(sys, "_base_executable", sys.executable))


def how_to_open(firewall: Firewall | None, tcp_ports: Sequence[int], udp_port: int, program: str) -> Advice:
    tcp = ",".join(map(str, tcp_ports))
    ports = f"TCP {tcp.replace(',', ', ')} and UDP {udp_port}"
    match firewall:
        case "windows":
            # Cancelling the question that Windows asks leaves a blocking rule, which beats any other.
            rules, about = "netsh advfirewall firewall", f'dir=in program="{program}"'
            where = 'in a Command Prompt opened with "Run as administrator"'
            commands = [f"{rules} delete rule name=all {about}"] + [
                f"{rules} add rule name=ocppctl {about} action=allow protocol={protocol} localport={numbers}"
                for protocol, numbers in (("TCP", tcp), ("UDP", udp_port))
            ]
        case "macos":
            where = _AS_ROOT
            commands = [f"{_MACOS_TOOL} {flag} {shlex.quote(program)}" for flag in ("--add", "--unblockapp")]
        case "ufw":
            where, commands = _AS_ROOT, [f"sudo ufw allow {tcp}/tcp", f"sudo ufw allow {udp_port}/udp"]
        case "firewalld":
            opened = [*(f"{port}/tcp" for port in tcp_ports), f"{udp_port}/udp"]
            where = _AS_ROOT
            commands = ["sudo firewall-cmd " + " ".join(f"--add-port={each}" for each in opened)]
        case "nftables":
            rule = "sudo nft insert rule inet filter input"
            where = _AS_ROOT
            commands = [f"{rule} tcp dport '{{ {tcp} }}' accept", f"{rule} udp dport {udp_port} accept"]
        case None:
            return Advice(f"If this computer has a firewall, an administrator must open {ports}.")
    return Advice(f"If the firewall is the cause, open {ports} {where}:", commands)
