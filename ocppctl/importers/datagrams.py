"""Recognise K Charger datagrams."""

from ocppctl.importers.entry import DATAGRAM, FROM_CHARGER, TO_CHARGER, Entry
from ocppctl.protocols.kcharger import codec


def read_datagram(data: bytes, line: int) -> Entry | None:
    if not data.startswith(b"\0"):
        return None
    try:
        frame = codec.decode(data)
    except codec.CodecError:
        return None
    marker = FROM_CHARGER if frame.message.from_charger else TO_CHARGER
    return Entry(DATAGRAM, line, text=data.hex(), charger=frame.charger, marker=marker)
