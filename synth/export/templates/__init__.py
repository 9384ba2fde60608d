"""The pages' templates. Every value is escaped, except the SVG that a template marks as safe."""

import re
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from synth.export import findings_text, summary, trimming
from synth.export.part_text import tolerance_text, value_text
from synth.mask.requirement import SLACK_DB
from synth.spec.units import format_hz, format_quantity
from synth.spice.writer import plain_title


def fill(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__name__, ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals |= {
        "summary": summary,
        "findings_text": findings_text,
        "trimming": trimming,
        "value_text": value_text,
        "tolerance_text": tolerance_text,
        "SLACK_DB": SLACK_DB,
    }
    environment.filters |= {
        "db": _decibels,
        "figure": _figure,
        "hz": format_hz,
        "line": plain_title,
        "percent": _percent,
        "quantity": format_quantity,
        "drawn_width": _drawn_width,
    }
    return environment


def _decibels(level_db: float, sign: str = "") -> str:
    return f"{level_db:{sign}z.3f} dB".replace("-", "−")


def _figure(figure: float, unit: str, sign: str = "") -> str:
    """In a requirement's own unit. With a `sign` of "+", a positive figure shows its sign too."""
    if unit == "dB":
        return _decibels(figure, sign)
    return ("−" if figure < 0 else sign) + summary.figure_text(abs(figure), unit)


def _percent(share: float) -> str:
    """To a tenth, but never rounded to all or to none."""
    return ">99.9%" if 0.999 < share < 1 else "<0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def _drawn_width(svg: str) -> float:
    """In the drawing's own units."""
    box = re.search(r'viewBox="\S+ \S+ (\S+)', svg)
    return float(box[1]) if box else 0.0
