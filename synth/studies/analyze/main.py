"""Response, sensitivity and yield of a design or of a user's netlist."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import fields, replace
from functools import partial
from os import PathLike
from typing import Unpack

import numpy as np

from synth.analysis.balance import mode_conversion
from synth.analysis.edges import crossings_hz, skirt_edges_hz
from synth.analysis.large_signal import large_signal_of
from synth.analysis.montecarlo.sampling import estimate_yield
from synth.analysis.sensitivity import Sensitivity, sensitivity_at
from synth.analysis.study import Study, study_circuit
from synth.analysis.sweep import check_builtin
from synth.arrays import Floats, decibels
from synth.circuit.catalogue import rails_of
from synth.errors import InputError, SurroundingsError
from synth.export.record import Record
from synth.inputs.files import SpecSource
from synth.mask.mask import Verdict
from synth.pipeline.judgement import trimming_for
from synth.solver.accurate import solve
from synth.spec.keys import KEYS
from synth.spec.keywords import AnalysisKeys
from synth.spec.reading import named_values
from synth.spec.units import HALF_POWER_DB
from synth.spice.check import Checked, check, check_nonlinear
from synth.spice.engine import Engine, find_engine
from synth.spice.figures import Segment
from synth.spice.simulate import simulate
from synth.spice.variation import Variation
from synth.studies.analyze.nonlinear import fitted_study, ngspice_curves
from synth.studies.analyze.result import Analysis, Curves
from synth.studies.analyze.sentences import warnings_about
from synth.studies.analyze.setup import Setup, load_setup
from synth.studies.analyze.stimulus import SignalSource, read_frequency, read_stimulus, respond
from synth.tuning.tolerances import samples_for

NGSPICE_SAMPLES = 200
"""The default where ngspice simulates each one."""
MAX_AT = 1000

_RANKING_POINTS = 12
_ZOOM_POINTS = 101
_HUMPS = 4
"""The highest point of a curve may not be on its highest hump."""


def analyze(
    file: Record | str | PathLike[str],
    spec: SpecSource = None,
    *,
    at: Iterable[object] | float | str = (),
    engine: str | None = None,
    input: str | None = None,
    output: str | None = None,
    tones: Sequence[object] = (),
    signal: SignalSource | None = None,
    rate: object = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    **keys: Unpack[AnalysisKeys],
) -> Analysis:
    r"""Find the response, sensitivity and yield of a design or a SPICE netlist, and judge it by a spec.

    Parameters
    ----------
    file : Design or path
        A design, its design.json or folder, or a SPICE netlist.
    spec : Spec, mapping or path, optional
        The spec to judge by. A design has its own. A netlist with none gets no verdict and no yield.
    at : float, str or list of them, optional
        Frequencies, in Hz or as text such as "20 kHz", at which to report gain, phase, delay and sensitivities.
    engine : {"builtin", "ngspice", "pyspice"}, optional
        By default the built-in solver takes a linear circuit, and ngspice any other. With a spec, the built-in
        solver then varies the parts, on a fit of the nonlinear models. Naming ngspice leaves that to it too.
    input, output : str, optional
        A netlist's input node, or the source that drives it, and its output node. A balanced port is two
        nodes, as `p,n`.
    tones : list, optional
        Sines that add up to an input in time: each a frequency in Hz, or "FREQUENCY[:VOLTS[:DEGREES]]".
    signal : path or array, optional
        An input in time: a CSV file of seconds and volts, or volts alone.
    rate : float or str, optional
        The sample rate, in Hz, of a signal that has no times.
    executor : concurrent.futures.Executor, optional
        Runs the Monte Carlo samples.
    workers : int, optional
        How many run them at once, where no executor is given.
    progress : callable, optional
        Called with the count of samples done and their total.
    **keys
        Any key of a spec, such as `opamp`, `samples` or `seed`. It overrides the spec's.

    Returns
    -------
    Analysis
        It prints as the screen of `synth analyze`. `peak` is a frequency in Hz and a gain in dB, `cutoff_hz` holds
        the frequencies 3 dB below it, and `meets_spec` is None without a spec. `save` writes its files.

    Raises
    ------
    InputError
        If the netlist, the spec or an argument cannot be used.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("rc.cir").write_text("RC\nV1 in 0 AC 1\nR1 in out 1k\nC1 out 0 100n\n")
    >>> round(synth.analyze("rc.cir").cutoff_hz[0], -1)
    1590.0
    >>> result = synth.analyze("rc.cir", passband=500, stopband="100 kHz", ripple=1, attenuation=30)
    >>> result.meets_spec, result.yield_estimate.estimate
    (True, 1.0)
    """
    stated = named_values(keys.items())
    frequencies = [read_frequency(each, "at") for each in ([at] if isinstance(at, str | float | int) else at)]
    if len(frequencies) > MAX_AT:
        raise InputError(f"at: give {MAX_AT} frequencies at most; a saved analysis holds the whole response")
    stimulus = read_stimulus(tones, signal, rate)
    setup = load_setup(file, spec, stated, input, output)
    bench, mask = setup.bench, setup.mask
    runner = _engine_for(setup, engine)
    variation = Variation(runner, bench, executor, workers) if runner else None
    try:
        checked = _check(setup, runner)
        fitted = fitted_study(setup, runner, checked.verdict) if runner and checked and not engine else None
        result = _survey(setup, variation, checked, fitted)
        if mask and not bench.nonlinear:
            draws = setup.spec
            conversion = mode_conversion(bench.circuit, mask, seed=draws.seed, distribution=draws.distribution)
            result = replace(result, mode_conversion=conversion)
            if draws.signal and bench.circuit.opamps:
                found = large_signal_of(bench.circuit, mask, rails_of(draws), draws.signal)
                result = replace(result, large_signal=found)
        if frequencies:
            result = replace(result, at=_sensitivity(setup, variation, fitted, frequencies))
        if stimulus:
            result = replace(result, time=respond(stimulus, bench, runner))
    except np.linalg.LinAlgError:
        name = bench.title if isinstance(file, Record) else file
        raise InputError(
            f"{name}: the circuit has no single solution; look for a node that only current sources reach, "
            "an amplifier whose inputs are joined, or a loop of ideal sources"
        ) from None
    # As for a design, a target near 100% takes more samples, unless their count is given here.
    count = setup.spec.samples if "samples" in stated else samples_for(setup.spec)
    # A maker's model that cannot be fitted still has synth's own op-amp model to stand in for it.
    sampler = variation if engine or (bench.nonlinear and not fitted) else None
    if sampler and "samples" not in stated and setup.spec.samples == KEYS["samples"].default:
        count = NGSPICE_SAMPLES
    if mask and result.verdict and count and bench.circuit.parts:
        sample = (
            partial(sampler.estimate_yield, mask, result.verdict)
            if sampler
            else partial(
                estimate_yield, fitted.circuit if fitted else bench.circuit, mask, executor=executor, workers=workers
            )
        )
        estimate = sample(samples=count, seed=setup.spec.seed, distribution=setup.spec.distribution, progress=progress)
        result = replace(result, yield_estimate=estimate)
    if (design := setup.design) and mask and result.verdict and result.verdict.meets_spec:
        if design.spec.trim:
            result = replace(result, trimming=trimming_for(setup.spec, bench.circuit, mask))
        if (bench.circuit, mask) == (design.circuit, design.mask):
            result = replace(result, bench=design.bench, needs_trimming=design.needs_trimming)
    return replace(result, warnings=(*result.warnings, *warnings_about(setup, result, "samples" in stated)))


def _engine_for(setup: Setup, name: str | None) -> Engine | None:
    bench = setup.bench
    engine = None if bench.is_linear and name is None else find_engine(name)
    if engine is None and bench.nonlinear and name:
        ref = bench.nonlinear.devices[0].ref
        raise InputError(f"engine: the built-in solver is linear, and {ref} is not; use --engine ngspice")
    if engine is None and not bench.is_linear and not name:
        raise SurroundingsError("only ngspice can simulate this circuit's models, and it is missing; install it")
    return engine


def _check(setup: Setup, engine: Engine | None) -> Checked | None:
    bench, mask = setup.bench, setup.mask
    if mask is None:
        return None
    if engine and bench.nonlinear:
        return check_nonlinear(engine, bench, mask)
    if engine is None and bench.is_linear:
        return Checked(check_builtin(bench.circuit, mask), "builtin")
    return check(bench.circuit, mask, engine=engine.name if engine else "builtin", title=bench.title, maker=bench.maker)


def _survey(setup: Setup, variation: Variation | None, checked: Checked | None, fitted: Study | None) -> Analysis:
    """The whole response and the ranking of the parts, with nothing yet that was asked for by name."""
    bench, mask, study = setup.bench, setup.mask, fitted
    if study is None and bench.nonlinear is None:
        study = study_circuit(bench.circuit, mask, setup.spec)
    if study:
        curve = Curves(*(getattr(study, field.name) for field in fields(Curves)))
        ranking = study.ranking
    checked_with = "builtin"
    if variation:
        curve, checked_with = ngspice_curves(setup, variation.engine, study)
    if variation and study is None:
        if mask and checked:
            ranking = variation.rank_by_margin(mask, checked.verdict)
        else:
            passing = curve.frequencies_hz[curve.gain_db >= curve.gain_db.max() - 3]
            ranking = variation.rank_by_gain(passing[np.linspace(0, len(passing) - 1, _RANKING_POINTS).astype(int)])
    verdict = checked.verdict if checked else None
    warnings = (*setup.warnings, *(checked.warnings if checked else ()))
    peak = _peak(setup, variation, curve)
    return Analysis(
        name=bench.title,
        circuit=bench.circuit,
        models=setup.models,
        checked_with=checked_with,
        mask=mask,
        verdict=verdict,
        curves=curve,
        cutoff_hz=_cutoff_hz(setup, verdict, curve, peak[1]),
        peak=peak,
        notes=setup.notes,
        origin=setup.origin,
        study=study,
        models_fitted=fitted is not None,
        ranking=ranking,
        warnings=warnings,
        target_yield=setup.spec.target_yield,
    )


def _peak(setup: Setup, variation: Variation | None, curves: Curves) -> tuple[float, float]:
    """Find the peak's frequency and gain, by finer sweeps around the highest humps."""
    frequencies_hz, gain_db = curves.frequencies_hz, curves.gain_db
    for _ in range(1 if variation else 2):
        padded = np.r_[-np.inf, gain_db, -np.inf]
        humps = np.flatnonzero((gain_db > padded[:-2]) & (gain_db >= padded[2:]))
        highest = sorted(humps[np.argsort(-gain_db[humps])][:_HUMPS])
        ranges = [(frequencies_hz[k - 1], frequencies_hz[k + 1]) for k in highest if 0 < k < len(gain_db) - 1]
        if not ranges:
            break
        more_hz, more_db = _zoom(setup, variation, [(float(low), float(high)) for low, high in ranges])
        is_finite = np.isfinite(more_db)
        all_hz, all_db = np.r_[frequencies_hz, more_hz[is_finite]], np.r_[gain_db, more_db[is_finite]]
        # Two points that all but coincide would hem a hump in on one side.
        _, first = np.unique(np.log(all_hz).round(11), return_index=True)
        frequencies_hz, gain_db = all_hz[first], all_db[first]
    return float(frequencies_hz[gain_db.argmax()]), float(gain_db.max())


