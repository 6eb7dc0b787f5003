"""Logs that are lines of text."""

import html
import json
import re
import textwrap
import uuid
from dataclasses import replace

import pytest

from ocppctl.importers import LoggedConnection
from tests.importers.known_frames import assert_reads, charger_frames, frames_of, lines, read, site


def long_id(number):
    return str(uuid.uuid5(uuid.NAMESPACE_OID, str(number)))


def thread(s):
    return s.at.microsecond // 10_000 % 7 + s.at.minute % 3


NAMING_PREFIXES = {
    "label": lambda s: (
        f"{s.iso} INFO [chargePointId={s.charger}, session={long_id(1)}] {s.way('In', 'Out')}: "
    ),
    "from and to": lambda s: f"{s.iso} {s.way('received message from', 'sent message to')} {s.charger}: ",
    "before the verb": lambda s: f"{s.iso} INFO:ocpp:{s.charger}: {s.way('receive message', 'send')} ",
    "brackets": lambda s: f"[{s.iso}] [DEBUG] [pool-2-thread-{thread(s)}] [{s.charger}] {s.way('<<', '>>')} ",
    "pipes": lambda s: (
        f"{s.iso} | INFO | ws.server:handle:{88 + s.up} | {s.charger} | {s.way('RX', 'TX')} | "
    ),
    "address": lambda s: f"{s.iso} ws://10.0.0.2:8180/ocpp/{s.charger} {s.way('-->', '<--')} ",
    "route": lambda s: f"{s.iso} {s.way(s.charger + ' -> CSMS', 'CSMS -> ' + s.charger)} ",
    "request id": lambda s: f"{s.iso} info {long_id(s.frame[1] + s.charger)} ({s.charger}) {s.action} ",
    "syslog": lambda s: f"{s.iso} srv01 csms[4711]: station {s.charger} {s.way('rx', 'tx')} ",
    "compose": lambda s: f"backend-1  | {s.iso} \x1b[32minfo\x1b[0m: \x1b[1m{s.charger}\x1b[0m ",
    "spring": lambda s: f"{s.iso}  INFO 7 --- [nio-8080-exec-{thread(s)}] c.e.OcppHandler : <{s.charger}> ",
    "topic": lambda s: f"{s.iso} ocpp/{s.charger}/{s.way('in', 'out')} ",
    "tabs": lambda s: f"{s.charger}\t{s.iso}\t{s.way('↑', '↓')}\t",
    "grep": lambda s: f"logs/app.log:{s.at.minute}:{s.iso} cp={s.charger} ",
}


@pytest.mark.parametrize("shape", NAMING_PREFIXES)
@pytest.mark.parametrize("sent", [charger_frames(), site()], ids=["one", "two"])
def test_a_prefix_gives_the_time_and_the_charger(shape, sent):
    assert_reads(lines(sent, lambda s: NAMING_PREFIXES[shape](s) + s.text), sent)


@pytest.mark.parametrize("names", [("garage", "carport"), ("1001", "1002"), ("a1b2c3d4", "ffe01234")])
def test_plain_words_name_chargers_when_they_behave_as_ids(names):
    sent = site(names)
    assert_reads(lines(sent, lambda s: f"{s.iso} [ocpp] [{s.charger}] {s.text}"), sent)


@pytest.mark.parametrize(
    "noise",
    [
        lambda s: f"session {long_id(s.at.minute // 6)}",
        lambda s: f"from 192.0.2.7:{50100 + s.at.minute // 6}",
        lambda s: f"[worker-{s.frame[1]}]",
        lambda s: f"[{s.action.lower()}s]",
        lambda s: f"[T{s.frame[1]}X{s.frame[1]}]",
        lambda s: f"ocpp_rpc.c:{700 + s.up}:",
        lambda s: s.way("Reader: received", "Writer: sent"),
        lambda s: f"({len(s.text)} bytes)",
        lambda s: f"[qtp1330-{int(s.frame[1]) % 2}]",
        lambda s: f"[{20 + int(s.frame[1]) % 3}]",
    ],
)
def test_threads_and_modules_are_not_chargers(noise):
    sent = charger_frames(rounds=2)
    assert_reads(lines(sent, lambda s: f"{s.iso} {noise(s)} {s.text}"), sent, named=False)


