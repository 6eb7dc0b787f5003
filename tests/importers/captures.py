"""Write packet captures of known frames."""

import io
import socket
import struct
import zlib

import dpkt
from websockets.frames import Frame, Opcode

HOSTS = {4: ("192.0.2.7", "192.0.2.1"), 6: ("2001:db8::7", "2001:db8::1")}
UPGRADE = b"Upgrade: websocket\r\nSec-WebSocket-Protocol: ocpp1.6\r\n\r\n"


def ip_packet(up, segment, version=4):
    family = socket.AF_INET if version == 4 else socket.AF_INET6
    source, target = (socket.inet_pton(family, host) for host in HOSTS[version][:: 1 if up else -1])
    segment.sport, segment.dport = (50_123, 9000)[:: 1 if up else -1]
    protocol = 6 if isinstance(segment, dpkt.tcp.TCP) else 17
    if version == 4:
        return bytes(dpkt.ip.IP(src=source, dst=target, p=protocol, data=segment))
    return bytes(dpkt.ip6.IP6(src=source, dst=target, nxt=protocol, plen=len(segment), data=segment))


def udp_packet(up, data):
    return ip_packet(up, dpkt.udp.UDP(ulen=8 + len(data), data=data))


def tcp_packets(writes, version=4, size=1400):
    """Each write is a time, whether the charger sends it, and bytes. The sequence numbers wrap."""
    sequences = {True: 2**32 - 200, False: 7}
    packets = [
        (writes[0][0], ip_packet(up, dpkt.tcp.TCP(seq=sequences[up] - 1, flags=2 if up else 18), version))
        for up in (True, False)
    ]
    for time, up, data in writes:
        for at in range(0, len(data), size):
            segment = dpkt.tcp.TCP(seq=sequences[up] % 2**32, flags=16, data=data[at : at + size])
            sequences[up] += len(segment.data)
            packets.append((time, ip_packet(up, segment, version)))
    return packets


def websocket_writes(sent, deflate=False, fragment=False):
    start = sent[0].at.timestamp() - 0.01
    writes = [
        (start, True, f"GET /ocpp/{sent[0].charger} HTTP/1.1\r\n".encode() + UPGRADE),
        (start, False, b"HTTP/1.1 101 Switching Protocols\r\n" + UPGRADE),
    ]
    packers = {up: zlib.compressobj(wbits=-15) for up in (True, False)}
    for s in sent:
        data = s.text.encode()
        if deflate:
            data = (packers[s.up].compress(data) + packers[s.up].flush(zlib.Z_SYNC_FLUSH))[:-4]
        frames = [Frame(Opcode.TEXT, data)]
        if fragment:
            frames = [
                Frame(Opcode.TEXT, data[:5], fin=False),
                Frame(Opcode.PING, b""),
                Frame(Opcode.CONT, data[5:]),
            ]
        wire = bytearray(b"".join(frame.serialize(mask=s.up) for frame in frames))
        wire[0] |= 0x40 * deflate
        writes.append((s.at.timestamp(), s.up, bytes(wire)))
    return writes


def _type(packet):
    return b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd"


LINKS = {
    "ethernet": (1, lambda packet: bytes(12) + _type(packet)),
    "vlan": (1, lambda packet: bytes(12) + b"\x81\x00\x00\x05" + _type(packet)),
    "loopback": (0, lambda packet: struct.pack("<I", 2)),
    "raw": (101, lambda packet: b""),
    "cooked": (113, lambda packet: bytes(14) + _type(packet)),
    "cooked 2": (276, lambda packet: _type(packet) + bytes(18)),
}


def capture(packets, link="ethernet", writer=dpkt.pcap.Writer, **options):
    out, (number, header) = io.BytesIO(), LINKS[link]
    file = writer(out, linktype=number, **options)
    for time, packet in packets:
        file.writepkt(header(packet) + packet, time)
    return out.getvalue()
