"""The one page that a check of several chargers writes beside their reports."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from ocppctl.errors import Error, LocalError
from ocppctl.files.report_fields import values_for
from ocppctl.operations.commissioning import CheckArgs, all_fields
from ocppctl.reports.environment import render
from ocppctl.workflows.check.outcome import FAILED, INCOMPLETE, PASSED, CheckRecord
from ocppctl.workflows.check.report import entered
from ocppctl.workflows.job import Job


@dataclass
class SiteRow:
    """One charger. Without a `record`, `problem` says why it was not checked."""

    identity: str
    name: str | None
    record: CheckRecord | None = None
    problem: str = "The check was interrupted."
    link: str | None = None
    is_running: bool = True

    @property
    def verdict(self) -> str:
        return self.record.verdict if self.record else INCOMPLETE


def _new_rows() -> dict[str, SiteRow]:
    return {}


@contextmanager
def site_row(job: Job[CheckArgs], files: Mapping[str, str]) -> Iterator[SiteRow]:
    """The job that ends last writes the page."""
    row = SiteRow(job.identity, job.fleet.name(job.identity))
    rows = job.shared.once(_new_rows)
    rows[job.identity] = row
    try:
        yield row
    except Error as error:
        row.problem = error.message
        raise
    finally:
        row.is_running = False
        if job.one_of_many and job.args.report:
            row.link = quote(Path(files["report"]).name) if "report" in job.result.extra else None
            if not any(each.is_running for each in rows.values()):
                _write(job, Path(job.args.report), [rows[name] for name in sorted(rows)])


def _write(job: Job[CheckArgs], path: Path, rows: list[SiteRow]) -> None:
    verdicts = {each.verdict for each in rows}
    page = render(
        "site.html",
        rows=rows,
        verdict=next(each for each in (FAILED, INCOMPLETE, PASSED) if each in verdicts),
        made_at=job.fleet.clock.now(),
        **entered(values_for(all_fields(job.args))),
    )
    try:
        path.write_bytes(page.encode())
    except OSError as error:
        job.result.fail(LocalError(f"Cannot write {path}: {error.strerror}.", "Choose another place."))
    else:
        job.result.extra["siteReport"] = str(path)
        job.note(f"The summary of all the chargers is in {path}.")
