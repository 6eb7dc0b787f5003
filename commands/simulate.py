"""`sim ocpp`."""

from typing import Any

from ocppctl.errors import InputError
from ocppctl.operations.arguments import Arguments, argument, flag, option
from ocppctl.operations.groups import Group
from ocppctl.operations.params import DURATION, ID_TAG, PATH, ParamType, as_text, choice, integer, text
from ocppctl.values import choose

from .command import DURATION_OF_RUN, Command, Context

LIVELY = flag("Simulate drivers who arrive, present a tag and leave.")


def _fault(value: Any) -> str:
    from ocppctl.sim.ocpp import FAULTS

    return choose(as_text(value), tuple(FAULTS), "fault")


def _identities(first: str, count: int) -> list[str]:
    """CP1 gives CP1, CP2, ...; lot-a gives lot-a-1, lot-a-2, ..."""
    stem = first.rstrip("0123456789")
    digits = first[len(stem) :]
    if count == 1:
        return [first]
    if not digits:
        return [f"{first}-{n + 1}" for n in range(count)]
    return [f"{stem}{int(digits) + n:0{len(digits)}d}" for n in range(count)]


class SimOcppArgs(Arguments):
    url = argument(text("URL"), "The central system's URL, without the charger's id.")
    id = option(text("ID", most=100), "The identity of the (first) charger.", "CP1")
    version = option(choice(("1.6", "2.0.1", "2.1")), "The version of OCPP.", "1.6")
    count = option(integer(1, 10_000), "The number of chargers.", "1")
    connectors = option(integer(1, 64), "Connectors (EVSEs) on each charger.", "2")
    lively = LIVELY
    tag = option(ID_TAG, "A tag that the simulated drivers use, in place of SIM-TAG.", many=True)
    manual_plug = flag("After a remote start, wait for `plug` to be typed.")
    meter_interval = option(DURATION, "The time between meter values during a charge.", "3s")
    sign_readings = flag("Sign the begin and the end of each charge (OCMF), for `verify-meter`.")
    fault = option(
        ParamType("NAME", _fault),
        "Simulate this fault. An unknown name prints the list of faults.",
        many=True,
    )
    password_stdin = flag("Read the Basic auth key from the first line of standard input.")
    ca = option(PATH, "Trust this CA for a wss:// URL.")
    cert = option(PATH, "The charger's client certificate.")
    key = option(PATH, "The private key of that certificate.")
    duration = DURATION_OF_RUN


def _sim_ocpp(context: Context, args: SimOcppArgs) -> None:
    from ocppctl.sim.ocpp import SimOptions, SimulatedCharger

    from .sim_runner import run_simulators, sim_logger

    if bool(args.cert) != bool(args.key):
        raise InputError("--cert and --key must be given together.")
    password = context.read_secret("Key or password: ").rstrip("\r\n") if args.password_stdin else None

    def build(seed: int, identity: str) -> SimulatedCharger:
        options = SimOptions(
            version=args.version,
            connectors=args.connectors,
            faults=args.fault,
            signs_readings=args.sign_readings,
            auto_activity=args.lively,
            auto_plug=not args.manual_plug,
            tags=args.tag or ("SIM-TAG",),
            meter_interval_s=args.meter_interval,
            password=password,
            ca_file=args.ca,
            cert_file=args.cert,
            key_file=args.key,
            seed=seed,
        )
        return SimulatedCharger(args.url, identity, options, sim_logger(context.out, identity))

    identities = _identities(args.id, args.count)
    run_simulators(context.out, lambda: [build(*each) for each in enumerate(identities)], args.duration)


COMMANDS = (
    Command(
        "sim ocpp",
        Group.SIMULATORS,
        "Run simulated OCPP chargers, to learn and practise without hardware.",
        ("sim ocpp ws://127.0.0.1:9000 --id CP1 --count 3",),
        SimOcppArgs,
        _sim_ocpp,
        "Type a driver's actions on standard input: "
        "`plug 1`, `tap 1 TAG`, `fault 1 GroundFailure`, `cut-power`, `help`.",
        standalone=True,
    ),
)
