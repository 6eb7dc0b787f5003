"""Run by the zip's Python: the monitor under Pilot, beside a console with the charger CP1."""

import asyncio
import sys


async def main(home):
    from tests.tui.support import monitor

    async with monitor(home, size=(100, 30)) as operator:
        await operator.sees("CP1", "online", "Available")
        await operator.command("tag add PILOT1")
        await operator.sees("PILOT1")
        await operator.command("remote-start-transaction CP1 PILOT1 --connector 1")
        await operator.sees("CP1", "Charging", "PILOT1")
        await operator.press("enter")
        for tab in "1234567":
            await operator.press(tab)
            await operator.sees("CP1")
    print(f"The monitor ran on {sys.platform}.")


if __name__ == "__main__":
    checkout, home = sys.argv[1:]
    # Last, so that only the test helpers come from there.
    sys.path.append(checkout)
    sys.dont_write_bytecode = True
    asyncio.run(main(home))
