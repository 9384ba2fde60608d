"""The first step: the families, topologies and orders to try for a spec, the most promising first."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

from synth.analysis.soundness import LEAST_LOAD_OHM
from synth.analysis.sweep import judge_function
from synth.approximation.approximation import Approximation, TwoWay
from synth.approximation.families import BY_NAME
from synth.approximation.fit import least_order, lowpass_mask
from synth.approximation.transfer import natural_hz
from synth.approximation.two_way import two_way_responses
from synth.errors import InputError, UnrealizableError
from synth.mask.quantities import Attenuation, Ripple
from synth.pipeline.facts import Fact, FallenBack, FamilyChosen, OnlyPlacedZeros, PartsSaved, TopologyChosen
from synth.realization.cascade.variants import Variant
from synth.realization.topologies import TOPOLOGIES, Topology
from synth.spec.keys import ACTIVE, KEYS, MAX_ORDER, PASSIVE, Spec
from synth.spec.two_way_rules import one_output_only, two_way_faults

_ACTIVE_BELOW_HZ = 100e3
_LOW_OHM = 600.0
"""Between a source and a load of this much or less, a filter is usually passive."""
_NARROW = 0.1
"""A band-pass narrower than this share of its lower edge gives a plain ladder absurd values."""
_COUPLED_UP_TO = 0.35
"""Up to this share, coupled resonators are worth a try beside it."""
_SPLITS, _WIDE = 1.5, 3.0
"""With edges this far apart, a band-pass may be a high-pass and a low-pass; with these, it usually is."""
_LONG_FILTER = 9
_ZEROS_PAY = 0.7
"""Transmission zeros cost half as many parts again, so they must cut the order to this share."""
_MORE_TO_EXIST = 6
"""How far above the least order to look for a ladder that has no negative part."""
_RIVALS = ("chebyshev", "elliptic")
"""No other classical family has a lower order than the first without zeros, or than the second with them."""

_REQUIREMENT_KEYS = ("gain", "max_loss", "return_loss")
_PART_KEYS = ("opamp", "opamp_gbw", "opamp_model", "inductor_q", "inductor_srf", "inductance", "first", "equal")


@dataclass(frozen=True)
class Plan:
    """One circuit to try."""

    spec: Spec
    """With its family and its topology named. Its `order` stays the user's."""
    order: int
    reasons: tuple[Fact, ...] = ()
    ideal: Approximation | TwoWay | None = None
    """Where the family and the order do not settle the response."""
    variant: Variant = field(default_factory=Variant)

    @property
    def form(self) -> tuple[Spec, Variant]:
        """What plans share that differ only in their order."""
        return self.spec, self.variant

    @property
    def is_fallback(self) -> bool:
        """Whether it is worth building only if no other form meets the spec."""
        return any(isinstance(reason, FallenBack) for reason in self.reasons)

    @property
    def topology(self) -> Topology:
        topology = TOPOLOGIES[self.spec.topology]
        # A diplexer's plans are one part apart, and all are worth a try.
        return replace(topology, more_orders=MAX_ORDER) if self.spec.is_two_way else topology


def plans_for(spec: Spec) -> list[Plan]:
    """Each form at its least order and those above. Which of them are worth building is for the selection to say."""
    if spec.is_two_way:
        return _two_way_plans(spec)
    plans = []
    for named, reasons in forms_for(spec):
        least = TOPOLOGIES[named.topology].least_order(named)
        top = least if spec.order or spec.family == "custom" else min(least + _MORE_TO_EXIST, MAX_ORDER)
        plans += [Plan(named, order, reasons) for order in range(least, top + 1, BY_NAME[named.family].order_step)]
    return plans


def _two_way_plans(spec: Spec) -> list[Plan]:
    # Advice tries changes that have not been through the rules.
    if fault := next(two_way_faults(spec), None):
        raise InputError(fault)
    is_diplexer, reasons = spec.band == "diplexer", list[Fact]()
    if spec.family == "auto":
        spec = replace(spec, family="chebyshev" if is_diplexer else "linkwitz-riley")
    if spec.topology == "auto":
        kind = _active_or_passive(spec)
        spec, reasons = replace(spec, topology="ladder" if is_diplexer else kind.topology), [kind] * (not is_diplexer)
    return [Plan(spec, ideal.order, tuple(reasons), ideal) for ideal in two_way_responses(spec)]


