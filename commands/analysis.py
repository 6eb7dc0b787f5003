"""Reading logs into a home of their own, and showing what they hold."""

import gc
import glob
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from ocppctl import timestamps
from ocppctl.client import Client
from ocppctl.core import Json
from ocppctl.display.connectors import fault, status_of, status_style
from ocppctl.display.site_rows import shown_connectors
from ocppctl.display.text import count, local_time
from ocppctl.errors import InputError, LocalError
from ocppctl.files.safe_write import check_destination
from ocppctl.formatting import shell_words
from ocppctl.home import Home
from ocppctl.importers import Summary, read_logs
from ocppctl.importers.containers import Input
from ocppctl.importers.replay import replay

from .command import Context
from .diagnose import vendor_codes, write_report
from .diagnosis_text import show_diagnosis
from .exports import show_transactions
from .monitor import has_terminal, open_monitor
from .output import Cell, Output
from .progress import Progress
from .status import show_findings

if TYPE_CHECKING:
    from .analyze import AnalyzeArgs

# A read that takes less than this shows no progress.
_QUICK_S = 1
_MOST_TRANSACTIONS_SHOWN = 20
_STATUS_COLUMNS = ("Charger", "Make", "#", "Status", "Error", "Last frame")


def analyze(context: Context, args: "AnalyzeArgs") -> int:
    out = context.out
    if args.tui and not (has_terminal(out) and out.animates):
        raise InputError(
            "--tui needs a terminal, also as standard input.", "Name the log as a file, or leave out --tui."
        )
    if args.keep:
        _check_new_folder(Path(args.keep))
    if args.report:
        check_destination(Path(args.report))
    is_detailed = args.report or (args.all and not args.json)
    codes = vendor_codes(context.home, None)
    with tempfile.TemporaryDirectory(prefix="ocppctl-analyze-", ignore_cleanup_errors=True) as folder:
        home = Home(args.keep or folder)
        with _removed_on_failure(home):
            summary = _read(out, args, home)
        with _rare_garbage_collection(), Client(home.path, embed=False) as client:
            result = _result(client, summary, codes)
            detailed = client.call("diagnose", codes=codes, details=True) if is_detailed else []
        if args.json:
            out.document(result)
        else:
            _show_source(out, summary)
            if not args.tui:
                _show(out, result, detailed or result["diagnosis"], everything=args.all)
        if args.report:
            write_report(out, args.report, detailed)
        if args.keep:
            command = shell_words("ocppctl", "--home", args.keep, "status")
            out.say(f"The result is kept in {args.keep}. Read it with `{command}`.")
        return _browse(home) if args.tui else 0


def _check_new_folder(folder: Path) -> None:
    try:
        is_new = not os.path.lexists(folder) or not any(folder.iterdir())
    except NotADirectoryError:
        is_new = False
    except OSError as error:
        raise LocalError(f"Cannot use {folder}: {error.strerror}.") from error
    if not is_new:
        raise InputError(f"{folder} exists and is not an empty folder.", "Give --keep a new folder.")


@contextmanager
def _removed_on_failure(home: Home) -> Iterator[None]:
    """Half a result must not pass for the whole log. The folder was new or empty."""
    existed = home.path.exists()
    try:
        yield
    except BaseException:
        if not existed:
            shutil.rmtree(home.path, ignore_errors=True)
        for file in home.path.glob(f"{home.journal.stem}.*"):
            file.unlink()
        raise


@contextmanager
def _rare_garbage_collection() -> Iterator[None]:
    """Frames make many objects and hardly any cycles."""
    before = gc.get_threshold()
    gc.set_threshold(50_000)
    try:
        yield
    finally:
        gc.set_threshold(*before)


def _expanded(name: str) -> list[str]:
    """The shells of Windows leave `*.log` to the program."""
    path = os.path.expanduser(name)
    if os.path.lexists(path) or not ("*" in path or "?" in path):
        return [path]
    return sorted(glob.glob(path.replace("[", "[[]"))) or [path]


def _read(out: Output, args: "AnalyzeArgs", home: Home) -> Summary:
    inputs: list[Input] = [
        sys.stdin.buffer if path == "-" else path for name in args.files for path in _expanded(name)
    ]
    if "-" in args.files and sys.stdin.isatty():
        out.say(f"Paste the log, then press {'Ctrl-Z and Enter' if os.name == 'nt' else 'Ctrl-D'}.")
    with Progress(out) as progress:
        shown_from = time.monotonic() + _QUICK_S

        def show(done_bytes: int, total_bytes: int) -> None:
            if time.monotonic() > shown_from and total_bytes:
                with progress.paused(lines_follow=False):
                    report = {"activity": "Reading", "doneBytes": done_bytes, "totalBytes": total_bytes}
                    progress.show({"charger": "analyze", **report})

        with _rare_garbage_collection(), read_logs(inputs, args.charger, args.tz, show) as log:
            log.summary.assumptions += replay(log, home)
            return log.summary


def _result(client: Client, summary: Summary, codes: list[Json]) -> Json:
    return {
        "source": msgspec.to_builtins(summary),
        "chargers": client.status(),
        "transactions": client.call("transactions"),
        "findings": client.call("findings"),
        "diagnosis": client.call("diagnose", codes=codes),
    }


def _show_source(out: Output, summary: Summary) -> None:
    facts = [f"Read {count(summary.frames, 'frame')}."]
    if summary.damaged_frames:
        facts.append(f"Left out {count(summary.damaged_frames, 'frame')} that the log has only in part.")
    out.say((" ".join(facts), "strong"))
    for assumption in summary.assumptions:
        out.hint(assumption)


def _show(out: Output, result: Json, diagnosis: list[Json], *, everything: bool) -> None:
    chargers, transactions = result["chargers"], result["transactions"]
    show_diagnosis(out, diagnosis, everything=everything)
    _heading(out, "Last status in the log")
    out.table(_STATUS_COLUMNS, [row for charger in chargers for row in _status_rows(charger)])
    if transactions:
        _heading(out, "Transactions")
        shown = transactions[-_MOST_TRANSACTIONS_SHOWN:] if out.terminal and not everything else transactions
        ends_at = max(timestamps.seconds(each["lastSeen"]) for each in chargers)
        show_transactions(out, shown, ends_at)
        if len(shown) < len(transactions):
            out.hint(f"These are the last of {len(transactions):,}. --all lists them all.")
    _heading(out, "Findings" if result["findings"] else "No findings.")
    show_findings(out, result["findings"], examples=False, dated=True)


def _status_rows(charger: Json) -> Iterator[list[Cell]]:
    """Whether the charger is online now is not in a log."""
    for connector in shown_connectors(charger):
        yield [
            charger["id"],
            " ".join(filter(None, (charger["vendor"], charger["model"], charger["firmware"]))) or None,
            connector.get("id"),
            (connector.get("status"), status_style(status_of(connector))),
            (connector["errorCode"] if fault(connector) else None, "bad"),
            local_time(charger["lastSeen"]),
        ]


def _heading(out: Output, title: str) -> None:
    out.line()
    out.line((title, "strong"))


def _browse(home: Home) -> int:
    from ocppctl.server.process import serving_stores

    with serving_stores(home):
        return open_monitor(home, "dark", None, shows_log=True)
