"""What each plot shows, for a circuit with one output or two."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from synth.analysis.noise import Noise
from synth.analysis.transient import StepResponse, transfer_step_response
from synth.approximation.transfer import TransferFunction
from synth.arrays import Floats, decibels
from synth.export.plots.chart import Axis, Chart, Line, Spread, Style, View, Zone, padded
from synth.export.plots.plot_data import PlotData, Trace
from synth.mask.curves import Band, Curve, Gain, GroupDelay, Reflection
from synth.mask.mask import Mask, Verdict
from synth.mask.quantities import (
    Attenuation,
    CurveError,
    Delay,
    DelayVariation,
    InsertionLoss,
    Overshoot,
    ReturnLoss,
    Ripple,
    SumError,
)
from synth.spec.units import HALF_POWER_DB, format_hz, format_quantity

StepCurve = tuple[str, Floats, Floats]
"""A label, the times in seconds and the output at each."""

_FAR_DB = 1000.0
"""Shaded areas reach this far, so that they still fill the axes when a user zooms out."""
_UNMASKED_DEPTH_DB, _CROSSOVER_DEPTH_DB, _DEEPEST_RETURN_DB = 100.0, 48.0, 50.0
_NOTCH_DB = 80.0
"""This far under the peak, the response is taken to be in a notch."""
_MOST_SWINGS, _FAINT, _OUTLINE_POINTS = 60, 0.005, 120
"""Ringing with more swings than this would fill the plot with ink, so its outline is drawn."""
_WAVEFORM_STRETCHES = 1000
_NAMED_NOISE_SOURCES = 4


def gain_charts(data: PlotData) -> list[Chart]:
    """Show the whole response, then the passband or the deviation from a curve, and last any skirt."""
    errors = data.limits(CurveError)
    sums = [each for each in errors if isinstance(each, SumError)]
    sides = [each for each in errors if each not in sums]
    close = [_deviation(data, "Deviation from the curve", sides)] if sides else [passband(data)]
    if sums:
        close.append(_deviation(data, "Deviation of the sum", sums))
    return [gain(data, data.views.main), *close, *([gain(data, data.views.extra)] if data.views.extra else [])]


def gain(data: PlotData, view: View) -> Chart:
    """Show the gain from its peak to well below the deepest stopband."""
    lines = _gain_lines(data)
    lines += [Line(each.label, data.traces[0].frequencies_hz, _sum_db(data, each), 2) for each in data.limits(SumError)]
    shown = np.concatenate([data.peaks_db, *(line.y[view.holds(line.x)] for line in lines)])
    peak_db = max(data.peaks_db)
    if stops := data.limits(Attenuation):
        depth = 1.25 * max(each.limit for each in stops) + 15
    else:
        deepest = _CROSSOVER_DEPTH_DB if data.is_two_way else _UNMASKED_DEPTH_DB
        depth = min(deepest, 1.05 * (peak_db - shown.min()) + 1)
    y = Axis("Gain", "dB", (peak_db - depth, shown.max() + 0.06 * depth))
    zones = _gain_zones(data, (Attenuation,) if data.is_two_way else (Ripple, Attenuation))
    return Chart(view.title, view.axis, y, lines, zones, data.spread)


def passband(data: PlotData) -> Chart:
    """Come close enough to see the ripple, its limit and the spread of built circuits."""
    view, lines = data.views.passband, _gain_lines(data)
    limits = [data.peaks_db[each.output] - each.limit for each in data.limits(Ripple)]
    levels = np.array([*data.peaks_db, *(limits or [data.peaks_db[0] - HALF_POWER_DB])])
    for trace in data.traces:
        levels = np.append(levels, trace.gain_db[data.passing(trace) & view.holds(trace.frequencies_hz)])
    # What lies further out than this would flatten the ripple, which is what this view is for.
    low, high = padded(levels, share=1.5)
    if spread := data.spread:
        shown = data.views.passing(spread.x) & view.holds(spread.x)
        levels = np.append(levels, np.array([spread.low, spread.high])[:, shown].clip(low, high))
    for most_db in {each.limit for each in data.limits(InsertionLoss) if low < -each.limit < high}:
        levels = np.append(levels, -most_db)
        lines.append(Line("most loss", np.array(view.axis.limits), np.full(2, -most_db), "limit"))
    zones = _gain_zones(data, (Ripple,) if data.is_two_way else (Ripple, Attenuation))
    return Chart(view.title, view.axis, Axis("Gain", "dB", padded(levels, share=0.12)), lines, zones, data.spread)


def _gain_lines(data: PlotData) -> list[Line]:
    lines = [Line(trace.label, trace.frequencies_hz, trace.gain_db, k) for k, trace in enumerate(data.traces)]
    return [*lines, *_rings(data, Gain, lines)]


def _gain_zones(data: PlotData, kinds: Sequence[type[Ripple | Attenuation]]) -> list[Zone]:
    zones = []
    for each in (each for kind in kinds for each in data.limits(kind, guards=True)):
        # Where the other side passes, the shading stops short of its curve.
        reach = 0.75 * each.limit if data.is_two_way and isinstance(each, Attenuation) else _FAR_DB
        direction = 1 if isinstance(each, Attenuation) else -1
        zones.append(_zone(each.bands[0], data.peaks_db[each.output] - each.limit, direction * reach))
    return zones


def _zone(band: Band, limit: float, reach: float) -> Zone:
    return Zone(band.low_hz, band.high_hz, limit, limit + reach)


def _rings(data: PlotData, kind: type[Curve], lines: Sequence[Line], lowest_hz: float = 0.0) -> Iterator[Line]:
    """Mark where requirements on this kind of curve are missed. The first lines are those of the outputs."""
    for output, line in enumerate(lines[: len(data.peaks_db)]):
        missed = (miss for miss in data.misses if isinstance(miss.requirement.curve, kind))
        if places := [max(miss.at_hz, lowest_hz) for miss in missed if miss.requirement.output == output]:
            yield Line("missed", np.array(places), np.interp(places, line.x, line.y), "missed")


def _sum_db(data: PlotData, asked: SumError) -> Floats:
    low, high = (10 ** (trace.gain_db / 20) * np.exp(1j * np.radians(trace.phase_deg)) for trace in data.traces)
    return decibels(low - high if asked.inverted else low + high)


def _deviation(data: PlotData, title: str, asked: Sequence[CurveError]) -> Chart:
    """Show how far a response that is held to a curve strays from it."""
    lines, zones = list[Line](), list[Zone]()
    for each in asked:
        if isinstance(each, SumError):
            curves = [Line(each.label, data.traces[0].frequencies_hz, _sum_db(data, each) - each.gain_db, 2)]
        else:
            curves = [
                line for line, trace in zip(_gain_lines(data), data.traces, strict=False) if trace.output == each.output
            ]
        for label, hz, gain_db, style in curves:
            error_db = gain_db - each.outline.gain_db(hz)
            if not isinstance(each, SumError):
                error_db -= np.interp(each.outline.reference_hz, hz, error_db)
            judged = np.any([band.holds(hz) for band in each.bands], axis=0)
            is_drawn = any(line.label == label for line in lines)
            lines.append(Line("" if is_drawn else label, hz, np.where(judged, error_db, np.nan), style))
        zones += [_zone(band, side * each.limit, side * _FAR_DB) for band in each.bands for side in (1, -1)]
    shown = np.concatenate([[zone.limit for zone in zones], *(line.y[np.isfinite(line.y)] for line in lines)])
    view = View(title, min(zone.start for zone in zones), max(zone.end for zone in zones))
    return Chart(title, view.axis, Axis("Deviation", "dB", padded(shown, share=0.12)), lines, zones)


def phase_charts(data: PlotData, *, measured: bool = True) -> list[Chart]:
    """With `measured`, the caption gives the range of the first trace's delay."""
    if not data.traces:
        return []
    view = data.views.main
    lines = [Line(trace.label, trace.frequencies_hz, trace.phase_deg, k) for k, trace in enumerate(data.traces)]
    y = Axis("Phase", "°", padded(np.concatenate([line.y[view.holds(line.x)] for line in lines]), least=10))
    phase = Chart("Phase", view.axis, y, lines, caption="The circuit inverts." if data.level < 0 else "")
    return [phase, delay(data, measured=measured and not data.is_two_way)]