def forms_for(spec: Spec) -> list[tuple[Spec, tuple[Fact, ...]]]:
    """The spec with its family and its topology named, and why. Later ones are for when the first fails."""
    if spec.is_two_way:
        raise InputError(one_output_only(spec, "a prototype"))
    found = []
    for family, family_reason in _families(spec):
        named = replace(spec, family=family)
        for topology, reason in _topologies(named):
            found.append((replace(named, topology=topology), tuple(filter(None, (family_reason, reason)))))
    return found


def _families(spec: Spec) -> list[tuple[str, Fact | None]]:
    if spec.family != "auto":
        return [(spec.family, None)]
    if not spec.reject or spec.topology == "coupled-resonator":
        return _classical_families(spec)
    counts = {family: _least_parts(replace(spec, family=family)) for family in ("optimal", *_RIVALS)}
    rival = min(_RIVALS, key=lambda family: counts[family] or math.inf)
    parts, rival_parts = counts["optimal"], counts[rival]
    if parts and not rival_parts:
        return [("optimal", OnlyPlacedZeros())]
    if parts and rival_parts and parts < rival_parts:
        return [("optimal", PartsSaved(parts, rival, rival_parts)), (rival, FallenBack("family", rival, "optimal"))]
    return _classical_families(spec)


def _least_parts(spec: Spec) -> int | None:
    """Of a named family's likeliest form, at the least order at which the ideal response meets the mask."""
    spec = replace(spec, topology=_topologies(spec)[0][0])
    topology = TOPOLOGIES[spec.topology]
    with suppress(InputError):
        least = topology.least_order(spec)
        for order in range(least, 1 + (spec.order or min(least + _MORE_TO_EXIST, MAX_ORDER))):
            with suppress(UnrealizableError):
                exact = topology.realize(spec, order)
                others = {type(each) for each in exact.mask.requirements if not isinstance(each, Ripple | Attenuation)}
                amplitudes = exact.mask.without(*others)
                if judge_function(exact.ideal.transfer_function, amplitudes).meets_spec:
                    return len(exact.circuit.parts) + len(exact.circuit.opamps)
    return None


def _classical_families(spec: Spec) -> list[tuple[str, Fact | None]]:
    mask, orders = lowpass_mask(spec), {}
    for family in ("butterworth", "chebyshev"):
        with suppress(InputError):
            orders[family] = least_order(family, mask)
    flat, steep = (orders.get(family, MAX_ORDER + 1) for family in ("butterworth", "chebyshev"))
    orders["elliptic"], makes_zeros = least_order("elliptic", mask), spec.topology != "coupled-resonator"
    if flat <= (spec.order or steep + 1) and (flat <= steep or _has_opamps_for(spec, flat)):
        first = FamilyChosen("butterworth", "gentle", tuple(orders.items()))
    elif makes_zeros and steep > (spec.order or max(_LONG_FILTER, orders["elliptic"] / _ZEROS_PAY)):
        first = FamilyChosen("elliptic", "narrow", tuple(orders.items()))
    else:
        first = FamilyChosen("chebyshev", "shorter", tuple(orders.items()))
    second = "elliptic" if first.family == "chebyshev" else "chebyshev"
    if second not in orders or (second == "elliptic" and not makes_zeros):
        return [(first.family, first)]
    return [(first.family, first), (second, FallenBack("family", second, first.family))]


def _has_opamps_for(spec: Spec, order: int) -> bool:
    """At one for each pair of poles."""
    topology = _active_or_passive(spec).topology if spec.topology == "auto" else spec.topology
    pairs = order if spec.band in ("bandpass", "bandstop") else order // 2
    return spec.max_opamps is None or topology not in ACTIVE or pairs <= spec.max_opamps


def _topologies(spec: Spec) -> list[tuple[str, Fact | None]]:
    """For a spec whose family is named: the likeliest form, those to weigh against it for yield, and fall-backs."""
    if spec.topology != "auto":
        return [(spec.topology, None)]
    kind = _active_or_passive(spec)
    if spec.balanced and kind.topology in ACTIVE:
        return [("mfb", replace(kind, topology="mfb", why_form="balanced"))]
    if spec.family == "custom":
        return _custom_forms(spec, kind)
    first, rivals, fallbacks = (_active_forms if kind.topology in ACTIVE else _passive_forms)(spec, kind)
    fallbacks = list(dict.fromkeys(rivals + fallbacks)) if spec.max_opamps and first.topology in ACTIVE else fallbacks
    rivals = rivals if spec.prefer == "yield" and spec.is_rounded(first.topology) else []
    return [
        (first.topology, first),
        *((rival, replace(kind, topology=rival, why_form="yield")) for rival in rivals),
        *((other, FallenBack("topology", other, first.topology)) for other in fallbacks if other not in rivals),
    ]


