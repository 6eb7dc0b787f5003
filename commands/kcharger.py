"""`k decode` and `sim k`."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ocppctl.errors import InputError
from ocppctl.operations.arguments import Arguments, argument, flag, option
from ocppctl.operations.groups import Group
from ocppctl.operations.params import DURATION, PATH, ParamType, as_text, choice, integer, text

from .command import DURATION_OF_RUN, Command, Context, JsonArgs
from .simulate import LIVELY

if TYPE_CHECKING:
    from ocppctl.protocols.base import FrameField

_MOST_PASTED_BYTES = 2**20
_SHOWN_BYTES = 21
_FRAMINGS: tuple[Literal["a", "b"], ...] = ("a", "b")


def _cells(row: "FrameField") -> list[Any]:
    shown = row.bytes.split()
    clipped = " ".join(shown if len(shown) <= _SHOWN_BYTES else [*shown[:12], "..."])
    cells = [
        row.offset,
        clipped,
        row.name,
        f"{row.meaning} <-- here".strip() if row.problem else row.meaning,
    ]
    return [(cell, "bad") for cell in cells] if row.problem else cells


def _address(typed: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:udp://)?([^:/\s]+):([0-9]{1,5})", typed)
    if not match or not 0 < int(match[2]) < 2**16:
        raise InputError(f"'{typed}' is not an IPv4 host and port.", "Write it like 127.0.0.1:9001.")
    return match[1], int(match[2])


def _chance(value: Any) -> float:
    typed = f"{value:f}" if isinstance(value, float) else as_text(value).strip()
    match = re.fullmatch(r"([0-9]+\.?[0-9]*|\.[0-9]+)(%?)", typed)
    if match and (chance := float(match[1]) / (100 if match[2] else 1)) <= 1:
        return chance
    raise InputError(f"'{typed}' is not a percentage or a fraction.", "Write it like 10% or 0.1.")


class DecodeArgs(JsonArgs):
    hex = argument(text("HEX", empty=True), "The frame's bytes, or - for standard input.", many=True)


class SimKArgs(Arguments):
    server = argument(text("HOST:PORT"), "The console's K Charger address.")
    id = option(text("ID", most=40), "12 hex digits, a MAC address or an IMEI.", "1FF1D12A4A14")
    framing = option(choice(_FRAMINGS), "a is an AC charger. b is a DC charger, which accepts firmware.", "b")
    channels = option(integer(1, 128), "The number of channels.", "1")
    protocol = option(choice(("1.0", "0.9")), "The charger's protocol version.", "1.0")
    lively = LIVELY
    card = option(
        text("CARD", most=16),
        "A card that the simulated drivers use, in place of 1234567890123456.",
        many=True,
    )
    manual_plug = flag("Start with no car, and wait for `plug` to be typed.")
    no_auth_mode = flag("Charge as soon as a car is plugged in.")
    interval = option(DURATION, "Report this often, whatever the server asks.")
    loss = option(
        ParamType("SHARE", _chance), "Lose this share of the datagrams in each direction, such as 10%.", "0"
    )
    fault = option(text("NAME"), "Simulate this fault. An unknown name prints the list of faults.", many=True)
    seed = option(integer(), "Makes the losses and the drivers repeatable.", "0")
    save_firmware = option(PATH, "Write a received firmware image to this file.")
    duration = DURATION_OF_RUN


def _decode(context: Context, args: DecodeArgs) -> int:
    from ocppctl.protocols.kcharger.dissector import annotate, parse_hex, summarize

    pasted = " ".join(args.hex)
    if pasted == "-":
        from ocppctl.files.encoding import decode

        pasted = decode(sys.stdin.buffer.read(_MOST_PASTED_BYTES), "standard input")
    datagram = parse_hex(pasted)
    rows, out = annotate(datagram), context.out
    problems = [row for row in rows if row.problem]
    if args.json:
        out.document(
            {"ok": not problems, "summary": summarize(datagram), "fields": [row._asdict() for row in rows]}
        )
    else:
        out.table(("Offset", "Bytes", "Field", "Meaning"), map(_cells, rows))
    for row in problems:
        out.say((f"Byte {row.offset}:", "bad"), row.problem)
    return 1 if problems else 0


def _sim_k(context: Context, args: SimKArgs) -> None:
    from ocppctl.protocols.kcharger.identity import normalise
    from ocppctl.sim.k import KChargerSim, KOptions

    from .sim_runner import run_simulators, sim_logger

    address = _address(args.server)
    options = KOptions(
        id=args.id,
        framing=args.framing,
        channels=args.channels,
        protocol=float(args.protocol),
        no_auth=args.no_auth_mode,
        auto_plug=not args.manual_plug,
        auto_activity=args.lively,
        cards=tuple(args.card) or KOptions.cards,
        image_path=Path(args.save_firmware) if args.save_firmware else None,
        interval_s=args.interval,
        faults=args.fault,
        loss=args.loss,
        seed=args.seed,
    )
    log = sim_logger(context.out, str(normalise(options.id)))
    run_simulators(context.out, lambda: [KChargerSim(address, options, log)], args.duration)


COMMANDS = (
    Command(
        "k decode",
        Group.K_CHARGER,
        "Explain a K Charger frame, field by field.",
        ("k decode 00 1F F1 D1 2A 4A 14 15 01 0A 01 0A 09 A0 3C 00 00 33 00 01 BC",),
        DecodeArgs,
        _decode,
        "Spaces, colons, 0x and line breaks are allowed. "
        "A PIN is masked. The exit code is 1 if the frame is damaged.",
    ),
    Command(
        "sim k",
        Group.SIMULATORS,
        "Run a simulated K Charger, to learn and practise without hardware.",
        ("sim k 127.0.0.1:9001 --channels 2",),
        SimKArgs,
        _sim_k,
        "Type a driver's actions on standard input: `plug 1`, `tap 1 CARD`, `fault 1 0C`, `help`.",
        standalone=True,
    ),
)
