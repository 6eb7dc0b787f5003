"""Times, zones and order."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from ocppctl.errors import InputError
from tests.importers.known_frames import START, assert_reads, charger_frames, frames_of, lines, read, site

FORMATS = [
    *("%Y-%m-%d %H:%M:%S,%f", "%Y/%m/%d %H:%M:%S", "%Y.%m.%d %H:%M:%S", "%Y%m%d-%H%M%S", "%Y%m%dT%H%M%S.%f"),
    *("%Y%m%d%H%M%S", "%Y-%m-%d_%H-%M-%S", "%d.%m.%Y %H:%M:%S", "%d/%m/%Y, %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"),
    *(
        "%d-%m-%y %H:%M:%S",
        "%m/%d/%y %H:%M:%S",
        "%d-%b-%Y %H:%M:%S.%f",
        "[%d/%b/%Y:%H:%M:%S]",
        "%b %d %H:%M:%S",
    ),
    *(
        "%a %b %d %H:%M:%S %Y",
        "%B %d, %Y at %I:%M:%S %p",
        "%b %d, %Y @ %H:%M:%S.%f",
        "%d %b %H:%M:%S",
        "%H:%M:%S",
    ),
    *("[%H:%M:%S.%f]", "%I:%M:%S %p", "%m-%d %H:%M:%S.%f", "I%m%d %H:%M:%S.%f", "%Y년 %m월 %d일 %H:%M:%S"),
    *(
        "[%Y-%m-%d][%H:%M:%S]",
        "%Y-%m-%d\t%H:%M:%S",
        "%a, %d %b %Y %H:%M:%S",
        "%Y-%m-%d %H.%M.%S",
        "%y-%m-%d %H:%M:%S",
    ),
    *("%Y. %m. %d. %H:%M:%S", "%y%m%d %H:%M:%S", "%Y년 %m월 %d일 %H시 %M분 %S초", "%Y-%m-%d(금) %H:%M:%S"),
]


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("hours", [0, 14, -5, 5.5])
def test_a_local_time_is_aligned_with_the_backends_clock(form, hours):
    sent = charger_frames()
    if hours == 14 and "y" not in form.lower():
        hours = 12
    assert_reads(lines(sent, lambda s: f"{s.local(hours).at:{form}} {s.charger}: got {s.text}"), sent, 1)


@pytest.mark.parametrize(
    "write",
    [
        lambda s: f"{s.local(2).at:%Y-%m-%dT%H:%M:%S.%f}+02:00",
        lambda s: f"{s.local(-7).at:%Y-%m-%d %H:%M:%S.%f} -0700",
        lambda s: f"{s.local(2).at:%Y-%m-%d %H:%M:%S.%f} CEST",
        lambda s: f"{s.local(9).at:%Y-%m-%d %H:%M:%S.%f}+09",
        lambda s: f"{s.local(1).at:%a %b %d %Y %H:%M:%S.%f} GMT+0100 (CET)",
        lambda s: f"{s.local(3).at:%b %d %H:%M:%S} host app[1]: {s.iso}",
        lambda s: f"{s.at.timestamp():.3f}",
        lambda s: f"[{s.at.timestamp() * 1000:.0f}]",
        lambda s: f"ts={s.at.timestamp() * 1e6:.0f}",
    ],
)
def test_a_time_with_a_zone_needs_no_assumption(write):
    sent = charger_frames()[2:8]
    text = lines(sent, lambda s: f"{write(s)} {s.charger}: got {s.text}")
    assert not any(frame.time_inferred for frame in assert_reads(text, sent, zone="Asia/Tokyo"))


@pytest.mark.parametrize("write", [lambda t: f"[{t:12.6f}]", lambda t: f"I ({t * 1000:.0f}) ocpp:"])
def test_uptime_is_aligned_with_the_frames(write):
    sent = charger_frames()
    assert_reads(
        lines(sent, lambda s: f"{write((s.at - START).total_seconds() + 8)} {s.text}"), sent, 1, False
    )


@pytest.mark.parametrize("form", ["%H:%M:%S", "%b %d %H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S"])
@pytest.mark.parametrize("step", [1, -1])
def test_a_log_runs_past_midnight_and_new_year(form, step):
    sent = charger_frames(start=datetime(2025, 12, 31, 23, 57, tzinfo=UTC))
    assert_reads(lines(sent[::step], lambda s: f"{s.at:{form}} {s.text}"), sent, 1, False)


@pytest.mark.parametrize("zone", ["Europe/Berlin", None])
@pytest.mark.parametrize(
    "start", [datetime(2026, 10, 25, 0, 5, tzinfo=UTC), datetime(2026, 3, 29, 0, 5, tzinfo=UTC)]
)
def test_daylight_saving_changes_inside_the_log(zone, start):
    sent = charger_frames(start=start, step_s=420, rounds=3)
    berlin = ZoneInfo("Europe/Berlin")
    text = lines(sent, lambda s: f"{s.at.astimezone(berlin):%Y-%m-%d %H:%M:%S.%f} {s.text}")
    assert_reads(text, sent, named=False, zone=zone)


def test_a_given_zone_outranks_the_frames():
    sent = charger_frames()
    text = lines(sent, lambda s: f"{s.at:%Y-%m-%d %H:%M:%S.%f} {s.text}")
    assert_reads(text, [s.local(-9) for s in sent], named=False, zone="+09:00")
    with pytest.raises(InputError, match="not a time zone"):
        read(text, zone="Mars/Olympus")


def test_each_guess_about_time_is_stated():
    _, summary = read('03/04/2026 10:00:00 [2,"1","Heartbeat",{}]')
    assert [each for each in summary.assumptions if "read as day/month" in each or "read as UTC" in each] == [
        "The dates in standard input could be day/month or month/day, and were read as day/month.",
        "The times in standard input have no zone, and were read as UTC. Use --tz if that is wrong.",
    ]


def test_without_times_the_frames_give_them():
    sent = charger_frames()
    found = assert_reads(
        "Log of 2026-04-03 09:00:00\n" + lines(sent, lambda s: f"Send: {s.text}"), sent, 62, False
    )
    assert all(frame.time_inferred for frame in found)
    assert [call.time for call in found[::2]] == [reply.time for reply in found[1::2]]


@pytest.mark.parametrize("unset", ["1970-01-01T00:00:09.000Z", "0000-00-00T00:00:00.000Z"])
@pytest.mark.parametrize("message_id", ["1", "3"])
def test_a_clock_that_is_not_set_does_not_reorder_the_log(unset, message_id):
    sent = charger_frames()
    text = lines(sent, lambda s: f"{unset if s.frame[1] == message_id else s.iso} {s.text}")
    assert [frame.time_inferred for frame in assert_reads(text, sent, 62, False)].count(True) == 2


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", ""])
def test_newest_first_is_found_without_fine_times(form):
    sent = charger_frames()
    assert_reads(lines(sent[::-1], lambda s: f"{s.at:{form}} {s.text}" if form else s.text), sent, 62, False)


def test_rows_in_any_order_are_sorted(monkeypatch):
    monkeypatch.setattr("ocppctl.importers.spool._SORTED_AT_ONCE", 5)
    monkeypatch.setattr("ocppctl.importers.spool._MERGED_AT_ONCE", 3)
    sent = site(rounds=4)
    assert_reads(
        lines(random.Random(1).sample(sent, len(sent)), lambda s: f"{s.iso} cp={s.charger} {s.text}"), sent
    )


def test_a_reply_that_is_logged_just_before_its_call_follows_it():
    sent = charger_frames()
    swapped = [sent[1], sent[0], *sent[2:]]
    found = frames_of(lines(swapped, lambda s: f"{s.at - timedelta(microseconds=s.at.microsecond)} {s.text}"))
    assert [frame.text for frame in found] == [s.text for s in sent]


def in_berlin(sent, pattern):
    zone = ZoneInfo("Europe/Berlin")
    return lines(
        sent, lambda s: f"{s.at.astimezone(zone):{pattern}} cp={s.charger} {s.way('RX', 'TX')} {s.text}"
    )


@pytest.mark.parametrize("start", ["2026-03-29T00:30Z", "2026-10-25T00:10Z"])
@pytest.mark.parametrize("pattern", ["%b %d %T", "%T", "%F %T", "%d.%m.%Y %T %z"])
@pytest.mark.parametrize("has_backend", [True, False])
def test_daylight_saving_is_followed_without_a_year_and_without_a_backend(start, pattern, has_backend):
    sent = charger_frames(start=datetime.fromisoformat(start), step_s=200, rounds=4)
    sent = [each for each in sent if has_backend or each.up]
    assert_reads(in_berlin(sent, pattern), sent, within_s=1)


@pytest.mark.parametrize("pattern", ["%d/%m/%Y %T %z", "%b %d %T %Z"])
def test_a_written_offset_counts_whatever_the_date_looks_like(pattern):
    sent = charger_frames()
    text = in_berlin(sent, pattern)
    assert_reads(text, sent, within_s=1, zone="Asia/Seoul")
    assert not any("no zone" in each for each in read(text)[1].assumptions)
