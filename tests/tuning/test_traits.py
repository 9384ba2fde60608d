import math

import numpy as np
import pytest
from scipy import signal

from synth.approximation.transfer import TransferFunction
from synth.tuning.objective import Objective
from synth.tuning.traits import VISIBLE_OVERSHOOT, Traits
from tests.tuning.by_hand import ANY_VALUE, lowpass_mask, problem_of, sallen_key

OMEGA, BUTTERWORTH, BESSEL = 2e3 * math.pi, math.sqrt(1 / 2), math.sqrt(1 / 3)


def flaws(ideal_q, q, shift=1.0, **traits):
    """Of two poles with this Q, at `shift` times the ideal's frequency."""
    ideal = TransferFunction.from_zpk(*signal.tf2zpk([OMEGA**2], [1, OMEGA / ideal_q, OMEGA**2]))
    farad = 1 / (1e4 * OMEGA * shift)
    circuit = sallen_key(1e4, 1e4, 2 * q * farad, farad / (2 * q))
    problem = problem_of(circuit, lowpass_mask(700, 3, 8e3, 30), ANY_VALUE, traits=(Traits(ideal, **traits),))
    return {trait: each[0].max() for trait, each in Objective(problem).nearby.flaws.items()}


def overshoot_percent(q):
    return 100 * math.exp(-math.pi / math.sqrt(4 * q * q - 1))


@pytest.mark.parametrize(("q", "trait"), [(BUTTERWORTH, "monotonic"), (BESSEL, "linear_phase")])
def test_the_ideal_itself_has_no_flaw(q, trait):
    assert max(flaws(q, q, **{trait: True}).values()) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("q", [0.74, 0.9])
def test_a_peak_in_a_smooth_passband_shows_from_eight_hundredths_of_a_decibel(q):
    peak_db = 20 * np.log10(q / math.sqrt(1 - 1 / (4 * q * q)))
    assert flaws(BUTTERWORTH, q, monotonic=True)["monotonic"] == pytest.approx(peak_db / 0.08, rel=0.01)
    assert "monotonic" not in flaws(BUTTERWORTH, q)


@pytest.mark.parametrize("q", [0.62, 0.8])
def test_overshoot_counts_beyond_the_ideals_own(q):
    found = flaws(BESSEL, q, linear_phase=True)["overshoot"] * VISIBLE_OVERSHOOT
    # The search sums only a few harmonics, which two poles roll off slowly.
    assert found == pytest.approx(overshoot_percent(q) - overshoot_percent(BESSEL), abs=0.5)


def test_a_delay_that_is_not_flat_is_a_flaw():
    assert flaws(BESSEL, BUTTERWORTH, linear_phase=True)["delay"] > 1


def test_the_level_of_the_delay_is_free_unless_the_ideal_was_asked_for():
    free, asked = (flaws(BESSEL, BESSEL, 1.025, linear_phase=True, is_asked=each)["delay"] for each in (False, True))
    assert asked == pytest.approx((1 - 1 / 1.025) / 0.02, rel=0.01)
    assert free < 1


def test_a_hump_past_the_passband_is_a_flaw_of_the_skirt():
    assert flaws(BUTTERWORTH, 5, 2.0, monotonic=True)["skirt"] > 1
