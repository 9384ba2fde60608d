"""The measurement against the mask, where it has data and as far as its noise allows."""

from dataclasses import dataclass, replace

import numpy as np

from synth.arrays import Complexes, Floats
from synth.mask.curves import Band, Gain, Reflection, Response, Valley
from synth.mask.mask import Mask, Verdict, judge
from synth.mask.quantities import InsertionLoss, PassbandGain
from synth.solver.fast import FastSolver
from synth.studies.diagnose.fit import LEVEL, Fit, Fitter

_NOISE_REACH = 4.5
"""Standard deviations that the noise of some thousand points stays within."""


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    """Of the requirements that the data decide."""
    in_noise: tuple[str, ...]
    """The labels of those that are missed by no more than the noise."""
    unmeasured: tuple[str, ...]
    """Of those with an edge outside the sweep, or on a curve that it does not give."""
    is_silent: bool
    """Nothing but noise comes through, even in the passband."""

    @property
    def meets_spec(self) -> bool | None:
        return False if self.verdict.misses or self.is_silent else None if self.in_noise or self.unmeasured else True


def has_other_ends(fitter: Fitter) -> bool:
    design = fitter.board.design
    return fitter.measured.reference_ohm not in (None, (design.source_ohm, design.load_ohm))


def curves_at(fitter: Fitter, fit: Fit, hz: Floats) -> tuple[Floats, Floats, Floats]:
    """The insertion gain between the design's ends, as ratios: as measured, as fitted, and how far noise may move it.

    Between measured points, the curve follows the fit.
    """
    measured, sets = fitter.measured, fit.unknowns[None]
    at_points = abs(fitter.predict(sets, fitter.solver_at(measured.frequencies_hz))[0][0])
    fitted = abs(fitter.predict(sets, fitter.solver_at(hz))[0][0])
    read = abs(fitted + np.interp(hz, measured.frequencies_hz, abs(measured.gain) - at_points))
    reach = _NOISE_REACH * fitter.noise(read) + (0.0 if measured.has_phase else fitter.floor(fit.unknowns))
    level = fit.unknowns[LEVEL] if LEVEL in fit.free else 0.0
    scale = np.exp(-level) / fitter.to_s21
    if has_other_ends(fitter):
        values = fitter.board.values(sets)
        own, other = (FastSolver(each, hz).solve(values).gains[0][0] for each in (fitter.board.circuit, fitter.circuit))
        scale = scale * abs(own) / np.maximum(abs(other), 1e-300)
    return read * scale, fitted * scale, reach * scale


def judge_measurement(fitter: Fitter, fit: Fit, mask: Mask) -> Judgement:
    measured = fitter.measured
    swept = Band(float(measured.frequencies_hz[0]), float(measured.frequencies_hz[-1]))
    has_reflection = measured.reflection is not None and not has_other_ends(fitter)
    readable = (Gain(), Valley(), Reflection()) if has_reflection else (Gain(), Valley())

    def clipped(bands: tuple[Band, ...]) -> tuple[Band, ...]:
        cut = (Band(max(band.low_hz, swept.low_hz), min(band.high_hz, swept.high_hz)) for band in bands)
        return tuple(band for band in cut if band.low_hz <= band.high_hz)

    is_close = fitter.misfit(fit) <= 1
    kept, unmeasured = [], []
    for each in mask.requirements:
        cut = replace(each, bands=clipped(each.bands), reference=clipped(each.reference))
        is_read = each.curve in readable and cut.bands and bool(cut.reference) == bool(each.reference)
        is_read = is_read and not (LEVEL in fit.free and isinstance(each, InsertionLoss | PassbandGain))
        has_points = all(b.holds(measured.frequencies_hz).any() for b in each.bands if b.low_hz < b.high_hz)
        edges = [end for band in each.bands for end in (band.low_hz, band.high_hz) if end not in mask.span_hz]
        if is_read:
            kept.append(cut)
        is_converted_badly = has_other_ends(fitter) and not is_close
        if not (is_read and has_points and swept.holds(np.array(edges)).all()) or is_converted_badly:
            unmeasured.append(each.label)
    seen = replace(mask, requirements=tuple(kept))
    probe = seen.probe(np.union1d(measured.frequencies_hz, [e for b in seen.bands for e in (b.low_hz, b.high_hz)]))
    hz = probe.frequencies_hz
    read, fitted, reach = curves_at(fitter, fit, hz)
    # Well above the noise, a close fit is the better guess at the true gain. Near the floor, it may be any lower.
    is_clear = seen.in_passband(hz) | (is_close & (fitted > 2 * reach))
    kindest = np.where(is_clear, fitted.clip(read - reach, read + reach), np.maximum(read - reach, 1e-15))

    def verdict_on(gain: Floats, allowance: float) -> Verdict:
        at_input: Complexes | None = None
        if measured.reflection is not None:
            size = np.interp(hz, measured.frequencies_hz, abs(measured.reflection))
            at_input = (1 + np.maximum(size - allowance, 1e-9)) / 2 + 0j
        return judge(seen, probe.read(Response((gain + 0j,), at_input)), stable=True)

    plain, kind = verdict_on(read, 0.0), verdict_on(kindest, _NOISE_REACH * fitter.reflection_noise)
    in_noise = tuple(a.label for a, b in zip(plain.checks, kind.checks, strict=True) if b.met and not a.met)
    decided = tuple(check for check in plain.checks if check.label not in in_noise)
    return Judgement(replace(plain, checks=decided), in_noise, tuple(unmeasured), fitter.is_silent)
