"""The rows and totals that events keep current."""

import copy
import random

import msgspec
import pytest

from ocppctl.core.events import MeterEvent, StatusEvent
from ocppctl.core.statuses import Status
from tui.feed import ChargerUpdate, Snapshot
from tui.state import SiteState, Totals


def charger(identity, *connectors, online=True):
    return {"id": identity, "name": None, "online": online, "connectors": list(connectors)}


def status(identity, connector, new):
    unsaid = dict.fromkeys(("previous", "error_code", "vendor_error_code", "info"))
    return StatusEvent(charger=identity, connector=connector, status=new, **unsaid)


def meter(identity, connector, power_w):
    fields = {each.name: None for each in msgspec.structs.fields(MeterEvent) if each.required}
    said = {"charger": identity, "connector": connector, "power_w": power_w, "measured_at": 0, "live": True}
    return MeterEvent(**fields | said)


def site_of(*chargers):
    site = SiteState()
    site.apply([Snapshot({}, list(chargers), [])])
    return site


def test_totals_follow_events_and_forget_a_removed_charger():
    site = site_of(charger("A", {"id": 1, "status": "Available"}), charger("B"))
    assert site.totals == Totals(online=2)

    site.apply([status("A", 1, Status.CHARGING), meter("A", 1, 7000), meter("A", 0, 7100)])
    site.apply([status("B", 1, Status.FAULTED), meter("B", 2, 500)])
    assert site.totals == Totals(online=2, charging=1, faults=1, power_w=7500)

    site.apply([meter("A", 1, 3000), Snapshot({}, [site.chargers["B"]], []), meter("A", 1, 4000)])
    assert site.totals == Totals(online=1, faults=1, power_w=500)
    assert [row.key for row in site.rows] == [("B", 1), ("B", 2)]


@pytest.mark.parametrize("seed", range(5))
def test_events_leave_the_same_rows_and_totals_as_a_snapshot(seed):
    rng = random.Random(seed)
    site = site_of(charger("A"), charger("B"))
    for _ in range(100):
        identity, connector = rng.choice("ABC"), rng.randrange(3)
        item = rng.choice(
            [
                status(identity, connector, rng.choice(list(Status))),
                meter(identity, connector, rng.randrange(11_000)),
                ChargerUpdate([charger(identity, {"id": 1, "status": None}, online=rng.random() < 0.7)]),
            ]
        )
        site.apply([item])
        fresh = site_of(*copy.deepcopy(list(site.chargers.values())))
        assert (site.rows, site.totals) == (fresh.rows, fresh.totals)


def test_rows_are_in_the_order_of_names_also_after_one_changes():
    site = site_of(charger("CP10"), charger("cp2"), charger("CP1"))
    assert [row.key[0] for row in site.rows] == ["CP1", "cp2", "CP10"]

    site.apply([ChargerUpdate([charger("CP1") | {"name": "Garage"}, charger("CP3")])])
    assert [row.key[0] for row in site.rows] == ["cp2", "CP3", "CP10", "CP1"]
