"""Circuits of the optimal family, with exact values."""

import numpy as np
import pytest

import synth
from synth.analysis.sweep import check_builtin
from synth.errors import UnrealizableError
from synth.inputs.files import read_spec
from synth.pipeline.plans import forms_for, plans_for

EXACT = {"resistors": "exact", "capacitors": "exact", "inductors": "exact", "topology": "ladder"}
HARMONICS = {"passband": 2.43e6, "ripple": 0.2, "reject": [[4.06e6, 23e6, 46], [8.04e6, 8.64e6, 72]]}
SKIRTS = {
    "band": "bandpass",
    "passband": [9e6, 11e6],
    "stopband": [8.5e6, 14e6],
    "ripple": 0.2,
    "attenuation": [60, 30],
}


def least_circuit(keys, family="optimal"):
    for plan in plans_for(read_spec({**EXACT, **keys, "family": family}, {}))[0]:
        try:
            exact = plan.topology.textbook(plan.spec, plan.order)
        except UnrealizableError:
            continue
        if check_builtin(exact.circuit, exact.mask).meets_spec:
            return exact
    pytest.fail("no circuit meets the mask")


@pytest.mark.parametrize(
    ("keys", "order"),
    [
        (HARMONICS, 5),
        ({**HARMONICS, "order": 6}, 6),
        ({**HARMONICS, "order": 6, "load": 75}, 6),
        ({**HARMONICS, "source": 0}, 5),
        (SKIRTS, 5),
        ({**SKIRTS, "load": 200}, 5),
        ({**SKIRTS, "stopband": [6e6, 11.5e6], "attenuation": [40, 50]}, 5),
        ({**SKIRTS, "passband": [1e6, 3e6], "stopband": [0.8e6, 6e6], "attenuation": [50, 30]}, 5),
        ({**SKIRTS, "passband": [900, 1100], "stopband": [850, 1400], "topology": "state-variable"}, 5),
    ],
)
def test_the_circuit_has_positive_parts_and_meets_its_mask_at_the_least_order(keys, order):
    exact = least_circuit(keys)
    assert exact.ideal.order == order
    assert all(part.value > 0 for part in exact.circuit.parts)


def test_an_open_load_gets_symmetric_skirts():
    zeros = np.abs(least_circuit({**SKIRTS, "load": "open"}).ideal.transfer_function.zeros) / (2 * np.pi)
    assert (zeros > 11e6).sum() == ((zeros > 0) & (zeros < 9e6)).sum() > 0


def test_unlike_skirts_hold_in_ngspice_with_fewer_parts_than_the_elliptic():
    design = synth.design(family="optimal", samples=100, **SKIRTS, **EXACT)
    assert design.meets_spec
    assert len(design.circuit.parts) < len(least_circuit(SKIRTS, "elliptic").circuit.parts)


def test_auto_takes_it_and_counts_the_parts_saved():
    steep = {"passband": 2.9e6, "ripple": 0.5, "reject": [[3.52e6, 27e6, 49], [3.86e6, 4.19e6, 65], [6.1e6, 6.7e6, 72]]}
    form = forms_for(read_spec({**steep, **EXACT, "family": "auto"}, {}))[0]
    saved = len(least_circuit(steep, "elliptic").circuit.parts) - len(least_circuit(steep).circuit.parts)
    assert form.spec.family == "optimal"
    assert f"save {saved} part" in form.notes[0].text


def test_auto_keeps_a_classical_family_that_is_as_small():
    assert forms_for(read_spec({**HARMONICS, **EXACT, "family": "auto"}, {}))[0].spec.family != "optimal"


def test_auto_takes_it_where_nothing_else_meets_the_mask_at_the_given_order():
    assert forms_for(read_spec({**HARMONICS, **EXACT, "family": "auto", "order": 5}, {}))[0].spec.family == "optimal"
