"""Collecting the pages of a report."""

from functools import partial
from types import SimpleNamespace

import pytest

from ocppctl.protocols.ocpp2.pages import Pages
from ocppctl.workflows.slices import work_on
from tests.support.exchange import StationExchange


@pytest.mark.parametrize(
    ("sent", "numbers", "gap"),
    [
        ([(7, 0, True), (8, 1, False), (7, 0, True), (7, 1, False)], [0, 1], None),
        ([(7, 0, True), (7, 2, False), (7, 1, True)], [0, 1, 2], None),
        ([(7, 1, False), (7, 0, True)], [0, 1], None),
        ([(7, 1, True), (7, 2, False)], [1, 2], None),
        ([(7, 0, True), (7, 2, False)], [0, 2], "skipped a page"),
        ([(7, 0, True)], [0], "no further page"),
    ],
)
async def test_pages_come_in_order_and_once(tmp_path, sent, numbers, gap):
    station = StationExchange(tmp_path)
    job = SimpleNamespace(
        work_on=partial(work_on, SimpleNamespace()),
        fleet=station.fleet,
        charger=station.charger,
        timeout_s=0.02,
        activity=print,
    )
    with Pages(job, "NotifyReport", 7) as pages:
        for request, number, more in sent:
            await station.call(
                "NotifyReport", requestId=request, generatedAt=station.now(), seqNo=number, tbc=more
            )
        report = await pages.collect()
    assert [page["seqNo"] for page in report.pages] == numbers
    assert gap in report.gap if gap else report.gap is None
