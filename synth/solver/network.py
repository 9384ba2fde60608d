"""A circuit's equations, A(s)·x = b, by modified nodal analysis.

Every element adds terms of one kind to A: a rank-one pattern, times a first-degree rational function of s,
times powers of part values. A loss scales with its part, so it fits the same kind. Solving, differentiating and
compiling then need no knowledge of elements.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from synth.arrays import Complexes, Floats, Integers
from synth.circuit.circuit import GROUND, Circuit, Element, OpAmp
from synth.circuit.models import CrystalModel, PartModel

Pattern = tuple[tuple[int, int], ...]
"""A sparse vector of (index, ±1)."""
Shape = tuple[float, float, float, float]
"""(n0 + n1·s) / (d0 + d1·s) as (n0, n1, d0, d1)."""
Powers = tuple[tuple[int, float], ...]
"""A product of part values as (index into Circuit.parts, exponent)."""

UNIT: Shape = (1.0, 0.0, 1.0, 0.0)

KEPT = 64
"""Entries in each of the solver's caches: a search turns between a few candidates, their stages and conditions."""


class RowSums:
    """A sparse matrix of ±1. Each of its sums is given as (row, sign) pairs, and none is empty."""

    def __init__(self, sums: Iterable[Sequence[tuple[int, int]]]) -> None:
        # The first layer holds every sum's first term, the next the second term of those that have one, and so on.
        layers: dict[int, list[tuple[int, int, int]]] = {}
        for place, terms in enumerate(sums):
            for depth, (row, sign) in enumerate(terms):
                layers.setdefault(depth, []).append((place, row, sign))
        tables = (np.array(layer).T for layer in layers.values())
        self._layers = [(places, rows, signs[:, None] if signs.min() < 0 else None) for places, rows, signs in tables]

    def of(self, array: Complexes | Floats) -> Complexes:
        layers = (
            (places, array[rows] if signs is None else array[rows] * signs) for places, rows, signs in self._layers
        )
        _, total = next(layers)
        for places, terms in layers:
            total[places] += terms
        return np.asarray(total)


@dataclass(frozen=True)
class Term:
    """Adds shape(s) · powers(values) · rows · columnsᵀ to A."""

    rows: Pattern
    columns: Pattern
    shape: Shape = UNIT
    powers: Powers = ()

    @property
    def is_unit(self) -> bool:
        return self.shape == UNIT and not self.powers