def delay(data: PlotData, *, measured: bool = False) -> Chart:
    """Scale the delay to the passband, and leave it out in a notch, where it has a spike that no signal sees."""
    view, first = data.views.passband, data.traces[0]
    lines = [
        Line(t.label, t.frequencies_hz, np.where(t.gain_db > data.peaks_db[t.output] - _NOTCH_DB, t.delay_s, np.nan), k)
        for k, t in enumerate(data.traces)
    ]
    passing = [t.delay_s[view.holds(t.frequencies_hz) if data.is_two_way else data.passing(t)] for t in data.traces]
    shown = np.concatenate([[0.0], *passing])
    lines += list(_rings(data, GroupDelay, lines, view.low_hz))
    for each in data.limits(Delay):
        ends_s = each.limit + np.array([-1, 1]) * each.tolerance
        lines.append(Line("limits at DC", np.full(2, max(each.bands[0].low_hz, view.low_hz)), ends_s, "limit bar"))
        shown = np.append(shown, ends_s)
    low, high = padded(shown, share=0.25)
    limits, zones = (low if shown.min() < 0 else 0.0, high), list[Zone]()
    for window in data.limits(DelayVariation):
        limits, zones = _delay_window(first, window)
    least, most = (format_quantity(float(end), "s", 3) for end in (passing[0].min(), passing[0].max()))
    caption = f"From {least} to {most} in the passband." if measured else ""
    return Chart("Group delay", view.axis, Axis("Group delay", "s", limits), lines, zones, caption=caption)


