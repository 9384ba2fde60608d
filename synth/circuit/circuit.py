"""The one Circuit. The solver, the netlist, the parts list and the drawings all read it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from synth.arrays import Complexes, Floats
from synth.circuit.models import CrystalModel, Models, OpAmpModel, PartModel, Product

GROUND = "0"
SUPPLY, REFERENCE = "vcc", "vref"
"""The nodes of a single supply's rail and of its mid-rail reference."""
INPUT_COUPLING, OUTPUT_COUPLING, MID_RAIL = SUPPORT_FORMS = ("input coupling", "output coupling", "mid-rail reference")
"""The forms of the blocks that a single supply adds. They come after the filter's own."""
DIVIDER_TOP, DIVIDER_BOTTOM = "Rtop", "Rbottom"
"""The roles of the two resistors that set the mid-rail reference."""


@dataclass(frozen=True)
class Part:
    """A resistor, inductor, capacitor or crystal that goes on the board."""

    ref: str
    kind: str
    value: float
    nodes: tuple[str, str]
    tolerance: float = 0.0
    """Percent."""
    block: int = 0
    role: str = ""
    """Its position in its block's form. Two parts that share a position are in series or in parallel."""
    model: PartModel | None = None
    """Its own, in place of the circuit's for its kind."""
    crystal: CrystalModel | None = None
    """Of the kind X alone, whose value is its series resonance in Hz."""
    product: Product | None = None
    """The library entry or the winding that it is. None for a value from a series or a stock list."""


class Pins(NamedTuple):
    """The nodes at an amplifier's pins."""

    plus: str
    minus: str
    output: str


@dataclass(frozen=True)
class OpAmp:
    ref: str
    nodes: tuple[str, ...]
    """In the order of `pins`. A fully differential amplifier has a fourth: its negative output."""
    block: int = 0
    role: str = ""

    @property
    def pins(self) -> Pins:
        return Pins(*self.nodes[:3])

    @property
    def is_differential(self) -> bool:
        return len(self.nodes) == 4

    @property
    def output_pair(self) -> tuple[str, str]:
        """The nodes between which it puts its signal."""
        return self.nodes[2], self.nodes[3] if self.is_differential else GROUND


@dataclass(frozen=True)
class Element:
    """A linear SPICE element of a user's netlist that is no part: it has no tolerance and no model.

    R, L and C are parasitics, such as those inside an op-amp's model. V and I are independent sources other
    than the input, so a short and an open. E and G have four nodes. F and H name the V whose current controls
    them in `controls`, and K names its two inductors there and has no nodes.
    """

    ref: str
    kind: str
    value: float
    nodes: tuple[str, ...]
    controls: tuple[str, ...] = ()


@dataclass(frozen=True)
class Block:
    """An arm of a ladder or a stage of a cascade."""

    form: str
    input_node: str
    output_node: str
    """The signal path enters and leaves here; for a shunt arm the two are one."""
    reason: str = ""
    """Why the block does not have the form that was asked for."""
    input_minus: str = GROUND
    output_minus: str = GROUND
    """The negative line's nodes, in a balanced circuit."""


@dataclass(frozen=True)
class Port:
    """A pair of nodes, and the source or the load between them.

    A balanced input is driven in antiphase through half the resistance on each line, with the centre grounded.
    """

    plus: str
    minus: str = GROUND
    ohm: float | None = None
    """None is an open load, or a source of 0 Ω."""

    @property
    def nodes(self) -> tuple[str, str]:
        return self.plus, self.minus

    @property
    def is_balanced(self) -> bool:
        return self.minus != GROUND

    @property
    def name(self) -> str:
        """As `analyze` takes it."""
        return f"{self.plus},{self.minus}" if self.is_balanced else self.plus