@dataclass(frozen=True, eq=False)
class Network:
    """The first unknowns are the voltages of `nodes`; the rest are currents. b is `drive` times `driven`.

    It holds no part values, and is shared by all circuits that differ in nothing else.
    """

    size: int
    nodes: dict[str, int]
    terms: tuple[Term, ...]
    driven: Pattern = ()
    drive: float = 0.0
    outputs: tuple[Pattern, ...] = ()
    """Each reads an insertion gain from the unknowns."""
    at_input: Pattern = ()
    """Reads the input port's voltage, or the current into it if the source has 0 Ω."""

    def vector(self, pattern: Pattern) -> Floats:
        dense = np.zeros(self.size)
        for index, sign in pattern:
            dense[index] = sign
        return dense

    @property
    def right_side(self) -> Floats:
        return self.drive * self.vector(self.driven)

    @cached_property
    def coefficients(self) -> Floats:
        """n0, n1, d0 and d1 of each term: 4 × terms."""
        return np.array([term.shape for term in self.terms]).T

    @cached_property
    def patterns(self) -> tuple[Floats, Floats]:
        """Each term's rows, and each term's columns: terms × unknowns."""
        rows = np.array([self.vector(term.rows) for term in self.terms])
        return rows, np.array([self.vector(term.columns) for term in self.terms])

    def shapes(self, s: Complexes) -> Complexes:
        """Each term's function of s: terms × frequencies."""
        n0, n1, d0, d1 = self.coefficients[:, :, None]
        numerator = np.asarray(n0 + n1 * s, dtype=complex)
        # A pencil has no denominators, and complex division is most of the cost.
        return numerator / (d0 + d1 * s) if d1.any() or np.any(d0 != 1) else numerator

    def exponents(self, part_count: int) -> Floats:
        """Each term's exponent of each part: terms × parts."""
        table = np.zeros((len(self.terms), part_count))
        for row, term in zip(table, self.terms, strict=True):
            for part, exponent in term.powers:
                row[part] += exponent
        return table

    def weights(self, values: Floats) -> Floats:
        """Each term's product of part values: ... × terms, from values that are ... × parts."""
        exponents, factors = self._factors
        powers = np.ones((*values.shape[:-1], values.shape[-1] + 1, len(exponents)))
        for k, exponent in enumerate(exponents):
            powers[..., :-1, k] = values**exponent
        powers = powers.reshape(*values.shape[:-1], powers.shape[-2] * len(exponents))
        weights = powers[..., factors[0]]
        for further in factors[1:]:
            weights *= powers[..., further]
        return weights

    @cached_property
    def _factors(self) -> tuple[list[float], Integers]:
        """The exponents in use, and where each term's factors lie among parts × exponents. -1 is a factor of 1."""
        exponents = sorted({exponent for term in self.terms for _, exponent in term.powers}) or [1]
        factors = np.full((max([1, *(len(term.powers) for term in self.terms)]), len(self.terms)), -1)
        for k, term in enumerate(self.terms):
            for depth, (part, exponent) in enumerate(term.powers):
                factors[depth, k] = part * len(exponents) + exponents.index(exponent)
        return exponents, factors

    @cached_property
    def cells(self) -> dict[tuple[int, int], list[tuple[int, int]]]:
        """For each (row, column) of A that is not zero, its terms as (index, ±1)."""
        cells: dict[tuple[int, int], list[tuple[int, int]]] = {}
        for k, term in enumerate(self.terms):
            for row, row_sign in term.rows:
                for column, column_sign in term.columns:
                    cells.setdefault((row, column), []).append((k, row_sign * column_sign))
        return cells

    @cached_property
    def places(self) -> Integers:
        """The rows and the columns of `cells`: 2 × cells."""
        return np.array(list(self.cells), dtype=np.intp).reshape(-1, 2).T

    @cached_property
    def line_sums(self) -> tuple[RowSums, ...]:
        """What sums `cells` along each row of A, and along each column. No line of a solvable A is empty."""
        return tuple(
            RowSums([(int(cell), 1) for cell in np.flatnonzero(lines == k)] for k in range(self.size))
            for lines in self.places
        )

    @cached_property
    def _cell_sums(self) -> RowSums:
        return RowSums(self.cells.values())

    def matrix(self, values: Floats, s: Complexes) -> Complexes:
        """A at each s: `cells` × frequencies."""
        return self._cell_sums.of(self.shapes(s) * self.weights(values)[:, None])

    def between(self, plus: str, minus: str) -> Pattern:
        """The vector that reads the voltage between two nodes, or drives a current between them."""
        if plus == minus:
            return ()
        return tuple((self.nodes[node], sign) for node, sign in ((plus, 1), (minus, -1)) if node != GROUND)


def build_network(circuit: Circuit, *, pencil: bool) -> Network:
    """The equations whose output unknown is the insertion gain.

    With `pencil`, every term is a polynomial, A = G + s·C, at the price of a current for each inductor and lossy
    capacitor. That form holds at DC and gives the poles. Without it the system is smaller and faster.
    The currents of the op-amps follow the node voltages directly, in the order of `circuit.opamps`.
    """
    parts = tuple(
        (part.ref, part.kind, part.nodes, part.model and circuit.model_of(part), part.crystal) for part in circuit.parts
    )
    key = parts, circuit.opamps, circuit.elements, circuit.input, circuit.outputs, circuit.models
    return _network_of(_Wiring(key, circuit), pencil)


@dataclass(frozen=True)
class _Wiring:
    """A circuit, told from others only by what its network depends on."""

    key: tuple[object, ...]
    circuit: Circuit = field(compare=False)


@lru_cache(maxsize=KEPT)
def _network_of(wiring: _Wiring, pencil: bool) -> Network:
    return _Builder(wiring.circuit, pencil).network()


def _admittance_shape(kind: str, model: PartModel) -> tuple[Shape, int]:
    """A part's admittance as a shape and the exponent of its value."""
    loss = model.series_ohm(kind, 1.0)
    if kind == "C":
        return (0.0, 1.0, 1.0, loss), 1
    return ((1.0, 0.0, loss, 1.0) if kind == "L" else UNIT), -1


def _constant(value: float, slope: float = 0.0) -> Shape:
    return (value, slope, 1.0, 0.0)