SPELLINGS = {
    "spaces": lambda s: json.dumps(s.frame).replace("[", "[ ", 1),
    "python": lambda s: repr(s.frame),
    "bytes": lambda s: repr(s.text.encode()),
    "escaped": lambda s: f"msg={json.dumps(s.text)} level=info",
    "escaped twice": lambda s: json.dumps(json.dumps(s.text)),
    "escaped lines": lambda s: repr(json.dumps(s.frame, indent=1)),
    "doubled quotes": lambda s: '"' + s.text.replace('"', '""') + '"',
    "entities": lambda s: html.escape(s.text),
    "smart quotes": lambda s: "".join(p + "“”"[i % 2] for i, p in enumerate(s.text.split('"')))[:-1],
    "indented": lambda s: json.dumps(s.frame, indent=2),
    "under a heading": lambda s: f"{s.action}\n{json.dumps(s.frame, indent=4)}\n",
    "on the next line": lambda s: f"message:\n    {s.text}",
    "with a suffix": lambda s: f"{s.text} (took 3 ms) [id=4]",
    "inside an object": lambda s: json.dumps({"level": 30, "raw": s.text}),
    "rsyslog": lambda s: json.dumps(s.frame, indent=1).replace("\n", "#012"),
    "javascript": lambda s: re.sub(r"'(\w+)':", r"\1:", repr(s.frame)).replace("True", "true"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_frame_is_read_however_it_is_quoted(spelling):
    sent = charger_frames()
    assert_reads(lines(sent, lambda s: f"{s.iso} [{s.charger}] {SPELLINGS[spelling](s)}"), sent)


def pieces(text, width):
    return [text[at : at + width] for at in range(0, len(text), width)]


@pytest.mark.parametrize("width", [*range(46, 54), 72, 80, 99])
@pytest.mark.parametrize("quote", ["", "> ", "> > "])
def test_a_ticket_with_wrapped_lines(width, quote):
    sent = charger_frames(message_id=long_id)
    wrapped = [each for s in sent for each in pieces(f"{s.iso} INFO {s.charger}: got {s.text}", width)]
    body = "".join(f"{quote}{line}\n" for line in ["```log", *wrapped, "```"])
    assert_reads(f"Hello,\n\nsee [1] and [2, 3] below:\n{body}\nThanks!", sent)


@pytest.mark.parametrize("width", [50, 61, 72])
def test_a_ticket_that_is_wrapped_at_spaces(width):
    sent = charger_frames()
    text = lines(sent, lambda s: textwrap.fill(f"{s.iso} {s.charger}: got {json.dumps(s.frame)}", width))
    assert_reads(text, sent)


@pytest.mark.parametrize("width", [17, 31, 64])
@pytest.mark.parametrize("noise", ["", "2026-04-03T09:58:07.000Z:INFO:main.c:1:relay on\n"])
def test_pieces_that_each_repeat_the_prefix(width, noise):
    sent = charger_frames()
    text = "".join(
        f"{s.iso}:COM:rpc.c:71:{piece}\n{noise}"
        for s in sent
        for piece in pieces(s.way("-> ", "<- ") + s.text, width)
    )
    assert_reads(text, sent, named=False)


def test_indented_json_with_a_prefix_on_every_line():
    sent = charger_frames()
    text = "".join(
        f"{s.iso} box node[81]: {line}\n"
        for s in sent
        for line in f"{s.charger}: received {json.dumps(s.frame, indent=2)}".splitlines()
    )
    assert_reads(text, sent)


@pytest.mark.parametrize(
    "write",
    [
        lambda s: (
            f"Time: {s.iso}\nCharger ID: {s.charger}\nDirection: {s.way('in', 'out')}\nMessage: {s.text}\n"
        ),
        lambda s: f"{s.text}\t{len(s.text)}\t{s.iso}\t{s.charger}",
        lambda s: f"info: Server.Middleware[0] {s.iso}\n      received from {s.charger}: {s.text}",
        lambda s: f'<entry time="{s.iso}" chargePointId="{s.charger}">{html.escape(s.text)}</entry>',
    ],
)
def test_the_time_may_stand_above_or_after_the_frame(write):
    sent = site()
    assert_reads(lines(sent, write), sent)


def test_a_log_that_lost_its_line_breaks():
    sent = site()
    assert_reads(" ".join(f"{s.iso} {s.charger}: got {s.text}" for s in sent), sent)


def test_a_frame_that_quotes_a_frame_is_one_frame():
    inner = replace(charger_frames()[0], frame=[2, "1", "DataTransfer", {"data": '[2,"9","Heartbeat",{}]'}])
    assert_reads(f"{inner.iso} {inner.charger}: recv {inner.text} ok", [inner])


@pytest.mark.parametrize("end", ["", "...", "… (truncated)"])
def test_a_cut_frame_is_damaged_and_takes_nothing_with_it(end):
    sent = charger_frames()
    text = lines(sent, lambda s: f"{s.iso} {s.text[:70]}{end * (len(s.text) > 70)}\n{s.iso} state is [ok]")
    records, summary = read(text)
    assert [frame.damaged for frame in records] == [len(s.text) > 70 for s in sent]
    assert [frame.direction for frame in records] == [s.way("in", "out") for s in sent]
    assert (summary.damaged_frames, summary.skipped_lines) == (sum(len(s.text) > 70 for s in sent), len(sent))
    assert [frame.line for frame in records] == list(range(1, 2 * len(sent), 2))


def test_a_frame_that_lost_its_middle_is_damaged_even_if_it_is_json():
    (frame,) = frames_of("""< TEXT '[2,"1","BootNotification",{"chargePointVen...Model":"W"}]' [80 bytes]""")
    assert frame.damaged


def test_lines_that_only_look_like_frames_are_skipped():
    sent = charger_frames()
    noise = "[2 0 0] [2, 3, 4] [3, 1, 2] [28, Reset] ['2', 'a', 'b'] [2,\"a\",\"b\"] [4, 5, {x}]\n[\n2\n]"
    assert_reads(lines(sent, lambda s: f"{noise}\n{s.iso} {s.charger}: got {s.text}"), sent)


@pytest.mark.parametrize("ids", [lambda s: f" id={s.frame[1]}", lambda s: ""])
def test_payloads_without_frames_are_rebuilt(ids):
    sent = charger_frames()
    text = lines(
        sent,
        lambda s: f"{s.iso} [{s.charger}] {s.action}.{'req' if s.is_call else 'conf'}{ids(s)} {s.payload}",
    )
    found = [json.loads(frame.text) for frame in frames_of(text)]
    assert [[each[0], *each[2:]] for each in found] == [[s.frame[0], *s.frame[2:]] for s in sent]
    assert [call[1] for call in found[::2]] == [reply[1] for reply in found[1::2]]


def test_payloads_in_a_traceback_are_no_frames():
    sent = charger_frames()
    text = lines(
        sent, lambda s: f"Error in {s.action} payload={s.frame[-1]!r}\n{s.iso} {s.charger}: got {s.text}"
    )
    assert_reads(text, sent)


@pytest.mark.parametrize(
    ("line", "opened"),
    [
        ("charge point connected: WB-0042", [True]),
        ("[chargeBoxId=WB-0042, sessionId=4] Connection is closed, status: 1006", [False]),
        ("Connection closed to 'WB-0042': received 1000", [False]),
        ("WB-0042 disconnected", [False]),
        ("WebSocket disconnected", [False]),
        ("MQTT client disconnected", []),
        ("WB-0042: EV disconnected", []),
        ("charger WB-0042 is not connected", []),
        ("charge point connected: WB-9", []),
        ("connection closed by peer", []),
    ],
)
def test_only_a_chargers_connection_is_reported(line, opened):
    sent = charger_frames()
    records, _ = read(lines(sent, lambda s: f"{s.iso} {s.charger}: got {s.text}") + f"{sent[-1].iso} {line}")
    connections = [record for record in records if isinstance(record, LoggedConnection)]
    assert [(each.charger, each.opened) for each in connections] == [("WB-0042", each) for each in opened]
