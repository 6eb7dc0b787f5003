import gc
import os
import signal
import time

import hypothesis
import pytest

from ocppctl.core.clock import ManualClock
from tests.support.console import Site

hypothesis.settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=100
)
hypothesis.settings.load_profile("seeded")

# A developer's own settings must not reach the consoles that tests start.
for name in [name for name in os.environ if name.startswith("OCPPCTL_")]:
    del os.environ[name]
# A background job ignores Ctrl-C, and the commands that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported lives to the end, so the garbage collector need not look at it, now or later."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(20_000)
        gc.enable()


@pytest.fixture
def idle_site(tmp_path):
    """A throwaway home with no console yet. Any that a test starts there is stopped, and must log no
    fault.
    """
    site = Site(tmp_path)
    yield site
    site.stop()
    assert site.own_faults() == ""


@pytest.fixture
def site(idle_site):
    return idle_site.serve()


@pytest.fixture
def clock(monkeypatch):
    """Stands still until the test advances it. Scripted chargers stamp their messages with it too."""
    clock = ManualClock(float(int(time.time())))
    monkeypatch.setattr(time, "time", clock.now)
    return clock


@pytest.fixture
async def charger(tmp_path, request):
    """A booted charger in a socket-free exchange, whose console knows the tag TAG1."""
    from tests.support.exchange import Exchange

    exchange = Exchange(
        tmp_path, clock=request.getfixturevalue("clock") if "clock" in request.fixturenames else None
    )
    exchange.fleet.registry.put_tags([{"idTag": "TAG1", "status": "Accepted"}])
    await exchange.boot()
    yield exchange
    exchange.console.close()
    assert "internal-error" not in exchange.findings()


@pytest.fixture
async def station(tmp_path, clock):
    """The same for OCPP 2.0.1, on a clock that stands still."""
    from tests.support.exchange import StationExchange

    exchange = StationExchange(tmp_path, clock=clock)
    exchange.fleet.registry.put_tags([{"idTag": "TAG1", "status": "Accepted"}])
    await exchange.boot()
    yield exchange
    exchange.console.close()
    assert "internal-error" not in exchange.findings()
