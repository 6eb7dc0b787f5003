"""Every protocol that the console speaks. A protocol's code is imported when it is first needed."""

from collections.abc import Iterable
from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING, NamedTuple

from ocppctl.core.rules.rule import CITATIONS
from ocppctl.protocols import KCHARGER, OCPP2, OCPP16, OCPP21, OCPP201
from ocppctl.protocols.kcharger import rules as _k_rules  # noqa: F401 - stored findings name these rules
from ocppctl.protocols.kcharger.identity import normalise
from ocppctl.protocols.ocpp2 import actions as ocpp2_actions
from ocppctl.protocols.ocpp2 import rules as _ocpp2_rules  # noqa: F401
from ocppctl.protocols.ocpp2.citations import cite
from ocppctl.protocols.ocpp16 import actions as ocpp16_actions

if TYPE_CHECKING:
    from ocppctl.protocols.base import ChargerProtocol
    from ocppctl.protocols.ocppj.profile_file import ProfileReader
    from ocppctl.protocols.ocppj.version import OcppVersion


class ProtocolEntry(NamedTuple):
    label: str
    # Where its `ChargerProtocol` is, below this package.
    location: str
    # How chargers spell its WebSocket subprotocol, the right way first.
    subprotocols: tuple[str, ...] = ()


PROTOCOLS = {
    OCPP16: ProtocolEntry("OCPP 1.6", "ocpp16.protocol:PROTOCOL", ("ocpp1.6", "ocpp1.6j", "ocpp16")),
    OCPP201: ProtocolEntry(
        "OCPP 2.0.1", "ocpp2.protocol:PROTOCOL_201", ("ocpp2.0.1", "ocpp2.0.1j", "ocpp201")
    ),
    OCPP21: ProtocolEntry("OCPP 2.1", "ocpp2.protocol:PROTOCOL_21", ("ocpp2.1", "ocpp2.1j", "ocpp21")),
    KCHARGER: ProtocolEntry("K Charger", "kcharger.protocol:PROTOCOL"),
}
OCPP_VERSIONS = tuple(protocol for protocol, entry in PROTOCOLS.items() if entry.subprotocols)
CITATIONS.update(dict.fromkeys(OCPP2, cite))

# What a central system can send in any version of OCPP. The command line needs these without the schemas.
OCPP_ACTIONS = tuple(dict.fromkeys((*ocpp16_actions.TO_CHARGER, *ocpp2_actions.TO_STATION_21)))
READ_ACTIONS = (*ocpp16_actions.READS, *ocpp2_actions.READS)
DISRUPTIVE_ACTIONS = (*ocpp16_actions.DISRUPTIVE, *ocpp2_actions.DISRUPTIVE)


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
    return find(protocol).summarize(raw) if is_binary(protocol) else raw


def is_binary(protocol: str) -> bool:
    """Whether its frames are logged as hex."""
    return protocol in PROTOCOLS and protocol not in OCPP_VERSIONS


def actions_to_charger(versions: Iterable[str] = OCPP_VERSIONS) -> list[str]:
    return [action for version in versions for action in ocpp_version(version).to_charger]


def actions_from_charger() -> list[str]:
    return [action for version in OCPP_VERSIONS for action in ocpp_version(version).handlers]


def profile_reader(protocol: str) -> "ProfileReader":
    folder = PROTOCOLS[protocol].location.partition(".")[0]
    reader: ProfileReader = resolve_name(f"{__package__}.{folder}.profile_file:read")
    return reader


def k_identity(typed: str) -> str | None:
    """The K Charger identity that a typed text spells, if it spells one."""
    return normalise(typed)


def identity_spellings(typed: str) -> set[str]:
    """The identities that a typed text can mean, such as a K Charger's for its MAC address."""
    return {typed, normalise(typed) or typed}
