"""Help, made from the commands' definitions."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from ocppctl.display.text import safe
from ocppctl.operations.arguments import Param
from ocppctl.operations.groups import Group

from .catalogue import commands
from .command import Command
from .output import Output
from .tables import Span, lay_out

TOPICS = (*dict.fromkeys(group.topic for group in Group), "all")

_MOST_WIDTH = 110
_FIRST_STEPS = {
    "Connect": {
        "tui": "Run the console on a full screen.",
        "serve": "Run the console and print its events.",
        "shell": "Run the console and type commands.",
    },
    "Find the fault": {
        "status": "Show the chargers and their connectors.",
        "diagnose": "Say why a car did not charge.",
        "findings": "Show what chargers do wrong.",
        "analyze": "Read another system's log or a capture.",
    },
    "Fix it": {
        "get-configuration": "Read settings.",
        "change-configuration": "Change one setting.",
        "reset": "Restart a charger.",
        "update-firmware": "Install firmware.",
    },
    "Prove it": {"check": "Test a charger and give a verdict."},
    "Leave": {"handover": "List your changes; undo or keep them."},
    "Practise": {"demo": "Try the monitor on a simulated site."},
}


def by_group(listed: Iterable[Command[Any]]) -> dict[str, list[Command[Any]]]:
    groups: dict[str, list[Command[Any]]] = {}
    for command in sorted(listed, key=lambda command: list(Group).index(Group(command.group))):
        groups.setdefault(command.group, []).append(command)
    return groups


def usage(command: Command[Any]) -> str:
    words = [
        f"{param.label}{'...' * param.many}" if param.required else f"[{param.label}{'...' * param.many}]"
        for param in command.params
        if param.positional
    ]
    return " ".join(
        [
            command.name,
            *words,
            *(["[OPTIONS]"] if any(not param.positional for param in command.params) else []),
        ]
    )


def signature(param: Param[Any]) -> str:
    if param.positional:
        return param.label
    return " ".join(
        filter(
            None,
            (param.short and f"{param.short},", param.label, param.kind.metavar),
        )
    )


def explanation(param: Param[Any]) -> str:
    listed = param.kind.choices and (param.positional or "|" not in param.kind.metavar)
    parts = (
        param.help,
        listed and f"One of: {', '.join(param.kind.choices)}.",
        param.many and not param.positional and "May be repeated.",
        param.default is not None and f"Default: {param.default}.",
    )
    return " ".join(part for part in parts if isinstance(part, str))


def show_overview(out: Output) -> None:
    """A terminal gets one screen, so that the beginning stays in view. A pipe also gets every command."""
    out.line(("Usage:", "strong"), "ocppctl [--home DIR] COMMAND [ARGUMENTS]")
    out.line("A field console for EV chargers: OCPP 1.6, 2.0.1 and 2.1, and K Charger.")
    show_first_steps(out, commands())
    out.line()
    out.line("`ocppctl help all` lists every command. `ocppctl help TOPIC` lists those of")
    out.line(f"one topic: {', '.join(TOPICS[:-1])}.")
    out.line("`ocppctl COMMAND --help` has options and examples.")
    out.line("--home or OCPPCTL_HOME picks the data folder. --version prints the version.")
    if not out.terminal:
        show_list(out, commands())


def show_first_steps(out: Output, usable: Iterable[Command[Any]]) -> None:
    names = {command.name for command in usable}
    rows: list[list[Span]] = []
    for title, steps in _FIRST_STEPS.items():
        for n, name in enumerate(name for name in steps if name in names):
            rows.append([("" if n else title, "strong"), (name, "good"), (steps[name], None)])
    out.line()
    for line in lay_out(["", "", ""], rows, min(out.width, _MOST_WIDTH)):
        out.line(*line)


def show_topic(out: Output, topic: str) -> None:
    out.line(("Usage:", "strong"), "ocppctl [--home DIR] COMMAND [ARGUMENTS]")
    show_list(out, [command for command in commands() if topic in ("all", Group(command.group).topic)])


def show_list(out: Output, listed: Iterable[Command[Any]]) -> None:
    for title, group in by_group(listed).items():
        _section(out, title, [(command.name, command.summary) for command in group])


def show_command(out: Output, command: Command[Any]) -> None:
    out.line(("Usage:", "strong"), f"ocppctl {usage(command)}")
    _paragraph(out, f"{command.summary} {command.details}".strip())
    for title, positional in (("Arguments", True), ("Options", False)):
        _section(
            out,
            title,
            [
                (signature(each), explanation(each))
                for each in command.params
                if each.positional == positional
            ],
        )
    out.line()
    out.line(("Examples:" if len(command.examples) > 1 else "Example:", "strong"))
    for example in command.examples:
        out.line(f"  ocppctl {example}")


def _paragraph(out: Output, text: str) -> None:
    for line in ["", *textwrap.wrap(text, min(out.width, _MOST_WIDTH))]:
        out.line(line)


def _section(out: Output, title: str, rows: Sequence[tuple[str, str]]) -> None:
    if rows:
        out.line()
        out.line((f"{title}:", "strong"))
        cells = [[(safe(name), "good"), (safe(text), None)] for name, text in rows]
        for line in lay_out(["", ""], cells, min(out.width, _MOST_WIDTH) - 2):
            out.line(" ", *line)
