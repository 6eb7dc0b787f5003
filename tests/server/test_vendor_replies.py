import io
import json
from pathlib import Path

import pytest

from ocppctl.commands.event_lines import show_event, show_frame
from ocppctl.commands.output import Output
from ocppctl.core.events import FrameEvent, event_from_json
from ocppctl.errors import InputError
from ocppctl.files.replies import read_replies
from ocppctl.tui.views.exchanges import Exchange
from tests.support.station import scripted_station
from tests.support.wire import scripted

EXAMPLE = Path(__file__).parents[2] / "examples" / "replies.toml"
HEAD = '[[reply]]\nvendor_id = "a"\n'


async def test_the_example_answers_both_versions(idle_site):
    site = idle_site.serve("--replies", str(EXAMPLE))
    async with scripted(site.url) as charger, scripted_station(site.url, "CS1") as station:
        table = {"text": "Service visit", "seconds": 30}
        for peer, display in ((charger, json.dumps(table, separators=(",", ":"))), (station, table)):
            for request, answer in (
                (("KR.or.keco", "tariff"), {"status": "Accepted", "data": '{"price":"300"}'}),
                (("kr.or.keco", "Other"), {"status": "UnknownMessageId"}),
                (("com.example", "Display"), {"status": "Accepted", "data": display}),
                (("com.example",), {"status": "Rejected"}),
                (("org.other",), {"status": "UnknownVendorId"}),
            ):
                fields = dict(zip(("vendorId", "messageId"), request, strict=False))
                assert await peer.call("DataTransfer", **fields) == answer
    refused = [each for each in await site.call("findings") if each["rule"] == "vendor-message-refused"]
    assert len(refused) == 6 and "--replies" in refused[0]["hint"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + 'mesage_id = "b"', "line 3: a reply has no key 'mesage_id'"),
        (
            HEAD + "data = '''\n[[reply]]\nstatus = 1'''\n" + HEAD + 'status = "OK"',
            "line 8: 'OK' is not a valid",
        ),
        (HEAD + HEAD.replace('"a"', '"A"'), "line 3: this reply has the same .* line 1"),
        (HEAD + 'vendor_id = "b"', "line 3: .*set twice"),
        (HEAD + "message_id = 7", "line 3: message_id must be text"),
        (HEAD + "data = { at = 2026-01-01 }", "line 3: data has a date"),
        (HEAD + 'data = "{"a":1}"\n', "line 3: this is not valid TOML"),
        (HEAD + '[[reply]]\nstatus = "Accepted"', "line 3: this reply has no vendor_id"),
        ('\n[reply]\nvendor_id = "a"', "line 2: a reply needs two brackets"),
        (HEAD + '[[replies]]\nvendor_id = "b"', "line 3: 'replies' is outside"),
        ("# nothing", "has no replies"),
    ],
)
def test_a_fault_is_named_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        read_replies(text.encode(), "replies.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp949"])
def test_usual_encodings(encoding):
    replies = read_replies(
        (HEAD + 'data = "충전 요금"').replace("\n", "\r\n").encode(encoding), "replies.toml"
    )
    assert replies.answer("a", None).data == "충전 요금"


async def test_a_bad_file_or_a_relay_stops_the_start(idle_site, tmp_path):
    (path := tmp_path / "replies.toml").write_text(HEAD + 'status = "Fine"')
    env = {"OCPPCTL_REPLIES": str(path)}
    ran = await idle_site.cli("serve", "--detach", env=env)
    assert ran.code == 2 and "replies.toml, line 3" in ran.err
    ran = await idle_site.cli("serve", "--detach", "--relay", "ws://127.0.0.1:1", env=env)
    assert ran.code == 2 and "--replies cannot be used with --relay" in ran.err


@pytest.mark.parametrize(
    "card",
    [
        {"memo": "4111111111111111"},
        {"cardNo": "1010-0100-1234-5678"},
        {"list": [{"card_num": 1010010012345678}]},
        {"카드번호": "1010 0100 1234 5678"},
        {"query": "a=1&cardNo=1010010012345678"},
    ],
)
async def test_data_is_shown_decoded_and_without_card_numbers(charger, card):
    data = json.dumps({"name": "요금", "timestamp": "20260101120000", **card})
    await charger.call("DataTransfer", vendorId="kr.or.keco", messageId="Tariff", data=data)
    frame = FrameEvent.from_json((await charger.stored("log", action="DataTransfer"))[0])
    event = event_from_json((await charger.stored("history", events=["data"]))[0])
    texts = [io.StringIO(), io.StringIO()]
    show_frame(Output(texts[0], texts[0], width=500), frame)
    show_event(Output(texts[1], texts[1], width=500), event)
    in_tui = "".join(text for line in Exchange(frame).lines() for text, _ in line)
    for shown in (*(text.getvalue() for text in texts), in_tui):
        assert '"요금"' in shown and "20260101120000" in shown and "********" in shown and "\\" not in shown
        assert not any(digits in shown + frame.raw for digits in ("1111111", "0100"))
