"""Tables, JSON and HTML."""

import base64
import csv
import html
import io
import json
from dataclasses import replace

import openpyxl
import pytest

from ocppctl.importers import LoggedDatagram
from ocppctl.protocols.kcharger import codec
from tests.importers.known_frames import assert_reads, charger_frames, frames_of, lines, read, site


def split(s):
    return {"Type": s.frame[0], "Unique ID": s.frame[1], "Action": s.action * s.is_call, "Payload": s.payload}


ROWS = {
    "frame": lambda s: {"Timestamp (UTC)": s.iso, "Charge Point": s.charger, "Message": s.text, "Note": "ok"},
    "frame first": lambda s: {"raw": s.text, "stationId": s.charger, "created_at": s.iso},
    "unknown names": lambda s: {"Hvornår": s.iso, "Lader": s.charger, "Besked": s.text},
    "date and time": lambda s: {
        "Datum": f"{s.at:%d.%m.%Y}",
        "Uhrzeit": f"{s.at:%H:%M:%S.%f}",
        "cp": s.charger,
        "x": s.text,
    },
    "id of the charger": lambda s: {"timestamp": s.iso, "id": s.charger, "action": s.action, "msg": s.text},
    "epoch": lambda s: {"ts": round(s.at.timestamp() * 1000), "charger": s.charger, "data": s.text},
    "separate": lambda s: {"Time": s.iso, "Charger": s.charger, **split(s)},
    "words": lambda s: {
        "time": s.iso,
        "cp": s.charger,
        **split(s),
        "Type": "Request" if s.is_call else "Response",
    },
    "no type": lambda s: {
        "time": s.iso,
        "cp": s.charger,
        "direction": s.way("Inbound", "Outbound"),
        "messageId": s.frame[1],
        "action": s.action,
        "body": s.payload,
    },
    "type in the name": lambda s: {
        "time": s.iso,
        "cp": s.charger,
        "id": s.frame[1],
        "payload": s.payload,
        "message type": s.action + ("Request" if s.is_call else "Response"),
    },
    "log line": lambda s: {"@timestamp": s.iso, "host": "a", "message": f"INFO recv {s.charger}: {s.text}"},
    "indented": lambda s: {"time": s.iso, "cp": s.charger, "message": json.dumps(s.frame, indent=2)},
}


def delimited(rows, delimiter=",", header=True):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows([list(rows[0])] * header + [row.values() for row in rows])
    return out.getvalue()


def workbook(rows):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Summary"])
    sheet = book.create_sheet()
    for row in (["Export of messages"], [], list(rows[0]), *(list(row.values()) for row in rows)):
        sheet.append(row)
    book.save(out)
    return out.getvalue()


def html_table(rows):
    cells = [list(rows[0]), *(row.values() for row in rows)]
    body = "".join(
        "<tr>\n" + "".join(f" <td>{html.escape(str(c))}</td>\n" for c in row) + "</tr>" for row in cells
    )
    return f"<!DOCTYPE html><style>td {{}}</style><h1>Log</h1><table>{body}"


FILES = {
    "csv": delimited,
    "semicolons under a title": lambda rows: "Export;;\n\n" + delimited(rows, ";"),
    "tsv": lambda rows: delimited(rows, "\t"),
    "xlsx": workbook,
    "html": html_table,
    "json lines": lambda rows: lines(rows, json.dumps),
    "json array": lambda rows: json.dumps(rows, indent=2),
    "json on one line": lambda rows: json.dumps({"total": 1, "data": {"items": rows}}),
    "json one after another": lambda rows: lines(rows, lambda row: json.dumps(row, indent=1)),
    "search hits": lambda rows: json.dumps(
        {"hits": {"hits": [{"_id": "k", "_source": row} for row in rows]}}
    ),
    "docker around json": lambda rows: lines(rows, lambda row: json.dumps({"log": json.dumps(row) + "\n"})),
}


@pytest.mark.parametrize("row", ROWS)
@pytest.mark.parametrize("file", FILES)
def test_every_kind_of_row_in_every_kind_of_file(row, file):
    sent = site()
    assert_reads(FILES[file]([ROWS[row](s) for s in sent]), sent)


@pytest.mark.parametrize("row", ["frame", "separate", "frame first"])
@pytest.mark.parametrize("form", ["{}", "| {} |"])
def test_a_table_whose_json_is_not_quoted(row, form):
    sent = site()
    rows = [ROWS[row](s) for s in sent]
    join = ",".join if form == "{}" else " | ".join
    assert_reads(
        lines([rows[0], *(r.values() for r in rows)], lambda r: form.format(join(map(str, r)))), sent
    )


def test_a_table_without_a_header():
    sent = site()
    assert_reads(delimited([ROWS["frame"](s) for s in sent], header=False), sent)


def test_a_workbook_with_real_dates():
    sent = charger_frames()
    rows = [{"When": s.local(2).at.replace(tzinfo=None), "Charger": s.charger, "Frame": s.text} for s in sent]
    assert_reads(workbook(rows), sent)


@pytest.mark.parametrize("file", ["csv", "json array"])
@pytest.mark.parametrize("cell", [lambda s: s.text, lambda s: s.payload])
def test_a_call_and_its_reply_in_one_row_newest_first(file, cell):
    sent = charger_frames()
    rows = [
        {
            "time": a.iso,
            "cp": a.charger,
            "messageId": a.frame[1],
            "action": a.action,
            "request": cell(a),
            "response": cell(b),
        }
        for a, b in zip(sent[::2], sent[1::2], strict=True)
    ]
    assert_reads(FILES[file](rows[::-1]), sent, 0.05)


