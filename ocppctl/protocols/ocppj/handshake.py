"""The HTTP request that opens a connection, read as chargers really write it."""

import html
import re
from collections.abc import Sequence
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import unquote_to_bytes

from websockets.utils import accept_key

from ocppctl.core.rules.rule import Rule
from ocppctl.security.masking import MASK, mask_text

END_OF_HEAD = re.compile(rb"\r?\n\r?\n")
_REQUEST_LINE = re.compile(r"([A-Za-z]+) +(?:(.*?) +)?HTTP/\d(?:\.\d)?", re.DOTALL)
_ORIGIN = re.compile(r"/?[A-Za-z][A-Za-z0-9+.-]*://[^/]*")
_SOAP_IDENTITY = re.compile(
    rb"<(?:[\w.-]{1,40}:)?chargeBoxIdentity\b[^<>]*+>(?:<!\[CDATA\[)?([^<]+?)(?:]]>)?<", re.I
)


class HandshakeRefusal(NamedTuple):
    """Why a connection is refused, and the HTTP status that says so."""

    status: int
    rule: Rule
    reason: str


class HandshakeRequest(NamedTuple):
    method: str
    target: str
    headers: dict[str, str]  # lower-case names; repeats are joined with commas
    spelled: tuple[tuple[str, str], ...] = ()  # the headers as they were sent
    body: bytes = b""  # read only for SOAP

    @property
    def segment(self) -> str:
        """The last part of the path, as it was sent."""
        path = re.split(r"[?#]", self.target, maxsplit=1)[0]
        if origin := _ORIGIN.match(path):
            path = path[origin.end() :]
        return path.rstrip("/").rpartition("/")[2]

    @property
    def identity(self) -> str | None:
        """Decoded once, and only after the path is split."""
        return unquote_to_bytes(self.segment.encode("latin-1")).decode(errors="backslashreplace") or None

    @property
    def subprotocols(self) -> list[str]:
        return re.findall(r"[\w.+-]+", self.headers.get("sec-websocket-protocol", ""), re.ASCII)

    def choose(self, spellings: Sequence[str]) -> str | None:
        """One version's subprotocol as the charger spells it, since only an offered one may be selected."""
        offered = [name for name in self.subprotocols if name.lower() in spellings]
        return spellings[0] if spellings[0] in offered else next(iter(offered), None)

    @property
    def is_websocket(self) -> bool:
        return "sec-websocket-key" in self.headers or "websocket" in self.headers.get("upgrade", "").lower()

    @property
    def is_soap(self) -> bool:
        is_xml = "xml" in self.headers.get("content-type", "").lower()
        return not self.is_websocket and (is_xml or "soapaction" in self.headers)

    @property
    def soap_identity(self) -> str | None:
        found = _SOAP_IDENTITY.search(self.body)
        return (html.unescape(found[1].decode(errors="backslashreplace")).strip() or None) if found else None

    @property
    def lacks_body(self) -> bool:
        """Whether more of the body is to come, and may name the charger."""
        length = self.headers.get("content-length", "")[:9]
        is_chunked = "transfer-encoding" in self.headers and not self.body.endswith(b"0\r\n\r\n")
        return not self.soap_identity and (
            is_chunked or (length.isdecimal() and len(self.body) < int(length))
        )

    def faults(self) -> list[tuple[str, str]]:
        """Each header that a strict server would refuse the request for, and what is wrong with it."""
        wanted = {
            "Host": "",
            "Upgrade": "websocket",
            "Connection": "upgrade",
            "Sec-WebSocket-Version": "13",
            "Sec-WebSocket-Key": "",
        }
        faults = []
        for name, word in wanted.items():
            value = self.headers.get(name.lower())
            if value is None:
                faults.append((name, f"The charger's handshake has no {name} header."))
            elif word not in value.lower():
                faults.append(
                    (name, f"The charger's handshake has {name}: {value[:40]}, where {word} belongs.")
                )
        return faults

    def example(self) -> str:
        """The request without its credentials. A query may hold some too."""
        target = re.sub(r"\?.*", f"?{MASK}", self.target)
        plain = ("host", "upgrade", "connection", "user-agent", "content-type", "sec-websocket")
        lines = [
            f"{name}: {value if name.startswith(plain) else MASK}" for name, value in self.headers.items()
        ]
        return mask_text("\n".join([f"{self.method} {target}", *lines]))


def parse(head: bytes) -> HandshakeRequest | None:
    first, *lines = re.split(r"\r?\n", head.decode("latin-1").strip("\r\n"))
    match = _REQUEST_LINE.fullmatch(first.strip(" "))
    if match is None:
        return None
    headers: dict[str, str] = {}
    parts = (line.partition(":") for line in lines)
    spelled = tuple(
        dict.fromkeys((name.strip(), value.strip(" \t")) for name, colon, value in parts if colon)
    )
    for name, value in spelled:
        if headers.setdefault(name.lower(), value) != value:
            headers[name.lower()] += f", {value}"
    return HandshakeRequest(match[1].upper(), match[2] or "/", headers, spelled)


def acceptance(request: HandshakeRequest, subprotocol: str | None, extension: str | None = None) -> bytes:
    lines = ["HTTP/1.1 101 Switching Protocols", "Upgrade: websocket", "Connection: Upgrade"]
    lines.append(f"Sec-WebSocket-Accept: {accept_key(request.headers.get('sec-websocket-key', ''))}")
    if subprotocol:
        lines.append(f"Sec-WebSocket-Protocol: {subprotocol}")
    if extension:
        lines.append(f"Sec-WebSocket-Extensions: {extension}")
    return "\r\n".join([*lines, "", ""]).encode()


def refusal(status: int, explanation: str) -> bytes:
    """The body is for the person who opens the URL in a browser to see whether the laptop is reachable."""
    body = f"ocppctl is listening here.\n{explanation}\n".encode()
    phrase = next((known.phrase for known in HTTPStatus if known == status), "Refused")
    lines = [
        f"HTTP/1.1 {status} {phrase}",
        "Content-Type: text/plain; charset=utf-8",
        "X-Content-Type-Options: nosniff",
    ]
    if status == HTTPStatus.UNAUTHORIZED:
        lines.append('WWW-Authenticate: Basic realm="ocppctl"')
    return "\r\n".join([*lines, f"Content-Length: {len(body)}", "Connection: close", "", ""]).encode() + body
