"""Seeded random logs."""

import gzip
import json
import random
from contextlib import suppress

import dpkt
import pytest

from ocppctl.errors import InputError
from tests.importers.captures import capture, tcp_packets, websocket_writes
from tests.importers.known_frames import assert_reads, charger_frames, frames_of, lines, read, site
from tests.importers.test_fields import FILES, ROWS, WRAPPERS

NOISE = [
    *("", "Traceback (most recent call last):", '  File "a.py", line 3, in [main]', "currents: [2, 3, 4] A"),
    *('config {"a": [1, 2]}', "}]", 'He said "stop', "-----", "queue [", "Größe: 5 kW ✓"),
]


def random_prefix(chance):
    """A writer of prefixes, with its parts in a random order."""
    form = chance.choice(
        ["%Y-%m-%dT%H:%M:%S.%fZ", "%Y-%m-%d %H:%M:%S,%f", "%d.%m.%Y %H:%M:%S.%f", "%b %d %H:%M:%S.%f"]
    )
    hours = 0 if form.endswith("Z") else chance.choice([-8, 0, 1, 9])
    label = chance.choice(["", "", "cp=", "chargePointId: ", "station "])
    words = chance.choice([("RX", "TX"), ("TX", "RX"), ("<<", ">>"), ("in", "out"), ("Received", "Sending")])
    parts = [lambda s: f"{s.local(hours).at:{form}}", lambda s: label + s.charger, lambda s: s.way(*words)]
    optional = [
        lambda s: chance.choice(["INFO", "DEBUG"]),
        lambda s: f"Thread-{chance.randrange(30)}",
        lambda s: f"{chance.getrandbits(64):016x}",
        lambda s: f"socket.cpp:{chance.randrange(999)}",
        lambda s: "com.example.gateway.Session",
        lambda s: s.action,
    ]
    parts += chance.sample(optional, chance.randrange(4))
    chance.shuffle(parts)
    frames = [chance.choice(["{}", "[{}]", "({})"]) for _ in parts]
    between = chance.choice([" ", " | ", " - ", "\t"])
    return lambda s: "".join(
        frame.format(part(s)) + between for frame, part in zip(frames, parts, strict=True)
    )


@pytest.mark.parametrize("seed", range(60))
def test_random_prefixes_and_noise(seed):
    chance = random.Random(seed)
    sent, prefix = site() if seed % 2 else charger_frames(), random_prefix(chance)
    spell = chance.choice(
        [lambda s: s.text, lambda s: repr(s.frame), lambda s: json.dumps(s.frame, indent=2)]
    )
    assert_reads(lines(sent, lambda s: f"{prefix(s)}{spell(s)}\n{chance.choice(NOISE)}"), sent)


@pytest.mark.parametrize("seed", range(40))
def test_random_cuts_never_give_a_wrong_whole_frame(seed):
    chance = random.Random(seed)
    sent, prefix = site(), random_prefix(chance)
    kept = {
        id(s): s.text[: chance.randrange(1, len(s.text))] if chance.random() < 0.3 else s.text for s in sent
    }
    found = frames_of(lines(sent, lambda s: f"{prefix(s)}{kept[id(s)]}\n{chance.choice(NOISE[:5])}"))
    whole = [(s.charger, s.text) for s in sent if kept[id(s)] == s.text]
    assert [(frame.charger, frame.text) for frame in found if not frame.damaged] == whole


def samples():
    sent = charger_frames()
    yield from (
        FILES[file]([ROWS[row](s) for s in sent]) for file in FILES for row in ("date and time", "separate")
    )
    yield from (lines(sent, lambda s, wrap=wrap: json.dumps(wrap(s))) for wrap in WRAPPERS.values())
    for seed in range(6):
        prefix = random_prefix(random.Random(seed))
        yield lines(sent, lambda s, prefix=prefix: prefix(s) + json.dumps(s.frame, indent=1))
    packets = tcp_packets(websocket_writes(sent, deflate=True))
    yield from (
        capture(packets),
        capture(packets, "cooked", dpkt.pcapng.Writer),
        gzip.compress(capture(packets)),
    )


def mutated(data, chance):
    data = bytearray(data)
    inserts = [
        b'"',
        b"[",
        b"{",
        b"\n",
        b"\\ud800",
        b"9" * 30,
        b"1e999",
        b",",
        b"null",
        b"\xff",
        b"[" * 2000,
        b"\xd9\xa3",
    ]
    for _ in range(chance.randrange(1, 9)):
        at = chance.randrange(len(data))
        data[at : at + chance.choice([0, 1, 1, 30])] = chance.choice(
            [*inserts, *[chance.randbytes(1)] * 9, b"0", b"9"]
        )
    return bytes(data)


@pytest.mark.parametrize("seed", range(6))
def test_no_input_crashes_the_reader(seed):
    chance, readable = random.Random(seed), 0
    for sample in samples():
        with suppress(InputError):
            records, summary = read(mutated(sample.encode() if isinstance(sample, str) else sample, chance))
            assert [record.time for record in records] == sorted(record.time for record in records)
            readable += summary.frames > 0
    assert readable > 20