@dataclass(frozen=True)
class Circuit:
    parts: tuple[Part, ...]
    opamps: tuple[OpAmp, ...] = ()
    blocks: tuple[Block, ...] = ()
    elements: tuple[Element, ...] = ()
    input: Port = Port("in")
    outputs: tuple[Port, ...] = (Port("out"),)
    """An output has the input's nodes in a ladder of one shunt arm."""
    models: Models = field(default_factory=Models)

    @property
    def output(self) -> Port:
        """The first, which is the one that a study of a single response looks at."""
        return self.outputs[0]

    @property
    def source_ohm(self) -> float:
        return self.input.ohm or 0.0

    @property
    def load_ohm(self) -> float | None:
        return self.output.ohm

    @property
    def port_names(self) -> dict[str, Port]:
        further = (f"out{number}" for number in range(3, len(self.outputs) + 1))
        return dict(zip(("in", "out", "out_high", *further), (self.input, *self.outputs), strict=False))

    @property
    def pins(self) -> dict[str, str]:
        """The node at each pin of the filter, in the order of filter.lib: in, in_n, out, out_n, out_high."""
        return {
            pin: node
            for name, port in self.port_names.items()
            for pin, node in ((name, port.plus), (f"{name}_n", port.minus))
            if pin == name or node != GROUND
        }

    @property
    def nodes(self) -> tuple[str, ...]:
        """Every node but ground, from the input on."""
        items: tuple[Port | Part | OpAmp | Element, ...]
        items = (self.input, *self.parts, *self.opamps, *self.elements, *self.outputs)
        return tuple(node for node in dict.fromkeys(node for item in items for node in item.nodes) if node != GROUND)

    @property
    def support(self) -> tuple[Part, ...]:
        """Those of `parts` that a single supply needs: its coupling, its bias and its divider."""
        blocks = {number for number, block in enumerate(self.blocks) if block.form in SUPPORT_FORMS}
        return tuple(part for part in self.parts if part.block in blocks)

    @property
    def own_parts(self) -> tuple[Part, ...]:
        """The others: the filter's own."""
        support = self.support
        return tuple(part for part in self.parts if part not in support)

    @property
    def values(self) -> Floats:
        return np.array([part.value for part in self.parts])

    @property
    def tolerances(self) -> Floats:
        """As fractions."""
        return np.array([part.tolerance / 100 for part in self.parts])

    @property
    def is_active(self) -> bool:
        return bool(self.opamps) or any(element.kind in "EFGH" for element in self.elements)

    @property
    def is_plain_rc(self) -> bool:
        """Whether it is a cascade that needed no op-amp: passive, but no ladder."""
        return not self.is_active and {part.kind for part in self.parts} == {"R", "C"}

    @property
    def drive(self) -> float:
        """The source voltage that puts 1 V on the first load through a wire. With it, v(out) is the insertion gain."""
        return 1 + (self.source_ohm / self.load_ohm if self.load_ohm else 0)

    def model_of(self, part: Part) -> PartModel:
        """What a library's entry does not state is as for the rest of its kind."""
        usual = self.models.of(part.kind)
        return part.model.filled_from(usual) if part.model and part.product else part.model or usual

    def admittance_of(self, part: Part, frequencies_hz: Floats) -> Complexes:
        """Return one part's admittance in siemens, with its loss and its parasitics."""
        s = 2j * np.pi * frequencies_hz
        if crystal := part.crystal:
            motional = crystal.motional_ohm + s * crystal.motional_h + 1 / (s * crystal.motional_f(part.value))
            return np.asarray(1 / motional + s * crystal.holder_f)
        model = self.model_of(part)
        ideal = {"R": part.value + 0 * s, "L": s * part.value, "C": 1 / (s * part.value)}[part.kind]
        in_series = model.series_ohm(part.kind, part.value) + s * model.lead_h(part.kind, part.value)
        return np.asarray(1 / (ideal + in_series) + s * model.winding_f(part.kind, part.value))

    def with_source(self, ohm: float) -> Self:
        return replace(self, input=replace(self.input, ohm=ohm or None))

    def with_opamp(self, model: OpAmpModel) -> Self:
        return replace(self, models=replace(self.models, opamp=model))

    def with_supply(self, volts: float) -> Self:
        """With the source behind a mid-rail reference, which is a short to a signal."""
        return replace(self, elements=(Element("Vcc", "V", volts, (SUPPLY, GROUND)),) if SUPPLY in self.nodes else ())

    def with_load(self, ohm: float | None) -> Self:
        """On every output."""
        return replace(self, outputs=tuple(replace(port, ohm=ohm) for port in self.outputs))

    def with_nodes_renamed(self, name: Callable[[str], str]) -> Self:
        def port(old: Port) -> Port:
            return Port(name(old.plus), name(old.minus), old.ohm)

        return replace(
            self,
            parts=tuple(replace(part, nodes=(name(part.nodes[0]), name(part.nodes[1]))) for part in self.parts),
            opamps=tuple(replace(opamp, nodes=tuple(map(name, opamp.nodes))) for opamp in self.opamps),
            blocks=tuple(
                replace(
                    block,
                    input_node=name(block.input_node),
                    output_node=name(block.output_node),
                    input_minus=name(block.input_minus),
                    output_minus=name(block.output_minus),
                )
                for block in self.blocks
            ),
            elements=tuple(replace(element, nodes=tuple(map(name, element.nodes))) for element in self.elements),
            input=port(self.input),
            outputs=tuple(map(port, self.outputs)),
        )

    def with_values(self, values: Iterable[float]) -> Self:
        parts = (replace(part, value=float(value)) for part, value in zip(self.parts, values, strict=True))
        return replace(self, parts=tuple(parts))

    def block_alone(self, block: int) -> Self:
        """One stage of a cascade with no load, driven by the circuit's source if it is the first and else by 0 Ω."""
        alone = replace(
            self,
            parts=tuple(replace(part, block=0) for part in self.parts if part.block == block),
            opamps=tuple(replace(opamp, block=0) for opamp in self.opamps if opamp.block == block),
            blocks=(self.blocks[block],),
            input=Port(
                self.blocks[block].input_node,
                self.blocks[block].input_minus,
                ohm=self.input.ohm if block == 0 else None,
            ),
            outputs=(Port(self.blocks[block].output_node, self.blocks[block].output_minus),),
        )
        if not self.support:
            return alone
        return replace(alone, elements=()).with_nodes_renamed(
            lambda node: GROUND if node in (REFERENCE, SUPPLY) else node
        )
