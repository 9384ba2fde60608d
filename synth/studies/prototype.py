"""The transfer function alone, with its derivation."""

import cmath
import math
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from synth.analysis.sweep import judge_function
from synth.approximation.approximation import Approximation, Ideal
from synth.approximation.derivation import DerivationStep, derivation_steps, formula_of, pole_sections
from synth.approximation.fit import lowpass_mask
from synth.approximation.optimal.fit import is_placed
from synth.approximation.target import target_mask
from synth.approximation.transfer import TransferFunction, natural_hz, one_of_each_pair
from synth.approximation.transforms import to_shifted_bandpass
from synth.errors import InputError
from synth.export.design_json import json_text
from synth.export.folder import write_study
from synth.export.plain import to_plain
from synth.export.summary import (
    mask_line,
    misses,
    paragraphs,
    printable,
    requirement_rows,
    response_line,
    table_lines,
    wrapped,
)
from synth.inputs.files import SpecSource, read_spec
from synth.mask.layout import BandLimit, mask_of
from synth.mask.mask import Mask, Verdict
from synth.mask.quantities import Attenuation, InputImpedance, InsertionLoss, ReturnLoss, Ripple
from synth.pipeline.findings import idle_key_notes
from synth.pipeline.plans import forms_for, plans_for
from synth.realization.topology import ideal_for
from synth.spec.keys import KEYS, Spec
from synth.spec.keywords import SpecKeys
from synth.spec.rules import require_response
from synth.spec.shape_rules import one_output_only
from synth.spec.topologies import CRYSTAL
from synth.spec.units import format_hz

_RESPONSE_KEYS = (
    *list(KEYS)[: list(KEYS).index("topology")],
    "max_loss",
    "return_loss",
    "gain_at",
    "curve_tolerance",
    "curve_band",
)
_SHIFTED_NOTE = (
    "This band-pass is made by modulation, h(t) = 2·h_lp(t)·cos(ω_mid·t), and the steps are those of its low-pass. "
    "No circuit is built this way: circuits use the reactance transform, s → (s² + ω0²)/(B·s)."
)


@dataclass(frozen=True, repr=False)
class Prototype:
    """Printing it gives the derivation."""

    title: str
    approximation: Ideal
    transfer_function: TransferFunction
    """With its peak gain at 1."""
    steps: tuple[DerivationStep, ...]
    mask: Mask
    verdict: Verdict
    notes: tuple[str, ...]
    shifted: bool

    @property
    def family(self) -> str:
        return self.approximation.family

    @property
    def order(self) -> int:
        return self.approximation.order

    @property
    def epsilon(self) -> float:
        """That of the stated ripple. Where the passband gets spare selectivity, the step `epsilon_used` is smaller."""
        if self.family == "custom":
            raise InputError("epsilon: a custom response has no ripple factor")
        return float(np.asarray(self.steps[0].value))

    @property
    def lowpass(self) -> TransferFunction:
        """The low-pass prototype, with its ripple edge at 1 rad/s."""
        return _with_prototype(self.approximation, "lowpass").lowpass

    @property
    def meets_spec(self) -> bool:
        return self.verdict.meets_spec

    def as_json(self) -> dict[str, Any]:
        function = self.transfer_function
        return {
            "family": self.family,
            "band": "bandpass" if self.shifted else self.approximation.band,
            **{step.key: to_plain(step.value) for step in self.steps},
            "poles": to_plain(function.poles),
            "zeros": to_plain(function.zeros),
            "log_gain": function.log_gain,
            "gain": function.to_zpk()[2] if abs(function.log_gain) < 700 else None,
            "sections": [{"f0_hz": section.f0_hz, "q": section.q} for section in pole_sections(function)],
            "formula": to_plain(formula_of(function)),
            "steps": to_plain(self.steps),
            "measured": self.verdict.measured,
            **self.verdict.checks_as_json("margins"),
            "meets_spec": self.meets_spec,
            "notes": list(self.notes),
        }

    def save(self, folder: str | PathLike[str]) -> list[Path]:
        from synth.export.report import prototype_files  # It loads matplotlib.

        ideal = None if self.shifted else self.approximation
        pages = prototype_files(self.title, self.mask, self.transfer_function, self.steps, self.verdict, ideal)
        return write_study(folder, {"prototype.json": json_text(self.as_json()), **pages})

    def __str__(self) -> str:
        function, verdict = self.transfer_function, self.verdict
        outcome = "meets the mask" if verdict.meets_spec else f"DOES NOT MEET the mask: {'; '.join(misses(verdict))}"
        derived = wrapped("", [mask_line(self.mask)]) if self.mask.derived else []
        blocks = [
            [printable(self.title), f"{response_line(self.approximation)}.", *wrapped("Note: ", self.notes)],
            table_lines([[step.label, step.text, step.formula] for step in self.steps]),
            table_lines(_pole_rows(function)),
            table_lines(_zero_rows(function)),
            _formula_lines(function),
            [*derived, *table_lines(requirement_rows(verdict))],
            wrapped("", [f"This ideal response {outcome}. It is no circuit yet; synth design makes one."]),
        ]
        return paragraphs(blocks)

    def __repr__(self) -> str:
        return f"<Prototype: {self.family}, order {self.order}>"


