"""Balanced circuits in the editors' formats, read back by other people's parsers."""

from dataclasses import replace

import numpy as np
import pytest

from synth.circuit.models import Models
from synth.realization.balanced import balanced_ladder, mirrored
from synth.realization.ladder.bridged_t import with_equaliser
from synth.realization.topology import topology_named
from synth.solver.accurate import solve
from synth.spec.rules import make_spec
from tests.export import test_kicad as kicad
from tests.export import test_ltspice as ltspice
from tests.export.test_ltspice import read  # noqa: F401

LOWPASS = {"family": "butterworth", "cutoff": 1e3, "source": 100, "load": 100}


def circuit_named(name):
    if name == "cascade":
        half = (
            topology_named("mfb")
            .textbook(make_spec(LOWPASS | {"topology": "mfb", "order": 5, "opamp_gbw": 1e6}), 5)
            .circuit
        )
        return mirrored(replace(half, models=replace(half.models, stray_f=1e-10)))
    single = topology_named("ladder").textbook(make_spec(LOWPASS | {"topology": "ladder", "order": 3}), 3).circuit
    if name == "equalised":
        single = with_equaliser(single, (-3000 + 4000j, -3000 - 4000j))
    return balanced_ladder(replace(single, models=Models(1e3, inductor_q=50)))


@pytest.mark.parametrize("name", ["ladder", "equalised", "cascade"])
def test_the_ltspice_file_simulates_to_the_insertion_gain(read, tmp_path, name):  # noqa: F811
    circuit = circuit_named(name)
    script = [".control", "run", "set numdgt=12", "wrdata gain.txt v(out,out_n)", "quit", ".endc", ".end", ""]
    ltspice.run_ngspice(tmp_path, "\n".join([*ltspice.netlist_of(read(circuit)), *script]))
    frequencies, real, imaginary = np.loadtxt(tmp_path / "gain.txt").T
    assert real + 1j * imaginary == pytest.approx(solve(circuit, frequencies).gain, abs=1e-5)


def test_kicads_amplifiers_have_their_signals_supplies_and_common_mode():
    circuit = circuit_named("cascade")
    pins = kicad.pins_of(kicad.read(circuit))
    for amplifier in circuit.opamps:
        assert [pins[amplifier.ref, pin][0] for pin in "236"] == ["gnd", "vcc", "vee"]
        for pin, node in zip("8145", amplifier.nodes, strict=True):
            net = pins[amplifier.ref, pin][0]
            drawn = {ref for (ref, _), (other, _) in pins.items() if other == net} - {amplifier.ref, "RL1", "J2"}
            stray = f"CSTRAY{circuit.nodes.index(node) + 1}"
            assert drawn == {stray} | {part.ref for part in circuit.parts if node in part.nodes}
