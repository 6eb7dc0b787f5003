"""Esc, on a real pipe."""

import os
import sys

import pytest
from textual import constants
from textual._xterm_parser import XTermParser

if sys.platform == "win32":
    pytest.skip("Windows has a driver of its own.", allow_module_level=True)

from ocppctl.tui.driver import escape_wait_s, read_keys


@pytest.mark.parametrize(
    ("pieces", "keys"),
    [
        (["\x1b", "j"], ["escape", "j"]),
        (["\x1b[A"], ["up"]),
        (["\x1b[", "A"], ["up"]),
        (["j\x1b", "[A"], ["j", "up"]),
    ],
)
def test_only_an_escape_that_comes_alone_is_settled_at_once(pieces, keys):
    (reader, writer), parser, seen = os.pipe(), XTermParser(), []
    for piece in pieces:
        os.write(writer, piece.encode())
        seen += [event.key for event in parser.feed(read_keys(reader, 0).decode())]
    os.close(reader)
    os.close(writer)
    assert seen == keys


def test_a_slow_link_gets_longer_and_the_users_own_delay_wins(monkeypatch):
    monkeypatch.setattr(constants, "ESCAPE_DELAY", 0.4)
    remote = {"SSH_CONNECTION": "set"}
    assert escape_wait_s({}) < escape_wait_s(remote) == escape_wait_s({"TERM": "vt220"}) < 0.1
    assert escape_wait_s(remote | {"ESCDELAY": "400"}) == 0.4