def prototype(spec: SpecSource = None, *, shifted: bool = False, **keys: Unpack[SpecKeys]) -> Prototype:
    """Find the ideal response for a spec, with each step of its derivation.

    Parameters
    ----------
    spec : path or mapping, optional
        As for `design`.
    shifted : bool, optional
        Make a band-pass by shifting a low-pass in frequency, as courses do, and not by the reactance transform.
    **keys
        Any key of a spec, on top of `spec`: frequencies in Hz and levels in dB.

    Returns
    -------
    Prototype
        With `family`, `order`, `epsilon`, `meets_spec`, and the `transfer_function` and its `lowpass` prototype.

    Examples
    --------
    >>> import synth
    >>> found = synth.prototype(passband="50 rad/s", stopband="60 rad/s", ripple=3, attenuation=30)
    >>> found.order, round(found.epsilon, 4)
    (7, 0.9976)
    """
    asked = read_spec(spec, keys)
    require_response(asked)
    if asked.topology in CRYSTAL:
        raise InputError("topology: a crystal ladder's response comes from its crystals; run synth design for it")
    if asked.is_two_way:
        raise InputError(one_output_only(asked, "a prototype"))
    form = forms_for(asked)[0]
    chosen, why = form.spec, [note for note in form.notes if note.code == "family"]
    notes: tuple[str, ...] = ()
    if idle := [
        name for name, key in KEYS.items() if name not in _RESPONSE_KEYS and getattr(asked, name) != key.default
    ]:
        notes += (f"These keys are for a circuit, and play no part here: {', '.join(idle)}.",)
    notes += tuple(note.text for note in idle_key_notes(asked, chosen.topology, among=_RESPONSE_KEYS))
    designed = _half_band(chosen) if shifted else chosen
    # Nothing is rounded here, so no zero is kept in reserve for that.
    exact = replace(designed, resistors="exact", capacitors="exact", inductors="exact")
    shaped = plans_for(replace(exact, family=asked.family))[0][0] if exact.limits_phase and not shifted else None
    ideal = shaped.ideal if shaped and shaped.ideal else ideal_for(exact)
    notes = (*(note.text for note in (shaped.notes if shaped else why)), *notes)
    function, steps = ideal.transfer_function, derivation_steps(designed, ideal)
    if is_placed(designed) and not isinstance(ideal, Approximation):
        epsilon = lowpass_mask(designed).epsilon
        steps = (
            DerivationStep("epsilon", "Ripple factor ε", "sqrt(10^(ripple/10) - 1)", epsilon, f"{epsilon:.4g}"),
            *steps,
        )
    if shifted:
        half = _with_prototype(ideal, "shifted")
        mask = _response_mask(chosen, half) if chosen.has_mask else _shifted_mask(designed, half, chosen)
        middle_hz, half_hz = _middle_hz(chosen), ideal.ripple_edge_hz[0]
        function = to_shifted_bandpass(half.lowpass, max(middle_hz - half_hz, 1e-9 * middle_hz), middle_hz + half_hz)
        steps += (
            DerivationStep(
                "middle_hz", "Shifted to", "arithmetic middle of the passband", middle_hz, format_hz(middle_hz, 6)
            ),
        )
        notes += (_SHIFTED_NOTE,)
    else:
        mask = _response_mask(chosen, ideal)
    return Prototype(asked.name, ideal, function, steps, mask, judge_function(function, mask), notes, shifted)


