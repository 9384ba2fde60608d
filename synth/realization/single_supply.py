"""What a cascade needs to work from one supply: a mid-rail reference, and coupling to its source and its load.

    vcc──Rtop──┬────┬──(follower)──vref       in──C──┬──filter──C──out
            Rbottom C                              Rbias
               0    0                              vref

The filter keeps its capacitors on ground. What would hold an op-amp's input at 0 V goes to vref.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from synth.analysis.large_signal import rest_voltage
from synth.analysis.sweep import check_builtin
from synth.circuit.catalogue import rails_of
from synth.circuit.circuit import (
    DIVIDER_BOTTOM,
    DIVIDER_TOP,
    GROUND,
    INPUT_COUPLING,
    MID_RAIL,
    OUTPUT_COUPLING,
    REFERENCE,
    SUPPLY,
    SUPPORT_FORMS,
    Block,
    Circuit,
    OpAmp,
    Part,
)
from synth.circuit.grades import closest_sold
from synth.errors import InputError
from synth.mask.mask import Mask
from synth.mask.quantities import Overshoot
from synth.notes import Note, warning
from synth.solver.accurate import solve
from synth.spec.keys import Spec
from synth.spec.units import format_hz

DIVIDER_OHM, DIVIDER_F = 10e3, 10e-6
"""It draws 0.25 mA from 5 V, settles in a quarter of a second, and takes 24 dB off hum at 50 Hz."""
BIAS_OHM = 100e3
"""High enough not to load a source, and low enough for a bipolar op-amp's bias current."""
_RESISTOR_TOLERANCE, _CAPACITOR_TOLERANCE = 1.0, 10.0
_MIDDLE = "vmid"
"""The divider's tap, where a follower stands between it and the reference."""
_INSIDE = "_dc"
"""Ends the name of the node on the filter's side of a coupling capacitor."""
_COUPLING_F = (*(float(f"{digits}e{power}") for power in range(-9, -3) for digits in (1, 2.2, 4.7)), 1e-3)
_MARGIN_GIVEN_UP = 0.05
"""The share of each margin that one coupling capacitor may cost, so that the yield hardly moves."""
_CORNER_DECADES = 5
"""How far under the judged range the coupling's corner is sought."""


def needs_reference(spec: Spec, circuit: Circuit) -> bool:
    """Tell whether the circuit is to work from one supply. A differential amplifier sets its own common mode."""
    return len(spec.supply) == 1 and bool(circuit.opamps) and not spec.balanced


def with_any_coupling(spec: Spec, bare: Circuit) -> Circuit:
    """Add what one supply needs without choosing the coupling's values, as is enough to count the parts."""
    if not needs_reference(spec, bare):
        return bare
    return on_single_supply(bare, spec.supply[0], _COUPLING_F[-1], _COUPLING_F[-1])


def with_supply(spec: Spec, bare: Circuit, mask: Mask) -> Circuit:
    """Add what one supply needs, with the least coupling that keeps the margins. Other circuits stay as they are."""
    if not needs_reference(spec, bare):
        return bare
    if mask.of(Overshoot) and (needs_input_coupling(bare) or needs_output_coupling(bare)):
        raise InputError(
            "overshoot: on a single supply the filter is coupled by capacitors, so a step has no final value; "
            "give a split supply, or leave overshoot out"
        )
    built = partial(on_single_supply, bare, spec.supply[0])
    input_f = output_f = _COUPLING_F[-1]
    if needs_input_coupling(bare):
        input_f = _least_coupling_f(lambda farads: built(farads, output_f), mask)
    if needs_output_coupling(bare):
        output_f = _least_coupling_f(lambda farads: built(input_f, farads), mask)
    return built(input_f, output_f)


def _least_coupling_f(built: Callable[[float], Circuit], mask: Mask) -> float:
    best = check_builtin(built(_COUPLING_F[-1]), mask).checks
    floors = [each.margin - _MARGIN_GIVEN_UP * abs(each.margin) - each.requirement.slack / 2 for each in best]

    def is_enough(farads: float) -> bool:
        checks = zip(check_builtin(built(farads), mask).checks, best, floors, strict=True)
        return all(new.margin >= floor and new.met >= old.met for new, old, floor in checks)

    return _COUPLING_F[bisect_left(_COUPLING_F[:-1], True, key=is_enough)]


def without_supply(circuit: Circuit) -> Circuit:
    """Undo `with_supply`."""
    if not circuit.support:
        return circuit
    blocks = tuple(block for block in circuit.blocks if block.form not in SUPPORT_FORMS)
    opamps = tuple(opamp for opamp in circuit.opamps if opamp.block < len(blocks))
    bare = replace(circuit, parts=circuit.own_parts, opamps=opamps, blocks=blocks, elements=())
    return bare.with_nodes_renamed(lambda node: GROUND if node == REFERENCE else node.removesuffix(_INSIDE))


