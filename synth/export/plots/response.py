"""Gain on the mask."""

import numpy as np
from matplotlib.axes import Axes

from synth.arrays import Flags, Floats
from synth.export.plots.marks import ring, shade
from synth.export.plots.plot_data import PlotData, design_plot_data
from synth.export.plots.style import COLOURS, LIMIT, frequency_axis, line_style, padded
from synth.export.plots.two_way import BothSides, draw_both
from synth.export.plots.views import View
from synth.export.record import Record
from synth.mask.curves import Gain
from synth.mask.quantities import Attenuation, CurveError, InsertionLoss, Ripple
from synth.spec.units import HALF_POWER_DB
from synth.spice.writer import plain_title

_UNMASKED_DEPTH_DB = 100.0


def plot_response(record: Record, axes: Axes | None = None) -> Axes:
    """Draw the built and the ideal response on the mask, in Hz and dB, on `axes` or on a new pyplot figure."""
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(layout="constrained")[1]
    if len(record.circuit.outputs) > 1:
        draw_both(axes, BothSides.of(record.circuit, record.mask, record.verdict))
    else:
        data = design_plot_data(record)
        draw_gain(axes, data, data.views.main)
    title = plain_title(record.spec.name) + ("" if record.meets_spec else ": spec NOT MET")
    axes.set_title(title, parse_math=False, usetex=False)
    axes.legend(loc="best")
    return axes


def draw_gain(axes: Axes, data: PlotData, view: View) -> None:
    """From the peak to well below the deepest stopband."""
    _draw_curves(axes, data, view)
    shown = np.concatenate([[data.peak_db], *(t.gain_db[view.holds(t.frequencies_hz)] for t in data.traces)])
    if data.mask and data.mask.stopbands:
        depth = 1.25 * max(each.limit for each in data.mask.of(Attenuation)) + 15
    else:
        depth = min(_UNMASKED_DEPTH_DB, 1.05 * (data.peak_db - shown.min()) + 1)
    axes.set_ylim(data.peak_db - depth, shown.max() + 0.06 * depth)


def draw_passband(axes: Axes, data: PlotData) -> None:
    """Close enough to see the ripple, its limit and the spread of built circuits."""
    views, mask = data.views, data.mask
    if mask and (errors := mask.of(CurveError)):
        _draw_error(axes, data, errors[0])
        return
    _draw_curves(axes, data, views.passband)

    def shown(frequencies_hz: Floats) -> Flags:
        return views.passing(frequencies_hz) & views.passband.holds(frequencies_hz)

    ripples_db = [each.limit for each in mask.of(Ripple)] if mask else [HALF_POWER_DB]
    limits = [data.peak_db - depth_db for depth_db in (0.0, *ripples_db)]
    levels = np.concatenate([limits, *(trace.gain_db[shown(trace.frequencies_hz)] for trace in data.traces)])
    # What lies further out than this would flatten the ripple, which is what this view is for.
    low, high = padded(levels, share=1.5)
    if data.envelope:
        spread = np.array(data.envelope.gain_db)[:, shown(np.array(data.envelope.frequencies_hz))]
        levels = np.append(levels, spread.clip(low, high))
    most_loss_db = mask.limit_on(InsertionLoss) if mask else None
    if most_loss_db is not None and low < -most_loss_db < high:
        levels = np.append(levels, -most_loss_db)
        axes.axhline(-most_loss_db, color=LIMIT, linestyle=":", linewidth=1.2, label="most loss")
    axes.set_ylim(*padded(levels, share=0.12))
    axes.ticklabel_format(axis="y", useOffset=False, style="plain")


def _draw_error(axes: Axes, data: PlotData, asked: CurveError) -> None:
    """For a response that is held to a curve: how far it strays."""
    shown = [-asked.limit, asked.limit]
    for index, trace in enumerate(data.traces):
        hz = trace.frequencies_hz
        error_db = trace.gain_db - asked.outline.gain_db(hz)
        error_db -= np.interp(asked.outline.reference_hz, hz, error_db)
        held = data.views.passing(hz)
        axes.plot(hz, np.where(held, error_db, np.nan), label=trace.label, **line_style(index))
        shown += error_db[held].tolist()
    for band in asked.bands:
        shade(axes, band, asked.limit, above=True)
        shade(axes, band, -asked.limit, above=False)
    frequency_axis(axes, View("Deviation from the curve", asked.bands[0].low_hz, asked.bands[-1].high_hz))
    axes.set_ylim(*padded(np.array(shown), share=0.12))
    axes.set_ylabel("Deviation from the curve (dB)")


def _draw_curves(axes: Axes, data: PlotData, view: View) -> None:
    for index, trace in enumerate(data.traces):
        axes.plot(trace.frequencies_hz, trace.gain_db, label=trace.label, **line_style(index))
    if envelope := data.envelope:
        label = f"percentiles {envelope.percentiles[0]:g}–{envelope.percentiles[-1]:g}"
        low, high = envelope.gain_db[0], envelope.gain_db[-1]
        axes.fill_between(envelope.frequencies_hz, low, high, color=COLOURS[0], alpha=0.2, linewidth=0, label=label)
    if data.mask:
        for each in (*data.mask.of(Ripple, guards=True), *data.mask.of(Attenuation, guards=True)):
            shade(axes, each.bands[0], data.peak_db - each.limit, above=isinstance(each, Attenuation))
    if places := data.missed_hz(Gain):
        ring(axes, places, data.traces[0].frequencies_hz, data.traces[0].gain_db)
    frequency_axis(axes, view)
    axes.set_ylabel("Gain (dB)")
