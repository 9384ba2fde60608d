"""Poles and zeros in the s-plane."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from synth.analysis.study import Study
from synth.approximation.approximation import Approximation
from synth.approximation.transfer import TransferFunction
from synth.arrays import Complexes, Flags
from synth.export.plots.chart import Axis, padded
from synth.export.plots.draw import COLOURS, GRID, LIMIT, MISS, label_axis
from synth.export.plots.svg import Plot, render

_FAR = 4.0
"""A zero this many times further out than the poles would squeeze them into a dot."""
_BROAD = 1000.0
"""Times the usual pole's damping."""
_NARROW = 0.3
_PARASITIC = 30.0


@dataclass(frozen=True)
class Plane:
    """A filter's roots as s/2π, in Hz, and the part of the plane that shows them best."""

    poles: Complexes
    zeros: Complexes
    built: Complexes
    real_hz: tuple[float, float]
    imaginary_hz: tuple[float, float]

    @property
    def is_upper_half(self) -> bool:
        return self.imaginary_hz[0] > 0

    def hides(self, roots: Complexes) -> Flags:
        """Which roots are out of view, and have no conjugate in view."""
        (left, right), (bottom, top), heights = self.real_hz, self.imaginary_hz, abs(roots.imag)
        return (roots.real < left) | (roots.real > right) | (heights < bottom) | (heights > top)

    @property
    def growing(self) -> Flags:
        """Which of the built poles are unstable. Rounding moves one at the origin to either side."""
        return self.built.real > 1e-9 * max(map(abs, self.imaginary_hz))


def root_plots(
    function: TransferFunction | None, response: Approximation | None, study: Study | None = None
) -> list[Plot]:
    plots = []
    if plane := plane_of(function, study.poles if study else None):
        sentences = ["The upper half, enlarged; the lower half mirrors it."] if plane.is_upper_half else []
        for name, each in (("Zeros", plane.zeros), ("Poles of the circuit", plane.built)):
            if hidden := np.count_nonzero(plane.hides(each)):
                sentences.append(f"{name} out of view: {hidden}.")
        if study and not study.stable and plane.hides(plane.built[plane.growing]).all():
            sentences.append("The pole that makes the circuit unstable lies beyond this view.")
        title = "The filter" if function else "Poles"
        plots.append(render(title, partial(draw_plane, plane=plane), " ".join(sentences)))
    if response:
        caption = "Its ripple edge is at 1 rad/s."
        if locus := pole_locus(response):
            name, real, imaginary = locus
            size = f"a radius of {real:.4f}" if name == "circle" else f"half-axes of {real:.4f} and {imaginary:.4f}"
            caption += f" The {name} has {size}."
        plots.append(render("Low-pass prototype", partial(draw_prototype, response=response), caption))
    return plots


def plane_of(function: TransferFunction | None, built_poles: Complexes | None) -> Plane | None:
    """None where there is no pole to show."""
    ideal = (function.poles, function.zeros) if function else ((), ())
    poles, zeros, built = (
        np.array(roots, dtype=complex) / (2 * math.pi) for roots in (*ideal, () if built_poles is None else built_poles)
    )
    own = poles if function else built
    if not own.any():
        return None
    sizes = abs(own[own != 0])
    middle = np.median(sizes)
    least, reach = (sizes.min() / _FAR, sizes.max() * _FAR) if function else (middle / _PARASITIC, middle * _PARASITIC)
    # Op-amps add poles far above the filter's own, and loops of inductors add some near the origin.
    framed = np.concatenate([poles, built[(abs(built) > least) & (abs(built) < reach)]])
    framed = framed if framed.size else own
    damping = abs(framed.real) / np.maximum(abs(framed), 1e-300)
    # A crystal ladder's capacitors and terminations add broad poles, beside which its own would be one dot.
    framed = framed[damping <= max(_BROAD * np.median(damping), 1 / _BROAD)]
    real = padded(np.append(framed.real, 0), least=1e-6 * float(middle), share=0.12)
    heights, notches = abs(framed.imag), abs(zeros.imag[(zeros.real > real[0]) & (zeros.real < real[1])])
    width = max(float(np.ptp(heights)), float(abs(framed.real).max()))
    if width < _NARROW * heights.min():
        near = notches[abs(notches - heights.mean()) < _FAR * width]
        imaginary = padded(np.concatenate([heights, near]), least=width)
    else:
        top = max(heights.max(), width / 2, notches[notches < reach].max(initial=0))
        imaginary = padded(np.array([-top, top]))
    return Plane(poles, zeros, built, real, imaginary)


def draw_plane(axes: Axes, plane: Plane) -> None:
    _draw_roots(axes, plane.poles, plane.zeros, "ideal poles" if plane.built.size else "poles")
    growing = plane.growing
    for poles, colour, label in (
        (plane.built[~growing], COLOURS[0], "built"),
        (plane.built[growing], MISS, "unstable"),
    ):
        if poles.size:
            axes.plot(poles.real, poles.imag, "+", color=colour, markersize=8, markeredgewidth=1.3, label=label)
    axes.set_xlim(*plane.real_hz)
    axes.set_ylim(*plane.imaginary_hz)
    label_axis(axes.xaxis, Axis("Real part of s/2π", "Hz", plane.real_hz))
    label_axis(axes.yaxis, Axis("Imaginary part", "Hz", plane.imaginary_hz))


def pole_locus(response: Approximation) -> tuple[str, float, float] | None:
    """The curve on which the prototype's poles lie, with its real and its imaginary half-axis."""
    if response.family == "butterworth":
        radius = response.epsilon ** (-1 / response.order)
        return "circle", radius, radius
    if response.family == "chebyshev" and not response.variant:
        spread = math.asinh(1 / response.epsilon) / response.order
        return "ellipse", math.sinh(spread), math.cosh(spread)
    return None


def draw_prototype(axes: Axes, response: Approximation) -> None:
    """To scale, so that a circle looks like one."""
    poles, zeros = (np.array(roots, dtype=complex) for roots in (response.lowpass.poles, response.lowpass.zeros))
    _draw_roots(axes, poles, zeros, "poles")
    top = abs(np.concatenate([poles, zeros[abs(zeros) < _FAR * abs(poles).max()]])).max()
    if locus := pole_locus(response):
        name, real, imaginary = locus
        angles = np.linspace(0, 2 * math.pi, 181)
        axes.plot(real * np.cos(angles), imaginary * np.sin(angles), "--", color=LIMIT, linewidth=0.9, label=name)
        top = max(top, imaginary)
    box = axes.get_window_extent()
    half_width = 1.12 * top * box.width / box.height
    axes.set(xlim=(-half_width, half_width), ylim=(-1.12 * top, 1.12 * top))
    axes.set(xlabel="Real part (rad/s)", ylabel="Imaginary part (rad/s)")


def _draw_roots(axes: Axes, poles: Complexes, zeros: Complexes, label: str) -> None:
    axes.grid(True, color=GRID)
    axes.axvline(0, color=LIMIT, linewidth=0.8)
    axes.axhline(0, color=LIMIT, linewidth=0.8)
    if poles.size:
        axes.plot(poles.real, poles.imag, "x", color=COLOURS[1], markersize=6, markeredgewidth=1.3, label=label)
    if zeros.size:
        axes.plot(zeros.real, zeros.imag, "o", color=COLOURS[1], fillstyle="none", markersize=6, label="zeros")
    for zero, count in Counter(zeros.tolist()).items():
        if count > 1:
            axes.annotate(f"×{count}", (zero.real, zero.imag), (5, 4), textcoords="offset points", color=COLOURS[1])