def line(s):
    return f"INFO {s.charger}: got {s.text}"


WRAPPERS = {
    "docker": lambda s: {"log": line(s) + "\n", "stream": "stdout", "time": s.iso},
    "journald": lambda s: {
        "__REALTIME_TIMESTAMP": f"{s.at.timestamp() * 1e6:.0f}",
        "_PID": "7",
        "MESSAGE": line(s),
    },
    "cloud": lambda s: {
        "insertId": "x",
        "jsonPayload": {"frame": s.frame, "chargePointId": s.charger},
        "timestamp": s.iso,
        "resource": {"type": "container", "labels": {"pod_name": "csms-1"}},
    },
    "pino": lambda s: {
        "level": 30,
        "time": s.at.timestamp() * 1000,
        "identity": s.charger,
        "msg": "in",
        "rpc": s.frame,
    },
    "serilog": lambda s: {
        "@t": s.iso,
        "@mt": "Got {Json}",
        "Properties": {"ChargerId": s.charger, "Json": s.text},
    },
    "object": lambda s: {
        "at": {"$date": s.iso},
        "charger": {"id": s.charger},
        "message": {"messageTypeId": s.frame[0], "uniqueId": s.frame[1], "payload": s.frame[-1]}
        | ({"action": s.action} if s.is_call else {}),
    },
    "base64": lambda s: {"time": s.iso, "cp": s.charger, "data": base64.b64encode(s.text.encode()).decode()},
    "array": lambda s: [s.iso, s.charger, s.way("in", "out"), s.frame],
}


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("file", ["json lines", "json array"])
def test_json_wrappers(wrapper, file):
    sent = site()
    assert_reads(FILES[file]([WRAPPERS[wrapper](s) for s in sent]), sent)


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("rounds", [1, 60])
def test_documents_that_name_the_charger_once(indent, rounds):
    sent = charger_frames(rounds=rounds)
    messages = [{"type": s.way("send", "receive"), "time": s.at.timestamp(), "data": s.text} for s in sent]
    request = {
        "method": "GET",
        "url": "wss://example.test/ocpp/WB-0042?x=1",
        "headers": [{"name": "a", "value": "b"}],
    }
    har = {"log": {"version": "1.2", "entries": [{"request": request, "_webSocketMessages": messages}]}}
    loki = {
        "stream": {"charger": "WB-0042"},
        "values": [[f"{s.at.timestamp() * 1e9:.0f}", s.text] for s in sent],
    }
    for document in (har, {"data": {"result": [loki]}}):
        assert_reads(json.dumps(document, indent=indent), sent)


@pytest.mark.parametrize("item", [lambda s: s.frame, lambda s: s.text, line])
def test_an_array_of_frames(item):
    sent = charger_frames()
    assert_reads(json.dumps([item(s) for s in sent], indent=1), sent, 62, named=item is line)


def test_a_document_that_is_cut_keeps_its_first_records():
    sent = charger_frames()
    text = json.dumps([ROWS["frame"](s) for s in sent], indent=1)
    found = frames_of(text[: text.index("StopTransaction") + 30])
    assert [(frame.text, frame.damaged) for frame in found[:-1]] == [(s.text, False) for s in sent[:-2]]
    assert found[-1].damaged


def test_a_cut_cell_is_a_damaged_frame():
    sent = charger_frames()
    for row, name in ((ROWS["frame"], "Message"), (ROWS["separate"], "Payload")):
        rows = [row(s) for s in sent]
        found = frames_of(delimited([each | {name: each[name][:60]} for each in rows]))
        assert [frame.damaged for frame in found] == [len(each[name]) > 60 for each in rows]


def test_a_trace_without_raw_frames_and_with_an_error():
    call, reply = charger_frames()[4:6]
    sent = [call, replace(reply, frame=[4, "3", "NotSupported", "No.", {}])]
    shared = {"schemaVersion": "1.1", "ocppVersion": "1.6", "chargePointId": call.charger, "messageId": "3"}
    rows = [
        {
            "timestamp": call.iso,
            "direction": "csms-to-cp",
            "messageType": "CALL",
            "action": call.action,
            "payload": call.frame[3],
        },
        {
            "timestamp": reply.iso,
            "direction": "cp-to-csms",
            "messageType": "CALLERROR",
            "error": {"code": "NotSupported", "description": "No."},
        },
    ]
    assert_reads(lines(rows, lambda row: json.dumps(shared | row)), sent)


def test_the_consoles_own_log_is_taken_as_exact():
    s = charger_frames()[0]
    datagram = codec.encode(
        codec.KFrame("0011223344AA", codec.Type.STATUS_ACK, 1, {"pending": 0, "interval": 5})
    )
    raws = [
        ('[2,"1","Reset",{}]', "A"),
        ('[2,"2","Authorize",{"idTag":01}]', "A"),
        ("hello", "A"),
        (datagram.hex(), "0011223344AA"),
    ]
    rows = [
        {
            "time": s.iso,
            "charger": charger,
            "direction": "in" if charger == "A" else "out",
            "action": None,
            "raw": raw,
            "kind": None,
            "messageId": None,
            "latencyMs": None,
            "origin": None,
        }
        for raw, charger in raws
    ]
    *frames, last = read(lines(rows, json.dumps))[0]
    assert [(f.text, f.direction, f.damaged) for f in frames] == [(raw, "in", False) for raw, _ in raws[:3]]
    assert last == LoggedDatagram(last.time, "0011223344AA", "out", datagram, None, "standard input", 4)
