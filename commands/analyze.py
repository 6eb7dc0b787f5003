"""`analyze`."""

from ocppctl.operations.arguments import argument, flag, option
from ocppctl.operations.groups import Group
from ocppctl.operations.params import FOLDER, PATH, text

from .command import Command, Context, JsonArgs


class AnalyzeArgs(JsonArgs):
    files = argument(
        text("FILE", completes="file"), "Logs, captures, archives or folders; - is standard input.", many=True
    )
    charger = option(text("ID"), "Read only this charger, or name the charger of a log that has no ids.")
    tz = option(text("ZONE"), "The zone of times that have none, such as Europe/Berlin or +09:00.")
    all = flag("List every problem, attempt and transaction, with the frames that show each problem.")
    report = option(PATH, "Write the diagnosis as one HTML file.")
    keep = option(FOLDER, "Keep the result in this new folder, for other commands to read with --home.")
    tui = flag("Open the result on a full screen.")


def _analyze(context: Context, args: AnalyzeArgs) -> int:
    from .analysis import analyze

    args.at_most_one(AnalyzeArgs.json, AnalyzeArgs.tui)
    return analyze(context, args)


COMMANDS = (
    Command(
        "analyze",
        Group.MONITORING,
        "Find out what went wrong from another system's log or from a capture.",
        ("analyze examples/backend.log", "analyze examples/backend.log --tz Europe/Berlin --json"),
        AnalyzeArgs,
        _analyze,
        "The format is detected. The command opens no charger port and does not change your home folder.",
    ),
)
