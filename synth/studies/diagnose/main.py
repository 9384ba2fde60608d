"""From a design and a measurement to a diagnosis."""

import math
from dataclasses import dataclass
from os import PathLike

import numpy as np

from synth.arrays import Floats, decibels
from synth.errors import InputError
from synth.export.record import Record
from synth.inputs.measurement import read_measurement
from synth.mask.quantities import Ripple
from synth.pipeline.result import Design, load
from synth.solver.fast import FastSolver
from synth.spec.units import format_hz
from synth.studies.diagnose.changes import fault_of, find_changes
from synth.studies.diagnose.fit import BROKEN, LEVEL, LINE_BOTH, LINE_IN, Board, Fit, Fitter, tolerances_of
from synth.studies.diagnose.judging import curves_at, has_other_ends, judge_measurement
from synth.studies.diagnose.result import Curves, Diagnosis, Fault

_BAND_BOARDS = 200
_PART_PRICE = 12.0
"""The χ² that a wrong part must save: 3.5 standard deviations."""
_LEVEL_PRICE = 6.0
"""An uncalibrated level is likelier than a wrong part."""
_RIVAL = 6.0
"""Hypotheses within this χ² of the best are at least a twentieth as likely."""
_MOST_FAULTS = 3
_LEADS = 2
"""A further fault is sought beside each of this many of the best hypotheses."""
_STRAINED = 1.5
"""A part that is held, and yet lies so many tolerances off, hints at a further fault."""
_FAR = math.log(5)


def diagnose(design: Design | str | PathLike[str], measured: str | PathLike[str]) -> Diagnosis:
    """Judge a built board's measured response, and find the part that is wrong.

    Parameters
    ----------
    design : Design or path
        The design that was built, or its design.json.
    measured : path
        A Touchstone file, or a table of frequency and gain, with or without phase.

    Returns
    -------
    Diagnosis
        With `suspects`, `fitted`, `changes`, `explained`, `meets_spec`, the arrays `curves`, `as_json()` and
        `save(folder)`. Printing it gives the summary.

    Raises
    ------
    InputError
        If a file cannot be read, or the sweep misses the passband.

    Examples
    --------
    >>> import synth
    >>> made = synth.design(family="butterworth", order=3, cutoff="10 MHz", topology="ladder", samples=0)
    >>> written = made.save("built", report=False)
    >>> synth.diagnose(made, "built/filter.s2p").suspects
    ()
    """
    record = design if isinstance(design, Record) else load(design)
    data, mask, parts = read_measurement(measured), record.mask, record.circuit.parts
    hz = data.frequencies_hz
    if not any(band.holds(hz).any() for each in mask.of(Ripple) if not each.output for band in each.bands):
        raise InputError(
            f"{measured}: the sweep, {format_hz(hz[0])} to {format_hz(hz[-1])}, has no point in the passband; "
            "check the unit of frequency, or sweep the passband too"
        )
    board = Board(record.circuit, mask.centre_hz)
    fitter = Fitter(board, data)
    finding = find(fitter)
    best = finding.best
    judgement = judge_measurement(fitter, best, mask)

    def faults(fit: Fit) -> tuple[Fault, ...]:
        ratios = {k: math.exp(fit.unknowns[k]) for k in wrong_parts(fit)}
        return tuple(Fault(parts[k], parts[k].value * ratio, fault_of(parts[k], ratio)) for k, ratio in ratios.items())

    wrong = wrong_parts(best)
    is_amiss = finding.explained and (bool(wrong) or judgement.meets_spec is False)
    needs_change = is_amiss and not judgement.meets_spec
    changes, is_mended = find_changes(record, board, best.unknowns, wrong) if needs_change else ((), None)
    fitted = record.circuit.values * np.exp(best.unknowns[: board.count])
    read, model, _ = curves_at(fitter, best, hz)
    return Diagnosis(
        record=record,
        judgement=judgement,
        explained=finding.explained,
        explanations=tuple(faults(fit) for fit in (best, *finding.rivals)) if finding.explained and wrong else (),
        fitted={part.ref: float(value) for part, value in zip(parts, fitted, strict=True)},
        figures=_figures(fitter, best),
        changes=changes,
        meets_spec_after=is_mended,
        has_other_ends=has_other_ends(fitter),
        curves=Curves(
            hz,
            decibels(read + 0j),
            np.degrees(np.angle(data.gain)) if data.has_phase else None,
            decibels(model + 0j),
            *_design_curves(record, hz),
        ),
    )