def supply_notes(spec: Spec, circuit: Circuit, mask: Mask) -> Iterator[Note]:
    if len(spec.supply) != 1 or not circuit.opamps:
        return
    middle = f"{rest_voltage(circuit, rails_of(spec)):.3g} V"
    if spec.balanced:
        yield Note(
            "supply",
            f"The amplifiers hold their outputs' common mode at {middle}, and no coupling is added: "
            "the source must be centred on that voltage too.",
        )
        return
    bare, forms = without_supply(circuit), {block.form for block in circuit.blocks}
    buffer = ", through a buffer" if len(circuit.opamps) > len(bare.opamps) else ""
    source, load = "The filter's own capacitors block DC", "one more couples the output"
    if INPUT_COUPLING in forms:
        source, load = "The input is coupled by a capacitor", "so is the output"
    if OUTPUT_COUPLING not in forms:
        load = "the output has no coupling capacitor"
    yield Note("supply", f"The op-amps rest at {middle}, from a decoupled divider{buffer}. {source}, and {load}.")

    if check_builtin(bare, mask).meets_spec and not check_builtin(circuit, mask).meets_spec:
        yield warning(
            "supply",
            "The filter alone meets the spec, and misses it with the coupling and the reference of a single supply. "
            "Give a split supply, or a faster op-amp.",
        )
    grid = mask.span_hz[0] * np.logspace(0, -_CORNER_DECADES, 100 * _CORNER_DECADES)
    own = abs(solve(bare, grid).gain)
    if forms & {INPUT_COUPLING, OUTPUT_COUPLING} and own[-1] > own[0] / 2:
        is_cut = abs(solve(circuit, grid).gain) < own / np.sqrt(2)
        corner_hz = float(grid[is_cut.argmax() if is_cut.any() else -1])
        yield warning(
            "blocks dc",
            f"This filter does not pass DC: its coupling is 3 dB down at {format_hz(corner_hz, 2)}, and the passband "
            f"is judged from {format_hz(mask.span_hz[0])}. To pass DC, give a split supply.",
        )


def _reached_at_dc(circuit: Circuit, nodes: set[str]) -> set[str]:
    """These nodes, and all that resistors join to them other than through ground."""
    links = [set(part.nodes) - {GROUND} for part in circuit.parts if part.kind == "R"]
    while more := {node for link in links if link & nodes for node in link} - nodes:
        nodes = nodes | more
    return nodes


def lifted_nodes(circuit: Circuit) -> set[str]:
    """Those that rest at mid-rail."""
    return _reached_at_dc(circuit, {node for opamp in circuit.opamps for node in opamp.nodes} - {GROUND})


def _is_lifted(part: Part, lifted: set[str]) -> bool:
    return part.kind == "R" and GROUND in part.nodes and bool(lifted & set(part.nodes))


def needs_input_coupling(circuit: Circuit) -> bool:
    return circuit.input.plus in lifted_nodes(circuit)


def needs_output_coupling(circuit: Circuit) -> bool:
    """A load to ground would draw a direct current. An open one, such as a converter, takes the mid-rail level."""
    return any(port.ohm and port.plus in lifted_nodes(circuit) for port in circuit.outputs)


def on_single_supply(circuit: Circuit, volts: float, input_f: float, output_f: float) -> Circuit:
    """The same filter, with these coupling capacitors where it needs them. Its own references stay as they are."""
    lifted = lifted_nodes(circuit)

    def raised(nodes: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(REFERENCE if node == GROUND else node for node in nodes)

    coupled = [port.plus for port in circuit.outputs if port.ohm and port.plus in lifted]
    coupled += [circuit.input.plus] if needs_input_coupling(circuit) else []
    inner = replace(
        circuit,
        parts=tuple(replace(p, nodes=raised(p.nodes)) if _is_lifted(p, lifted) else p for p in circuit.parts),  # type: ignore[arg-type]
        opamps=tuple(replace(opamp, nodes=raised(opamp.nodes)) for opamp in circuit.opamps),
    ).with_nodes_renamed(lambda node: node + _INSIDE if node in coupled else node)
    builder = _Builder(replace(inner, input=circuit.input, outputs=circuit.outputs))
    if circuit.input.plus in coupled:
        builder.begin(INPUT_COUPLING, circuit.input.plus, inner.input.plus)
        builder.add("C", input_f, (circuit.input.plus, inner.input.plus), "C")
        held = {REFERENCE, *(opamp.pins.output for opamp in inner.opamps)}
        if not held & _reached_at_dc(inner, {inner.input.plus}):
            builder.add("R", BIAS_OHM, (inner.input.plus, REFERENCE), "Rbias")
    for port, inside in zip(circuit.outputs, inner.outputs, strict=True):
        if port != inside:
            builder.begin(OUTPUT_COUPLING, inside.plus, port.plus)
            builder.add("C", output_f, (inside.plus, port.plus), "C")
    # A resistor of the filter that returns to the reference would carry signal current into it.
    builder.add_reference(buffered=any(_is_lifted(part, lifted) for part in circuit.parts))
    return builder.circuit.with_supply(volts)


class _Builder:
    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit

    def begin(self, form: str, start: str, end: str) -> None:
        self.circuit = replace(self.circuit, blocks=(*self.circuit.blocks, Block(form, start, end)))

    def add(self, kind: str, value: float, nodes: tuple[str, str], role: str) -> None:
        number = 1 + sum(part.kind == kind for part in self.circuit.parts)
        tolerance = _RESISTOR_TOLERANCE if kind == "R" else max(_CAPACITOR_TOLERANCE, closest_sold(kind, value))
        part = Part(f"{kind}{number}", kind, value, nodes, tolerance, len(self.circuit.blocks) - 1, role)
        self.circuit = replace(self.circuit, parts=(*self.circuit.parts, part))

    def add_reference(self, *, buffered: bool) -> None:
        if REFERENCE not in self.circuit.nodes:
            return
        tap = _MIDDLE if buffered else REFERENCE
        self.begin(MID_RAIL, SUPPLY, REFERENCE)
        self.add("R", DIVIDER_OHM, (SUPPLY, tap), DIVIDER_TOP)
        self.add("R", DIVIDER_OHM, (tap, GROUND), DIVIDER_BOTTOM)
        self.add("C", DIVIDER_F, (tap, GROUND), "C")
        if buffered:
            opamps, block = self.circuit.opamps, len(self.circuit.blocks) - 1
            follower = OpAmp(f"U{len(opamps) + 1}", (tap, REFERENCE, REFERENCE), block, "U1")
            self.circuit = replace(self.circuit, opamps=(*opamps, follower))
