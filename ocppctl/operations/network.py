"""Telling an OCPP 2.x charger how to reach a backend."""

import re
from urllib.parse import urlsplit

from ocppctl.errors import InputError
from ocppctl.operations.arguments import argument, flag, option
from ocppctl.operations.definition import Operation, OperationArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import DOCUMENT, SECONDS, choice, contents, integer, text
from ocppctl.protocols import OCPP2

# The most characters in each secret.
_SECRETS = {"apn-password": 20, "sim-pin": 8, "vpn-password": 20, "vpn-key": 255}
_INTERFACES = [f"{kind}{number}" for kind in ("Wired", "Wireless") for number in range(4)]


class NetworkProfileArgs(OperationArgs):
    slot = argument(integer(), "The slot to store the profile in. Choose one that is not in use.")
    url = argument(text("URL", most=512), "The backend's ws:// or wss:// address, without the identity.")
    interface = option(choice(_INTERFACES), "The network interface to connect through.", required=True)
    security_profile = option(integer(0, 3), "1 for ws:// and 2 for wss:// unless set.")
    ocpp_version = option(
        choice(("1.6", "2.0.1", "2.1")), "The version to speak; the present one unless set."
    )
    message_timeout = option(SECONDS, "How long the charger waits for an answer.", "30s")
    apn = option(text("NAME", most=512), "The access point of a mobile network.")
    apn_user = option(text("NAME", most=20), "The user name for the access point.")
    apn_authentication = option(choice(("AUTO", "CHAP", "PAP", "NONE")), "How to log in to it.", "AUTO")
    vpn = option(text("HOST", most=512), "The VPN server.")
    vpn_type = option(choice(("IKEv2", "IPSec", "L2TP", "PPTP")), "The kind of VPN.", "IKEv2")
    vpn_user = option(text("NAME", most=20), "The user name for the VPN.")
    vpn_group = option(text("NAME", most=20), "The group in the VPN.")
    secrets_file = option(
        DOCUMENT, f"A file, or - for standard input, with lines like sim-pin=1234 for: {', '.join(_SECRETS)}."
    )
    force = flag("Overwrite a slot that is or may be in use.")


def secrets(args: NetworkProfileArgs) -> dict[str, str]:
    """The values in --secrets-file. No error quotes a line, because any line may be a secret."""
    if args.secrets_file is None:
        return {}
    from ocppctl.files.encoding import decode

    data, file_name = contents(args.secrets_file)
    found: dict[str, str] = {}
    for number, line in enumerate(decode(data, file_name).splitlines(), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        typed, _, value = (part.strip() for part in line.partition("="))
        name, place = typed.lower().replace("_", "-"), f"Line {number} of {file_name}"
        if name not in _SECRETS or not value or name in found:
            hint = f"Write each secret once, as name=value. The names are {', '.join(_SECRETS)}."
            raise InputError(f"{place} does not give a new secret.", hint)
        if len(value) > _SECRETS[name]:
            raise InputError(f"{place}: {name} has {len(value)} characters; the limit is {_SECRETS[name]}.")
        if name == "sim-pin" and not re.fullmatch("[0-9]{4,}", value):
            raise InputError(f"{place}: sim-pin must be 4 to 8 digits.")
        found[name] = value
    if not found:
        raise InputError(f"There is no secret in {file_name}.")
    return found


def security_profile(args: NetworkProfileArgs) -> int:
    try:
        parts = urlsplit(args.url)
        is_valid = parts.scheme in ("ws", "wss") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or re.search(r"[\s@]", args.url):
        hint = "Write it like wss://csms.example.com/ocpp, with no user name, password or space."
        raise InputError("URL is not a WebSocket address.", hint)
    is_tls = parts.scheme == "wss"
    if args.security_profile not in (None, 0) and is_tls != (args.security_profile != 1):
        hint = "Profile 1 needs ws://, and profiles 2 and 3 need wss://."
        raise InputError(f"Security profile {args.security_profile} does not fit {parts.scheme}://.", hint)
    return 1 + is_tls if args.security_profile is None else args.security_profile


def _check(args: NetworkProfileArgs) -> None:
    security_profile(args)
    given = secrets(args)
    if args.apn is None and (args.apn_user or given.keys() & {"apn-password", "sim-pin"}):
        raise InputError(
            "--apn is missing.", "A user name, a password or a SIM PIN is sent only with an APN."
        )
    vpn = (args.vpn, args.vpn_user, given.get("vpn-password"), given.get("vpn-key"))
    if (any(vpn) or args.vpn_group) and not all(vpn):
        hint = "Give --vpn and --vpn-user, and put vpn-password and vpn-key in --secrets-file."
        raise InputError("The VPN's settings are incomplete.", hint)


SET_NETWORK_PROFILE = Operation(
    "set-network-profile",
    "SetNetworkProfile",
    Group.CONFIGURATION,
    "Store the address of a backend in an OCPP 2.x charger.",
    ("set-network-profile CS1 2 wss://csms.example.com/ocpp --interface Wired0",),
    NetworkProfileArgs,
    OCPP2,
    check=_check,
    details="A profile cannot be read back, so the command refuses a slot that is in use. "
    "The charger uses the new profile only after you put its slot first and reset the charger. "
    "The command prints those steps.",
)

OPERATIONS = (SET_NETWORK_PROFILE,)
