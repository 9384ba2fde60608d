import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from synth.approximation.target import approximate
from synth.arrays import decibels
from synth.circuit.models import Models
from synth.export.plots import charts, roots
from synth.export.plots.chart import curve_views, mask_views
from synth.export.plots.draw import draw, plot_response
from synth.export.plots.plot_data import design_plot_data
from synth.mask.layout import stated_mask
from synth.solver.accurate import solve
from synth.spec.rules import make_spec
from tests.export.records import exact_record

LOWPASS = {"passband": "1k", "stopband": "2.5k", "ripple": 0.5, "attenuation": 45}
NARROW = {"passband": ["10.675M", "10.725M"], "stopband": ["10.62M", "10.78M"], "ripple": 0.5, "attenuation": 40}


def new_axes():
    return Figure().subplots()


def lines_of(axes):
    return {line.get_label(): line for line in axes.lines}


def test_the_users_axes_get_the_built_and_the_ideal_response_on_the_mask():
    record, axes = exact_record(**LOWPASS, name=r"$\nonsense$", topology="mfb", gain=20), new_axes()
    assert plot_response(record, axes) is axes
    for label in ("built", "ideal"):
        frequencies, gain_db = lines_of(axes)[label].get_data()
        np.testing.assert_allclose(gain_db, decibels(solve(record.circuit, frequencies).gain), atol=1e-3)
    corners = np.concatenate([area.get_paths()[0].vertices for area in axes.collections])
    for corner in ((1000, 20 - 0.5), (2500, 20 - 45)):
        assert np.isclose(corners, corner, atol=1e-3).all(axis=1).any()
    axes.figure.draw_without_rendering()
    assert axes.get_title() == r"$\nonsense$"


def test_pyplot_is_loaded_only_where_there_are_no_axes():
    script = f"""
import sys, matplotlib
from matplotlib.figure import Figure
from synth.export.plots.draw import plot_response
from synth.export.report import design_files
from tests.export.records import exact_record
record = exact_record(**{LOWPASS}, samples=0)
plot_response(record, Figure().subplots())
design_files(record)
assert "matplotlib.pyplot" not in sys.modules
matplotlib.use("agg")
print(plot_response(record).figure.number)
"""
    run = subprocess.run([sys.executable, "-c", script], cwd=__file__.rpartition("tests")[0], capture_output=True)
    assert run.stdout.strip() == b"1", run.stderr


def test_a_miss_is_ringed_where_the_verdict_found_it():
    record = exact_record(Models(q_hz=1e3, inductor_q=10), **LOWPASS)
    axes = plot_response(record, new_axes())
    assert lines_of(axes)["missed"].get_xydata()[0] == pytest.approx([1000, record.verdict.dip_db], abs=1e-6)
    assert "NOT MET" in axes.get_title()


def test_the_ideal_response_takes_an_inverting_circuits_sign():
    data = design_plot_data(exact_record(**LOWPASS, topology="mfb", gain=20, samples=0))
    built, ideal = data.traces
    assert data.level == pytest.approx(-10, rel=1e-4)
    assert ideal.phase_at(800) == pytest.approx(built.phase_at(800), abs=0.01)


def test_a_wide_spread_does_not_flatten_the_ripple():
    data, axes = design_plot_data(exact_record(**NARROW)), new_axes()
    draw(axes, charts.passband(data))
    assert min(data.spread.low) < -40
    assert -3 < axes.get_ylim()[0] < -0.5


def test_a_narrow_band_fills_its_view_unless_a_miss_lies_far_away():
    mask = stated_mask(make_spec(NARROW), active=False)
    views = mask_views(mask)
    assert 10.4e6 < views.main.low_hz < 10.62e6 < 10.78e6 < views.main.high_hz < 11e6
    assert (views.extra.low_hz, views.extra.high_hz) == mask.span_hz
    far = mask_views(mask, [100e6])
    assert (far.main.high_hz, far.extra.high_hz) == (mask.span_hz[1], views.main.high_hz)


def test_with_no_mask_a_narrow_peak_is_found():
    frequencies = np.geomspace(10, 1e5, 100_001)
    views = curve_views(frequencies, -10 * np.log10(1 + (100 * (frequencies / 1e3 - 1e3 / frequencies)) ** 2))
    (band,) = views.passbands
    assert (band.low_hz, band.high_hz) == pytest.approx((995, 1005), abs=0.2)
    assert 900 < views.main.low_hz < views.main.high_hz < 1100


@pytest.mark.parametrize("family", ["butterworth", "chebyshev"])
def test_the_poles_lie_on_the_curve_that_is_drawn(family):
    response = approximate(make_spec(LOWPASS), family)
    _, real, imaginary = roots.pole_locus(response)
    poles = np.array(response.lowpass.poles)
    np.testing.assert_allclose(np.hypot(poles.real / real, poles.imag / imaginary), 1)


def test_a_narrow_bands_poles_are_enlarged_though_the_circuit_has_others():
    function = approximate(make_spec(NARROW), "chebyshev").transfer_function
    plane = roots.plane_of(function, np.array([*function.poles, -2e4, -1e12]))
    assert 10.6e6 < plane.imaginary_hz[0] < plane.imaginary_hz[1] < 10.8e6
    assert plane.hides(plane.built).tolist() == [False] * len(function.poles) + [True, True]


def test_long_ringing_is_drawn_as_its_outline():
    times, axes = np.linspace(0, 4, 40_000), new_axes()
    draw(axes, charts.step_chart([("ringing", times, np.exp(-times) * np.sin(200 * math.pi * times))]))
    at, outline = lines_of(axes)["ringing"].get_xydata().T
    assert len(at) < 300
    np.testing.assert_allclose(abs(outline), np.exp(-at), rtol=0.1)


@pytest.mark.parametrize(("scale", "rings"), [(1.0, 0), (1.1, 1)])
def test_the_delay_plot_shows_the_limits_and_rings_a_miss(scale, rings):
    def slowed(circuit):
        return replace(circuit, parts=tuple(replace(part, value=part.value * scale) for part in circuit.parts))

    record, axes = exact_record(family="bessel", order=3, delay="1 us", samples=0, rewire=slowed), new_axes()
    draw(axes, charts.delay(design_plot_data(record)))
    (limits,) = (line for line in axes.lines if line.get_label() == "limits at DC")
    assert limits.get_ydata() == pytest.approx([0.97e-6, 1.03e-6])
    missed = [line.get_ydata()[0] for line in axes.lines if line.get_label() == "missed"]
    assert missed == pytest.approx([1.1e-6] * rings, rel=1e-3)
