"""Real parts for the search to choose among: the rows of a library, or whole turns on a toroid."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cache

from synth.circuit.circuit import Circuit, Part
from synth.circuit.models import PartModel, Product
from synth.circuit.toroids import AL_TOLERANCE, TURNS, core_named, winding_on
from synth.errors import InputError
from synth.inputs.library import LibraryRow, model_path, read_library
from synth.inputs.text import read_text
from synth.mask.mask import Mask
from synth.spec.keys import KIND_NAMES, Spec
from synth.tuning.part_fit import Fit, Judged, fitted


@dataclass(frozen=True)
class Entry:
    value: float
    model: PartModel | None
    product: Product
    fit: Fit | None = None

    def in_place_of(self, part: Part) -> Part:
        return replace(part, value=self.value, model=self.model, product=self.product)

    def loss_ohm(self, kind: str) -> float:
        """Infinite where it is not stated: an entry must not win by leaving a figure out."""
        return self.model.series_ohm(kind, self.value) if self.model and self.model.q else math.inf


@dataclass(frozen=True)
class Shelf:
    """The entries of one kind."""

    by_value: Mapping[float, tuple[Entry, ...]] = field(default_factory=dict)
    """Rising. Of one value, the first is the one to take."""
    refused: tuple[tuple[int, str], ...] = ()
    """The line of each row whose model cannot serve, and why."""

    def nearest(self, value: float) -> Entry:
        return self.by_value[min(self.by_value, key=lambda own: abs(math.log(own / value)))][0]

    def by_loss(self, kind: str) -> "Shelf":
        """With the least lossy entry of each value first."""
        ranked = (sorted(alike, key=lambda entry: entry.loss_ohm(kind)) for alike in self.by_value.values())
        return replace(self, by_value={alike[0].value: tuple(alike) for alike in ranked})


def shelves_for(spec: Spec, circuit: Circuit, mask: Mask) -> dict[str, Shelf]:
    """For each kind of the circuit's parts that has entries. A toroid that the spec names goes before the library."""
    kinds, shelves = {part.kind for part in circuit.parts}, {}
    if "L" in kinds and spec.toroid:
        shelves["L"] = _toroid_shelf(spec.toroid)
    if spec.library:
        passbands = tuple((band.low_hz, band.high_hz) for band in mask.passbands)
        judged, rows = Judged(mask.span_hz, passbands, circuit.models.q_hz), read_library(spec.library)
        for kind in sorted(kinds & {row.kind for row in rows} - set(shelves)):
            shelves[kind] = _library_shelf(spec.library, [row for row in rows if row.kind == kind], judged)
    return shelves


def with_nearest_entries(circuit: Circuit, shelves: Mapping[str, Shelf], fixed: Collection[str] = ()) -> Circuit:
    """Give each part the model of the entry nearest to it. One whose reference is `fixed` takes its value too."""

    def dressed(part: Part) -> Part:
        if part.kind not in shelves or (part.product and part.ref in fixed):
            return part
        own = shelves[part.kind].nearest(part.value).in_place_of(part)
        return own if part.ref in fixed else replace(own, value=part.value)

    return replace(circuit, parts=tuple(map(dressed, circuit.parts)))


@cache
def _toroid_shelf(name: str) -> Shelf:
    core = core_named(name)
    products = {
        core.henries(turns): Product(tolerance=AL_TOLERANCE, winding=winding_on(name, turns)) for turns in TURNS
    }
    return Shelf({value: (Entry(value, None, product),) for value, product in products.items()})


def _library_shelf(path: str, rows: list[LibraryRow], judged: Judged) -> Shelf:
    found = [(row, _entry(path, row, judged)) for row in rows]
    refused = tuple((row.line, why) for row, why in found if isinstance(why, str))
    if len(refused) == len(rows):
        line, why = refused[0]
        raise InputError(
            f"library: {path}: line {line}: {why}. No {KIND_NAMES[rows[0].kind]} is left; "
            "give another model, or q and srf in its place, or lower up_to"
        )
    by_value: dict[float, tuple[Entry, ...]] = {}
    entries = (entry for _, entry in found if isinstance(entry, Entry))
    for entry in sorted(entries, key=lambda entry: _rank(entry, rows[0].kind, judged)):
        by_value[entry.value] = (*by_value.get(entry.value, ()), entry)
    return Shelf(by_value, refused)


def _rank(entry: Entry, kind: str, judged: Judged) -> tuple[float, ...]:
    """By value; then self-resonance beyond the judged range, the closest tolerance, least loss and lowest price."""
    top_hz = judged.span_hz[1]
    resonance_hz = min((entry.model and entry.model.srf_hz) or top_hz, top_hz)
    figures = (entry.value, -resonance_hz, entry.product.tolerance, entry.loss_ohm(kind), entry.product.price)
    return tuple(math.inf if figure is None else figure for figure in figures)


def _entry(path: str, row: LibraryRow, judged: Judged) -> Entry | str:
    """Or why the row is refused."""
    figure = row.figures.get
    product = Product(
        number=row.texts.get("number", ""),
        maker=row.texts.get("maker", ""),
        footprint=row.texts.get("footprint", ""),
        dielectric=row.texts.get("dielectric", ""),
        rated_v=figure("voltage"),
        rated_a=figure("current"),
        rated_w=figure("power"),
        price=figure("price"),
        tolerance=figure("tolerance"),
    )
    if "model" not in row.texts:
        model = PartModel(figure("q"), figure("q_frequency", 1.0), figure("srf"))
        return Entry(row.value, model if model.q or model.srf_hz else None, product)
    file = model_path(path, row)
    try:
        fit = fitted(row.kind, row.value, file.name, read_text(file, "model"), row.texts.get("subckt", ""), judged)
    except InputError as error:
        raise InputError(f"library: {path}: line {row.line}: model: {error}") from None
    return fit if isinstance(fit, str) else Entry(fit.value, fit.model, product, fit)
