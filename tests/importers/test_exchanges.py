"""Repeats, directions, chargers and versions."""

from dataclasses import replace
from datetime import timedelta

import pytest

from ocppctl.errors import InputError
from tests.importers.known_frames import START, assert_reads, charger_frames, frames_of, lines, read, site


def plain(s):
    return f"{s.iso} {s.way('recv', 'send')} {s.charger}: {s.text}"


def later(s, seconds):
    return replace(s, at=s.at + timedelta(seconds=seconds))


@pytest.mark.parametrize(
    "write",
    [
        lambda s: f"{plain(s)}\n{plain(s)}",
        lambda s: f"{s.iso} [ws] < TEXT '{s.text[:40]}...{s.text[-9:]}' [999 bytes]\n{plain(s)}",
        lambda s: f"{plain(s)}\n{later(s, 0.003).iso} parsed {s.frame!r}",
    ],
)
def test_a_frame_that_the_log_repeats_counts_once(write):
    sent = charger_frames()
    assert_reads(lines(sent, write), sent)


def test_a_line_that_quotes_an_unanswered_call_is_no_retransmission():
    call = charger_frames()[4]
    assert_reads(f"{plain(call)}\n{later(call, 30).iso} {call.charger}: timeout after {call.text}", [call])


def test_a_log_that_was_pasted_twice_counts_once():
    sent = site()
    assert_reads(lines(sent + sent, plain), sent)


def test_a_mail_that_quotes_a_log_without_times_counts_once():
    sent = charger_frames()
    text = lines(sent, lambda s: f"Send {s.text}") + lines(sent, lambda s: f"> Send {s.text}")
    assert_reads(text, sent, None, False)


@pytest.mark.parametrize(
    ("write", "within_s"), [(plain, 0.002), (lambda s: f"{s.charger}: send {s.text}", None)]
)
def test_a_retransmission_stays(write, within_s):
    call, reply = charger_frames()[6:8]
    sent = [call, later(call, 5), later(reply, 5), later(reply, 5.001)]
    assert_reads(lines(sent, write), sent, within_s)


def test_a_charger_may_use_one_id_for_every_call():
    sent = charger_frames(message_id=lambda number: "0", step_s=1, rounds=2)
    assert_reads(lines(sent, plain), sent)


@pytest.mark.parametrize("words", [("recv", "send"), ("send", "recv"), ("<-", "->"), ("CP>CSMS", "CSMS>CP")])
def test_markers_are_learned_for_calls_that_either_side_may_send(words):
    call, reply = (later(s, 999) for s in charger_frames()[4:6])
    transfer = [
        replace(call, frame=[2, "x", "DataTransfer", {"vendorId": "v"}]),
        replace(reply, frame=[3, "x", {}]),
    ]
    sent = [*charger_frames()[1:], *transfer]
    assert_reads(lines(sent, lambda s: f"{s.iso} {s.way(*words)} {s.text}"), sent, named=False)


def test_both_sides_may_wait_on_the_same_id():
    up, up_reply, down, down_reply = charger_frames(message_id=lambda number: "1", step_s=0.01)[2:6]
    sent = [up, down, up_reply, down_reply]
    assert_reads(lines(sent, plain), sent)


def test_a_reply_without_a_charger_has_that_of_its_call():
    sent = sorted(charger_frames("A-1") + charger_frames("B-2", message_id="b{}".format), key=lambda s: s.at)
    assert_reads(lines(sent, lambda s: plain(s) if s.is_call else f"{s.iso} reply {s.text}"), sent)


def test_each_charger_has_its_own_version_from_its_first_frame():
    sent = sorted(charger_frames("OLD-1") + charger_frames("NEW-1", version="2.0.1"), key=lambda s: s.at)
    found = frames_of(lines(sent, plain))
    assert {(frame.charger, frame.protocol) for frame in found} == {
        ("OLD-1", "ocpp1.6"),
        ("NEW-1", "ocpp2.0.1"),
    }


def test_a_charger_changes_its_version_only_when_it_boots():
    new, old = charger_frames(version="2.0.1"), charger_frames(start=START + timedelta(hours=1))
    found = frames_of(lines(new + old, plain))
    assert [frame.protocol for frame in found] == ["ocpp2.0.1"] * len(new) + ["ocpp1.6"] * len(old)


@pytest.mark.parametrize(
    "extra", ["Subprotocol: ocpp2.1", '[6,"s","NotifyPeriodicEventStream",{"id":1}]'], ids=["named", "action"]
)
def test_version_2_1(extra):
    found = frames_of(lines(charger_frames(version="2.0.1"), plain) + extra)
    assert {frame.protocol for frame in found} == {"ocpp2.1"}


def test_the_charger_option_picks_or_names():
    sent = site()
    assert_reads(lines(sent, plain), [s for s in sent if s.charger == "WB-0107"], charger="WB-0107")
    assert_reads(
        lines(charger_frames("Mine"), lambda s: f"{s.iso} {s.text}"), charger_frames("Mine"), charger="Mine"
    )
    with pytest.raises(InputError, match="no frames of the charger WB-1") as refused:
        read(lines(sent, plain), charger="WB-1")
    assert refused.value.hint == "The log has frames of WB-0042 and WB-0107."
