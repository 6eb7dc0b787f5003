"""100,000 tags: the memory that their import takes, and whether edits delay a charger."""

import asyncio
import csv
import io
import json
import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import openpyxl

from tests.benchmarks import load
from tests.benchmarks.measuring import Figure, console, slowest_heartbeat_ms
from tests.support.console import OCPPCTL, Site

TAGS = 100_000
# A child's peak includes that of the process that started it, so a small one does.
_PEAK_OF_CHILD = """import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
sys.exit(bool(status))"""


def write_lists(folder):
    heading = ("idTag", "status", "expiryDate", "parentIdTag")
    rows = [
        (
            f"A{n * 7919:013X}",
            "Accepted" if n % 9 else "Blocked",
            f"2031-01-{n % 28 + 1:02}",
            f"FLEET{n % 14}",
        )
        for n in range(TAGS)
    ]
    with open(folder / "tags.csv", "w", newline="") as file:
        csv.writer(file).writerows([heading, *rows])
    (folder / "tags.json").write_text(
        json.dumps([dict(zip(heading, row, strict=True)) for row in rows], indent=2)
    )
    write_workbook(folder / "tags.xlsx", [heading, *rows])


def write_workbook(path, rows):
    """openpyxl would take longer than the import, so the rows are put into an empty workbook as text."""
    empty = io.BytesIO()
    openpyxl.Workbook().save(empty)
    cells = ("".join(f'<c t="inlineStr"><is><t>{text}</t></is></c>' for text in row) for row in rows)
    table = "".join(f'<row r="{number}">{row}</row>' for number, row in enumerate(cells, 1))
    with zipfile.ZipFile(empty) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            part = source.read(name).decode()
            archive.writestr(
                name,
                re.sub("<sheetData ?/>|<sheetData></sheetData>", f"<sheetData>{table}</sheetData>", part),
            )


def import_mib(site, path):
    words = [sys.executable, "-c", _PEAK_OF_CHILD, OCPPCTL, "tag", "import", path]
    peak = float(subprocess.run(words, env=site.env, check=True, stdout=subprocess.PIPE).stdout)
    assert (site.home / "registry.json").read_bytes().count(b'"idTag"') == TAGS
    return peak


def peak_mib(pid):
    status = Path(f"/proc/{pid}/status")
    return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024 if status.exists() else None


async def edit_by_hand(site):
    def replace():
        path = site.home / "registry.json"
        tables = json.loads(path.read_bytes())
        del tables["tags"]["1"]
        path.with_suffix(".new").write_text(json.dumps(tables))
        return path.with_suffix(".new"), path

    before = (await site.call("info"))["tags"]
    draft, path = replace()

    async def reloaded():
        draft.replace(path)
        while (await site.call("info"))["tags"] == before:
            await asyncio.sleep(0.1)

    return reloaded


async def measure():
    with tempfile.TemporaryDirectory() as name, console() as site:
        folder, kinds = Path(name), ("csv", "json", "xlsx")
        write_lists(folder)
        for kind in kinds:
            (folder / kind).mkdir()
        imports = (
            asyncio.to_thread(import_mib, Site(folder / kind), folder / f"tags.{kind}") for kind in kinds
        )
        peaks = dict(zip(kinds, await asyncio.gather(*imports), strict=True))
        (other,) = await load.connect(site.port, 1)
        importing = asyncio.ensure_future(asyncio.to_thread(import_mib, site, folder / "tags.csv"))
        waits = {"import": await slowest_heartbeat_ms(other, importing)}
        both = {"the command": importing.result(), "the console": peak_mib(site.info["pid"]) or 0}
        for words in (("tag", "add", "ONE"), ("tag", "remove", "ONE"), ("charger", "add", "NEW")):
            running = asyncio.ensure_future(site.cli(*words))
            waits[" ".join(words[:2])] = await slowest_heartbeat_ms(other, running)
            assert running.result().code == 0
        waits["an edit by hand"] = await slowest_heartbeat_ms(other, (await edit_by_hand(site))())
        load.drop([other])
    return [
        Figure.worst("A Heartbeat during edits of 100,000 tags", waits, "ms", 200),
        Figure.worst("Importing 100,000 tags with no console", peaks, "MiB", 150),
        Figure.worst("Importing 100,000 tags into a console", both, "MiB", 150),
    ]
