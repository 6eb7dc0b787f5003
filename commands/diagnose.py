"""`diagnose`."""

from collections.abc import Sequence
from pathlib import Path

from ocppctl.core import Json
from ocppctl.home import Home
from ocppctl.operations.arguments import flag, option
from ocppctl.operations.file_options import EncodingArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import CONNECTOR, DOCUMENT, PATH, SINCE, Document, contents

from .command import ANY_CHARGER, SINCE_WHEN, Command, Context, JsonArgs
from .output import Output
from .saving import save_file


class DiagnoseArgs(JsonArgs):
    charger = ANY_CHARGER
    since = SINCE_WHEN
    until = option(SINCE, "Only up to this time.")
    connector = option(CONNECTOR, "Only this connector, and what concerns the whole charger.")
    all = flag("List every problem and attempt, with the frames that show each.")
    report = option(PATH, "Write an HTML report with timelines, power plots and the evidence.")
    codes = option(DOCUMENT, "A table of the vendor's fault codes, with the columns code and meaning.")
    encoding = EncodingArgs.encoding


def vendor_codes(home: Home | None, table: Document | None, encoding: str | None = None) -> list[Json]:
    """The `codes` of the method: those of a table, and those of a home other than the one it reads."""
    if home is None and table is None:
        return []
    import msgspec

    from ocppctl.files.vendor_codes import home_codes, read_codes

    codes = [*(home_codes(home) if home else ()), *(read_codes(*contents(table), encoding) if table else ())]
    return [msgspec.to_builtins(each) for each in codes]


def write_report(out: Output, path: str, found: Sequence[Json]) -> None:
    """`found` was asked for with `details`."""
    from ocppctl.reports.diagnosis import report_html

    save_file(out, path, report_html(found).encode(), "the report")


def _diagnose(context: Context, args: DiagnoseArgs) -> None:
    from ocppctl.files.safe_write import check_destination

    from .diagnosis_text import show_diagnosis

    if args.report:
        check_destination(Path(args.report))
    asked = {
        "charger": args.charger,
        "since": args.since,
        "until": args.until,
        "connector": args.connector,
        "codes": vendor_codes(None, args.codes, args.encoding),
    }
    found = context.client.call("diagnose", **asked, details=not args.json and bool(args.report or args.all))
    if args.json:
        context.out.document(found)
    else:
        show_diagnosis(context.out, found, everything=args.all)
    if args.report:
        detailed = context.client.call("diagnose", **asked, details=True) if args.json else found
        write_report(context.out, args.report, detailed)


COMMANDS = (
    Command(
        "diagnose",
        Group.MONITORING,
        "Say why a car did not charge, and what to check next.",
        ("diagnose", "diagnose CP1 --since 24h", "diagnose CP1 --report diagnosis.html"),
        DiagnoseArgs,
        _diagnose,
        "The command reads what is stored and sends nothing. The exit code is 0, whatever the command finds.",
    ),
)