def _with_prototype(ideal: Ideal, key: str) -> Approximation:
    if not isinstance(ideal, Approximation):
        raise InputError(f"{key}: this response has no low-pass prototype; take a classical family for one")
    return ideal


def _response_mask(spec: Spec, ideal: Ideal) -> Mask:
    """The mask without the requirements that only a circuit can meet."""
    response = ideal if isinstance(ideal, Approximation) else None
    return target_mask(spec, active=False, response=response).without(InsertionLoss, ReturnLoss, InputImpedance)


def _middle_hz(spec: Spec) -> float:
    return sum(spec.passband or spec.cutoff) / 2


def _half_band(spec: Spec) -> Spec:
    """The low-pass whose copies at ±ω_mid make the band-pass."""
    if spec.band != "bandpass" or not (spec.passband or spec.cutoff):
        raise InputError("shifted: only a band-pass is made by shifting; give two passband or cutoff edges")
    if key := next((key for key in ("reject", "delay_variation") if getattr(spec, key)), None):
        raise InputError(f"{key}: a shifted band-pass is made from edges alone; leave out {key}, or shifted")
    middle_hz = _middle_hz(spec)

    def nearest(edges: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(abs(edge - middle_hz) for edge in edges)[:1])

    return replace(
        spec,
        band="lowpass",
        passband=nearest(spec.passband),
        cutoff=nearest(spec.cutoff),
        stopband=nearest(spec.stopband),
        attenuation=tuple(sorted(spec.attenuation)[-1:]),
        up_to=None,
    )


def _shifted_mask(half: Spec, ideal: Approximation, spec: Spec) -> Mask:
    """The low-pass's derived mask, on each side of the middle. Its lower stopband is left out if it is below 0 Hz."""
    mask, middle_hz = _response_mask(half, ideal), _middle_hz(spec)
    (ripple,), (attenuation,) = mask.of(Ripple), mask.of(Attenuation)
    pass_hz, stop_hz = ripple.bands[0].high_hz, attenuation.bands[0].low_hz
    low_hz, high_hz = middle_hz - stop_hz, middle_hz + stop_hz
    passband = BandLimit(max(middle_hz - pass_hz, 1e-3 * middle_hz), middle_hz + pass_hz, ripple.limit)
    lower = [BandLimit(low_hz / 100, low_hz, attenuation.limit)] if low_hz > 0 else []
    return mask_of([passband], [*lower, BandLimit(high_hz, 10 * high_hz, attenuation.limit)], derived=mask.derived)


def _root(root: complex) -> str:
    return f"{root.real:.8g} ± j{root.imag:.8g}" if root.imag else f"{root.real:.8g}"


def _pole_rows(function: TransferFunction) -> list[list[str]]:
    rows = [["Poles, rad/s", "Polar", "f0", "Q"]]
    for section in pole_sections(function):
        size, angle = cmath.polar(section.pole)
        polar = f"{size:.8g} at {'±' if section.q else ''}{abs(math.degrees(angle)):.8g}°"
        rows.append([_root(section.pole), polar, format_hz(section.f0_hz, 6), f"{section.q:.5g}" if section.q else ""])
    return rows


def _zero_rows(function: TransferFunction) -> list[list[str]]:
    zeros = one_of_each_pair(function.zeros)
    rows = [[_root(zero), format_hz(natural_hz(zero), 6), str(zeros.count(zero))] for zero in dict.fromkeys(zeros)]
    if at_infinity := len(function.poles) - len(function.zeros):
        rows.append(["infinity", "", str(at_infinity)])
    return [["Zeros, rad/s", "Frequency", "Count"], *rows]


def _formula_lines(function: TransferFunction) -> list[str]:
    formula = formula_of(function)
    numerator = " ".join([formula.gain, *formula.numerator_factors])
    lines = ["H(s) = N(s) / D(s), with s in rad/s", *wrapped("N(s) = ", [numerator])]
    if formula.numerator != numerator:
        lines += wrapped("     = ", [formula.numerator])
    lines += wrapped("D(s) = ", [" ".join(formula.denominator_factors)])
    return lines + wrapped("     = ", [formula.denominator])
