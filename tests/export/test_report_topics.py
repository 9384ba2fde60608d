"""The parts of a report that only some specs have."""

import math

import numpy as np
import pytest

from synth.export.plots import charts
from synth.export.plots.plot_data import design_plot_data
from tests.export.test_report import Page
from tests.oracle import EXACT, quick

BUTTERWORTH = {"family": "butterworth", "order": 3, "cutoff": 1e6, **EXACT}


def test_a_crossover_shows_its_sum_and_its_input_impedance():
    design = quick(band="crossover", cutoff=2500, order=4, load=8, **EXACT)
    text = Page(design.files()["report.html"]).text
    assert "Deviation of the sum" in text
    assert "Input impedance" in text
    # The sides of a Linkwitz-Riley crossover add up to an all-pass.
    (line,) = charts.gain_charts(design_plot_data(design))[-1].lines
    assert np.nanmax(abs(line.y)) < 1e-6


def test_the_delay_is_drawn_in_a_window_as_high_as_its_limit():
    design = quick(poles=[-1000], delay_variation=1e-3, delay_band=[10, 100], **EXACT)
    below, above = charts.delay(design_plot_data(design)).zones
    delays_s = [1e-3 / (1 + (math.tau * hz / 1000) ** 2) for hz in (10, 100)]
    assert above.limit - below.limit == pytest.approx(1e-3)
    assert (above.limit + below.limit) / 2 == pytest.approx(np.mean(delays_s), rel=1e-3)


def test_the_ratings_are_tabled():
    # 10 W into 50 Ω is 31.6 V peak, which the last capacitor has at the lowest frequencies.
    text = Page(quick(**BUTTERWORTH, power=10).files()["report.html"]).text
    assert "C2 31.6 V" in text.partition("Peak voltage")[2]


def test_a_notebook_shows_the_verdict_and_the_drawing():
    design = quick(**BUTTERWORTH)
    page = Page(design._repr_html_())
    assert "Meets the spec" in page.text
    assert "svg" in [tag for tag, _ in page.tags]
    assert repr(design).endswith("It meets the spec.>")
