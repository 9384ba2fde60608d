"""Voltage-controlled sources that are plainly ideal op-amps, made into op-amps.

As an op-amp, such an amplifier is given a bandwidth when stability is judged, and the spec's op-amp can replace it.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from synth.circuit.circuit import GROUND, Circuit, Element, OpAmp
from synth.circuit.models import OpAmpModel
from synth.spice.reader.flatten import Item

LEAST_OPAMP_GAIN = 1e4


def with_opamps(circuit: Circuit, items: Sequence[Item], *, bare: bool = False) -> Circuit:
    """The same response, with each ideal amplifier among the op-amps. `bare` drops their gains, for another model."""
    found = {item.element.ref for item in items if _is_ideal_amplifier(item, items)}
    amplifiers = [element for element in circuit.elements if element.ref in found]
    if not amplifiers:
        return circuit
    gain = max(abs(element.value) for element in amplifiers)
    elements = [element for element in circuit.elements if element.ref not in found]
    opamps = list(circuit.opamps)
    for element in amplifiers:
        ref, (out, base, plus, minus) = element.ref, element.nodes
        if out == GROUND:
            out, base, plus, minus = base, out, minus, plus
        if element.value < 0:
            plus, minus = minus, plus
        # A circuit's op-amps share one gain and drive against ground. Exact sources make up any difference.
        if abs(element.value) != gain and not bare:
            elements.append(Element(f"{ref}.in", "E", abs(element.value) / gain, (f"{ref}.in", GROUND, plus, minus)))
            plus, minus = f"{ref}.in", GROUND
        if base != GROUND:
            elements.append(Element(f"{ref}.out", "E", 1.0, (out, base, f"{ref}.out", GROUND)))
            out = f"{ref}.out"
        opamps.append(OpAmp(ref, (plus, minus, out)))
    models = replace(circuit.models, opamp=OpAmpModel(gain=gain))
    return replace(circuit, opamps=tuple(opamps), elements=tuple(elements), models=models)


def own_opamps(items: Sequence[Item]) -> dict[str, tuple[OpAmp, OpAmpModel]]:
    """The instances of the op-amp model that synth writes, and of its stand-in for LTspice's, by their path."""
    insides: dict[str, list[Element]] = {}
    for item in items:
        if item.in_model:
            insides.setdefault(item.prefix, []).append(item.element)
    names = {prefix: prefix.split(".")[-2].removeprefix("X") for prefix in insides}
    taken = Counter([*names.values(), *(item.card.name.upper() for item in items)])
    found = {}
    for prefix, elements in insides.items():
        is_alone = not any(other != prefix and other.startswith(prefix) for other in insides)
        if is_alone and (model := _own_differential(elements, prefix.lower()) or _own_model(elements, prefix.lower())):
            ref = names[prefix] if names[prefix][:1].isalpha() and taken[names[prefix]] == 1 else prefix[:-1]
            found[prefix] = OpAmp(ref, model[0]), model[1]
    return found


def _own_differential(elements: list[Element], prefix: str) -> tuple[tuple[str, ...], OpAmpModel] | None:
    """Recognise synth's fully differential amplifier: an op-amp of half the gain, and an inverted copy of its drive."""
    drivers = [k for k, element in enumerate(elements) if element.kind == "E"]
    if len(drivers) != 2:
        return None
    first, (copy, *rest) = elements[drivers[0]], elements[drivers[1] :]
    if drivers[1] == 1:
        half = (*first.nodes[2:], first.nodes[0]), OpAmpModel(gain=first.value)
    elif found := _own_model(elements[: drivers[1]], prefix):
        half = found
    else:
        return None
    nodes, model = half
    resistors = [("R", model.rout_ohm, copy.nodes[0])] if model.rout_ohm else []
    is_copy = copy.value == -1 and copy.nodes[1:] == (GROUND, first.nodes[0], GROUND) and first.nodes[1] == GROUND
    if not is_copy or [(each.kind, each.value, each.nodes[0]) for each in rest] != resistors:
        return None
    whole = replace(model, gain=2 * model.gain, gbw_hz=model.gbw_hz and 2 * model.gbw_hz)
    return (*nodes, rest[0].nodes[1] if rest else copy.nodes[0]), whole


def _own_model(elements: list[Element], prefix: str) -> tuple[tuple[str, ...], OpAmpModel] | None:
    """The pins and the figures, if the elements are wired just as `writer.opamp_lines` wires them."""
    kinds = "".join(element.kind for element in elements)
    if kinds == "E" or not re.fullmatch("(GRC){0,2}ER?C{0,2}", kinds):
        return None
    at = kinds.index("E")
    driver, rest = elements[at], elements[at + 1 :]
    plus, minus = sensed = elements[0].nodes[2:]
    gain, poles_hz = driver.value, []
    for k in range(0, at, 3):
        stage, resistor, capacitor = elements[k : k + 3]
        pole = (stage.nodes[1], GROUND)
        is_wired = stage.nodes == (GROUND, pole[0], *sensed) and resistor.nodes == capacitor.nodes == pole
        if not (is_wired and pole[0].startswith(prefix) and min(resistor.value, capacitor.value) > 0):
            return None
        gain, sensed = gain * stage.value * resistor.value, pole
        poles_hz.append(1 / (2 * math.pi * resistor.value * capacitor.value))
    out, rout_ohm = driver.nodes[0], 0.0
    if rest and rest[0].kind == "R":
        resistor = rest.pop(0)
        if resistor.nodes[0] != out or not out.startswith(prefix):
            return None
        out, rout_ohm = resistor.nodes[1], resistor.value
    # The capacitance of a grounded input has been left out.
    shunts = [(node, GROUND) for node in (plus, minus) if node != GROUND]
    if rest and ([each.nodes for each in rest] != shunts or rest[0].value != rest[-1].value):
        return None
    if driver.nodes[1:] != (GROUND, *sensed) or out == GROUND or gain <= 1:
        return None
    # The dominant pole's resistor carries the gain; the second pole's is 1 Ω.
    gbw_hz = gain * poles_hz.pop(0) if len(poles_hz) == 2 or (poles_hz and elements[1].value != 1) else None
    second_pole_hz, cin_f = poles_hz[0] if poles_hz else None, rest[0].value if rest else None
    model = OpAmpModel(gain=gain, gbw_hz=gbw_hz, rout_ohm=rout_ohm, second_pole_hz=second_pole_hz, cin_f=cin_f)
    return (plus, minus, out), model


def _is_ideal_amplifier(item: Item, items: Sequence[Item]) -> bool:
    """A very high gain that no pole of its own follows, as one does in a model of a real op-amp."""
    element = item.element
    if element.kind != "E" or abs(element.value) < LEAST_OPAMP_GAIN:
        return False
    passives = [other for other in items if other.element.kind in "RLC"]
    import networkx as nx  # Late, since a design has no use for it.

    graph = nx.Graph([other.element.nodes for other in passives if GROUND not in other.element.nodes])
    out = element.nodes[0] if element.nodes[0] != GROUND else element.nodes[1]
    island = nx.node_connected_component(graph, out) if out in graph else {out}
    inputs = set(element.nodes[2:])
    reactive = [other for other in passives if other.element.kind != "R" and island & set(other.element.nodes)]
    if island & inputs:
        own = [other for other in reactive if item.in_model and other.prefix == item.prefix]
        return all(inputs & set(other.element.nodes) for other in own)
    return not reactive or any(other.is_part for other in reactive if item.in_model)