def _delay_window(trace: Trace, asked: DelayVariation) -> tuple[tuple[float, float], list[Zone]]:
    """Centre the window that the delay must stay in on the trace. Returns the range to show, and the shading."""
    ends_hz = [end for band in asked.bands for end in (band.low_hz, band.high_hz)]
    inside = np.any([band.holds(trace.frequencies_hz) for band in asked.bands], axis=0)
    delays_s = np.append(trace.delay_s[inside], np.interp(ends_hz, trace.frequencies_hz, trace.delay_s))
    bottom_s = float(delays_s.min() + delays_s.max() - asked.limit) / 2
    top_s, reach_s = bottom_s + asked.limit, 100 * (abs(delays_s).max() + asked.limit)
    zones = [zone for band in asked.bands for zone in (_zone(band, bottom_s, -reach_s), _zone(band, top_s, reach_s))]
    return padded(np.append(delays_s, [bottom_s, top_s]), share=1.0), zones


def port_charts(data: PlotData, noise: Noise, *, active: bool) -> list[Chart]:
    """Show the return loss of a passive circuit that has a source resistance, and else the noise."""
    trace, view, found = data.traces[0], data.views.main, []
    if not active and trace.return_loss_db is not None:
        return [_return_loss(data, trace.return_loss_db)]
    if noise.rms_v:
        low, high = (format_hz(float(end)) for end in noise.frequencies_hz[[0, -1]])
        sources = ", ".join(f"{name} {share:.0%}" for name, share in list(noise.shares.items())[:_NAMED_NOISE_SOURCES])
        caption = f"{format_quantity(noise.rms_v, 'V', 3)} rms from {low} to {high}. Largest shares: {sources}."
        y = Axis("Noise", "V/√Hz", (0, 1.08 * noise.density.max()))
        found.append(
            Chart("Output noise", view.axis, y, [Line("", noise.frequencies_hz, noise.density)], caption=caption)
        )
    if data.is_two_way and trace.input_ohm is not None:
        y = Axis("Input impedance", "Ω", (0, 1.1 * trace.input_ohm[view.holds(trace.frequencies_hz)].max()))
        found.append(Chart("Input impedance", view.axis, y, [Line("", trace.frequencies_hz, trace.input_ohm)]))
    return found


def _return_loss(data: PlotData, loss_db: Floats) -> Chart:
    """Let it grow downwards, as a network analyser shows it."""
    hz, asked = data.traces[0].frequencies_hz, data.limits(ReturnLoss)
    lines = [Line("common port" if data.is_two_way else data.traces[0].label, hz, loss_db)]
    zones = [_zone(band, each.limit, -_FAR_DB) for each in asked for band in each.bands]
    deepest = max(min(_DEEPEST_RETURN_DB, 1.1 * loss_db.max() + 1), 15, *(each.limit + 15 for each in asked))
    y = Axis("Return loss", "dB", (deepest, -0.03 * deepest))
    caption = f"The least in the passband is {loss_db[data.views.passing(hz)].min():z.2f} dB."
    return Chart(
        "Return loss", data.views.passband.axis, y, [*lines, *_rings(data, Reflection, lines)], zones, None, caption
    )


def step_of(function: TransferFunction) -> StepResponse:
    """Find the step response of the function without its sign."""
    return transfer_step_response(function.zeros, function.poles, function.log_gain)


def ideal_step(label: str, function: TransferFunction, level: float = 1.0) -> StepCurve:
    step = step_of(function)
    return label, step.times_s, level * function.sign * step.step


