"""The end of a visit in the monitor."""

from tests.support.wire import simulated
from tests.tui.support import monitor


async def test_the_list_opens_with_a_key_and_can_be_undone(site):
    async with simulated(site, "CP1"), monitor(site.home, size=(110, 30)) as operator:
        await site.run("set-charging-profile", "CP1", limit="6A")
        await operator.press("H")
        await operator.sees("profile 1:", "6 A")
        await operator.press("escape")
        await operator.no_longer_sees("profile 1:")
        await operator.command("handover --undo")
        await operator.sees("Restored 1 of 1 change")
        assert (await site.call("handover.summary"))["changes"] == 0
