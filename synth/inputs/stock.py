"""The values that parts may take: an IEC 60063 series, whole turns on a toroid, or what the user has listed."""

from functools import cache

import numpy as np

from synth.arrays import Floats
from synth.circuit.toroids import TURNS, core_named
from synth.inputs.library import read_library
from synth.inputs.stock_list import VALUE_DECADES, read_stock_list
from synth.spec.keys import Spec
from synth.spec.values import SERIES

# E24 and its subsets are older than the rule that gives the finer series, and eight of their values depart from it.
_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)


def stock_values(spec: Spec, kind: str) -> Floats | None:
    """The sorted SI values that parts of the kind R, L or C may take; None where any value will do."""
    source = spec.values_of(kind)
    if source == spec.toroid:
        return np.array([core_named(source).henries(turns) for turns in TURNS])
    if spec.library and (marked := [row.value for row in read_library(spec.library) if row.kind == kind]):
        return np.unique(marked)
    if source == "exact":
        return None
    return np.array(_series_values(source, kind) if source in SERIES else read_stock_list(spec, kind).values)


def skipped_rows(spec: Spec, kind: str) -> dict[str, list[int]]:
    """For each reason, the lines of this kind's stock list that were left out."""
    source = spec.values_of(kind)
    in_library = spec.library and any(row.kind == kind for row in read_library(spec.library))
    return {} if in_library or source in ("exact", *SERIES, spec.toroid) else read_stock_list(spec, kind).skipped


def _hundredths(series: str) -> list[int]:
    """One decade of a series, from 100 up."""
    count = int(series[1:])
    if count <= len(_E24):
        return [10 * value for value in _E24[:: len(_E24) // count]]
    by_rule = (round(100 * 10 ** (step / count)) for step in range(count))
    return [920 if value == 919 else value for value in by_rule]  # The standard's one exception, in E192.


@cache
def _series_values(series: str, kind: str) -> tuple[float, ...]:
    low, high = VALUE_DECADES[kind]
    # Read from text, since 4.7 * 1e-9 is not the float that 4.7e-9 is.
    values = (float(f"{digits}e{decade - 2}") for decade in range(low, high) for digits in _hundredths(series))
    return (*values, float(f"1e{high}"))
