"""What readings show of the wiring, on grids and with meters that differ from the usual ones."""

import pytest

from ocppctl.core.reading import LINES, Reading
from ocppctl.core.supply import figure_in, is_one_load, live_lines


def lines(*values):
    return dict(zip(LINES, values, strict=True))


@pytest.mark.parametrize(
    ("current_a", "others", "limit_a", "phases", "state"),
    [
        (48, {}, 16, None, "unknown"),
        (48, {"power_w": 11040}, 16, None, "unknown"),
        (30, {}, 10, None, "unknown"),
        (24, {"power_w": 5520, "voltage_v": lines(230, 230, 230)}, 16, None, "unknown"),
        (48, {"power_w": 33120}, 16, None, "over"),
        (48, {"power_w": 11040}, 16, 1, "over"),
        (48, {"voltage_v": {"all": 400}}, 16, None, "over"),
        (48, {"soc_percent": 40}, 16, None, "over"),
        (96, {}, 16, None, "over"),
        (32, {}, 10, None, "over"),
        (32, {"power_w": 7360}, 16, None, "over"),
        (16, {}, 6, None, "over"),
        (48, {}, 48, None, "within"),
    ],
)
def test_a_current_without_a_phase_may_be_the_sum_of_three(current_a, others, limit_a, phases, state):
    figure = figure_in("A", Reading(current_a={"all": current_a}, **others), phases)
    assert figure.against(limit_a, "A") == state


@pytest.mark.parametrize(
    ("volts", "live"), [((237, 117.6, 1.4), ["L1"]), ((230, 150, 140), ["L1"]), ((240, 190, 200), [*LINES])]
)
def test_stray_voltage_is_no_phase(volts, live):
    assert list(live_lines(Reading(voltage_v=lines(*volts), current_a=lines(14, 0, 0)))) == live


@pytest.mark.parametrize(
    ("power_w", "volts", "is_one"),
    [
        (3680, (230, 230, 0), True),
        (None, (133, 133, 133), True),
        (None, (120, 120, 0), True),
        (7360, (230, 230, 0), False),
        (None, (230, 230, 230), False),
    ],
)
def test_one_load_between_two_lines_is_no_missing_phase(power_w, volts, is_one):
    assert is_one_load(Reading(power_w, current_a=lines(16, 16, 0), voltage_v=lines(*volts))) == is_one
