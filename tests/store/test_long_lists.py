"""The end of a long history, and a tag list that comes in parts."""

import json
import random

import pytest

from ocppctl.core.reading import REGISTER, Quantity, SampleLayout
from ocppctl.errors import InputError
from ocppctl.store import readings
from ocppctl.store.journal import Journal


def test_the_last_readings_are_the_end_of_all_in_whatever_order_they_came(tmp_path, clock):
    journal, chance = Journal(tmp_path / "journal.db", clock), random.Random(1)
    layout = SampleLayout([Quantity(REGISTER, "Wh")])
    for n in range(9000):
        charger = "OLD" if n < 4 else chance.choice("AB")
        journal.add_reading(
            chance.randrange(500), charger, chance.choice((-1, 1, 2)), n % 3, layout, [n], False
        )
    database = journal.committed()
    everything = [each for page in readings.in_order(database, None, None, None) for each in page]
    for among, since, transaction, connector, last in [
        (["A"], None, None, None, 10),
        (["OLD"], None, None, None, 10),
        (["A", "B"], None, 2, 1, 700),
        (["B"], 490, None, None, 5000),
        (["NONE"], None, None, None, 1),
    ]:
        wanted = [
            each
            for each in everything
            if each.charger in among
            and each.time >= (since or 0)
            and transaction in (None, each.transaction_id)
        ]
        assert [
            each for page in readings.in_order(database, among, since, transaction) for each in page
        ] == wanted
        pages = readings.latest(database, among, since, transaction, connector, last)
        assert [each for page in pages for each in page] == [
            each for each in wanted if connector in (None, each.connector)
        ][-last:]
    journal.close()


async def test_a_tag_list_in_parts_is_stored_whole_or_not_at_all(idle_site, tmp_path):
    with idle_site.client() as client:
        client.call("tags.put", tags=[{"idTag": "A"}], more=True)
        with pytest.raises(InputError, match="Maybe"):
            client.call("tags.put", tags=[{"idTag": "B", "status": "Maybe"}], offset=1)
        with pytest.raises(InputError, match="earlier parts"):
            client.call("tags.put", tags=[{"idTag": "B"}], offset=1)
        client.call("tags.put", tags=[{"idTag": "INTERRUPTED"}], more=True)
        client.call("tags.put", tags=[{"idTag": "T1"}])
        assert [tag["idTag"] for tag in client.call("tags.list")] == ["T1"]
    (tmp_path / "tags.txt").write_text("".join(f"T{n}\n" for n in range(4001)))
    ran = await idle_site.cli("tag", "import", str(tmp_path / "tags.txt"), "--json")
    assert json.loads(ran.out) == {"added": 4000, "changed": 0, "unchanged": 1}
