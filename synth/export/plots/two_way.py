"""The plots of a circuit with two outputs: both on each, in a colour of their own."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from synth.analysis.phase import continuous_phase_deg
from synth.approximation.two_way import SIDES
from synth.arrays import Floats, decibels
from synth.circuit.circuit import Circuit
from synth.circuit.two_way import seen_at
from synth.export.plots.marks import ring, shade
from synth.export.plots.style import LIMIT, frequency_axis, line_style, padded, prefixed_axis
from synth.export.plots.svg import Plot, render
from synth.export.plots.views import View
from synth.export.response_csv import table_frequencies
from synth.mask.curves import Band, Curve, Gain, Probe, Reflection
from synth.mask.mask import Mask
from synth.mask.quantities import Attenuation, CurveError, InsertionLoss, ReturnLoss, Ripple, SumError
from synth.mask.verdict import Verdict
from synth.solver.accurate import Solution, solve

_LABELS = tuple(f"{side} side" for side in SIDES)
_CROSSOVER_DEPTH_DB, _DEEPEST_RETURN_DB = 48.0, 50.0
_INTO_A_BAND = 6.0
"""The plots reach this factor into each passband, where the judged range does."""


@dataclass(frozen=True)
class BothSides:
    circuit: Circuit
    mask: Mask
    verdict: Verdict | None
    hz: Floats
    sides: tuple[Solution, ...]

    @classmethod
    def of(cls, circuit: Circuit, mask: Mask, verdict: Verdict | None) -> "BothSides":
        hz = table_frequencies(circuit, mask)
        return cls(circuit, mask, verdict, hz, tuple(solve(seen_at(circuit, output), hz) for output in (0, 1)))

    @property
    def view(self) -> View:
        (low, high), (low_hz, high_hz) = self.mask.passbands, self.mask.span_hz
        return View("", max(low_hz, low.high_hz / _INTO_A_BAND), min(high_hz, high.low_hz * _INTO_A_BAND))

    def read(self, curve: Curve) -> Floats:
        probe = Probe({curve: self.hz})
        return probe.read(solve(self.circuit, probe.frequencies_hz).response)[curve].values

    def peak_db(self, output: int) -> float:
        return float(decibels(self.sides[output].gain)[self.mask.passbands[output].holds(self.hz)].max())

    def draw(self, axes: Axes, curve: Curve, label: str, index: int, sign: int = 1) -> Floats:
        """One curve, with a ring wherever it misses."""
        values = sign * self.read(curve)
        axes.plot(self.hz, values, label=label, **line_style(index))
        misses = self.verdict.misses if self.verdict else ()
        if places := [miss.at_hz for miss in misses if miss.requirement.curve == curve]:
            ring(axes, places, self.hz, values)
        return values


def two_way_plots(circuit: Circuit, mask: Mask, verdict: Verdict | None) -> dict[str, list[Plot]]:
    """By topic, as a report wants them."""
    data = BothSides.of(circuit, mask, verdict)
    gain = [render("Both outputs", partial(draw_both, data=data))]
    if sums := mask.of(SumError):
        gain += [
            render("Each side against the textbook", partial(_draw_errors, data=data, asked=mask.of(CurveError)[:2])),
            render("The sum against the textbook", partial(_draw_errors, data=data, asked=sums)),
        ]
    else:
        gain.append(render("Passbands", partial(_draw_passbands, data=data)))
    phase = [render("Phase", partial(_draw_phase, data=data)), render("Group delay", partial(_draw_delay, data=data))]
    if circuit.source_ohm and not circuit.is_active:
        port = render("Return loss at the common port", partial(_draw_return_loss, data=data))
    else:
        port = render("Input impedance", partial(_draw_impedance, data=data))
    return {"gain": gain, "phase": phase, "step": [], "port": [port]}


def draw_both(axes: Axes, data: BothSides) -> None:
    top_db = max(data.draw(axes, Gain(output), label, output).max() for output, label in enumerate(_LABELS))
    for asked in data.mask.of(SumError):
        low, high = (side.gain for side in data.sides)
        sum_db = decibels(low - high if asked.inverted else low + high)
        axes.plot(data.hz, sum_db, label=asked.label, **line_style(2))
        top_db = max(top_db, sum_db.max())
    for each in data.mask.of(Attenuation):
        # The other side passes here, so the grey area stops short of its curve.
        shade(axes, each.bands[0], data.peak_db(each.output) - each.limit, above=True, reach=0.75 * each.limit)
    depth_db = max((1.25 * each.limit + 15 for each in data.mask.of(Attenuation)), default=_CROSSOVER_DEPTH_DB)
    frequency_axis(axes, data.view)
    axes.set_ylim(top_db - depth_db, top_db + 0.06 * depth_db)
    axes.set_ylabel("Gain (dB)")


def _draw_passbands(axes: Axes, data: BothSides) -> None:
    shown = [0.0]
    for each in data.mask.of(Ripple):
        gain_db = data.draw(axes, Gain(each.output), _LABELS[each.output], each.output)
        floor_db = data.peak_db(each.output) - each.limit
        shade(axes, each.bands[0], floor_db, above=False)
        shown += [floor_db, *gain_db[each.bands[0].holds(data.hz)]]
    if (most_db := data.mask.limit_on(InsertionLoss)) is not None:
        axes.axhline(-most_db, color=LIMIT, linestyle=":", linewidth=1.2, label="most loss")
        shown.append(-most_db)
    frequency_axis(axes, data.view)
    axes.set_ylim(*padded(np.array(shown), share=0.15))
    axes.set_ylabel("Gain (dB)")


def _draw_errors(axes: Axes, data: BothSides, asked: tuple[CurveError, ...]) -> None:
    limit, whole = asked[0].limit, Band(*data.mask.span_hz)
    shown = [-limit, limit]
    for each in asked:
        is_sum, judged = isinstance(each, SumError), Band(each.bands[0].low_hz, each.bands[-1].high_hz).holds(data.hz)
        index = 2 if is_sum else each.output
        error_db = data.read(each.curve)[judged]
        axes.plot(data.hz[judged], error_db, label=each.label if is_sum else _LABELS[index], **line_style(index))
        shown += error_db.tolist()
    shade(axes, whole, limit, above=True)
    shade(axes, whole, -limit, above=False)
    frequency_axis(axes, View("", whole.low_hz, whole.high_hz))
    axes.set_ylim(*padded(np.array(shown), share=0.15))
    axes.set_ylabel("Deviation (dB)")


def _draw_phase(axes: Axes, data: BothSides) -> None:
    for output, side in enumerate(data.sides):
        phase_deg = continuous_phase_deg(data.hz, np.angle(side.gain), side.delay)
        # Each is nearest to zero at the far end of its own passband.
        phase_deg -= 360 * round(phase_deg[-output] / 360)
        axes.plot(data.hz, phase_deg, label=_LABELS[output], **line_style(output))
    frequency_axis(axes, data.view)
    axes.set_ylabel("Phase (°)")


def _draw_delay(axes: Axes, data: BothSides) -> None:
    for output, side in enumerate(data.sides):
        axes.plot(data.hz, side.delay, label=_LABELS[output], **line_style(output))
    most_s = max(float(side.delay[data.view.holds(data.hz)].max()) for side in data.sides)
    frequency_axis(axes, data.view)
    axes.set_ylim(0, 1.1 * most_s)
    prefixed_axis(axes.yaxis, "Group delay", "s", most_s)


def _draw_return_loss(axes: Axes, data: BothSides) -> None:
    data.draw(axes, Reflection(), "common port", 0, sign=-1)
    for each in data.mask.of(ReturnLoss):
        shade(axes, each.bands[0], each.limit, above=False)
    frequency_axis(axes, data.view)
    axes.set_ylim(max(_DEEPEST_RETURN_DB, (data.mask.limit_on(ReturnLoss) or 0) + 15), 0)
    axes.set_ylabel("Return loss (dB)")


def _draw_impedance(axes: Axes, data: BothSides) -> None:
    ohm = abs(data.sides[0].response.input_ohm)
    axes.plot(data.hz, ohm, **line_style(0))
    most_ohm = float(ohm[data.view.holds(data.hz)].max())
    frequency_axis(axes, data.view)
    axes.set_ylim(0, 1.1 * most_ohm)
    prefixed_axis(axes.yaxis, "Magnitude", "Ω", most_ohm)
