"""Find OCPP connections and K Charger datagrams in a packet capture."""

import re
from collections.abc import Iterable
from functools import partial
from ipaddress import ip_address
from typing import IO, Any
from urllib.parse import unquote

import dpkt

from ocppctl.importers import entry as kinds
from ocppctl.importers.datagrams import read_datagram
from ocppctl.importers.entry import FROM_CHARGER, TO_CHARGER, Entry
from ocppctl.importers.frame_text import read_damaged, read_whole
from ocppctl.importers.packets import ip_packets
from ocppctl.importers.source import Source
from ocppctl.importers.tcp import TcpStream
from ocppctl.importers.websocket import Message, WebSocketStream
from ocppctl.protocols import ocpp_facts

Address = tuple[bytes, int]

_OPEN_CONNECTIONS = 20_000
# A connection that shows no OCPP in this many bytes is something else.
_MOST_UNRECOGNIZED_BYTES = 2**18
_TLS_RECORD = re.compile(rb"[\x14-\x17]\x03[\x00-\x04]")
_TLS_ADVICE = (
    "a capture of TLS traffic, which is encrypted. Use the charger's or the backend's own log, "
    "or capture a ws:// connection"
)


class _Connection:
    def __init__(self, ends: tuple[Address, Address], source: Source, names: dict[bytes, set[str]]) -> None:
        self._ends, self._source, self._names = ends, source, names
        self.sides = [WebSocketStream(source.name), WebSocketStream(source.name)]
        self.streams = [TcpStream(partial(self._deliver, side)) for side in (0, 1)]
        self.syn: int | None = None
        self.is_tls = self.is_ocpp = False
        self.other_bytes = 0
        self.ended: tuple[float, int] | None = None
        self._charger = self._version = ""
        self._opened: Entry | None = None
        # The time and the number of each side's latest packet.
        self._last = [(0.0, 0), (0.0, 0)]

    def finish(self) -> None:
        for side, stream in enumerate(self.streams):
            stream.finish()
            self._add_messages(side, self.sides[side].break_off(), *self._last[side])
        if self.is_ocpp and self.ended:
            self._add(Entry(kinds.CLOSED, self.ended[1]), max(self.ended, *self._last)[0])

    def _deliver(self, side: int, data: bytes, time: float, packet: int, after_gap: bool) -> None:
        stream = self.sides[side]
        if not self.is_ocpp:
            self.is_tls |= bool(_TLS_RECORD.match(data)) and not stream.http
            self.other_bytes += len(data)
        if after_gap:
            self._add_messages(side, stream.break_off(), *self._last[side])
        self._last[side] = time, packet
        http, messages = stream.http, list(stream.feed(data))
        if stream.http != http:
            self._read_handshake(side, stream.http, time, packet)
        self._add_messages(side, messages, time, packet)
        if stream.closed:
            self.ended = self.ended or (time, packet)

    def _read_handshake(self, side: int, http: str, time: float, packet: int) -> None:
        if request := re.match(r"GET ([^\s?]*)", http):
            self._charger = unquote(request[1].rstrip("/").rpartition("/")[2])
            if "ocpp" in http.lower() and self._charger:
                self._names.setdefault(self._ends[side][0], set()).add(self._charger)
        elif http[9:12] == "101":
            self._version = ocpp_facts.version_named(http)
            self._opened = Entry(kinds.OPENED, packet, time=time)
        if self._version and self._charger:
            self._confirm()

    def _confirm(self) -> None:
        self.is_ocpp = True
        if self._opened:
            self._add(self._opened, self._opened.time)
            self._opened = None

    def _add_messages(self, side: int, messages: Iterable[Message], time: float, packet: int) -> None:
        for message in messages:
            text = message.data.decode(errors="replace")
            whole = read_whole(text.lstrip(), packet)
            entry = whole[0] if whole else read_damaged(text.lstrip(), packet)
            if entry is None and (message.cut or not self.is_ocpp):
                continue
            entry = entry or Entry(kinds.STRAY, packet)
            entry.text, entry.damaged = text, message.cut
            # Some chargers do not mask, so the handshake is better proof of who the client is.
            client = next((each for each in (0, 1) if self.sides[each].http.startswith("GET")), None)
            if client is None:
                client = side if message.masked else 1 - side
            entry.marker = FROM_CHARGER if side == client else TO_CHARGER
            if not self._charger:
                self._name_by_address(*self._ends[client])
            self._confirm()
            self._add(entry, time)

    def _name_by_address(self, host: bytes, port: int) -> None:
        address = ip_address(host)
        self._charger = f"[{address}]:{port}" if address.version == 6 else f"{address}:{port}"
        self._source.addresses[self._charger] = host

    def _add(self, entry: Entry, time: float) -> None:
        entry.time, entry.clock, entry.charger, entry.version = time, kinds.UTC, self._charger, self._version
        self._source.entries.append(entry)