def _figures(fitter: Fitter, fit: Fit) -> dict[str, float]:
    found, unknowns = fitter.board.figures(fit.unknowns), fit.unknowns
    both_s, input_s = (float(unknowns[line]) / (math.tau * fitter.board.centre_hz) for line in (LINE_BOTH, LINE_IN))
    if fitter.measured.has_phase:
        found["lines_s"] = both_s
    if fitter.reflection is not None:
        found["input_line_s"] = input_s
    if LEVEL in fit.free:
        found["level_offset_db"] = 20 * math.log10(math.e) * float(unknowns[LEVEL])
    return found | {"misfit": fitter.misfit(fit)}


def _design_curves(record: Record, hz: Floats) -> tuple[Floats, Floats, Floats]:
    """The listed parts' gain in dB, then the lowest and the highest of boards drawn within the tolerances."""
    circuit = record.circuit
    draws = np.random.default_rng(0).uniform(-1, 1, (_BAND_BOARDS, len(circuit.parts)))
    draws[0] = 0
    gains_db = decibels(FastSolver(circuit, hz).solve(circuit.values * (1 + draws * circuit.tolerances)).gains[0])
    return gains_db[0], gains_db.min(axis=0), gains_db.max(axis=0)


@dataclass(frozen=True)
class Finding:
    best: Fit
    rivals: tuple[Fit, ...]
    """Those that the data cannot tell from it, likeliest first."""
    explained: bool


def wrong_parts(fit: Fit) -> list[int]:
    return [k for k in fit.free if k != LEVEL]


def _score(fit: Fit) -> float:
    return fit.cost + sum(_LEVEL_PRICE if k == LEVEL else _PART_PRICE for k in fit.free)


def find(fitter: Fitter) -> Finding:
    count, tolerances = fitter.board.count, tolerances_of(fitter.board.design)
    candidates = range(count) if fitter.is_silent else (*range(count), LEVEL)

    def needs_more(fit: Fit) -> bool:
        held = np.delete(abs(fit.unknowns[:count]) / tolerances, wrong_parts(fit))
        is_level_off = LEVEL not in fit.free and abs(fit.unknowns[LEVEL]) > 3 * fitter.spreads[LEVEL]
        return fitter.misfit(fit) > 1 or bool((held > _STRAINED).any()) or bool(is_level_off)

    fits = [fitter.suppose(fitter.start, free) for free in ((), *((k,) for k in candidates))]
    fitter.learn_noise(min(fits, key=_score))
    fits = sorted((fitter.refine(fit.unknowns, fit.free) for fit in fits), key=_score)
    for faults in range(1, _MOST_FAULTS):
        if not needs_more(fits[0]):
            break
        leads = [fit for fit in fits if len(fit.free) == faults][:_LEADS]
        further = {frozenset((*fit.free, k)): (fit, k) for fit in leads[::-1] for k in candidates if k not in fit.free}
        fits += [fitter.suppose(fit.unknowns, (*fit.free, k)) for fit, k in further.values()]
        fitter.learn_noise(min(fits, key=_score))
        fits = sorted((fitter.refine(fit.unknowns, fit.free) for fit in sorted(fits, key=_score)[:count]), key=_score)
    # A part that is set free and stays in tolerance is no fault.
    fits = [fit for fit in fits if all(abs(fit.unknowns[k]) > tolerances[k] for k in wrong_parts(fit))] or fits
    best = fits[0]

    def is_rival(fit: Fit) -> bool:
        # Where only noise comes through, it is chance which of the faults that silence the board fits it best.
        return _score(fit) < _score(best) + _RIVAL or (fitter.is_silent and fitter.misfit(fit) <= 1)

    rivals = [fit for fit in fits[1:] if is_rival(fit) and len(fit.free) <= len(best.free)]
    return Finding(_snapped(fitter, best), tuple(_snapped(fitter, fit) for fit in rivals), not needs_more(best))


def _snapped(fitter: Fitter, fit: Fit) -> Fit:
    """With an open or a short for a far value, if that fits as well."""
    for k in wrong_parts(fit):
        if abs(fit.unknowns[k]) > _FAR:
            start = fit.unknowns.copy()
            start[k] = math.copysign(BROKEN, start[k])
            broken = fitter.refine(start, fit.free)
            fit = broken if broken.cost < fit.cost + _RIVAL else fit
    return fit
