"""Panels as SVG that is the same on every run, and that can stand inside a page beside others."""

import hashlib
import html
import io
import math
import re
import textwrap
import threading
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from synth.export.plots.chart import Chart
from synth.export.plots.draw import draw
from synth.spice.writer import plain_title

# In points. At this width the labels can still be read on a phone, and two panels fill a desktop's page.
_WIDTH = 340
_AXES_HEIGHT = 180
_LEFT, _RIGHT, _BELOW = 56, 14, 36
_LABEL_INSET = 14
_LEGEND_ROW = 14
_LEGEND_LETTER, _LEGEND_KEY = 4.7, 30
_HEADING_LETTERS_A_PANEL = 42

_FONTS = "'DejaVu Sans', Verdana, sans-serif"
_SETTINGS = {
    "svg.fonttype": "none",
    "svg.hashsalt": "synth",
    "text.parse_math": False,
    "font.family": "DejaVu Sans",
    "font.size": 9.5,
    "legend.fontsize": 8.5,
    "axes.edgecolor": "#6b7280",
    "axes.axisbelow": True,
    # Without this, matplotlib measures every label once more to place a title that is not there.
    "axes.titley": 1.0,
}
_SETTINGS_LOCK = threading.Lock()
"""matplotlib's settings are global, and a batch may draw on several threads."""


@dataclass(frozen=True)
class Plot:
    title: str
    svg: str
    height: int
    """In points."""
    caption: str = ""


def rendered(charts: Iterable[Chart]) -> list[Plot]:
    return [render(chart.title, partial(draw, chart=chart), chart.caption) for chart in charts]


def render(title: str, paint: Callable[[Axes], object], caption: str = "") -> Plot:
    text = io.StringIO()
    with _SETTINGS_LOCK, matplotlib.rc_context(), warnings.catch_warnings():
        # Text stays text, so the reader's fonts draw the letters that matplotlib's lack.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)  # type: ignore[arg-type]
        figure = Figure(dpi=72)
        axes = figure.add_axes((0, 0, 1, 1))
        _place(figure, axes, legend_rows=1)
        axes.xaxis.set_label_coords(0.5, (_LABEL_INSET - _BELOW) / _AXES_HEIGHT)
        axes.yaxis.set_label_coords((_LABEL_INSET - _LEFT) / (_WIDTH - _LEFT - _RIGHT), 0.5)
        paint(axes)
        height = _place(figure, axes, _add_legend(figure, axes))
        # Straight to the canvas: savefig would lay every label out twice.
        canvas: Any = FigureCanvasSVG(figure)
        canvas.print_svg(text, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    drawing = text.getvalue()
    # matplotlib's style sheet applies to `*`, and so to the whole page around the plot.
    body = re.sub(r"<style.*?</style>", "", drawing[drawing.index("<defs>") : drawing.rindex("</svg>")], count=1)
    body = re.sub(r"\s+", " ", body).replace("> <", "><")
    body = _in_tags(body, lambda tag: _rounded(tag).replace("'DejaVu Sans'", _FONTS))
    return Plot(title, _with_own_ids(_svg(_WIDTH, height, title, body)), height, caption)


def sheet(heading: str, plots: Sequence[Plot]) -> str:
    """A file of plots in two columns, under a heading."""
    columns = 2 if len(plots) > 1 else 1
    lines = textwrap.wrap(plain_title(heading), _HEADING_LETTERS_A_PANEL * columns)
    body = [_text(12, 22 + 17 * row, 13, line) for row, line in enumerate(lines)]
    top, pitch = 16 + 17 * len(lines), 20 + max((plot.height for plot in plots), default=0)
    for index, plot in enumerate(plots):
        x, y = index % columns * _WIDTH, top + index // columns * pitch
        body.append(_text(x + _LEFT, y + 12, 10.5, plot.title))
        placed = f'<svg x="{x}" y="{y + 16}" width="{_WIDTH}" height="{plot.height}"'
        body.append(re.sub(r'^<svg width="\w+" height="\w+"', placed, plot.svg))
    return _svg(columns * _WIDTH, top + math.ceil(len(plots) / columns) * pitch, heading, "\n".join(body)) + "\n"


def _with_own_ids(svg: str) -> str:
    """With ids that no other picture has, since all the pictures in a page share one set of names."""
    prefix = "s" + hashlib.sha256(svg.encode(errors="replace")).hexdigest()[:8]
    return _in_tags(svg, lambda tag: re.sub(r'(\sid="|href="#|url\(#)', rf"\1{prefix}-", tag))


def _place(figure: Figure, axes: Axes, legend_rows: int) -> int:
    height = _BELOW + _AXES_HEIGHT + 8 + _LEGEND_ROW * legend_rows
    figure.set_size_inches(_WIDTH / 72, height / 72)
    axes.set_position((_LEFT / _WIDTH, _BELOW / height, 1 - (_LEFT + _RIGHT) / _WIDTH, _AXES_HEIGHT / height))
    return height


def _add_legend(figure: Figure, axes: Axes) -> int:
    """Above the axes, where it hides no curve. Returns its rows."""
    handles, labels = axes.get_legend_handles_labels()
    if len(labels) < 2:
        return 1
    labels = [textwrap.shorten(plain_title(label), 60, placeholder="…") for label in labels]
    widths = [_LEGEND_KEY + _LEGEND_LETTER * len(label) for label in labels]
    columns = len(labels) if sum(widths) < _WIDTH else max(1, int(_WIDTH / max(widths)))
    spacing = {"borderaxespad": 0.1, "columnspacing": 1.0, "handletextpad": 0.4, "handlelength": 2.2}
    figure.legend(handles, labels, loc="upper right", ncols=columns, frameon=False, **spacing)
    return math.ceil(len(labels) / columns)


def _in_tags(svg: str, change: Callable[[str], str]) -> str:
    """A user's text lies between the tags, and stays as it is."""
    return re.sub(r"<[^<>]+>", lambda tag: change(tag.group()), svg)


def _rounded(tag: str) -> str:
    """To a hundredth of a point, which halves the file."""
    return re.sub(r"(\.\d\d)\d+", r"\1", tag)


def _text(x: int, y: int, size: float, text: str) -> str:
    return (
        f'<text x="{x}" y="{y}" font-family="{_FONTS}" font-size="{size}" font-weight="bold">{html.escape(text)}</text>'
    )


def _svg(width: int, height: int, title: str, body: str) -> str:
    return (
        f'<svg width="{width}pt" height="{height}pt" viewBox="0 0 {width} {height}" role="img" stroke-linejoin="round" '
        'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink">'
        f"<title>{html.escape(plain_title(title))}</title>"
        f'<rect width="{width}" height="{height}" fill="#fff"/>{body}</svg>'
    )