class _Builder:
    def __init__(self, circuit: Circuit, pencil: bool) -> None:
        self.circuit, self.pencil = circuit, pencil
        nodes = {name: k for k, name in enumerate(circuit.nodes)}
        self.bare = Network(len(nodes), nodes, ())
        self.between = self.bare.between
        self.size = len(nodes)
        self.terms: list[Term] = []
        self.currents: dict[str, Pattern] = {}
        self.coupled = {ref for element in circuit.elements if element.kind == "K" for ref in element.controls}
        self.inductances: dict[str, tuple[float, Powers]] = {}

    def network(self) -> Network:
        circuit, models = self.circuit, self.circuit.models
        currents = [self.add_current(opamp.ref, self.between(opamp.pins.output, GROUND)) for opamp in circuit.opamps]
        for opamp, current in zip(circuit.opamps, currents, strict=True):
            self.add_opamp(opamp, current)
        for k, part in enumerate(circuit.parts):
            across, model = self.between(*part.nodes), circuit.model_of(part)
            if part.crystal:
                self.add_crystal(part.ref, across, part.crystal, ((k, 1),))
                continue
            if model.lead_h(part.kind, 1.0):
                self.add_resonant_capacitor(part.ref, across, model, k)
                continue
            shape, exponent = _admittance_shape(part.kind, model)
            self.add_admittance(part.ref, across, shape, ((k, exponent),))
            self.inductances[part.ref] = (1.0, ((k, 0.5),))
            if winding := model.winding_f(part.kind, 1.0):
                self.add(across, across, _constant(0.0, winding), ((k, -1),))
        for node in circuit.nodes if models.stray_f else ():
            self.add_shunt(node, _constant(0.0, models.stray_f or 0.0))
        # Those that name another element's current come after the elements that they name.
        for element in sorted(circuit.elements, key=lambda element: bool(element.controls)):
            self.add_element(element)
        outputs = tuple(self.between(*port.nodes) for port in circuit.outputs)
        for port, across in zip(circuit.outputs, outputs, strict=True):
            if port.ohm:
                self.add(across, across, _constant(1 / port.ohm))
        driven, drive, at_input = self.add_source()
        return Network(self.size, self.bare.nodes, tuple(self.terms), driven, drive, outputs, at_input)

    def add_source(self) -> tuple[Pattern, float, Pattern]:
        """The rows that it drives, how hard, and what reads the input. Balanced lines share it equally."""
        port = self.circuit.input
        lines = port.nodes if port.is_balanced else (port.plus,)
        if port.ohm:
            for node in lines:
                self.add_shunt(node, _constant(len(lines) / port.ohm))
            return self.between(*port.nodes), self.circuit.drive / port.ohm, self.between(*port.nodes)
        rows = [self.add_branch("", self.between(node, GROUND))[0][0] for node in lines]
        return tuple(zip(rows, (1, -1), strict=False)), 1 / len(lines), ((rows[0], -1),)

    def add(self, rows: Pattern, columns: Pattern, shape: Shape = UNIT, powers: Powers = ()) -> None:
        if rows and columns and shape[:2] != (0, 0):
            self.terms.append(Term(rows, columns, shape, powers))

    def add_shunt(self, node: str, shape: Shape) -> None:
        self.add(self.between(node, GROUND), self.between(node, GROUND), shape)

    def add_current(self, ref: str, across: Pattern) -> Pattern:
        """A new unknown: a current from the first node to the second. Its row is left to the caller."""
        current = self.currents[ref] = ((self.size, 1),)
        self.size += 1
        self.add(across, current)
        return current

    def add_branch(self, ref: str, across: Pattern) -> Pattern:
        """A current whose row starts with the voltage across it."""
        current = self.add_current(ref, across)
        self.add(current, across)
        return current

    def add_admittance(self, ref: str, across: Pattern, shape: Shape, powers: Powers = ()) -> None:
        n0, n1, d0, d1 = shape
        if d1 and (self.pencil or ref in self.coupled):
            current = self.add_current(ref, across)
            self.add(current, across, _constant(n0, n1))
            self.add(current, current, _constant(-d0, -d1), tuple((k, -exponent) for k, exponent in powers))
        else:
            self.add(across, across, shape, powers)

    def add_resonant_capacitor(self, ref: str, across: Pattern, model: PartModel, part: int) -> None:
        """v = (R + s·L)·i + u, and s·C·u = i. R and L go as 1/C, which keeps the Q and the self-resonance."""
        current, inner = self.add_branch(ref, across), ((self.size, 1),)
        self.size += 1
        self.add(current, current, _constant(-model.series_ohm("C", 1.0), -model.lead_h("C", 1.0)), ((part, -1),))
        self.add(current, inner, _constant(-1.0))
        self.add(inner, inner, _constant(0.0, 1.0), ((part, 1),))
        self.add(inner, current, _constant(-1.0))

    def add_crystal(self, ref: str, across: Pattern, model: CrystalModel, frequency: Powers) -> None:
        """v = (R + s·L)·i + fs·u, and s·u = 4π²·L·fs·i. So fs·u is the voltage on the motional capacitance."""
        current, charge = self.add_branch(ref, across), ((self.size, 1),)
        self.size += 1
        self.add(current, current, _constant(-model.motional_ohm, -model.motional_h))
        self.add(current, charge, _constant(-1.0), frequency)
        self.add(charge, charge, _constant(0.0, 1.0))
        self.add(charge, current, _constant(-(math.tau**2) * model.motional_h), frequency)
        self.add(across, across, _constant(0.0, model.holder_f))

    def add_opamp(self, opamp: OpAmp, current: Pattern) -> None:
        """v₊ - v₋ = (v_out - Rout·i) / A(s), with i flowing into the output. Dividing by A keeps it well scaled.

        The positive output of a fully differential amplifier has half of A(s).
        """
        model, (plus, minus, out) = self.circuit.models.opamp, opamp.pins
        inverse = (1 / model.gain, 1 / (2 * math.pi * model.gbw_hz) if model.gbw_hz else 0.0)
        if opamp.is_differential:
            inverse = (2 * inverse[0], 2 * inverse[1])
            self.add_negative_output(opamp, current)
        lag_s = 1 / (2 * math.pi * model.second_pole_hz) if model.second_pole_hz else 0.0
        row = current
        if lag_s and self.pencil:
            # One more unknown, with a row of its own: the difference of the inputs after the second pole.
            row = ((self.size, 1),)
            self.size += 1
            self.add(current, row, _constant(-1.0, -lag_s))
            self.add(row, row)
        self.add(current, self.between(plus, minus), UNIT if self.pencil else (1.0, 0.0, 1.0, lag_s))
        self.add(row, self.between(GROUND, out), _constant(*inverse))
        self.add(row, current, _constant(model.rout_ohm * inverse[0], model.rout_ohm * inverse[1]))
        for node in (plus, minus):
            self.add_shunt(node, _constant(0.0, model.cin_f or 0.0))

    def add_negative_output(self, opamp: OpAmp, positive_current: Pattern) -> None:
        """The voltages behind the two output resistances add up to 0."""
        positive, negative = (self.between(node, GROUND) for node in opamp.output_pair)
        current = self.add_branch(f"{opamp.ref}.negative", negative)
        self.add(current, positive)
        self.add(current, positive_current + current, _constant(-self.circuit.models.opamp.rout_ohm))

    def add_element(self, element: Element) -> None:
        ref, kind, value = element.ref, element.kind, element.value
        if kind == "K":
            (root_a, powers_a), (root_b, powers_b) = (self.inductances[name] for name in element.controls)
            first, second = (self.currents[name] for name in element.controls)
            for rows, columns in ((first, second), (second, first)):
                self.add(rows, columns, _constant(0.0, -value * root_a * root_b), powers_a + powers_b)
            return
        across = self.between(*element.nodes[:2])
        if kind == "V" or (kind in "RL" and value == 0):
            self.add_branch(ref, across)
        elif kind == "R":
            self.add(across, across, _constant(1 / value))
        elif kind == "C":
            self.add(across, across, _constant(0.0, value))
        elif kind == "L":
            self.add_admittance(ref, across, (1.0, 0.0, 0.0, value))
            self.inductances[ref] = (math.sqrt(abs(value)), ())
        elif kind != "I":
            control = self.currents[element.controls[0]] if kind in "FH" else self.between(*element.nodes[2:])
            if kind in "FG":
                self.add(across, control, _constant(value))
            else:
                self.add(self.add_branch(ref, across), control, _constant(-value))
