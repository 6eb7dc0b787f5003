"""Keys, text and bounds, without a console."""

import inspect
import pkgutil
from importlib import import_module

import pytest
from hypothesis import given
from hypothesis import strategies as st
from textual.actions import parse
from textual.color import Color
from textual.dom import DOMNode

import ocppctl.tui
from ocppctl.core.events import FrameEvent
from ocppctl.display.text import UNSAFE, safe
from ocppctl.operations.catalogue import OPERATIONS
from ocppctl.tui.app import MonitorApp
from ocppctl.tui.keys import bindings_of
from ocppctl.tui.screen import MainScreen
from ocppctl.tui.styled_text import filled, json_lines, plain, width_of, wrap
from ocppctl.tui.themes import THEMES
from ocppctl.tui.views.exchanges import Pairing, Recent

TEXTS = st.text(st.sampled_from("ab [/]\\한글\x1b\n\u202e") | st.characters(categories=("L", "C", "Z")))
LINES = st.lists(st.tuples(TEXTS, st.sampled_from([None, "bad"])), min_size=1, max_size=4)


def test_every_key_resolves_to_an_action_that_takes_its_arguments():
    modules = [
        import_module(each.name) for each in pkgutil.walk_packages(ocppctl.tui.__path__, "ocppctl.tui.")
    ]
    kinds = {kind for module in modules for _, kind in inspect.getmembers(module, inspect.isclass)}
    bound = [(kind, each) for kind in kinds if issubclass(kind, DOMNode) for each in bindings_of(kind)]
    assert len(bound) > 80
    for kind, binding in bound:
        namespace, name, arguments = parse(binding.action)
        owner = {"": kind, "app": MonitorApp, "screen": MainScreen}[namespace]
        inspect.signature(getattr(owner, f"action_{name}")).bind(None, *arguments)
        assert name != "operate" or arguments[0] in OPERATIONS


@given(LINES, st.integers(1, 60))
def test_a_drawn_line_is_safe_and_exactly_as_wide_as_its_box(line, width):
    drawn = filled(line, width)
    assert not UNSAFE.search("".join(text for text, _ in drawn))
    assert width_of(drawn) == width


@given(LINES, st.integers(8, 60))
def test_wrapping_fits_and_loses_nothing_but_spaces(line, width):
    folded = list(wrap([line], width))
    assert max(map(width_of, folded)) <= width
    assert "".join(plain(folded).split()) == "".join("".join(safe(text) for text, _ in line).split())


def test_json_is_indented_with_each_sample_on_one_line():
    assert plain(json_lines({"id": 1, "samples": [{"value": "7", "unit": "W"}, {}]})).splitlines() == [
        "{",
        '  "id": 1,',
        '  "samples": [',
        '    {"value": "7", "unit": "W"},',
        "    {}",
        "  ]",
        "}",
    ]


def frame(kind, direction, message_id, raw="[]", charger="CP1", action=None):
    return FrameEvent(
        charger=charger,
        kind=kind,
        direction=direction,
        message_id=message_id,
        raw=raw,
        action=action,
        latency_ms=None,
        origin=None,
        protocol="kcharger" if kind.startswith("k-") else "ocpp1.6",
    )


def test_a_reply_pairs_only_with_the_same_chargers_request_from_the_other_side():
    pairing = Pairing()
    ours, theirs = pairing.add(frame("call", "out", "1")), pairing.add(frame("call", "in", "1"))
    assert pairing.add(frame("result", "in", "1", charger="CP2")).outcome[0] == "reply only"
    assert pairing.add(frame("result", "in", "1", '[3,"1",{"status":"Rejected"}]')) is ours
    assert (ours.outcome, theirs.outcome[0]) == (("Rejected", "bad"), "no reply")


def test_a_row_shows_a_request_in_brief_and_misses_no_reply_that_is_not_due():
    raw = '[2,"1","StatusNotification",{"errorCode":"NoError","status":"Charging","connectorId":2}]'
    assert Pairing().add(frame("call", "in", "1", raw)).payload == "#2 Charging errorCode=NoError"
    for action, outcome in (("AccessRequest", "none due"), ("RebootRequest", "no reply")):
        assert Pairing().add(frame("k-request", "out", "1", action=action)).outcome[0] == outcome


@pytest.mark.parametrize(("frames", "chars", "kept"), [(5000, 10, 2000), (20, 2**20, 8)])
def test_traffic_is_bounded_in_number_and_size(frames, chars, kept):
    pairing, recent = Pairing(), Recent()
    for number in range(frames):
        recent.keep(pairing.add(frame("call", "in", number, "x" * chars)))
    assert [each.first.message_id for each in recent] == list(range(frames - kept, frames))


def luminance(colour):
    linear = [
        c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in Color.parse(colour).normalized
    ]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05


@pytest.mark.parametrize("text_colour", ["foreground", "primary", "secondary", "success", "warning", "error"])
def test_the_light_theme_has_a_contrast_of_seven_to_one(text_colour):
    light = THEMES["light"]
    assert luminance(light.background) / luminance(getattr(light, text_colour)) >= 7
