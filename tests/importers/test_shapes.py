"""Whole logs in shapes that need more than a prefix and a frame on each line."""

import html
import json
import quopri
import re
from urllib.parse import quote

import pytest

from tests.importers.known_frames import assert_reads, charger_frames, lines, site
from tests.importers.test_fields import ROWS, delimited, workbook
from tests.importers.test_files import zipped
from tests.importers.test_lines import pieces


def line(s):
    return f"{s.iso} cp={s.charger} {s.text}"


def indented(s):
    return f"cp={s.charger} {json.dumps(s.frame, indent=2)}".splitlines()


def each(write, start=""):
    return lambda sent: start + lines(sent, write)


def table(row, **options):
    return lambda sent: delimited([row(s) for s in sent], **options)


def kubernetes(s):
    *first, last = pieces(f"cp={s.charger} {s.text}", 70)
    return "".join(f"{s.iso} stdout P {piece}\n" for piece in first) + f"{s.iso} stdout F {last}"


def numbered(sent):
    rows = [row for s in sent for row in f"{s.iso} {chr(10).join(indented(s))}".splitlines()]
    return "".join(f"{number:4}  {row}\n" for number, row in enumerate(rows, 1))


def mail(sent):
    return b"Content-Transfer-Encoding: quoted-printable\n\n" + quopri.encodestring(
        lines(sent, line).encode()
    )


def word_document(sent):
    runs = lines(sent, lambda s: f"<w:p><w:t>{line(s)[:45]}</w:t><w:t>{line(s)[45:]}</w:t></w:p>")
    return zipped({"word/document.xml": '<?xml version="1.0"?>' + runs})


def keyed_by_charger(sent):
    names = {s.charger for s in sent}
    return json.dumps(
        {name: [{"t": s.iso, "m": s.frame} for s in sent if s.charger == name] for name in names}
    )


def fields_as_lists(sent):
    rows = [{"@timestamp": s.iso, "@message": f"cp={s.charger} {s.text}"} for s in sent]
    return json.dumps({"results": [[{"field": k, "value": v} for k, v in row.items()] for row in rows]})


SHAPES = {
    "after the word message": each(lambda s: f"{s.iso} Router.js:12 Incoming message {s.charger} {s.text}"),
    "among other labels": each(lambda s: f"{s.iso} tenant=ACME1 clientId={s.charger} host=SRV01 {s.text}"),
    "sql": each(lambda s: f"INSERT INTO m VALUES (7,'{s.charger}','{s.at:%F %T.%f}','{s.text}');"),
    "yaml": each(lambda s: f"- time: {s.iso}\n  charger: {s.charger}\n  frame: '{s.text}'"),
    "kubernetes": each(kubernetes),
    "docker": each(
        lambda s: "\n".join(json.dumps({"log": row + "\n", "time": s.iso}) for row in indented(s))
    ),
    "line numbers": numbered,
    "mail": mail,
    "word": word_document,
    "spans": each(lambda s: f"<p><span>{s.iso}</span><span>{s.charger}</span> {html.escape(s.text)}"),
    "xml": each(lambda s: f'<e time="{s.iso}" cp="{s.charger}"><![CDATA[{s.text}]]></e>', "<?xml ?>"),
    "keyed by charger": keyed_by_charger,
    "fields as lists": fields_as_lists,
    "text after json": each(line, '{\n "app": "x"\n}\n'),
    "text after a header": each(line, "time, charger, message\n"),
    "split without a header": table(ROWS["separate"], header=False),
    "sender's id": table(
        lambda s: {
            "Time": s.iso,
            "From": s.way(s.charger, "CSMS"),
            "To": s.way("CSMS", s.charger),
            "Data": s.text,
        }
    ),
    "name and id": table(
        lambda s: {"Time": s.iso, "Station Name": "Yard", "Station ID": s.charger, "Data": s.text}
    ),
    "fields after the frame": each(lambda s: f"message: {s.text}\ncharger: {s.charger}\ntime: {s.iso}\n"),
    "psql": each(lambda s: f"-[ RECORD 1 ]--\nstation_id | {s.charger}\nat   | {s.iso}\nraw  | {s.text}"),
    "mysql": each(lambda s: f"***** 1. row *****\n  cp_id: {s.charger}\n   time: {s.iso}\nmessage: {s.text}"),
    "copied cells": each(lambda s: f"{s.action}\n{s.charger}\n{s.iso}\nCharger → Server\n{s.text}\nCopy"),
    "quoted id": table(lambda s: {"Date": s.iso, "charger.id": f'"{s.charger}"', "Content": s.text}),
    "grep": each(
        lambda s: f"app.log:{s.frame[1]}2:{s.at:%T.%f} [{s.charger}] {s.text}".replace("000 [", " [")
    ),
    "wiki": each(lambda s: re.sub(r"([\[\]{}])", r"\\\1", line(s))),
    "jira": each(lambda s: f"|{s.iso}|{s.charger}|{s.text}|", "||Time||Charger||Message||\n"),
    "percent signs": each(lambda s: f"{s.iso} cp={s.charger} body={quote(s.text)}"),
    "hex": each(lambda s: f"{s.iso} cp={s.charger} data={s.text.encode().hex(' ')}"),
    "ruby": each(lambda s: line(s).replace('":', '"=>')),
    "lines in a workbook": lambda sent: workbook([{"Log": line(s)} for s in sent]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape):
    assert_reads(SHAPES[shape](site()), site())


def test_a_constant_word_gives_way_to_one_that_differs_as_chargers_do():
    assert_reads(lines(site(), lambda s: f"{s.iso} [{s.charger}] [NODE1] {s.text}"), site())


@pytest.mark.parametrize("words", ["[{}] [NODE1]", "[EU1] [{}] [SRV02]", "CSMS01 {} WS1", "{} AB12 FW1.2"])
def test_the_name_of_a_server_is_not_taken_for_the_only_charger(words):
    sent = charger_frames("CP7")
    assert_reads(lines(sent, lambda s: f"{s.iso} {words.format(s.charger)} {s.text}"), sent)


def test_wireshark_gives_the_time_far_above_the_text():
    sent, between = charger_frames(), "    Type: IPv4 (0x0800)\n" * 20
    text = lines(sent, lambda s: f"    Arrival Time: {s.at:%b %d, %Y %T.%f} UTC\n{between}    {s.text}")
    assert_reads(text, sent, named=False)


@pytest.mark.parametrize("form", ["{0}\t57\t\n{1:%T.%f}", "{0}\n{1:%T.%f}", "{1:%T.%f}\n{0}"])
def test_copied_messages_have_their_time_below_or_above(form):
    sent = charger_frames()
    assert_reads(lines(sent, lambda s: form.format(s.text, s.at)), sent, named=False)
