"""Circuits of every form that is drawn, and what a drawing of one must hold."""

import itertools
from collections import defaultdict
from dataclasses import replace

import networkx as nx
import numpy as np

from synth.approximation.target import approximate
from synth.circuit.circuit import Block, OpAmp, Part
from synth.circuit.rewiring import numbered
from synth.realization.cascade.cascade import Cascade, Section, plan_cascade, wire_cascade
from synth.realization.cascade.forms import FORMS
from synth.realization.cascade.stage import Stage
from synth.realization.coupled.topology import realize_coupled
from synth.realization.ladder.bridged_t import with_equaliser
from synth.realization.ladder.ladder import realize_ladder
from synth.realization.topology import Terminations
from synth.spec.keys import Spec
from tests.circuits import circuit_of

TITLE = 'a\n.end\r\n<script>alert("x")</script> \\n.op & ${KIPRJMOD} ~{b} (paper "A0") \x00 Ω 滤波 \\" \\ z'
_ALLPASS = tuple(complex(-3e3, side * height) for height in (3e3, 4e3, 9e3) for side in (1, -1))
_EDGES = {"lowpass": (1e3,), "highpass": (1e3,), "bandpass": (900.0, 1100.0), "bandstop": (700.0, 1400.0)}


def response(family, band, order):
    return approximate(Spec(band=band, passband=_EDGES[band], ripple=(0.5,), attenuation=(50.0,)), family, order)


def ladder(family, band, order, first="shunt", source=50.0, load=50.0):
    return realize_ladder(response(family, band, order), Terminations(source, load), first)


def cascade(family, band, order, topology, **options):
    return wire_cascade(plan_cascade(response(family, band, order), topology, **options))


def doubled(circuit, ways):
    """Each part in turn becomes two in series (s) or in parallel (p), or stays (-). The response stays too."""
    parts = []
    for part, way in zip(circuit.parts, itertools.cycle(ways)):
        shares = (0.7, 0.3) if (way == "p") == (part.kind == "C") else (1 / 0.7, 1 / 0.3)
        a, b = part.nodes
        nodes = [(a, b), (b, a)] if way == "p" else [(a, f"{part.ref}.mid"), (f"{part.ref}.mid", b)]
        pair = [replace(part, value=part.value * share, nodes=ends) for share, ends in zip(shares, nodes, strict=True)]
        parts += [part] if way == "-" else pair
    return numbered(replace(circuit, parts=tuple(parts)))


def _made_by(form):
    q = min(1.2, 0.8 * form.most_q)
    if "shelf" in form.name:
        return [Stage(form.title.removeprefix("inverting "), 6e3, numerator=(1, 3) if "low" in form.name else (3, 1))]
    if "notch" in form.title:
        return [Stage("notch", 6e3, q, null) for null in (0.9, 1.0, 1.1)]
    if kinds := [kind for kind in ("lowpass", "highpass", "bandpass", "allpass") if kind in form.name]:
        return [Stage(kind, 6e3, q, real=0.5 * form.name.endswith("-3")) for kind in kinds]
    general = [Stage("general", 6e3, q, numerator=terms) for terms in ((1, 1, 1), (0, 1, 1), (1, 1, 0))]
    return [Stage(kind, 6e3, q, 2.0) for kind in ("lowpass", "highpass", "bandpass", "notch", "allpass")] + general


def _stages():
    """Each form with each set of roles that it is ever given."""
    found = {}
    for form in FORMS.values():
        for stage, gain in itertools.product(_made_by(form), (0.5, 1.0, 2.0)):
            section = Section(replace(stage, gain=gain), form)
            if form.values(section.stage, 1.0) is None or (gain > 1 and not form.opamps):
                continue
            can_be_damped = form.damped_role in form.values(section.stage, 1.0)
            for ohm in (0.0, 120.0) if can_be_damped else (0.0,):
                circuit = wire_cascade(Cascade((replace(section, damping_ohm=ohm),)))
                found.setdefault(" ".join([form.name, *(part.role for part in circuit.parts)]), circuit)
    return found


def _ladders():
    found = {
        f"{family} {band} {first}": ladder(family, band, 3, first)
        for family, band, first in itertools.product(("chebyshev", "elliptic"), _EDGES, ("shunt", "series"))
    }
    narrow = response("butterworth", "bandpass", 3)
    return found | {
        "equalised": with_equaliser(ladder("butterworth", "lowpass", 2), _ALLPASS),
        "one shunt arm": ladder("butterworth", "lowpass", 1),
        "one series arm": ladder("butterworth", "lowpass", 1, "series"),
        "ideal source": ladder("butterworth", "bandpass", 4, None, source=0.0),
        "open load": ladder("butterworth", "highpass", 4, None, load=None),
        "coupled": realize_coupled(narrow, Terminations(50.0, 50.0), None, np.array([10e-3, 22e-3])),
    }


