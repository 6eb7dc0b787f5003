"""The commissioning check, and the names of its tests."""

import os
from typing import TYPE_CHECKING, Any

from ocppctl import values
from ocppctl.errors import InputError
from ocppctl.operations.arguments import flag, option
from ocppctl.operations.definition import Operation, OperationArgs
from ocppctl.operations.groups import Group
from ocppctl.operations.params import DOCUMENT, ID_TAG, PATH, VEHICLE_CONNECTOR, ParamType, as_text, contents
from ocppctl.protocols import ALL_OCPP, KCHARGER

if TYPE_CHECKING:
    from ocppctl.files.report_fields import ReportField

# In the order in which they are listed and, except for RUN_LAST, run.
# The meter is judged during the test charge, if there is one.
TITLES = {
    "boot": "Boot details",
    "latency": "Time to answer",
    "required-keys": "Required settings",
    "key-types": "Values of settings",
    "trigger-boot": "Boot details on request",
    "trigger-status": "Status on request",
    "trigger-meter": "Meter reading on request",
    "trigger-heartbeat": "Heartbeat on request",
    "trigger-firmware": "Firmware status on request",
    "trigger-diagnostics": "Diagnostics status on request",
    "heartbeat": "Heartbeat",
    "clock": "Clock",
    "connectors": "Number of connectors",
    "faults": "Faults that the charger reports",
    "local-list": "Local list version",
    "composite-schedule": "Composite schedule",
    "availability": "Out of service and back",
    "setting": "Setting written and restored",
    "reservation": "Reserve and cancel",
    "remote-start": "Remote start",
    "energy": "Energy against power",
    "voltage": "Voltage",
    "frequency": "Frequency",
    "phase-balance": "Phase balance",
    "register": "Energy register",
    "limit": "Current follows a limit",
    "remote-stop": "Remote stop",
    "unlock": "Unlock",
    "reset": "Soft reset",
    "signed-values": "Signed meter values",
    "findings": "Protocol findings",
}
# These need a person. Each leaves the car as the next one needs it, as far as that is possible.
GUIDED = {
    "unknown-card": "Unknown card is refused",
    "card": "Card starts a charge",
    "offline": "Messages queued while offline",
    "unplug": "Unplugging ends the charge",
    "emergency-stop": "Emergency stop",
    "power-cut": "Recovery from a power cut",
}
ALL_TITLES = {name: title for name, title in TITLES.items() if name != "findings"} | GUIDED | TITLES
# These judge everything that the other tests have seen.
RUN_LAST = ("heartbeat", "clock", "faults", "findings")
NEED_A_CHARGE = frozenset({"energy", "limit", "remote-stop", "signed-values"})
CHANGING = NEED_A_CHARGE | {"availability", "setting", "reservation", "remote-start", "unlock", "reset"}


def _listed(typed: list[str]) -> set[str]:
    return {name for listed in typed for name in listed.split(",")}


def _names(value: Any) -> str:
    return ",".join(values.choose(name, tuple(ALL_TITLES), "test") for name in as_text(value).split(","))


def refuse_unwritable(path: str) -> None:
    """Nobody should sit through a test charge to learn that its report has nowhere to go."""
    folder = os.path.dirname(path)
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder.", "Name a file inside it.")
    if not os.path.isdir(folder):
        raise InputError(f"Cannot write {path}: there is no folder {folder}.", "Create it first.")
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise InputError(f"Cannot write {path}: permission denied.", "Choose another place.")


def _field(value: Any) -> str:
    from ocppctl.files.report_fields import parse_field

    parse_field(as_text(value))
    return as_text(value)


_FIELD = ParamType("NAME=VALUE", _field)
_TESTS = ParamType("TEST", _names, None, tuple(ALL_TITLES))


class CheckArgs(OperationArgs):
    with_charging = flag("Add the tests that change things: a test charge, a reset and more.")
    guided = flag("Add the tests that need you at the charger: cards, unplugging, a power cut and more.")
    report = option(PATH, "Write an HTML report to print or hand over.")
    junit = option(PATH, "Write the results as JUnit XML.")
    connector = option(VEHICLE_CONNECTOR, "The connector to test. By default, the check chooses one.")
    tag = option(ID_TAG, "The tag for the test charge and reservation.", "OCPPCTL-CHECK")
    only = option(_TESTS, "Run only these tests, separated by commas.", many=True)
    skip = option(_TESTS, "Leave these tests out.", many=True)
    field = option(_FIELD, "An entry for the report, such as site, technician, notes or earth.", many=True)
    fields = option(DOCUMENT, "A file with such entries, one NAME = VALUE on each line.")


def all_fields(args: CheckArgs) -> list["ReportField"]:
    """Those of the file, and then those that were typed."""
    if not (args.fields or args.field):
        return []
    from ocppctl.files.report_fields import parse_field, read_fields

    return [*(read_fields(*contents(args.fields)) if args.fields else ()), *map(parse_field, args.field)]


def is_named(args: CheckArgs, *tests: str) -> bool:
    """Whether the person asked for one of these tests by name."""
    return not _listed(args.only).isdisjoint(tests)


def chosen_tests(args: CheckArgs) -> list[str]:
    only, skip = _listed(args.only), _listed(args.skip)
    if not args.with_charging:
        if only & CHANGING:
            raise InputError(f"The test {min(only & CHANGING)} changes the charger.", "Add --with-charging.")
        skip |= CHANGING
    if not args.guided:
        if named := only & GUIDED.keys():
            raise InputError(f"The test {min(named)} needs a person at the charger.", "Add --guided.")
        skip |= GUIDED.keys()
    if "signed-values" in only:
        only.add("remote-stop")
    if only & NEED_A_CHARGE:
        only.add("remote-start")
    return [name for name in ALL_TITLES if name not in skip and (name in only or not only)]


def is_changing(name: str) -> bool:
    return name in CHANGING or name in GUIDED


def _check(args: CheckArgs) -> None:
    all_fields(args)
    if not chosen_tests(args):
        raise InputError("--only and --skip leave no test to run.")
    if args.report and args.report == args.junit:
        raise InputError("--report and --junit name the same file.", "Give each a file of its own.")
    for path in filter(None, (args.report, args.junit)):
        refuse_unwritable(path)


def _question(args: CheckArgs) -> str | None:
    changing = [name for name in chosen_tests(args) if is_changing(name)]
    if not changing:
        return None
    return f"These tests change the charger and then restore it: {', '.join(changing)}. Continue?"


CHECK = Operation(
    "check",
    "Check",
    Group.COMMISSIONING,
    "Test a charger and give a verdict with evidence.",
    (
        "check CP1",
        "check CP1 --only clock,voltage --junit check.xml",
        "check CP2 --with-charging --yes --report report.html",
    ),
    CheckArgs,
    protocols=(*ALL_OCPP, KCHARGER),
    changes=lambda args: _question(args) is not None,
    asks=_question,
    check=_check,
    details="By default the check only reads and triggers. --dry-run lists the tests. "
    "--timeout replaces each wait, such as the 2 minutes for plugging in. "
    "With a glob, each charger's identity is added to the file names, and --report names a summary.",
)

OPERATIONS = (CHECK,)
