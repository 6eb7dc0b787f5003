"""A finished check as a result, an HTML report and a JUnit file."""

import asyncio
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

from ocppctl import timestamps
from ocppctl.display.text import safe
from ocppctl.errors import ChargerError, LocalError
from ocppctl.files.names import folder_name
from ocppctl.operations.commissioning import CheckArgs, refuse_unwritable
from ocppctl.protocols.table import frame_text
from ocppctl.workflows.check.outcome import FAILED, NOT_SUPPORTED, PASSED, SKIPPED, CheckOutcome, CheckRecord
from ocppctl.workflows.check.report import report_html
from ocppctl.workflows.job import Job


def destinations(job: Job[CheckArgs]) -> dict[str, str]:
    """The files to write, by option."""
    files = {
        option: path for option, path in (("report", job.args.report), ("junit", job.args.junit)) if path
    }
    if job.one_of_many:
        own = folder_name(job.identity, job.fleet.chargers)
        for option, typed in files.items():
            path = Path(typed)
            files[option] = str(path.with_name(f"{path.stem}-{own}{path.suffix}"))
    for name in files.values():
        refuse_unwritable(name)
    return files


async def publish(job: Job, record: CheckRecord, files: Mapping[str, str]) -> None:
    result = job.result
    result.summary = f"{record.verdict.capitalize()}: {record.tally}"
    result.exit_code = 0 if record.verdict == PASSED else ChargerError.exit_code
    result.extra |= {
        "verdict": record.verdict,
        "tests": [each.to_json() for each in record.outcomes],
        "notRestored": record.not_restored,
        "faults": record.faults,
    }
    if record.fields:
        result.extra["fields"] = record.fields
    rows = [(each.name, (each.result, each.tone), each.reason) for each in record.outcomes]
    result.table(("Test", "Result", "Reason"), rows)
    result.notes += [f"Not restored: {left}" for left in record.not_restored]
    if record.faults and record.verdict != FAILED:
        result.summary += "; the charger reports a fault"
    result.notes += [f"Fault: {fault}" for fault in record.faults]
    for option, path in files.items():
        try:
            await asyncio.to_thread(_write, option, Path(path), record)
        except OSError as error:
            result.fail(LocalError(f"Cannot write {path}: {error.strerror}.", "Choose another place."))
        else:
            result.extra[option] = path
            result.summary += f"; wrote {path}"


def _write(option: str, path: Path, record: CheckRecord) -> None:
    path.write_bytes(report_html(record).encode() if option == "report" else junit_xml(record))


def junit_xml(record: CheckRecord) -> bytes:
    """What was not restored counts as one more failed test, so that a pipeline cannot miss it."""
    charger, outcomes = _xml_text(record.charger["id"]), list(record.outcomes)
    if record.not_restored:
        outcomes.append(CheckOutcome("restore", FAILED, " ".join(record.not_restored)))
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        name=charger,
        tests=str(len(outcomes)),
        failures=str(sum(each.result == FAILED for each in outcomes)),
        errors="0",
        skipped=str(record.count(SKIPPED) + record.count(NOT_SUPPORTED)),
        time=f"{record.ended_at - record.began_at:.3f}",
        timestamp=timestamps.iso(record.began_at, whole_seconds=True),
    )
    for each in outcomes:
        case = ElementTree.SubElement(
            suite, "testcase", classname=charger, name=each.name, time=f"{each.duration_s:.3f}"
        )
        if each.result != PASSED:
            tag, prefix = ("failure", "") if each.result == FAILED else ("skipped", f"{each.result}: ")
            ElementTree.SubElement(case, tag, message=_xml_text(prefix + each.reason))
        lines = [
            each.reason,
            *(
                f"{f['time']} {f['direction']} {safe(frame_text(f['protocol'], f['raw']))}"
                for f in each.frames
            ),
        ]
        ElementTree.SubElement(case, "system-out").text = "\n".join(map(_xml_text, lines))
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _xml_text(text: str) -> str:
    """XML forbids these two characters as well as the controls."""
    return safe(text).replace("\ufffe", "\ufffd").replace("\uffff", "\ufffd")
