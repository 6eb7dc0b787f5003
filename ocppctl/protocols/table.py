"""Every protocol that the console speaks. A protocol's code is imported when it is first needed."""

from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING, NamedTuple

from ocppctl.protocols import KCHARGER, OCPP16
from ocppctl.protocols.kcharger import rules as _k_rules  # noqa: F401 - stored findings name these rules

if TYPE_CHECKING:
    from ocppctl.protocols.base import ChargerProtocol
    from ocppctl.protocols.ocppj.version import OcppVersion


class Entry(NamedTuple):
    label: str
    # Where its `ChargerProtocol` is, below this package.
    location: str
    # How chargers spell its WebSocket subprotocol, the right way first.
    subprotocols: tuple[str, ...] = ()


PROTOCOLS = {
    OCPP16: Entry("OCPP 1.6", "ocpp16.protocol:PROTOCOL", ("ocpp1.6", "ocpp1.6j", "ocpp16")),
    KCHARGER: Entry("K Charger", "kcharger.protocol:PROTOCOL"),
}
OCPP_VERSIONS = tuple(protocol for protocol, entry in PROTOCOLS.items() if entry.subprotocols)


def label(protocol: str) -> str:
    return PROTOCOLS[protocol].label if protocol in PROTOCOLS else protocol


@cache
def find(protocol: str) -> "ChargerProtocol":
    found: ChargerProtocol = resolve_name(f"{__package__}.{PROTOCOLS[protocol].location}")
    return found


def ocpp_version(protocol: str) -> "OcppVersion":
    from ocppctl.protocols.ocppj.version import OcppVersion

    version = find(protocol)
    assert isinstance(version, OcppVersion)
    return version


def frame_text(protocol: str, raw: str) -> str:
    """A logged frame for people: JSON as it is, and a binary frame decoded."""
    return raw if protocol in OCPP_VERSIONS else find(protocol).summarize(raw)
