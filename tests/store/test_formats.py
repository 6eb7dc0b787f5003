"""What a release stored opens whole in every later one.

Each format-N folder is a home that the console wrote, with what it then read back. Never regenerate one.
"""

import json
import shutil
import sqlite3
from base64 import b64encode
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.wire import scripted

PARAMS = {"samples": {"charger": "*"}, "remembered": {"charger": "CP1"}}


def narrowed(found, expected):
    """`found` without the fields that were added since."""
    if isinstance(found, dict) and isinstance(expected, dict):
        return {name: narrowed(found[name], expected[name]) for name in found.keys() & expected.keys()}
    if isinstance(found, list) and isinstance(expected, list) and len(found) == len(expected):
        return list(map(narrowed, found, expected))
    return found


@pytest.mark.parametrize("folder", sorted(Path(__file__).parent.glob("format-*")), ids=lambda path: path.name)
async def test_a_stored_home_opens_whole_and_goes_on(idle_site, folder):
    shutil.copy(folder / "registry.json", idle_site.home)
    with closing(sqlite3.connect(idle_site.home / "journal.db")) as database:
        database.executescript((folder / "journal.sql").read_text(encoding="utf-8"))
    stored = json.loads((folder / "expected.json").read_bytes())
    for method, expected in stored.items():
        assert expected
        assert narrowed(await idle_site.call(method, **PARAMS.get(method, {})), expected) == expected

    site = idle_site.serve()
    async with scripted(site.url, boot=False) as charger:
        await charger.stop(2, 1700)
        started = await charger.start("0042", meter=1500)
    assert (started["transactionId"], started["idTagInfo"]["parentIdTag"]) == (4, "FLEET")
    assert (await site.call("transactions"))[1]["energyWh"] == 700
    credentials = b64encode(b"CP9:0001020304050607FFFFFFFFFFFFFFFFFFFFFFFF").decode()
    async with scripted(
        site.url, "CP9", boot=False, additional_headers={"Authorization": f"Basic {credentials}"}
    ) as charger:
        assert (await charger.boot())["status"] == "Pending"
