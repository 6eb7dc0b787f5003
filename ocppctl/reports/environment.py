"""Rendering the templates in `templates/`. Every value is escaped, and its control characters are shown."""

from functools import cache
from typing import TYPE_CHECKING

from ocppctl import __version__, formatting
from ocppctl.display import text
from ocppctl.protocols import table

if TYPE_CHECKING:
    from jinja2 import Environment


def render(template: str, **values: object) -> str:
    """A report's template extends `base.html`, and can import `parts.html` and `chart.html`."""
    return _environment().get_template(template).render(values)


def _printable(value: object) -> object:
    return value if hasattr(value, "__html__") else text.safe(value)


@cache
def _environment() -> "Environment":
    # Imported here, so that only writing a report pays for it.
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("ocppctl.reports"),
        autoescape=True,
        finalize=_printable,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals["version"] = __version__
    environment.filters |= {
        "clip": formatting.clip,
        "counted": text.count,
        "duration": formatting.duration,
        "energy": formatting.energy,
        "frame_text": lambda frame: table.frame_text(frame["protocol"], frame["raw"]),
        "local_time": text.local_time,
        "power": formatting.power,
    }
    return environment
