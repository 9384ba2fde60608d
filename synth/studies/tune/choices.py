"""What the user lets the search change: --fix and --tie, and the values that each part may take."""

from collections.abc import Collection, Iterable

import numpy as np

from synth.circuit.circuit import Circuit
from synth.errors import InputError
from synth.inputs.stock import stock_values
from synth.spec.keys import Spec
from synth.spec.spelling import suggestion

References = str | Iterable[str]

_SIGNIFICANT = 4
"""Digits of a value from no series."""


def read_fixed(fix: References, circuit: Circuit) -> list[str]:
    return _references("fix", fix, circuit)


def read_ties(tie: str | Iterable[References], circuit: Circuit, fixed: Collection[str]) -> list[list[str]]:
    kinds = {part.ref: part.kind for part in circuit.parts}
    ties = [_references("tie", each, circuit) for each in _listed("tie", tie)]
    for refs in ties:
        if len(refs) < 2:
            raise InputError("tie: name two or more parts that are to be equal, as C1,C2")
        if len({kinds[ref] for ref in refs}) > 1:
            raise InputError(f"tie: {', '.join(refs)} are not of one kind; tie resistors, capacitors or inductors")
        for ref in (ref for ref in refs if ref in fixed):
            raise InputError(
                f"tie: {ref} is fixed, by --fix or since its value is no plain number in the file; "
                "leave it out of the tie, or fix all of them at one value"
            )
    return ties


def changed_values(before: Circuit, after: Circuit, spec: Spec) -> dict[str, float]:
    return {
        new.ref: float(f"{new.value:.{_SIGNIFICANT}g}") if stock_values(spec, new.kind) is None else new.value
        for old, new in zip(before.parts, after.parts, strict=True)
        if not np.isclose(new.value, old.value, rtol=1e-6, atol=0)
    }


def _listed(key: str, given: str | Iterable[References]) -> list[References]:
    if not isinstance(given, Iterable):
        raise InputError(f"{key}: give references as text, such as C1,C2")
    return [given] if isinstance(given, str) else list(given)


def _references(key: str, given: References, circuit: Circuit) -> list[str]:
    known = {part.ref.upper(): part.ref for part in circuit.parts}
    names = [name.strip().upper() for each in _listed(key, given) for name in str(each).split(",")]
    for name in (name for name in names if name not in known):
        raise InputError(f"{key}: there is no part {name!r}; {suggestion(name, known)}the parts are {', '.join(known)}")
    return list(dict.fromkeys(known[name] for name in names))
