"""Lines of styled text. Everything on the screen is drawn from these, so no text is ever read as markup."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence

from rich.cells import cell_len, chop_cells, set_cell_size

from ocppctl.display.text import safe

# A text and its style: one of `themes.styles`, or None.
Span = tuple[str, str | None]
Line = Sequence[Span]

_JSON_KEY = re.compile(r'(\s*"(?:[^"\\]|\\.)*":)(.*)', re.DOTALL)


def width_of(line: Line) -> int:
    return sum(cell_len(safe(text)) for text, _ in line)


def plain(lines: Iterable[Line]) -> str:
    return "\n".join("".join(safe(text) for text, _ in line) for line in lines)


def fit(text: str, width: int, *, right: bool = False) -> str:
    """Exactly `width` cells of a safe text."""
    spare = width - cell_len(text)
    if spare < 0:
        return set_cell_size(text, max(width - 1, 0)) + "…" * (width > 0)
    return " " * spare + text if right else text + " " * spare


def cut(line: Line, width: int) -> list[Span]:
    """At most `width` cells, ending in an ellipsis if there was more."""
    kept: list[Span] = []
    if width_of(line) <= width:
        return list(line)
    for text, style in line:
        shown = safe(text)
        if cell_len(shown) >= width:
            return [*kept, (fit(shown + " ", width), style)]
        kept.append((shown, style))
        width -= cell_len(shown)
    return kept


def filled(line: Line, width: int) -> list[Span]:
    """Exactly `width` cells of safe text."""
    spans = [(text if text.isprintable() else safe(text), style) for text, style in line]
    spare = width - cell_len("".join([text for text, _ in spans]))
    return [*spans, (" " * spare, None)] if spare >= 0 else cut(spans, width)


def spread(left: Line, right: Line, width: int) -> Line:
    """One line with both ends filled. The left end gives way."""
    kept = cut(left, max(width - width_of(right) - 1, 0))
    return [*kept, (" " * (width - width_of(kept) - width_of(right)), None), *right]


def wrap(lines: Iterable[Line], width: int) -> Iterator[Line]:
    """Long lines go on below, under their own indentation or behind their label."""
    for line in lines:
        if width_of(line) <= width or width < 8:
            yield line
        else:
            yield from _fold(line, width)


def _fold(line: Line, width: int) -> Iterator[Line]:
    first = safe(line[0][0])
    is_label = len(line) > 1 and first.endswith("  ")
    indent = min(cell_len(first) if is_label else len(first) - len(first.lstrip(" ")), width // 2)
    row: list[Span] = []
    used = 0
    for text, style in line:
        for word in re.findall(r" +|[^ ]+", safe(text)):
            for piece in chop_cells(word, width - indent) if cell_len(word) > width - indent else (word,):
                if used + cell_len(piece) > width:
                    yield row
                    row, used = [(" " * indent, None)], indent
                    if piece.isspace():
                        continue
                row.append((piece, style))
                used += cell_len(piece)
    yield row


def json_lines(value: object) -> Iterator[Line]:
    """Indented, but with each object of plain values on one line, as a meter reading has dozens."""
    for text in _indented(value, "", ""):
        match = _JSON_KEY.match(text)
        yield [(match[1], "accent"), (match[2], None)] if match else [(text, None)]


def _indented(value: object, indent: str, head: str, tail: str = "") -> Iterator[str]:
    parts = list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else []
    is_flat = not any(isinstance(part, dict | list) for part in parts)
    if not parts or (is_flat and indent) or len(indent) > 40:
        yield f"{indent}{head}{json.dumps(value, ensure_ascii=False)}{tail}"
        return
    is_object = isinstance(value, dict)
    heads = [f"{json.dumps(name, ensure_ascii=False)}: " for name in value] if isinstance(value, dict) else []
    yield indent + head + ("{" if is_object else "[")
    for place, part in enumerate(parts):
        yield from _indented(
            part, indent + "  ", heads[place] if heads else "", "," * (place < len(parts) - 1)
        )
    yield indent + ("}" if is_object else "]") + tail


def facts(pairs: Iterable[tuple[str, object]]) -> Iterator[Line]:
    """A line for each fact that is known, with the values aligned."""
    known = [(name, value) for name, value in pairs if value not in (None, "", "-")]
    widest = max((cell_len(safe(name)) for name, _ in known), default=0)
    for name, value in known:
        yield [(fit(safe(name), widest + 2), "dim"), (str(value), None)]
