"""A maker's SPICE model of an op-amp."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from synth.circuit.catalogue import rails_of
from synth.errors import InputError
from synth.inputs.text import errors_at
from synth.spec.keys import Spec
from synth.spec.units import shown, suggestion
from synth.spice.reader.cards import Deck, read_deck, split_cards
from synth.spice.reader.definitions import count_elements, definitions_for
from synth.spice.reader.subcircuits import Subcircuit, sort_cards

_SPELLINGS = {
    "plus": ("in+", "+in", "inp"),
    "minus": ("in-", "-in", "inn", "inm"),
    "out": ("out", "output", "vout"),
    "top": ("v+", "+v", "vcc", "vdd", "vs+", "+vs"),
    "bottom": ("v-", "-v", "vee", "vss", "vs-", "-vs"),
    "0": ("0", "gnd"),
    "open": ("nc",),
}
_NODES = {spelling: node for node, spellings in _SPELLINGS.items() for spelling in spellings}
_OUR_NAMES = ("filter", "filter_opamp")


@dataclass(frozen=True)
class MakerModel:
    """It is stored in design.json, which anyone can edit, so it vets itself whenever one is made."""

    subckt: str
    pins: str
    """The role of each of the subcircuit's pins, in order, with spaces between."""
    supply_v: float
    """Each of the two rails."""
    text: str
    """The subcircuit and all that it needs."""
    centre_v: float = 0.0
    """Half way between the rails, which lie `supply_v` above and below it."""

    def __post_init__(self) -> None:
        top = sort_cards(Deck(split_cards(self.text, "opamp_model")))
        subcircuit = _chosen(top, self.subckt)
        count_elements(subcircuit, {})
        if clash := set(_OUR_NAMES) & set(top.children):
            raise InputError(f"opamp_model: synth's own netlist has a subcircuit {min(clash)}; rename the model's")
        if len(self.nodes) != len(subcircuit.pins):
            raise InputError(
                f"opamp_pins: it names {len(self.nodes)} pins, but {subcircuit.name} has {len(subcircuit.pins)}: "
                f"{' '.join(subcircuit.pins)}; give the role of each, in that order"
            )
        if not 0 < self.supply_v < math.inf:
            raise InputError(f"opamp_supply: {self.supply_v} V cannot power an op-amp; give a voltage above 0")
        object.__setattr__(self, "text", definitions_for([self.subckt], top))

    @property
    def nodes(self) -> tuple[str, ...]:
        """What each pin is joined to, inside the subcircuit that wraps the model."""
        roles = [_NODES.get(word) for word in re.findall(r"[^\s,;]+", self.pins.lower())]
        if None in roles or not {"plus", "minus", "out"} <= set(roles) or roles.count("out") > 1:
            raise InputError(
                f"opamp_pins: cannot read {shown(self.pins)}; give in+, in- and out, "
                "and v+, v-, gnd or nc for the others, in the order of the model's pins"
            )
        return tuple(f"open{k}" if role == "open" else str(role) for k, role in enumerate(roles, 1))


def load_maker_model(spec: Spec) -> MakerModel | None:
    """Read the op-amp model that the spec names, if it names one."""
    if spec.opamp_model is None:
        return None
    with errors_at("opamp_model"):
        top = sort_cards(read_deck(Path(spec.opamp_model), titled=False))
    subcircuit = _chosen(top, spec.opamp_subckt)
    # Counting first names a missing subcircuit by its line in the user's own file.
    count_elements(subcircuit, {})
    (low, high), text = rails_of(spec), definitions_for([subcircuit.name], top)
    return MakerModel(subcircuit.name, spec.opamp_pins, (high - low) / 2, text, (high + low) / 2)


def _chosen(top: Subcircuit, name: str | None) -> Subcircuit:
    names = [each.name for each in top.outermost()]
    if not top.children:
        raise InputError("opamp_model: it holds no .subckt; give the maker's plain, unencrypted SPICE model")
    if name is None and len(names) != 1:
        raise InputError(f"opamp_subckt: missing, and the model holds {', '.join(names[:12])}; name one of them")
    found = top.find(name or names[0])
    if found is None or not re.fullmatch(r"[\w.+/-]+", found.name, re.ASCII):
        hint = suggestion(name or "", names)
        raise InputError(f"opamp_subckt: cannot use {shown(name or names[0])}; {hint}it holds {', '.join(names[:12])}")
    return found
