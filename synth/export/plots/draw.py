"""Drawing a `Chart` on matplotlib's axes. Nothing here touches matplotlib's global settings."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from synth.export.plots import charts
from synth.export.plots.chart import Axis, Chart, Style
from synth.export.plots.plot_data import design_plot_data
from synth.export.record import Record
from synth.spec.units import format_quantity
from synth.spice.writer import plain_title

# Told apart with any colour vision, and by their dashes in black and white. Seven and six give 42 pairs.
COLOURS = ("#0b5cad", "#d55e00", "#00875f", "#a8479b", "#222222", "#b58900", "#3fa0dc")
_DASHES = ("-", (0, (4, 2)), (0, (6, 1.5, 1, 1.5)), (0, (1, 1.3)), (0, (9, 2.5)), (0, (4, 1.3, 1, 1.3, 1, 1.3)))
MISS, LIMIT, GRID, _FORBIDDEN = "#c4161c", "#6b7280", "#80808033", "#6b72802e"
_STYLES: dict[Style, dict[str, Any]] = {
    "missed": {"color": MISS, "linestyle": "", "marker": "o", "fillstyle": "none", "markersize": 9, "mew": 1.8},
    "limit": {"color": LIMIT, "linestyle": ":", "linewidth": 1.2},
    "limit bar": {"color": LIMIT, "marker": "_", "markersize": 14, "mew": 1.8},
    "behind": {"color": COLOURS[1], "linewidth": 0.6, "alpha": 0.45, "zorder": 1.5},
    "measured": {"color": COLOURS[1], "linewidth": 1.8},
    "fit": {"color": COLOURS[4], "linewidth": 0.8, "linestyle": (0, (4, 3))},
}


def plot_response(record: Record, axes: Axes | None = None) -> Axes:
    """Draw the built and the ideal response on the mask, in Hz and dB, on `axes` or on a new pyplot figure."""
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(layout="constrained")[1]
    data = design_plot_data(record)
    draw(axes, charts.gain(data, data.views.main))
    title = plain_title(record.spec.name) + ("" if record.meets_spec else ": spec NOT MET")
    axes.set_title(title, parse_math=False, usetex=False)
    axes.legend(loc="best")
    return axes


def draw(axes: Axes, chart: Chart) -> None:
    for label, x, y, style in chart.lines:
        # A mark on the plot's very edge, as at DC, must not be cut in half.
        is_on_edge = style in ("missed", "limit bar") and x.max() == chart.x.limits[0]
        axes.plot(x, y, label=label or None, clip_on=not is_on_edge, **_style(style))
    if spread := chart.spread:
        axes.fill_between(*spread[1:], color=COLOURS[0], alpha=0.2, linewidth=0, label=spread.label)
    for start, end, limit, beyond in chart.zones:
        axes.fill_between((start, end), limit, beyond, facecolor=_FORBIDDEN, edgecolor=LIMIT, linewidth=0.8, zorder=1)
    axes.set_xscale("log" if chart.x.is_log else "linear")
    axes.set(xlim=chart.x.limits, ylim=chart.y.limits)
    label_axis(axes.xaxis, chart.x)
    label_axis(axes.yaxis, chart.y)
    axes.grid(True, color=GRID)


def _style(style: Style) -> dict[str, Any]:
    if isinstance(style, int):
        return {"color": COLOURS[style % len(COLOURS)], "linestyle": _DASHES[style % len(_DASHES)], "linewidth": 1.4}
    return _STYLES[style]


def label_axis(ruler: Ruler, axis: Axis) -> None:
    """Keep the data in SI units, and give the label the prefix that suits them."""
    low, high = axis.limits
    if axis.is_log:
        ruler.set_label_text(f"{axis.name} ({axis.unit})")
        ruler.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,), numticks=8))
        ruler.set_major_formatter(FuncFormatter(lambda value, _: format_quantity(value, "").replace(" ", "")))
        ruler.set_minor_formatter(NullFormatter())
        return
    # Half a volt reads better as 0.5 V than as 500 mV.
    largest = 1.0 if axis.unit in ("dB", "°") else max(abs(low), abs(high)) * (5 if axis.unit == "V" else 1)
    scale = 10.0 ** min(12, max(-15, 3 * math.floor(math.log10(largest or 1) / 3)))
    ruler.set_label_text(f"{axis.name} ({format_quantity(scale, axis.unit).removeprefix('1 ')})")
    ruler.set_major_locator(MaxNLocator(7, steps=[1, 1.8, 3.6, 4.5, 9, 10] if axis.unit == "°" else [1, 2, 5, 10]))
    ruler.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value / scale, 9) + 0.0:.9g}".replace("-", "−")))
