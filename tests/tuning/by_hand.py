"""Small circuits written by hand, with no prototype and no blocks, and their responses in closed form."""

import math

import numpy as np

from synth.circuit.circuit import Circuit, OpAmp, Part, Port
from synth.mask.layout import BandLimit, mask_of
from synth.tuning.problem import Problem, variables_of

E12 = np.outer(10.0 ** np.arange(-12, 7), [1.0, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2]).ravel()
E96 = np.outer(10.0 ** np.arange(7), [round(10 ** (k / 96), 2) for k in range(96)]).ravel()
ANY_VALUE = dict.fromkeys("RLC")
STANDARD = {"R": E96, "L": E12, "C": E12}


def lowpass_mask(passband_hz, ripple_db, stopband_hz, attenuation_db):
    passband, stopband = (passband_hz / 100, passband_hz), (stopband_hz, 10 * stopband_hz)
    return mask_of([BandLimit(*passband, ripple_db)], [BandLimit(*stopband, attenuation_db)])


def problem_of(circuit, mask, stock, *, fixed=(), tied=(), **options):
    return Problem(circuit, mask, variables_of(circuit, stock, fixed=fixed, tied=tied), **options)


def one_pole(corner_hz):
    """A buffered RC. Its resistor has a tolerance of 1%, and its capacitor of 2%."""
    parts = (
        Part("Rin", "R", 1 / (2 * math.pi * corner_hz * 10e-9), ("in", "a"), 1),
        Part("Chold", "C", 10e-9, ("a", "0"), 2),
    )
    return Circuit(parts, (OpAmp("Ubuf", ("a", "out", "out")),))


def sallen_key(first=10e3, second=10e3, feedback=22e-9, shunt=10e-9):
    parts = (
        Part("Ra", "R", first, ("in", "a"), 1),
        Part("Rb", "R", second, ("a", "b"), 1),
        Part("Cfb", "C", feedback, ("a", "out"), 2),
        Part("Cgnd", "C", shunt, ("b", "0"), 2),
    )
    return Circuit(parts, (OpAmp("Ubuf", ("b", "out", "out")),))


def pi_section(first=2e-9, middle=10e-6, last=3e-9):
    parts = (
        Part("Cin", "C", first, ("in", "0"), 2),
        Part("Lmid", "L", middle, ("in", "out"), 2),
        Part("Cout", "C", last, ("out", "0"), 2),
    )
    return Circuit(parts, input=Port("in", ohm=50.0), outputs=(Port("out", ohm=50.0),))


def pi_gain_db(values, frequencies_hz, source_ohm=50):
    (first, middle, last), s = values, 2j * math.pi * frequencies_hz
    current = 1 / 50 + s * last
    voltage = 1 + s * middle * current
    return -20 * np.log10(abs(voltage + source_ohm * (current + s * first * voltage)) / (1 + source_ohm / 50))


def pi_meets(values, mask, source_ohm=50):
    (ripple, attenuation), ends = mask.requirements, [(band.low_hz, band.high_hz) for band in mask.bands]
    passing, stopping = (pi_gain_db(values, np.linspace(*each, 500), source_ohm) for each in ends)
    return np.ptp(passing) <= ripple.limit + 0.001 and passing.max() - stopping.max() >= attenuation.limit - 0.001
