from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from ocppctl.display.plot import plot

EIGHT = datetime.fromisoformat("2027-01-15T08:00").timestamp()
HOUR = 3600


def draw(series, **options):
    return plot(series, **{"width": 40, "height": 10, "unit": "A"} | options)


def test_a_schedule():
    schedule = [(EIGHT, 10), (EIGHT + HOUR, 30), (EIGHT + 2 * HOUR, 0), (EIGHT + 3 * HOUR, None)]
    assert draw({"limit": schedule}, width=35, steps=True, title="CP1") == [
        "CP1 (A)                    ── limit",
        "30 ┤          ╭─────────╮",
        "   │          │         │",
        "20 ┤          │         │",
        "   │          │         │",
        "10 ┤──────────╯         │",
        "   │                    │",
        " 0 ┤                    ╰──────────",
        "   └┬─────────┬─────────┬─────────┬",
        "  08:00     09:00     10:00   11:00",
    ]


def test_none_is_a_gap():
    points = [(EIGHT + n * HOUR, value) for n, value in enumerate([5, 5, None, 5, 5])]
    assert draw({"": points}, height=7)[1].split() == ["5", "┤" + "─" * 10, "─" * 10]


def test_nothing_to_draw():
    for series in ({}, {"a": []}, {"a": [(EIGHT, None), (EIGHT, float("nan"))]}):
        assert "No data" in "".join(draw(series))


def test_one_point():
    lines = draw({"a": [(EIGHT, 5)]}, width=30, height=6)
    assert lines[1].split() == ["5", "┤", "●"]
    assert "08:00" in lines[-1]


@pytest.mark.parametrize("level", [230, 7.36, 0, -16])
def test_a_flat_line_is_labelled_with_its_value(level):
    lines = draw({"": [(EIGHT, level), (EIGHT + HOUR, level)]})
    assert [float(line.split()[0]) for line in lines if "┤─" in line] == [level]


def test_equal_series_both_show():
    points = [(EIGHT, 16), (EIGHT + HOUR, 16)]
    heading, *body = draw({"ours": points, "theirs": points})
    assert heading.endswith("── ours  ━━ theirs")
    assert "──━━──━━" in "".join(body)


def test_thinning_keeps_a_spike():
    lines = draw({"": [(EIGHT + n, 30 if n == 54_321 else 0) for n in range(100_000)]})
    assert lines[1].split() == ["30", "┤", "╷"]


def test_days_are_labelled_with_dates():
    assert "Jan 1" in draw({"": [(EIGHT, 1), (EIGHT + 100 * HOUR, 2)]})[-1]


POINTS = st.lists(st.tuples(st.floats(0, 4e9) | st.floats(), st.none() | st.floats()), max_size=5)
TEXTS = st.text("a한\x1b\n ", max_size=40)


@given(
    st.dictionaries(TEXTS, POINTS, max_size=10), st.integers(1, 120), st.integers(1, 30), st.booleans(), TEXTS
)
def test_anything_fits_and_is_plain(series, width, height, steps, title):
    lines = draw(series, width=width, height=height, steps=steps, title=title)
    assert len(lines) == height
    assert all(cell_len(line) <= width and line.isprintable() for line in lines)
