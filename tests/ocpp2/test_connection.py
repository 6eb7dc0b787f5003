"""OCPP 2.x over a real socket."""

import pytest

from tests.support.wire import simulated


@pytest.mark.parametrize("version", ["2.0.1"])
async def test_the_simulator_boots(site, version):
    async with simulated(site, version=version):
        assert (await site.call("status"))[0]["protocol"] == f"ocpp{version}"
