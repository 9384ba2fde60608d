"""The protocol that every circuit form follows, and what the forms share.

A form is one folder here and one row in `spec/topologies.py`. Nothing outside its folder knows how it is built.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Literal, NamedTuple

from synth.analysis.stages import StageReport
from synth.approximation.approximation import Approximation, Ideal, OneWay
from synth.approximation.custom import custom_response
from synth.approximation.fit import LEAST_RIPPLE_DB, least_order, lowpass_mask
from synth.approximation.optimal import fit as optimal
from synth.approximation.phase.search import Sections
from synth.approximation.target import approximate, target_mask
from synth.circuit.catalogue import models_for
from synth.circuit.circuit import Circuit
from synth.circuit.models import Models
from synth.errors import UnrealizableError
from synth.mask.mask import Mask
from synth.notes import Note
from synth.spec.keys import Spec
from synth.spec.topologies import TOPOLOGIES

_USUAL_OHM = 50.0


@dataclass(frozen=True)
class Realization:
    """A circuit with exact values and the spec's models, with the response that it makes and the mask for it."""

    ideal: Ideal
    mask: Mask
    circuit: Circuit
    stages: tuple[StageReport, ...] = ()
    """As planned, where the circuit is a chain of stages."""
    notes: tuple[Note, ...] = ()


class Offer(NamedTuple):
    """One way in which a form would make a spec's filter."""

    standing: Literal["first", "rival", "fall-back"]
    """Rivals are weighed against the first choice for their yield. A fall-back is for when they all miss."""
    why: str = ""
    """A clause for the note on the choice."""
    variant: object = None
    """Anything that tells `build` which of several circuits is meant. None is the usual one."""


class TooManyOpampsError(UnrealizableError):
    def __init__(self, most: int, needed: int) -> None:
        super().__init__("max_opamps", f"it takes {needed} op-amps, and {most} are allowed", "")
        self.needed = needed


class Topology(ABC):
    """A circuit form. Except in `offers`, each spec that it is given names this form and a family."""

    more_orders = 2
    """How many orders above the textbook's are worth a try."""
    is_exact = True
    """Whether ideal parts give the ideal response. If not, even exact values need centring."""
    makes_zeros = True
    """Whether it can have finite transmission zeros."""
    fixed_kinds = ""
    """The kinds of part that keep their values in the search."""
    matches_ends = False
    """Whether it passes all the power between unequal terminations, which a wire does not."""

    def __init__(self, name: str) -> None:
        self.name = name

    def offers(self, spec: Spec) -> list[Offer]:
        """Say how well the form suits a spec, which names this form or `auto`. An empty list declines it."""
        return [Offer("first")] if spec.topology == self.name else []

    def least_order(self, spec: Spec) -> int:
        """Return the spec's own order, or else the least at which ideal parts meet its mask."""
        return order_for(spec)

    def response(self, spec: Spec, order: int | None) -> tuple[Ideal, Mask]:
        """Return the ideal response and its mask, without making a circuit."""
        ideal = ideal_for(spec, order)
        return ideal, mask_for(spec, ideal)

    @abstractmethod
    def textbook(self, spec: Spec, order: int, ideal: Approximation | None = None) -> Realization:
        """Make the circuit as a textbook would, for the family's response or for the `ideal` that is given.

        It raises UnrealizableError if there is no such circuit.
        """

    def build(self, spec: Spec, order: int, ideal: Approximation | None, variant: object) -> Realization:
        """Make the circuit that the search starts from. A form may adapt the textbook's to real parts here."""
        return self.textbook(spec, order, ideal)

    def sections(self, spec: Spec) -> Sections | None:
        """Say what the form can make for a limit on delay or overshoot. None leaves its response as it is."""
        return None

    def ties(self, spec: Spec, circuit: Circuit) -> list[list[str]]:
        """Return the references of the parts that must share a value, in groups."""
        return []

    def inverts(self, circuit: Circuit) -> bool:
        return False

    def notes(self, spec: Spec, ideal: Ideal, circuit: Circuit, mask: Mask) -> Iterable[Note]:
        """Say what the builder of this form should know about these very parts."""
        return ()

    def ways_out(self, spec: Spec) -> Iterator[tuple[str, object]]:
        """Suggest keys and values for a spec that has no circuit at any order. Each is tried before it is told."""
        return iter(())


@cache
def topology_named(name: str) -> Topology:
    kind: type[Topology] = import_module(f"synth.realization.{TOPOLOGIES[name].folder}.topology").TOPOLOGY
    return kind(name)


@dataclass(frozen=True)
class Terminations:
    source_ohm: float
    load_ohm: float | None
    """None is open."""
    free_load: bool = False
    """The load is whatever the prototype asks for."""

    @property
    def mismatch(self) -> float | None:
        """The reflection where the filter is a wire. None if an end is ideal or free, and so sets no condition."""
        if self.free_load or not self.source_ohm or self.load_ohm is None:
            return None
        return (self.load_ohm - self.source_ohm) / (self.load_ohm + self.source_ohm)


def terminations(spec: Spec) -> Terminations:
    active = spec.is_active
    source = spec.source if spec.source is not None else 0.0 if active else _USUAL_OHM
    load = spec.load if spec.load is not None else "open" if active else _USUAL_OHM
    if load == "auto":
        return Terminations(source, source or _USUAL_OHM, free_load=True)
    return Terminations(source, None if isinstance(load, str) else load)


def most_ripple_db(spec: Spec) -> float:
    """What return_loss leaves of a ladder's ripple once unequal terminations have had their share."""
    mismatch = terminations(spec).mismatch if spec.return_loss else None
    ratio = (1 - mismatch**2) / (1 - 10 ** (-(spec.return_loss or 0) / 10)) if mismatch else 0.0
    return max(10 * math.log10(ratio), LEAST_RIPPLE_DB) if ratio > 1 else math.inf


def order_for(spec: Spec, ripple_db: float = math.inf) -> int:
    """The spec's own, or the least at which ideal parts meet its mask with no more ripple than this."""
    if spec.family == "custom":
        return custom_response(spec).order
    if optimal.is_placed(spec):
        return spec.order or optimal.least_order(optimal.stepped_mask(spec, ripple_db))
    return spec.order or least_order(spec.family, lowpass_mask(spec, ripple_db))


def ideal_for(spec: Spec, order: int | None = None) -> OneWay:
    """The response that a cascade makes, or a textbook shows."""
    if spec.family == "custom":
        return custom_response(spec)
    if optimal.is_placed(spec):
        return next(optimal.placed_responses(spec, order or order_for(spec)))
    return approximate(spec, spec.family, order)


def mask_for(spec: Spec, ideal: Ideal) -> Mask:
    return target_mask(spec, active=spec.is_active, response=ideal if isinstance(ideal, Approximation) else None)


def models_at_edge(spec: Spec, ideal: Ideal) -> Models:
    """Return the spec's models, with each Q stated at the passband's edge, or at its centre."""
    edges = spec.passband or spec.cutoff or ideal.ripple_edge_hz
    return models_for(spec, math.sqrt(edges[0] * edges[-1]), active=spec.is_active)


def top_edge_hz(spec: Spec, ideal: Ideal) -> float:
    return max(spec.passband or spec.cutoff or ideal.ripple_edge_hz)