def _custom_forms(spec: Spec, kind: TopologyChosen) -> list[tuple[str, Fact | None]]:
    """A cascade makes any poles and zeros, so it stands in where no key insists on a ladder."""
    if kind.topology in ACTIVE:
        rivals = ["mfb"] * (spec.prefer == "yield" and spec.is_rounded(kind.topology))
        return [(kind.topology, kind), *((rival, replace(kind, topology=rival, why_form="yield")) for rival in rivals)]
    cascades = ("mfb",) if spec.balanced else ACTIVE[:2]
    fallbacks = cascades if kind.why_kind in ("high", "low resistances") else ()
    return [(kind.topology, kind), *((other, FallenBack("topology", other, kind.topology)) for other in fallbacks)]


def _active_forms(spec: Spec, kind: TopologyChosen) -> tuple[TopologyChosen, list[str], list[str]]:
    edges = spec.passband or spec.cutoff or spec.stopband
    if BY_NAME[spec.family].has_zeros or spec.band == "bandstop":
        return replace(kind, topology="state-variable", why_form="notches"), [], []
    if spec.band != "bandpass":
        # An MFB high-pass has a capacitor for its input, and more parts.
        return replace(kind, why_form="fewest"), ["mfb"] * (spec.band == "lowpass"), ["state-variable"]
    if edges[1] > _WIDE * edges[0] and spec.is_rounded(kind.topology):
        return replace(kind, why_form="fewest"), ["mfb"], ["state-variable"]
    rivals = ["sallen-key"] * (edges[1] > _SPLITS * edges[0]) + ["state-variable"]
    return replace(kind, topology="mfb", why_form="bandpass"), rivals, ["state-variable"]


def _passive_forms(spec: Spec, kind: TopologyChosen) -> tuple[TopologyChosen, list[str], list[str]]:
    edges = spec.passband or spec.cutoff or spec.stopband
    rules_out = BY_NAME[spec.family].has_zeros or spec.first or spec.source == 0 or spec.load == "open"
    if spec.band != "bandpass" or rules_out:
        return kind, [], []
    if spec.inductance or edges[1] - edges[0] < _NARROW * edges[0]:
        return replace(kind, topology="coupled-resonator", why_form="narrow"), [], ["ladder"]
    return kind, ["coupled-resonator"] * (edges[1] - edges[0] < _COUPLED_UP_TO * edges[0]), []


def _active_or_passive(spec: Spec) -> TopologyChosen:
    """Requirements decide first, then the terminations, then the parts that the spec names, then the frequency."""
    active, passive = ACTIVE[0], PASSIVE[0]
    if spec.source == 0 and spec.load == "open":
        return TopologyChosen(active, "undamped")
    if spec.load == "auto":
        return TopologyChosen(passive, "free load")
    for names in (_REQUIREMENT_KEYS, _PART_KEYS):
        for group in (ACTIVE, PASSIVE):
            for name in names:
                if set(KEYS[name].applies_to) <= set(group) and getattr(spec, name) != KEYS[name].default:
                    return TopologyChosen(group[0], "key", key=name)
    # Stated beside the resistors' values, the inductors' only say what is in stock.
    if spec.states("inductors") and not spec.states("resistors"):
        return TopologyChosen(passive, "key", key="inductors")
    corners_hz = tuple(map(natural_hz, spec.poles))
    top_hz = max(spec.passband or spec.cutoff or spec.stopband or corners_hz or (1 / (math.pi * (spec.delay or 1)),))
    if top_hz >= _ACTIVE_BELOW_HZ:
        return TopologyChosen(passive, "high", top_hz=top_hz)
    if isinstance(spec.load, float) and spec.load <= _LOW_OHM and spec.source:
        return TopologyChosen(passive, "low resistances")
    if isinstance(spec.load, float) and spec.load < LEAST_LOAD_OHM:
        return TopologyChosen(passive, "low load")
    return TopologyChosen(active, "low", top_hz=top_hz)
