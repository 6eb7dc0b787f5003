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
from .tables import lay_out

_MOST_WIDTH = 110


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
    out.line(("Usage:", "strong"), "ocppctl [--home DIR] COMMAND [ARGUMENTS]")
    _paragraph(
        out,
        "A field console for EV chargers: an OCPP 1.6 central system and K Charger server "
        "on your laptop. Begin with `ocppctl demo`, or with `ocppctl tui` and a charger.",
    )
    show_list(out, commands())
    _paragraph(
        out,
        "`ocppctl COMMAND --help` has options and examples. "
        "--home or OCPPCTL_HOME picks the data folder; --version prints the version.",
    )


def show_list(out: Output, listed: Iterable[Command[Any]]) -> None:
    groups = by_group(listed)
    width = max(len(command.name) for group in groups.values() for command in group)
    for title, group in groups.items():
        _section(out, title, [(command.name.ljust(width), command.summary) for command in group])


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