def read_capture(stream: IO[bytes], source: Source) -> None:
    source.looked_like, source.exact = "a capture with no OCPP or K Charger traffic", True
    reader = _CaptureReader(source)
    for time, number, packet in ip_packets(stream, source):
        segment = packet.data
        if isinstance(segment, dpkt.tcp.TCP | dpkt.udp.UDP):
            read = reader.read_segment if isinstance(segment, dpkt.tcp.TCP) else reader.read_datagram
            read(segment, (packet.src, segment.sport), (packet.dst, segment.dport), time, number)
        source.flush_if_full()
    reader.finish()


class _CaptureReader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._connections: dict[tuple[Address, Address], _Connection] = {}
        self._k_chargers: dict[tuple[Address, Address], str] = {}
        # The ids that each host has given in a handshake.
        self._names: dict[bytes, set[str]] = {}
        self._tls = self._uninflated = 0

    def read_segment(
        self, segment: Any, sender: Address, receiver: Address, time: float, number: int
    ) -> None:
        side = int(sender > receiver)
        ends = (receiver, sender) if side else (sender, receiver)
        connection = self._connections.get(ends)
        opens = segment.flags & (dpkt.tcp.TH_SYN | dpkt.tcp.TH_ACK) == dpkt.tcp.TH_SYN
        if (
            connection
            and opens
            and connection.syn != segment.seq
            and (connection.syn or connection.other_bytes or connection.ended)
        ):
            self._finish(ends)
            connection = None
        if connection is None:
            if len(self._connections) >= _OPEN_CONNECTIONS:
                others = [key for key, each in self._connections.items() if each.ended or not each.is_ocpp]
                for key in (others or list(self._connections))[: _OPEN_CONNECTIONS // 2]:
                    self._finish(key)
            connection = self._connections[ends] = _Connection(ends, self._source, self._names)
        if segment.flags & dpkt.tcp.TH_SYN:
            connection.syn = segment.seq if opens else connection.syn
            connection.streams[side].start(segment.seq)
        elif segment.data and (connection.is_ocpp or connection.other_bytes < _MOST_UNRECOGNIZED_BYTES):
            connection.streams[side].add(segment.seq, bytes(segment.data), time, number)
        if segment.flags & (dpkt.tcp.TH_FIN | dpkt.tcp.TH_RST):
            connection.ended = connection.ended or (time, number)

    def read_datagram(
        self, datagram: Any, sender: Address, receiver: Address, time: float, number: int
    ) -> None:
        data = bytes(datagram.data)
        entry = read_datagram(data, number)
        # Between two ends that speak the K protocol, a datagram that does not decode is evidence too.
        for ends, marker in (((sender, receiver), FROM_CHARGER), ((receiver, sender), TO_CHARGER)):
            if entry is None and ends in self._k_chargers and len(data) >= datagram.ulen - 8:
                entry = Entry(
                    kinds.DATAGRAM, number, text=data.hex(), charger=self._k_chargers[ends], marker=marker
                )
        if entry:
            ends = (sender, receiver) if entry.marker == FROM_CHARGER else (receiver, sender)
            self._k_chargers[ends] = entry.charger
            entry.action, entry.message_id = str(ip_address(ends[0][0])), str(ends[0][1])
            entry.time, entry.clock = time, kinds.UTC
            self._source.entries.append(entry)

    def finish(self) -> None:
        for ends in list(self._connections):
            self._finish(ends)
        source = self._source
        for address, host in source.addresses.items():
            if len(names := self._names.get(host, ())) == 1:
                source.renamed[address] = next(iter(names))
        if len(source.renamed) < len(source.addresses):
            source.notes.append(
                f"{source.name} begins after a charger connected, so that charger is named by address."
            )
        if source.renamed:
            source.notes.append(
                f"{source.name} begins after a charger connected, so its id was taken from another "
                "connection of the same host."
            )
        if self._uninflated:
            source.looked_like = "a capture of compressed messages that lacks the start of their connection"
            source.notes.append(
                f"{source.name} lacks earlier packets that {self._uninflated:,} compressed messages need, "
                "so they were left out."
            )
        if self._tls:
            source.looked_like = source.looked_like if self._uninflated else _TLS_ADVICE
            source.notes.append(f"{source.name} also has TLS traffic, which is encrypted and was left out.")

    def _finish(self, ends: tuple[Address, Address]) -> None:
        connection = self._connections.pop(ends)
        connection.finish()
        self._tls += connection.is_tls and not connection.is_ocpp
        self._uninflated += 0 if connection.is_tls else sum(side.uninflated for side in connection.sides)
