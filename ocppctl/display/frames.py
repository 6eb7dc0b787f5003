"""Logged frames for people: OCPP as it is, K Charger frames decoded."""

from ocppctl.core import Json
from ocppctl.display.text import safe

# The `kind` of a K Charger frame, whose `raw` is hex.
K_KINDS = K_REQUEST, K_REPLY, K_MALFORMED = ("k-request", "k-reply", "k-malformed")


def frame_text(frame: Json) -> str:
    if frame.get("kind") not in K_KINDS:
        return safe(frame["raw"])
    from ocppctl.protocols.kcharger.dissector import summarise

    return safe(summarise(bytes.fromhex(frame["raw"])))
