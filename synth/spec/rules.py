"""From what a user wrote to a Spec whose keys agree with each other."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

from synth.errors import InputError
from synth.spec import shape_rules
from synth.spec.keys import DEFAULT_OPAMP_GAIN_DB, DEFAULT_OPAMP_ROUT, EDGE_KEYS, KEYS, KIND_NAMES, Spec, edge_count
from synth.spec.reading import band_from_edges, find_key, named_values, read_values
from synth.spec.roots import with_system_unpacked
from synth.spec.topologies import CRYSTAL, PASSIVE, TOPOLOGIES
from synth.spec.units import HALF_POWER_DB, either, format_hz, format_quantity, ripple_for_return_loss

_RIPPLED = ("chebyshev", "elliptic")
_WITH_ZEROS = ("inverse-chebyshev", "elliptic")
_FILLED_IN = {"opamp_gain": DEFAULT_OPAMP_GAIN_DB, "opamp_rout": DEFAULT_OPAMP_ROUT}
"""Defaults that a design.json spells out."""

_NESTING = {
    "lowpass": "the stopband must lie above the {0}",
    "highpass": "the stopband must lie below the {0}",
    "bandpass": "the {0} edges must lie between the stopband edges",
    "bandstop": "the stopband edges must lie between the {0} edges",
}


def make_spec(raw: Mapping[str, object]) -> Spec:
    """Read and check raw keys and values. A value of None is a key left out.

    Keys that contradict each other are refused here. Whether they are enough to design from is for
    `require_response` to say, and no file is opened.
    """
    clean = read_values(with_system_unpacked(named_values(raw.items())))
    if "delay" in clean and clean.get("family", "auto") == "auto":
        clean["family"] = "bessel"
    if clean.keys() & {"poles", "zeros"} and clean.get("family", "auto") == "auto":
        clean["family"] = "custom"
    if clean.keys() & set(shape_rules.FIGURES) and clean.get("topology", "auto") == "auto":
        clean["topology"] = CRYSTAL[0]
    if clean.get("band") == "crossover":
        clean = shape_rules.CROSSOVER_DEFAULTS | clean
    at_default = (name for name, value in clean.items() if KEYS[name].default_yields and value == KEYS[name].default)
    spec = Spec(**clean, stated_defaults=frozenset(at_default))
    if spec.topology in CRYSTAL:
        spec = replace(spec, band=spec.band or "bandpass")
        _refuse(shape_rules.crystal_faults(spec))
    _refuse(shape_rules.centre_faults(spec))
    spec = replace(spec, cutoff=spec.cutoff or spec.edges_about_center)
    spec = replace(spec, band=spec.band or _band_from_edges(spec))
    for faults in (
        shape_rules.two_way_faults,
        _edge_faults,
        _level_faults,
        shape_rules.step_faults,
        shape_rules.time_faults,
        shape_rules.root_faults,
        _balance_faults,
        _circuit_faults,
        _study_faults,
        _family_faults,
    ):
        _refuse(faults(spec))
    return spec


def require_response(spec: Spec) -> None:
    """Refuse a spec that holds too little to design from."""
    gaps = (
        shape_rules.two_way_gaps if spec.is_two_way else shape_rules.crystal_gaps if spec.topology in CRYSTAL else _gaps
    )
    _refuse(gaps(spec))
    if spec.max_loss is not None and spec.source == 0 and spec.load == "open":
        raise InputError("max_loss: it asks for a passive filter, which needs a source above 0 Ω or a load; give one")


def _refuse(faults: Iterator[str]) -> None:
    """Only the first fault is told, so each rule may count on those before it."""
    if fault := next(faults, None):
        raise InputError(fault)


def _band_from_edges(spec: Spec) -> str:
    passing, stopping = spec.passband or spec.cutoff, spec.stopband
    if passing and spec.reject and not stopping:
        return shape_rules.band_from_steps(spec)
    return "lowpass" if spec.delay and not (passing or stopping) else band_from_edges(passing, stopping)


def _edges_text(edges_hz: tuple[float, ...]) -> str:
    return " and ".join(format_hz(edge, 7) for edge in edges_hz)


def _db(level_db: float) -> str:
    return format_quantity(level_db, "dB", 5)


def _edge_faults(spec: Spec) -> Iterator[str]:
    placed = [name for name in ("passband", "cutoff", "delay") if getattr(spec, name)]
    if len(placed) > 1:
        yield f"{placed[1]}: it stands in place of {placed[0]}; give only one of them"
    if spec.delay and spec.family != "bessel":
        yield f"delay: only a Bessel filter is set by its delay, and family is {spec.family}; give cutoff instead"
    if spec.delay and spec.band != "lowpass":
        yield f"delay: only a lowpass is set by its delay, and band is {spec.band}; give cutoff instead"
    for name in EDGE_KEYS:
        edges = getattr(spec, name)
        if edges and spec.band and len(edges) != edge_count(spec.band):
            need = "two edges, as [low, high]" if len(edges) == 1 else "one edge"
            yield f"{name}: a {spec.band} has {need}, not {_edges_text(edges)}; change {name} or band"
        if len(edges) == 2 and edges[0] >= edges[1]:
            yield f"{name}: the edges are {_edges_text(edges)}; give two different edges, the lower first"
    passing, stopping = spec.passband or spec.cutoff, spec.stopband
    if passing and stopping:
        inner, outer = (passing, stopping) if spec.band in ("highpass", "bandpass") else (stopping, passing)
        if any(low >= high for low, high in pairwise((outer[0], *inner, *outer[1:]))):
            cause = "equals" if set(passing) & set(stopping) else "does not fit"
            yield (
                f"stopband: {_edges_text(stopping)} {cause} the {placed[0]}, {_edges_text(passing)}; "
                f"in a {spec.band} {_NESTING[spec.band].format(placed[0])}, with a gap for the transition"
            )
    if spec.up_to and spec.up_to <= (top_hz := max(passing + stopping, default=0)):
        yield (
            f"up_to: {format_hz(spec.up_to)} must lie above the highest edge, {format_hz(top_hz)}; "
            "raise it or leave it out"
        )


def _level_faults(spec: Spec) -> Iterator[str]:
    for name, band in (("ripple", "bandstop"), ("attenuation", "bandpass")):
        if len(getattr(spec, name)) == 2 and spec.band not in ("", band, "diplexer"):
            yield f"{name}: two values are for the two sides of a {band}, and this is a {spec.band}; give one"
    if not spec.attenuation:
        return
    least_db = min(spec.attenuation)
    if spec.ripple and max(spec.ripple) >= least_db:
        yield (
            f"ripple: {_db(max(spec.ripple))} must be less than the attenuation, {_db(least_db)}; "
            "lower it, or swap the two if they are mixed up"
        )
    if spec.return_loss and not spec.ripple and (ripple_db := ripple_for_return_loss(spec.return_loss)) >= least_db:
        yield f"return_loss: it allows {_db(ripple_db)} of ripple, no less than the attenuation; raise one of them"
    at_half_power = spec.cutoff or (spec.passband and spec.order and not (spec.ripple or spec.return_loss))
    if at_half_power and least_db <= HALF_POWER_DB:
        yield f"attenuation: {_db(least_db)} must be more than the {_db(HALF_POWER_DB)} at the edge; raise it"


def _circuit_faults(spec: Spec) -> Iterator[str]:
    passive_needs = [name for name in ("max_loss", "return_loss") if getattr(spec, name) is not None]
    if spec.is_active and passive_needs:
        yield (
            f"{passive_needs[0]}: it is asked of passive filters, and {spec.topology} is active; "
            "leave it out, or choose topology ladder"
        )
    if spec.is_active and spec.load == "auto":
        yield f"load: auto is for passive filters, and {spec.topology} is active; give ohms or open"
    if spec.gain and spec.topology in PASSIVE:
        yield (
            f"gain: a {spec.topology} filter is passive, and has no gain to set; "
            "leave it out and limit the loss with max_loss, or choose an active topology"
        )
    if spec.gain and (passive_needs or spec.load == "auto"):
        other = passive_needs[0] if passive_needs else "load = auto"
        yield f"gain: it needs an active filter, and {other} needs a passive one; leave one of them out"
    if spec.topology in PASSIVE and spec.source == 0 and spec.load == "open":
        yield "source: with 0 Ω and an open load nothing damps a passive filter; give a source above 0 Ω or a load"
    if spec.return_loss and (spec.source == 0 or spec.load == "open"):
        yield "return_loss: a 0 Ω source or an open load reflects everything; give both in ohms, or leave it out"
    able = [name for name, listing in TOPOLOGIES.items() if spec.band in ("", *listing.bands)]
    if spec.topology not in ("auto", *able):
        yield f"topology: there is no {spec.topology} {spec.band}; choose {either(able)}"


def _study_faults(spec: Spec) -> Iterator[str]:
    if spec.target_yield and spec.samples == 0:
        yield "target_yield: with samples = 0 no yield is estimated; raise samples, or leave target_yield out"
    if len(spec.temperature) == 2 and spec.temperature[0] > spec.temperature[1]:
        yield "temperature: the range runs backwards; give it as [low, high]"
    for ref, _ in spec.part_tolerance:
        if key := find_key(ref):
            yield f"part_tolerance: {key[0]} is a key, not a part; in TOML, move it above the [part_tolerance] line"


def _family_faults(spec: Spec) -> Iterator[str]:
    if spec.family == "linkwitz-riley" and (spec.order or 0) % 2:
        yield f"order: a Linkwitz-Riley filter is a Butterworth twice, so its order is even; {spec.order} is not"
    if spec.curve_band and not spec.curve_band[0] < spec.curve_band[-1]:
        yield "curve_band: give two frequencies, as [from, to], the lower first"


def _gaps(spec: Spec) -> Iterator[str]:
    if spec.family == "custom" and not spec.poles:
        yield "poles: missing, and family custom needs them; give poles, in rad/s"
    if spec.has_mask or spec.family == "custom":
        return
    has_ripple = bool(spec.ripple or spec.return_loss)
    mask = {"passband": spec.passband, "stopband": spec.stopband, "ripple": has_ripple, "attenuation": spec.attenuation}
    if spec.reject:
        del mask["stopband"], mask["attenuation"]
    missing = ", ".join(name for name, given in mask.items() if not given)
    if spec.family == "optimal":
        yield f"{missing}: missing; family optimal is placed for a full mask: passband, ripple, and reject or stopband"
    if not spec.order:
        if spec.cutoff:
            yield "order: missing, and cutoff needs it; give order, or passband, stopband, ripple and attenuation"
        if spec.delay:
            yield "order: missing, and delay needs it; give order"
        yield f"{missing}: missing; give passband, stopband, ripple and attenuation, or else order and cutoff"
    if spec.family == "auto":
        yield f"family: auto chooses by a full mask, which lacks {missing}; complete it, or name a family"
    if not (spec.passband or spec.cutoff or spec.delay):
        if not (spec.family == "inverse-chebyshev" and spec.stopband and spec.attenuation):
            yield "passband: missing; with order, give passband or cutoff to place the edge"
        if not spec.band:
            yield "band: two stopband edges alone fit a bandpass and a bandstop; give band"
    if spec.family in _RIPPLED and not has_ripple:
        yield f"ripple: missing, and family {spec.family} needs it; give ripple, or choose family butterworth"
    if spec.family in _WITH_ZEROS and not (spec.attenuation or spec.stopband):
        yield f"attenuation: missing, and family {spec.family} needs it; give attenuation or stopband"


def idle_keys(spec: Spec, topology: str) -> dict[str, str]:
    """Each key that was set and has no effect on this form of circuit, with the circumstance."""
    reasons = dict(_overruled_keys(spec, topology))
    reasons |= {name: f"on a {topology} filter" for name, key in KEYS.items() if topology not in key.applies_to}
    return {
        name: reasons[name]
        for name, key in KEYS.items()
        if name in reasons and getattr(spec, name) not in (key.default, _FILLED_IN.get(name, key.default))
    }


def _overruled_keys(spec: Spec, topology: str) -> Iterator[tuple[str, str]]:
    """The keys that other keys leave without effect, each with the reason."""
    if spec.band != "crossover":
        yield "sum_tolerance", "without band crossover"
    if spec.is_two_way:
        for name in ("margin", "gain_tolerance"):
            yield name, f"on a {spec.band}"
    elif not spec.has_mask:
        yield "margin", "without a full mask of passband, stopband, ripple and attenuation"
        if not spec.passband and spec.family not in _RIPPLED and topology not in CRYSTAL:
            yield "ripple", f"on family {spec.family} without a passband edge"
        if spec.family not in _WITH_ZEROS and not (spec.stopband and spec.attenuation):
            yield "stopband", f"on family {spec.family} without attenuation"
            yield "attenuation", f"on family {spec.family} without a stopband edge"
    if spec.family != "custom":
        for name in ("gain_at", "curve_tolerance", "curve_band"):
            if (name, spec.band) != ("curve_tolerance", "crossover"):
                yield name, f"on family {spec.family}"
    else:
        unused = (
            ("curve_tolerance", "curve_band") if spec.has_mask else ("passband", "stopband", "ripple", "attenuation")
        )
        for name in unused:
            yield name, f"on family custom {'with' if spec.has_mask else 'without'} a full mask"
        for name in ("order", "cutoff", "margin"):
            yield name, "on family custom"
    if not spec.opamp_model:
        for name in ("opamp_subckt", "opamp_pins", "opamp_supply"):
            yield name, "without opamp_model"
    elif spec.supply:
        yield "opamp_supply", "beside supply"
    if not spec.temperature:
        for part in KIND_NAMES.values():
            yield f"{part}_tempco", "without temperature"
    if spec.samples == 0:
        yield "distribution", "with samples = 0"
    if not spec.is_rounded(topology):
        yield "combine", "with exact values"


def _balance_faults(spec: Spec) -> Iterator[str]:
    if not spec.balanced:
        return
    able = [name for name, listing in TOPOLOGIES.items() if listing.can_be_balanced]
    if spec.topology not in ("auto", *able):
        yield f"balanced: there is no balanced {spec.topology} form; choose topology {either(able)}"
    if spec.is_two_way:
        yield f"balanced: there is no balanced {spec.band}; leave balanced out, or design each side as its own filter"
    if spec.equal:
        yield "equal: a balanced stage has parts in each line and between them, which cannot be equal; leave it out"
    if spec.trim:
        yield "trim: an adjustable part in one line would upset the balance; leave trim out, and set target_yield"
    if spec.opamp_model:
        yield (
            "opamp_model: a maker's model is read as a single-ended op-amp, and this filter is balanced; "
            "give opamp_gbw, or name a fully differential amplifier in opamp"
        )
