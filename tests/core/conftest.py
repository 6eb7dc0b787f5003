import time

import pytest


class Clock:
    def __init__(self):
        self.now = float(int(time.time()))

    def advance(self, seconds):
        self.now += seconds


@pytest.fixture
def clock(monkeypatch):
    """The wall clock stands still until the test advances it."""
    clock = Clock()
    monkeypatch.setattr(time, "time", lambda: clock.now)
    return clock
