"""How other work gives way to keys."""

from types import SimpleNamespace

import pytest

from ocppctl.tui import keystrokes


@pytest.fixture
def now(monkeypatch):
    now = SimpleNamespace(s=1000.0)
    monkeypatch.setattr(keystrokes, "time", SimpleNamespace(monotonic=lambda: now.s))
    return now


def test_a_key_is_waited_for_and_then_the_person_counts_as_idle(now):
    keys = keystrokes.Keystrokes()
    assert (keys.answering_s, keys.is_idle) == (0, True)
    keys.note()
    assert (keys.answering_s, keys.is_idle) == (pytest.approx(0.1), False)
    now.s += 3
    assert (keys.answering_s, keys.is_idle) == (0, True)


def test_a_held_key_leaves_other_work_a_share_of_the_time(now):
    keys, free = keystrokes.Keystrokes(), 0
    for _ in range(100):
        keys.note()
        free += not keys.answering_s
        now.s += 0.01
    assert free >= 25
