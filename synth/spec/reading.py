"""From raw values to clean ones, with the ambiguities that only another key can settle or reveal."""

from collections.abc import Mapping
from typing import Any

from synth.errors import InputError
from synth.spec.keys import EDGE_KEYS, KEYS, edge_count
from synth.spec.names import unit_of
from synth.spec.pairs import CountError, may_be_a_list
from synth.spec.topologies import TWO_WAY
from synth.spec.two_way_rules import THREE_WAY
from synth.spec.units import AmbiguousError, format_hz, read_quantity
from synth.spec.values import OneOrTwo, Quantity

_TWO_SIDED = {"ripple": "bandstop", "attenuation": "bandpass"}
_OF_EACH_SIDE = ("cutoff", "load", "gain", "max_loss", "return_loss", "curve_tolerance")
"""A user may well give these once for each way of a diplexer or a crossover."""
_SLIP_RATIO = 1e6
"""A frequency written in mHz that lies this far below an edge was more likely meant in MHz."""


def read_values(raw: Mapping[str, object]) -> dict[str, Any]:
    """Clean values from raw ones that are under their keys' own names."""
    clean: dict[str, Any] = {}
    items: dict[str, list[object]] = {}

    def read(name: str, count: int | None) -> None:
        kind = KEYS[name].kind
        items[name] = kind.items(raw[name], count) if isinstance(kind, OneOrTwo) else [raw[name]]
        clean[name] = kind.read(items[name] if isinstance(kind, OneOrTwo) else raw[name])

    # First what is plain. Then the band and the other edges tell whether `45,55` is one value or two; failing
    # that, a text with only one likely count takes it, and on the last try tells the rest.
    counts: dict[str, int | None] = {}
    for is_last_try in (False, False, True):
        for name in (name for name in KEYS if name in raw and name not in clean):
            try:
                read(name, _count_needed(name, clean) or counts.get(name))
            except ValueError as error:
                if is_last_try or not isinstance(error, CountError):
                    raise InputError(f"{name}: {error}") from None
                counts[name] = error.count
    _refuse_lists(raw, clean)
    _refuse_millihertz_slips(items, clean)
    return clean


def band_from_edges(passing: tuple[float, ...], stopping: tuple[float, ...]) -> str:
    """The band that these passband and stopband edges imply; empty where they fit more than one."""
    if not passing and len(stopping) != 1:
        return ""
    stop_is_higher = not (passing and stopping) or stopping[-1] >= passing[-1]
    if len(passing or stopping) == 2:
        return "bandpass" if stop_is_higher else "bandstop"
    return "lowpass" if stop_is_higher else "highpass"


def _count_needed(name: str, clean: Mapping[str, Any]) -> int | None:
    passing = clean.get("passband") or clean.get("cutoff", ())
    band = clean.get("band") or band_from_edges(passing, clean.get("stopband", ()))
    edges = edge_count(band) if band else next((len(clean[key]) for key in EDGE_KEYS if key in clean), None)
    if name in EDGE_KEYS:
        return edges
    if name in _TWO_SIDED and (edges == 1 or band not in ("", "diplexer", _TWO_SIDED[name])):
        return 1
    return None


def _refuse_lists(raw: Mapping[str, object], clean: Mapping[str, Any]) -> None:
    """Refuse a comma that was read as a decimal mark where the user may as well have meant two values."""
    for name, value in clean.items():
        kind = KEYS[name].kind
        each = kind.each if isinstance(kind, OneOrTwo) else kind
        if not isinstance(each, Quantity) or (isinstance(value, tuple) and len(value) > 1):
            continue
        is_of_a_side = clean.get("band") in TWO_WAY and name in _OF_EACH_SIDE
        if doubt := may_be_a_list(raw[name], each.read, is_likely=is_of_a_side, may_start_at_zero=name == "gain"):
            limit = "This key takes one value"
            if is_of_a_side:
                limit = THREE_WAY if name == "cutoff" else f"Both sides of a {clean['band']} take the same {name}"
            raise InputError(f"{name}: {doubt}. {limit}.")


def _refuse_millihertz_slips(items: Mapping[str, list[object]], clean: Mapping[str, Any]) -> None:
    edges = [(edge_hz, name) for name in EDGE_KEYS for edge_hz in clean.get(name, ())]
    if not edges:
        return
    top_hz, top_name = max(edges)
    for name in (name for name in items if unit_of(name) == "Hz"):
        for item in items[name]:
            try:
                frequency_hz, suffix = read_quantity(item, "Hz")
            except AmbiguousError:
                continue  # Only the key's range settled it, which no value in millihertz needs.
            if suffix.exponent == -3 and top_hz >= frequency_hz * _SLIP_RATIO:
                raise InputError(
                    f"{name}: {frequency_hz * 1e3:g} mHz is millihertz, yet {top_name} is {format_hz(top_hz)}; "
                    f"write {frequency_hz * 1e3:g} MHz for megahertz, or {frequency_hz:g} Hz if millihertz is meant"
                )