def step_chart(steps: Sequence[StepCurve], measured: StepResponse | None = None, mask: Mask | None = None) -> Chart:
    sentences, zones = [_step_figures(measured)] if measured else [], []
    if rings_long := any(_swings(output) > _MOST_SWINGS for _, _, output in steps):
        sentences.append("The lines are the outline of the ringing.")
    lines = [Line(label, *(_outline(t, v) if rings_long else (t, v)), k) for k, (label, t, v) in enumerate(steps)]
    end_s = max(float(times[-1]) for _, times, _ in steps)
    # An op-amp lets the step's first instant through as a spike too brief to see, which must not set the scale.
    shown = np.concatenate([[0.0], *(output[times >= times[-1] / 1000] for _, times, output in steps)])
    if mask and (percent := mask.limit_on(Overshoot)) is not None:
        limit_v = (measured.final if measured else float(steps[0][2][-1])) * (1 + percent / 100)
        zones, shown = [Zone(0, end_s, limit_v, 100 * limit_v)], np.append(shown, 1.03 * limit_v)
        sentences.append(f"The shading starts at the limit, {percent:g}% over.")
    y = Axis("Output for a 1 V step", "V", padded(shown))
    return Chart("Step response", Axis("Time", "s", (0, end_s)), y, lines, zones, caption=" ".join(sentences))


def _step_figures(step: StepResponse) -> str:
    if step.settling_s is None:
        return "It does not settle."
    settling = f"ettles to 1% in {format_quantity(step.settling_s, 's', 3)}."
    if step.overshoot_percent is None or not step.rise_s:
        return f"S{settling}"
    return f"Overshoots by {step.overshoot_percent:z.1f}%, rises in {format_quantity(step.rise_s, 's', 3)}, s{settling}"


def _swings(output: Floats) -> int:
    """Count those that can be seen: a long, faint tail needs no outline."""
    away = output - np.median(output)
    return int(np.count_nonzero(np.diff(away[abs(away) > _FAINT * np.ptp(output)] > 0))) // 2


def _outline(times_s: Floats, output: Floats) -> tuple[Floats, Floats]:
    """Return a line through the highest points and one through the lowest, with a gap between the two."""
    stretches = min(_OUTLINE_POINTS, _swings(output) // 2)
    if stretches < _MOST_SWINGS // 8:
        return times_s, output
    parts = np.array_split(np.arange(len(output)), stretches)
    top, bottom = ([part[pick(output[part])] for part in parts] for pick in (np.argmax, np.argmin))
    return np.r_[times_s[top], np.nan, times_s[bottom]], np.r_[output[top], np.nan, output[bottom]]


def waveform_chart(times_s: Floats, input_v: Floats, output_v: Floats) -> Chart:
    stretches = np.array_split(np.arange(len(times_s)), min(len(times_s), _WAVEFORM_STRETCHES))

    def line(label: str, volts: Floats, style: Style) -> Line:
        # The highest and the lowest point of each stretch keep every spike of a long signal.
        shown = np.unique([part[pick(volts[part])] for part in stretches for pick in (np.argmax, np.argmin)])
        return Line(label, times_s[shown], volts[shown], style)

    x, y = Axis("Time", "s", (times_s[0], times_s[-1])), Axis("Voltage", "V", padded(np.r_[0, input_v, output_v]))
    lines = [line("output", output_v, 0), line("input", input_v, "behind")]
    return Chart("Response in time", x, y, lines, caption="Every point is in time.csv.")


def measured_charts(
    mask: Mask, verdict: Verdict, hz: Floats, gains_db: Mapping[str, Floats], band: tuple[Floats, Floats]
) -> list[Chart]:
    """Show a measurement over the design and the fit. The limits hang from the measured peak."""
    ripples, stops = ([each for each in mask.of(kind) if not each.output] for kind in (Ripple, Attenuation))
    peak_db, measured_db, styles = (
        verdict.peak_db,
        gains_db["measured"],
        dict[str, Style](measured="measured", fit="fit"),
    )
    lines = [Line(name, hz, gain_db, styles.get(name, 0)) for name, gain_db in gains_db.items()]
    if missed_hz := [check.at_hz for check in verdict.misses]:
        lines.append(Line("missed", np.array(missed_hz), np.interp(missed_hz, hz, measured_db), "missed"))
    zones = [_zone(each.bands[0], peak_db - each.limit, -_FAR_DB) for each in ripples]
    zones += [_zone(each.bands[0], peak_db - each.limit, _FAR_DB) for each in stops]
    deepest_db = peak_db - max((each.limit for each in stops), default=0.0) - 40
    whole = max(deepest_db, float(measured_db.min()) - 5), max(float(each.max()) for each in gains_db.values()) + 5
    places = np.flatnonzero(np.any([each.bands[0].holds(hz) for each in ripples], axis=0))
    extra = max(1, len(places) // 12)
    near = padded(np.r_[measured_db[places], band[0][places], band[1][places], peak_db - ripples[0].limit])
    close = View("Passband", hz[max(0, places[0] - extra)], hz[min(len(hz) - 1, places[-1] + extra)])
    return [
        Chart(view.title, view.axis, Axis("Gain", "dB", limits), lines, zones, Spread("tolerance", hz, *band))
        for view, limits in ((View("Gain", hz[0], hz[-1]), whole), (close, near))
    ]
