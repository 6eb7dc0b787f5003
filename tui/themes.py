"""The two themes, and what each style looks like in them."""

from functools import cache

from rich.style import Style
from textual.theme import Theme

THEMES = {
    "dark": Theme(
        "dark",
        primary="#5fb8ff",
        secondary="#98a4b3",
        success="#5fd787",
        warning="#ffc857",
        error="#ff7070",
        foreground="#e4e9f0",
        background="#10141a",
        surface="#1b222c",
        panel="#26384f",
        text_alpha=1,
        variables={"rule": "#465364"},
    ),
    # Every colour has a contrast of at least 7:1 with the background.
    "light": Theme(
        "light",
        primary="#003c9e",
        secondary="#3d3d3d",
        success="#005718",
        warning="#703c00",
        error="#a30000",
        foreground="#000000",
        background="#ffffff",
        surface="#ececec",
        panel="#cfe2ff",
        dark=False,
        text_alpha=1,
        variables={"rule": "#3d3d3d"},
    ),
}


@cache
def styles(name: str) -> dict[str | None, Style]:
    theme = THEMES[name]
    return {
        None: Style(),
        "strong": Style(bold=True),
        "dim": Style(color=theme.secondary),
        "accent": Style(color=theme.primary),
        "key": Style(color=theme.primary, bold=True),
        "good": Style(color=theme.success, bold=not theme.dark),
        "warn": Style(color=theme.warning, bold=not theme.dark),
        "bad": Style(color=theme.error, bold=True),
        "alarm": Style(color=theme.background, bgcolor=theme.error, bold=True),
        "chosen": Style(color=theme.background, bgcolor=theme.primary, bold=True),
        "cursor": Style(bgcolor=theme.panel),
    }
