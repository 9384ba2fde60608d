"""From keys and values as people write them to clean ones, with the doubts that only another key can settle."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from synth.errors import InputError
from synth.spec.keys import EDGE_KEYS, KEYS, edge_count
from synth.spec.pairs import CountError, may_be_a_list, rises_at_comma
from synth.spec.shape_rules import THREE_WAY
from synth.spec.topologies import TWO_WAY
from synth.spec.units import AmbiguousError, Labelled, format_hz, is_suffix, read_quantity, shown, squash, suggestion
from synth.spec.values import ByPart, OneOrTwo, Quantity, native

_BY_SPELLING = {squash(name): name for name in KEYS} | {"centre": "center"}
# What other tools and textbooks call our keys. They are suggested and never taken: each tool means its own thing.
_CALLED_ELSEWHERE = {
    "name": "title id label",
    "band": "type btype filtertype response",
    "family": "ftype approximation",
    "passband": "fp wp fpass",
    "stopband": "fs ws fstop",
    "cutoff": "fc wn corner frequency",
    "ripple": "rp ap amax apass gpass passbandripple",
    "attenuation": "as amin astop gstop rejection stopbandattenuation",
    "order": "n",
    "source and load": "impedance z0",
    "source": "rsource rin sourceresistance sourceimpedance",
    "load": "rl rload loadresistance loadimpedance",
    "max_loss": "insertionloss",
    "opamp_gbw": "gbw",
    "target_yield": "yield",
}
_TWO_SIDED = {"ripple": "bandstop", "attenuation": "bandpass"}
_RANGES = ("delay_band", "curve_band")
_OF_EACH_SIDE = ("cutoff", "load", "gain", "max_loss", "return_loss", "curve_tolerance")
"""A user may well give these once for each way of a diplexer or a crossover."""
_SLIP_RATIO = 1e6
"""A frequency written in mHz that lies this far below an edge was more likely meant in MHz."""


def unit_of(name: str) -> str | None:
    """The unit of a key's numbers; None where it has none."""
    kind = KEYS[name].kind
    each = kind.each if isinstance(kind, OneOrTwo | ByPart) else kind
    return each.unit if isinstance(each, Quantity) else None


def name_and_unit(heading: str) -> Iterator[tuple[str, str]]:
    """Each way to part a heading such as `Passband (kHz)` or `ripple_db` into a squashed name and a unit."""
    heading = heading.strip()[:100]
    yield squash(heading.replace("%", "pct")), ""
    for gap in re.finditer(r"(?i)[\s_]+in[\s_]+|[\s_,/(\[-]+|(?=%)", heading):
        yield squash(heading[: gap.start()]), heading[gap.end() :].strip(" )]:")


def find_key(spelling: str) -> tuple[str, str] | None:
    """The key that is meant, and the unit written with it."""
    for word, label in name_and_unit(spelling):
        if name := _BY_SPELLING.get(word):
            unit = unit_of(name)
            if not label or (unit and is_suffix(label, unit)):
                return name, label
    return None


def unknown_key(spelling: object) -> InputError:
    text = spelling.strip() if isinstance(spelling, str) and spelling.isprintable() else shown(spelling)
    for name, others in _CALLED_ELSEWHERE.items():
        if any(word in others.split() for word, _ in name_and_unit(text)):
            return InputError(f"{text[:60]}: no such key; did you mean {name}?")
    for word, label in name_and_unit(text):
        if word in _BY_SPELLING and re.search(r"[(\[]", text) and (unit := unit_of(_BY_SPELLING[word])):
            return InputError(f"{_BY_SPELLING[word]}: {shown(label)} is not its unit; give it in {unit}")
    hint = suggestion(text, KEYS) or "synth design --help lists them all"
    return InputError(f"{text[:60]}: no such key; {hint.rstrip()}")


def named_values(pairs: Iterable[tuple[object, object]]) -> dict[str, object]:
    """Raw values under their keys' own names. None, blank text and an empty list are keys left out."""
    values: dict[str, object] = {}
    spelt: dict[str, object] = {}
    for spelling, raw in pairs:
        found = find_key(spelling) if isinstance(spelling, str) else None
        if not found:
            raise unknown_key(spelling)
        name, label = found
        if name in spelt:
            raise InputError(f"{name}: given twice, as {shown(spelt[name])} and {shown(spelling)}; give it once")
        spelt[name] = spelling
        value = native(raw)
        is_blank = isinstance(value, str | list | tuple | dict) and not (
            value.strip() if isinstance(value, str) else value
        )
        if value is not None and not is_blank:
            values[name] = Labelled(value, label) if label else value
    return values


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
    if name in _RANGES:
        return 2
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
        # The band has settled how many edges there are.
        is_likely = is_of_a_side or (name not in EDGE_KEYS and rises_at_comma(raw[name]))
        if doubt := may_be_a_list(raw[name], each.read, is_likely=is_likely, may_start_at_zero=name == "gain"):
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
