"""`transactions` and `meter-values`."""

import asyncio
import csv
import io
import time

import openpyxl
import pytest

from ocppctl.commands.command import Context
from ocppctl.commands.main import execute
from ocppctl.commands.output import Output
from ocppctl.home import Home
from ocppctl.timestamps import iso
from tests.support.wire import sample, scripted

TAG = "=한글+1"


@pytest.fixture
async def history(idle_site):
    """One finished charge with three readings and one running, stored by a console that has stopped."""
    site, began = idle_site.serve("--accept-all-tags"), time.time() - 3600
    async with scripted(site.url) as charger:
        first = (await charger.start(TAG, timestamp=iso(began)))["transactionId"]
        for minute, kilowatts in enumerate((3, 7.4, 11), 1):
            await charger.meter(
                sample(kilowatts, "Power.Active.Import", "kW"),
                sample(16, "Current.Import", "A", phase="L1"),
                at=iso(began + 60 * minute),
                transactionId=first,
            )
        await charger.stop(first, 3500, timestamp=iso(began + 1800), reason="EVDisconnected")
        await charger.start("0042", connector=2)
    await asyncio.to_thread(site.stop)
    return site


async def on_terminal(site, *words, code=0):
    def run():
        screen = io.StringIO()
        context = Context(Home(site.home), Output(screen, screen, width=100))
        with context.client:
            assert execute(context, words) == code
        return screen.getvalue()

    return await asyncio.to_thread(run)


def rows_of(ran):
    assert ran.out.startswith("\ufeff") and ran.out.endswith("\r\n")
    return list(csv.DictReader(io.StringIO(ran.out[1:], newline="")))


async def test_transactions(history, tmp_path):
    done, running = (await history.cli("transactions", "--json")).json
    assert (done["idTag"], done["energyWh"], running["stoppedAt"]) == (TAG, 2500, None)
    done, running = rows_of(await history.cli("transactions", "CP1", "--csv"))
    assert (done["idTag"], float(done["energyWh"]), running["stoppedAt"]) == (f"'{TAG}", 2500, "")
    assert (await history.cli("transactions", "--since", "10m")).out.split("\t")[:4] == [
        "2",
        "CP1",
        "2",
        "0042",
    ]
    screen = await on_terminal(history, "transactions")
    for words in ("30m", "2.50 kWh", "EVDisconnected", "2 transactions (1 running), 2.50 kWh"):
        assert words in screen
    assert (await history.cli("transactions", "--json", "--csv")).code == 2

    assert running["idTag"] == "0042"
    assert "cannot be shown" in await on_terminal(history, "transactions", "--xlsx", "-", code=2)
    assert "Wrote 2 transactions" in await on_terminal(
        history, "transactions", "--xlsx", str(tmp_path / "t.xlsx")
    )
    columns = {
        cells[0].value: cells[1:] for cells in openpyxl.load_workbook(tmp_path / "t.xlsx").active.columns
    }
    assert list(columns) == list(done)
    assert [(cell.value, cell.data_type) for cell in columns["idTag"]] == [(TAG, "s"), ("0042", "s")]
    assert [cell.value for cell in columns["meterStopWh"]] == [3500, None]


async def test_a_plot_does_not_join_one_charge_to_the_next(site):
    async with scripted(site.url) as charger:
        for watts in (1000, 9000):
            transaction = (await charger.start())["transactionId"]
            reading = sample(watts, "Power.Active.Import", "W")
            await charger.meter(reading, transactionId=transaction, at=iso(time.time() - 60 + watts / 200))
            await charger.stop(transaction, 2000)
    assert (await on_terminal(site, "meter-values", "CP1", "--plot")).count("●") == 2


async def test_meter_values(history):
    samples = (await history.cli("meter-values", "CP1", "--transaction", 1, "--json")).lines
    assert [each["value"] for each in samples if each["unit"] == "W"] == [3000, 7400, 11000]
    assert len(rows_of(await history.cli("meter-values", "CP1", "--csv"))) == len(samples) == 6
    (last,) = rows_of(await history.cli("meter-values", "CP1", "--csv", "--by", "reading", "--last", 1))
    assert (float(last["powerW"]), float(last["currentA.L1"]), last["registerWh"]) == (11000, 16, "")
    table = await on_terminal(history, "meter-values", "CP1")
    assert len(table.splitlines()) == 4 and "7.4 kW" in table and "Voltage" not in table
    assert "Power (kW)" in await on_terminal(history, "meter-values", "CP1", "--plot")
    assert "Measured: power, current" in await on_terminal(
        history, "meter-values", "CP1", "--quantity", "soc"
    )
    assert "No meter values" in await on_terminal(history, "meter-values", "CP1", "--connector", "2")
    unknown = await history.cli("meter-values", "CP9", "--csv")
    assert (unknown.code, unknown.out) == (2, "")
