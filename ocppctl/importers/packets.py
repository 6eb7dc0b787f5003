"""The IP packets of a pcap or pcapng file."""

import struct
from collections.abc import Iterator
from typing import IO, Any

import dpkt

from ocppctl.importers.containers import damage_note
from ocppctl.importers.source import Source

_LONGEST_BLOCK = 2**24
_ETHERNET = 1
# The bytes before the IP header: loopback, raw IP, and the two Linux cooked forms.
_HEADER_BYTES = {0: 4, 108: 4, 12: 0, 14: 0, 101: 0, 228: 0, 229: 0, 113: 16, 276: 20}
_PPP = (9, 50)
_VLAN = b"\x81\x00"
# dpkt raises these too when a header is damaged.
_DAMAGE = (dpkt.Error, struct.error, ValueError, IndexError, AttributeError, KeyError, RecursionError)


def ip_packets(stream: IO[bytes], source: Source) -> Iterator[tuple[float, int, Any]]:
    """Each packet's time, its number as Wireshark shows it, and its dpkt.ip.IP or dpkt.ip6.IP6."""
    magic = stream.read(4)
    packets = _pcapng(stream, magic) if magic == b"\n\r\r\n" else _pcap(stream, magic)
    try:
        for number, (time, link, data) in enumerate(packets, 1):
            if link != _ETHERNET and link not in _HEADER_BYTES and link not in _PPP:
                source.looked_like = f"a capture of link type {link}, which cannot be read"
            elif (packet := _ip(link, data)) is not None and 0 <= time < 2**33:
                yield time, number, packet
    except _DAMAGE:
        source.notes.append(damage_note(source.name))


def _ip(link: int, data: bytes) -> Any:
    try:
        if link == _ETHERNET:
            packet = dpkt.ethernet.Ethernet(data).data
            return packet if isinstance(packet, dpkt.ip.IP | dpkt.ip6.IP6) else None
        start = _HEADER_BYTES.get(link, 4 if data[:1] == b"\xff" else 2)
        start += 4 if link == 113 and data[14:16] == _VLAN else 0
        return {4: dpkt.ip.IP, 6: dpkt.ip6.IP6}[data[start] >> 4](data[start:])
    except _DAMAGE:
        return None


def _exactly(stream: IO[bytes], size: int) -> bytes:
    data = stream.read(size) if 0 <= size <= _LONGEST_BLOCK else b""
    if len(data) != size:
        raise dpkt.NeedData
    return data


# dpkt's own readers trust each stated length, and take every interface to be like the first.


def _pcap(stream: IO[bytes], magic: bytes) -> Iterator[tuple[float, int, bytes]]:
    little = magic[0] != 0xA1
    link = (dpkt.pcap.LEFileHdr if little else dpkt.pcap.FileHdr)(
        magic + _exactly(stream, 20)
    ).linktype & 0xFFFF
    unit = 1e9 if b"\x3c" in magic else 1e6
    while head := stream.read(16):
        header = (dpkt.pcap.LEPktHdr if little else dpkt.pcap.PktHdr)(head)
        yield header.tv_sec + header.tv_usec / unit, link, _exactly(stream, header.caplen)


def _pcapng(stream: IO[bytes], magic: bytes) -> Iterator[tuple[float, int, bytes]]:
    pcapng, order = dpkt.pcapng, "<"
    interfaces: list[tuple[int, int, int]] = []
    head = magic + stream.read(8)
    while head:
        if head.startswith(magic):
            order, interfaces = "<" if head[8:9] == b"\x4d" else ">", []
        kind, size = struct.unpack_from(order + "II", head)
        block = head + _exactly(stream, size - 12)
        if kind == pcapng.PCAPNG_BT_IDB:
            described = (
                pcapng.InterfaceDescriptionBlockLE if order == "<" else pcapng.InterfaceDescriptionBlock
            )(block)
            options = {option.code: option.data for option in described.opts}
            power = options.get(pcapng.PCAPNG_OPT_IF_TSRESOL, b"\x06")[0]
            (offset,) = struct.unpack(order + "q", options.get(pcapng.PCAPNG_OPT_IF_TSOFFSET, bytes(8)))
            interfaces.append(
                (described.linktype, 2 ** (power & 0x7F) if power & 0x80 else 10**power, offset)
            )
        elif kind == pcapng.PCAPNG_BT_EPB:
            interface, high, low, length = struct.unpack_from(order + "4I", block, 8)
            link, unit, offset = interfaces[interface]
            yield (high << 32 | low) / unit + offset, link, block[28 : 28 + length]
        head = stream.read(12)
