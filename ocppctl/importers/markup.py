"""Turn HTML or XML into lines: a table's row becomes one line, with tabs between its cells."""

import html
import re
from collections.abc import Iterator

from ocppctl.importers import limits

_TOKEN = re.compile(r"<(/?)([A-Za-z][\w:.-]{0,40}+|[!?])([^<>]{0,2000}+)>|([^<]++|<)")
_ADJACENT_SPANS = re.compile(r"</span>(?<=\w</span>)(?=<span[^<>]{0,200}+>\w)")
_CELLS = {"td", "th", "cell"}
_ROWS = {"tr", "row", "table"}
_BREAKS = {"br", "p", "div", "li", "pre", "title", "h1", "h2", "h3", "h4", "w:p", "w:br", "text:p"}
_HIDDEN = {"style"}
_START = re.compile(r"(?i)\s*<(?:!doctype|\?xml|!--|html|head|body|meta|table|div|pre|p|tr|span|h[1-4]|ul)\b")


def is_markup(start: str) -> bool:
    return _START.match(start) is not None


def markup_lines(chunks: Iterator[str], name: str) -> Iterator[tuple[list[str], list[int]]]:
    """Batches of lines, each line with the number that it has in the file."""
    parts: list[str] = []
    number = first = 1
    cells = size = 0
    hidden = in_cell = is_xml = False
    pieces: list[str]
    for text in _whole_tags(chunks):
        lines: list[str] = []
        numbers: list[int] = []
        is_xml |= text.startswith("<?xml") and "<html" not in text[:500]
        text = _ADJACENT_SPANS.sub("</span> ", text)
        for closes, tag, attributes, data in _TOKEN.findall(
            text.replace("<![CDATA[", "").replace("]]></", "</")
        ):
            tag = tag.lower()
            # The first cell of a row may hold a whole log, so only the later ones are kept on one line.
            in_cell = not closes if tag in _CELLS else in_cell
            if data and (hidden or (cells and not in_cell)):
                pieces = []
            elif data:
                pieces = [re.sub(r"\n\s*", " ", data)] if cells > 1 else data.split("\n")
            elif tag in _ROWS or (tag in _BREAKS and cells <= 1 and not (cells and tag != "br")):
                pieces, cells = ["", ""], 0 if tag in _ROWS else cells
            elif tag in _CELLS and not closes:
                pieces, cells = ["\t" if cells else ""], cells + 1
                parts = parts if cells > 1 else []
            else:
                hidden = not closes if tag in _HIDDEN else hidden
                # Other XML keeps what matters in attributes, or has a field in each element.
                is_plain = ":" in tag or tag in ("span", "b", "i", "a", "font", "code", "em", "strong", "wbr")
                attributes = attributes if tag != "?" else ""
                pieces = ["" if is_plain or not tag or tag in _CELLS else f" {attributes * is_xml} "]
            for index, piece in enumerate(pieces):
                if index:
                    lines.append(_line(parts))
                    numbers.append(first)
                    parts, size, first = [], 0, number + index * bool(data)
                parts.append(piece)
                size += len(piece)
            if size > limits.LINE_CHARACTERS:
                raise limits.line_too_long(name)
            number += (data or attributes).count("\n")
        yield lines, numbers
    yield [_line(parts)], [first]


def _line(parts: list[str]) -> str:
    return html.unescape("".join(parts)).replace("\xa0", " ").strip(" ")


def _whole_tags(chunks: Iterator[str]) -> Iterator[str]:
    rest = ""
    for chunk in chunks:
        text = rest + chunk
        cut = text.rfind("<", -2100)
        text, rest = (text[:cut], text[cut:]) if cut >= 0 else (text, "")
        yield text
    yield rest
