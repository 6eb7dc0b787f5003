"""Write the README's pictures from the real demo: `make screenshot`."""

import asyncio
import sys
from html import escape
from itertools import groupby
from pathlib import Path

from rich.cells import cell_len

from ocppctl.sim.site import simulated_site
from tests.tui.support import monitor

SIZE = (142, 34)
WARM_UP_S = 80
CELL_PX, LINE_PX, MARGIN_PX = 9, 19, 10
FONTS = "'DejaVu Sans Mono', Menlo, Consolas, 'Noto Sans Mono CJK KR', monospace"
# Drawn as lines, since fonts leave gaps between them. Each leaves its cell left, right, up or down.
BOXES = {"─": "lr", "│": "ud", "╭": "rd", "╮": "ld", "╰": "ru", "╯": "lu", "└": "ru", "┤": "lud", "┬": "lrd"}
BOXES |= {
    "━": "lr",
    "┃": "ud",
    "┏": "rd",
    "┓": "ld",
    "┗": "ru",
    "┛": "lu",
    "├": "rud",
    "┴": "lru",
    "┼": "lrud",
}
REACH = {"l": f"h-{CELL_PX / 2}", "r": f"h{CELL_PX / 2}", "u": f"v-{LINE_PX / 2}", "d": f"v{LINE_PX / 2}"}


def as_svg(app):
    """The screen, with every character at its own cell whichever font the viewer has. It fetches nothing."""
    paper = app.current_theme.background
    fills, texts, paths = [], [], {}
    for row, strip in enumerate(app.screen._compositor.render_update(True, app._background_screens).strips):
        x, y = MARGIN_PX, MARGIN_PX + row * LINE_PX
        for text, style, _ in (segment for part in strip for segment in part):
            text_colour, back = (
                colour.get_truecolor().hex if colour else paper for colour in (style.color, style.bgcolor)
            )
            if back != paper:
                width = cell_len(text) * CELL_PX
                fills.append(f'<rect x="{x}" y="{y}" width="{width}" height="{LINE_PX}" fill="{back}"/>')
            for (kind, wide), run in groupby(text, _kind):
                run = "".join(run)
                if kind == "box":
                    paths.setdefault(text_colour, []).append(_box_path(run, x, y))
                elif kind == "text":
                    texts.append(_text(run, wide, x, y, text_colour, style.bold))
                x += cell_len(run) * CELL_PX
    width, height = app.size.width * CELL_PX + 2 * MARGIN_PX, app.size.height * LINE_PX + 2 * MARGIN_PX
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
            f'height="{height}" font-family="{FONTS}" font-size="15">',
            "<title>The ocppctl monitor on a simulated site</title>",
            f'<rect width="{width}" height="{height}" rx="8" fill="{paper}"/>',
            f'<g shape-rendering="crispEdges">{"".join(fills)}</g>',
            *(
                f'<path fill="none" stroke="{text_colour}" stroke-width="1.3" d="{"".join(d)}"/>'
                for text_colour, d in paths.items()
            ),
            *texts,
            "</svg>\n",
        ]
    )


def _kind(character):
    if cell_len(character) == 2:
        return "text", character
    return "box" if character in BOXES else "space" if character == " " else "text", None


def _text(run, wide, x, y, text_colour, bold):
    weight = ' font-weight="bold"' if bold else ""
    length = "" if wide or len(run) == 1 else f' textLength="{len(run) * CELL_PX}"'
    return f'<text x="{x}" y="{y + 14}" fill="{text_colour}"{weight}{length}>{escape(run)}</text>'


def _box_path(run, x, y):
    path = ""
    for character, same in groupby(run):
        count = len(list(same))
        if BOXES[character] == "lr":
            path += f"M{x} {y + LINE_PX / 2}h{count * CELL_PX}"
        else:
            centres = (f"M{x + (n + 0.5) * CELL_PX} {y + LINE_PX / 2}" for n in range(count))
            path += "".join(centre + REACH[way] for centre in centres for way in BOXES[character])
        x += count * CELL_PX
    return path


async def photograph(site):
    async with monitor(site.home.path, SIZE) as operator:
        site.open()
        await operator.sees("FAULTED")
        await asyncio.sleep(WARM_UP_S)
        pictures = {"screenshot.svg": as_svg(operator.app)}
        await operator.press("8")
        await operator.sees("Next: ")
        return pictures | {"screenshot-diagnosis.svg": as_svg(operator.app)}


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "docs")
    with simulated_site() as demo:
        for name, picture in asyncio.run(photograph(demo)).items():
            (folder / name).write_text(picture, encoding="utf-8")
            print(f"Wrote {folder / name}")