FORMED = _ladders() | _stages()
FORMED |= {
    "long ladder": ladder("elliptic", "bandpass", 9),
    "long cascade": cascade("chebyshev", "lowpass", 9, "sallen-key", gain_db=20, source_ohm=600, load_ohm=1e4),
    "mixed cascade": cascade("elliptic", "highpass", 5, "mfb", source_ohm=50),
}


def variants(circuit):
    return [circuit, *(doubled(circuit, ways) for ways in ("s", "p", "sp-"))]


def _edited():
    """As a design.json may be after someone has changed it."""
    stages, arms = cascade("chebyshev", "lowpass", 4, "sallen-key"), ladder("chebyshev", "lowpass", 5)
    first, opamp = stages.parts[0], stages.opamps[0]
    plus, minus, out = opamp.nodes

    def adding(circuit, *parts):
        return replace(circuit, parts=circuit.parts + parts)

    renamed = (replace(stages.blocks[0], form="<new>"), *stages.blocks[1:])
    bridge = [("in", "x"), ("in", "y"), ("x", "y"), ("x", "out"), ("y", "out")]
    return {
        "unknown form": replace(stages, blocks=renamed),
        "no blocks": replace(stages, blocks=()),
        "extra part": adding(stages, Part("R9", "R", 1e6, (plus, "0"), role="Rx")),
        "same role elsewhere": adding(stages, replace(first, ref="R9", nodes=(plus, "0"))),
        "missing part": replace(stages, parts=stages.parts[1:]),
        "moved part": replace(stages, parts=(replace(first, nodes=("in", plus)), *stages.parts[1:])),
        "swapped inputs": replace(stages, opamps=(replace(opamp, nodes=(minus, plus, out)), *stages.opamps[1:])),
        "extra op-amp": replace(stages, opamps=(*stages.opamps, OpAmp("U9", ("0", "x", "x"), 1, "U1"))),
        "across stages": adding(stages, Part("R9", "R", 1e6, (plus, "out"), block=1, role="R1")),
        "across arms": adding(arms, Part("C9", "C", 1e-9, ("in", "out"), block=1, role="C")),
        "grounded in a series arm": adding(arms, Part("C9", "C", 1e-9, ("in", "0"), block=1, role="C")),
        "in no block": adding(arms, Part("C9", "C", 1e-9, ("in", "0"), block=-1)),
        "empty arms": replace(arms, parts=arms.parts[2:]),
        "bridge": circuit_of(
            tuple(Part(f"R{k}", "R", 1e3 * k, nodes) for k, nodes in enumerate(bridge, 1)),
            blocks=(Block("series", "in", "out"),),
            load_ohm=50.0,
        ),
    }


EDITED = _edited()

ODD_NAMES = circuit_of(
    (
        Part("RS", "R", 1.5e6, ("port 1", "src")),
        Part("rs", "C", 1e-12, ("src", "GND")),
        Part('x"\n.end', "L", 1e-3, ("GND", "VCC")),
        Part("RL", "R", 1e-3, ("VCC", "out")),
        Part("RL", "R", 1e3, ("out", "in")),
    ),
    source_ohm=50.0,
    load_ohm=50.0,
    input_node="port 1",
    output_node="in",
)


def nets_of(wires, names, points):
    """The net at each point, by the editors' rule: a wire joins all that lies on it, and equal names join too."""
    graph = nx.Graph(wires)
    graph.add_edges_from((point, name.lower()) for point, name in names)
    graph.add_nodes_from(points)
    spots = np.array([spot for spot in graph if not isinstance(spot, str)])
    for a, b in wires:
        assert (a.real == b.real) != (a.imag == b.imag), "a wire is slanted, or has no length"
        graph.add_edges_from((a, spot) for spot in spots[abs(spots - a) + abs(spots - b) < abs(a - b) + 1e-9].tolist())
    nets = {}
    for number, members in enumerate(nx.connected_components(graph)):
        (name,) = [member for member in members if isinstance(member, str)] or [f"net{number}"]
        nets |= dict.fromkeys(members, name)
    return nets


def assert_same_graph(circuit, pins, ground="0"):
    """`pins` has the nets on each symbol's pins, by reference; for an op-amp they are plus, minus and output."""
    source = "src" if circuit.source_ohm else circuit.input.plus
    wanted = {item.ref: item.nodes for item in (*circuit.parts, *circuit.opamps)} | {"V1": (source, "0")}
    wanted |= {"RS": (source, circuit.input.plus)} if circuit.source_ohm else {}
    wanted |= {"RL": (circuit.output.plus, "0")} if circuit.load_ohm else {}

    def members(symbols):
        nets = defaultdict(list)
        for ref, nodes in sorted(symbols.items()):
            for pin, node in enumerate(nodes):
                nets[node].append((ref, pin) if ref[0] in "UV" else (ref, -1))
        return nets

    found, expected = members(pins), members(wanted)
    assert sorted(found.values()) == sorted(expected.values())
    assert found[ground] == expected["0"]
    for name in {"out", *found} & {"out", *circuit.nodes}:
        assert found[name] == expected[circuit.output.plus if name == "out" else name]
