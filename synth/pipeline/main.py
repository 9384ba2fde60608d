"""The way in to the main job."""

from dataclasses import replace
from typing import Unpack

from synth.inputs.copies import copies_of
from synth.inputs.files import SpecSource, read_spec
from synth.pipeline.advice import advice_for, choose_or_refuse, with_redesign
from synth.pipeline.findings import record_of
from synth.pipeline.judgement import Progress
from synth.pipeline.result import Design
from synth.spec.keywords import SpecKeys


def design(
    spec: SpecSource = None, *, engine: str | None = None, progress: Progress | None = None, **keys: Unpack[SpecKeys]
) -> Design:
    """Design a filter from parts that can be bought, and check it against its spec.

    Parameters
    ----------
    spec : path or mapping, optional
        A spec file in TOML or JSON, a design.json, or a mapping of keys.
    engine : {"ngspice", "pyspice", "builtin"}, optional
        What gives the verdict. By default, the first of these that is there.
    progress : callable, optional
        Called with the steps done, their total and a text.
    **keys
        Any key of a spec, on top of `spec`. A number is in Hz, dB, ohms, seconds or percent; a text may carry its
        unit, as in "10 MHz".

    Returns
    -------
    Design
        Where the spec is missed, the best attempt, with `meets_spec` false.

    Raises
    ------
    InputError
        If the spec cannot be used. The message names the key and the way out.
    SurroundingsError
        If the simulator fails.

    Examples
    --------
    >>> import synth
    >>> lowpass = synth.design(passband="10 MHz", stopband="30 MHz", ripple=0.5, attenuation=40)
    >>> lowpass.topology, lowpass.meets_spec
    ('ladder', True)
    >>> lowpass.measured["attenuation_db"] >= 40
    True
    """
    asked = read_spec(spec, keys)
    chosen = choose_or_refuse(asked, engine, progress)
    advice, no_advice = ([], []) if chosen.judgement.meets_spec else advice_for(asked, chosen)
    record = record_of(asked, chosen.judgement, chosen.exact.stages, [*chosen.notes, *no_advice])
    bench, inputs = with_redesign(asked, chosen), copies_of(asked, record.maker.text if record.maker else None)
    return replace(Design(**vars(record)), advice=tuple(advice), bench=bench, candidates=chosen.weighed, inputs=inputs)