def _zoom(setup: Setup, variation: Variation | None, ranges: list[tuple[float, float]]) -> tuple[Floats, Floats]:
    """Sweep each range of frequency finely, and return the frequencies and the gains in dB."""
    if variation:
        response = simulate(variation.engine, setup.bench, [Segment(*ends, _ZOOM_POINTS) for ends in ranges])
        return response.frequencies_hz, decibels(response.gain[0])
    frequencies = np.unique([np.linspace(*ends, _ZOOM_POINTS) for ends in ranges])
    return frequencies, decibels(solve(setup.bench.circuit, frequencies).gain)


def _cutoff_hz(setup: Setup, verdict: Verdict | None, curves: Curves, peak_db: float) -> tuple[float, ...]:
    """As a design states it, where the mask has each skirt between its bands."""
    bench, mask = setup.bench, setup.mask
    if mask and verdict and bench.is_linear:
        (edges,) = skirt_edges_hz(bench.circuit, mask, [verdict.peak_db - HALF_POWER_DB])
        if len(edges) == sum(end not in mask.span_hz for band in mask.passbands for end in (band.low_hz, band.high_hz)):
            return edges
    return crossings_hz(curves.frequencies_hz, curves.gain_db, peak_db - HALF_POWER_DB)


def _sensitivity(
    setup: Setup, variation: Variation | None, fitted: Study | None, frequencies_hz: list[float]
) -> Sensitivity:
    # A fit is confirmed over its study's span alone.
    is_covered = fitted and all(fitted.frequencies_hz[0] <= f <= fitted.frequencies_hz[-1] for f in frequencies_hz)
    if variation is None or is_covered:
        circuit = fitted.circuit if fitted else setup.bench.circuit
        # The solver works in rad/s, and gives 1 kHz back as 999.9999999999999.
        return replace(sensitivity_at(circuit, frequencies_hz), frequencies_hz=np.array(frequencies_hz))
    if min(frequencies_hz) == 0:
        raise InputError("at: ngspice cannot sweep around 0 Hz; give a low frequency instead")
    return variation.sensitivity_at(frequencies_hz)
