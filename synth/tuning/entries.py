"""Real parts for the search to choose among: a library's rows with their fitted models, or whole turns on a toroid."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

import numpy as np

from synth.arrays import Complexes, Floats
from synth.circuit.circuit import Circuit, Part
from synth.circuit.models import PartModel, Product
from synth.circuit.toroids import AL_TOLERANCE, TURNS, core_named, winding_on
from synth.errors import InputError
from synth.inputs.library import LibraryRow, model_path, read_library
from synth.inputs.text import read_text
from synth.mask.mask import Mask
from synth.spec.keys import KIND_NAMES, Spec
from synth.spec.units import format_hz
from synth.spice.two_pin import is_touchstone, subcircuit_impedance, touchstone_impedance

PASSBAND_ERROR, RANGE_ERROR = 0.03, 0.10
"""The most that a fit may be off, as a share of the impedance. The second is under 1 dB of a stopband for each part."""
_FAR = 10.0
"""A part whose impedance is this factor from that at the passband's edge is nearly an open or a short."""
_EDGE_WEIGHT = 30.0
"""The loss is one resistance, and must be right where the filter feels it most."""
_MOST_SHIFT = 1.5
"""A model further than this factor from its marked value is another part's."""
_POINTS, _LEAST_POINTS = 80, 5
_LEAST_LOSS = _LEAST_RESONANCE = 1e-6
"""An ideal model still gets figures of its own, so that the spec's do not stand in."""


class PoorFitError(Exception):
    """The model is sound, but cannot serve this filter. Its text says why."""


@dataclass(frozen=True)
class Judged:
    """Where a filter is judged."""

    span_hz: tuple[float, float]
    passbands_hz: tuple[tuple[float, float], ...]
    edge_hz: float
    """Where Qs are stated: the passband's edge, or the middle between two."""


@dataclass(frozen=True)
class Fit:
    value: float
    model: PartModel
    passband_error: float
    range_error: float


@lru_cache(maxsize=4096)
def fitted(kind: str, marked: float, name: str, text: str, subckt: str, judged: Judged) -> Fit | str:
    """The fit of the model file `name`, which holds `text`; or why it is refused."""
    try:
        return _fit(kind, marked, *_impedance(name, text, subckt, judged), judged)
    except PoorFitError as error:
        return str(error)


def _impedance(name: str, text: str, subckt: str, judged: Judged) -> tuple[Floats, Complexes]:
    low_hz, high_hz = judged.span_hz
    if not is_touchstone(name):
        points = np.union1d(np.geomspace(low_hz or judged.edge_hz / 100, high_hz, _POINTS), [judged.edge_hz])
        return points, subcircuit_impedance(text, name, subckt, points)
    grid, impedance = touchstone_impedance(text, name)
    within = (grid >= low_hz) & (grid <= high_hz * (1 + 1e-9))
    if within.sum() < _LEAST_POINTS or grid[0] > judged.edge_hz or grid[-1] < high_hz * (1 - 1e-9):
        raise PoorFitError(f"its data do not cover {format_hz(judged.edge_hz)} to {format_hz(high_hz)} (up_to)")
    return grid[within], impedance[within]


def _fit(kind: str, marked: float, frequencies_hz: Floats, impedance: Complexes, judged: Judged) -> Fit:
    from scipy.optimize import least_squares

    # Frequencies count in the edge's, and impedances in the marked value's reactance there.
    omega = 2 * math.pi * judged.edge_hz
    s, z = 1j * frequencies_hz / judged.edge_hz, impedance * (1 / (omega * marked) if kind == "L" else omega * marked)
    edge = int(np.argmin(abs(np.log(s.imag))))
    passes = np.any([(low <= frequencies_hz) & (frequencies_hz <= high) for low, high in judged.passbands_hz], axis=0)
    passes[edge] = True
    scale = np.maximum(abs(z), np.where(s.imag > 1, 1 / _FAR, 1))
    weights = 1 / np.where(passes, PASSBAND_ERROR, RANGE_ERROR)
    weights[edge] *= _EDGE_WEIGHT

    def errors(unknowns: Floats) -> Complexes:
        """From the value over the marked one, 1/Q, and the square of the edge over the self-resonance."""
        ratio, loss, resonance = unknowns
        own = ratio / (1 / (s + loss) + s * resonance) if kind == "L" else (1 / s + loss + s * resonance) / ratio
        return np.asarray((own - z) / scale * np.minimum(1, _FAR / abs(own)))

    def residuals(unknowns: Floats) -> Floats:
        return np.asarray((errors(unknowns) * weights).view(float))

    # An inductor's susceptance and a capacitor's reactance are both a·f - b/f, which gives a start.
    reactive = (1 / z if kind == "L" else z).imag
    (a, b), *_ = np.linalg.lstsq(np.column_stack([s.imag**2, -np.ones(len(s))]), reactive * s.imag)
    start = np.clip([1 / b, 0.02, a / b] if b > 0 else [1, 0.02, 0], [0.02, 0, 0], [50, 1, 100])
    found = least_squares(residuals, start, bounds=([0.01, 0, 0], [100, 1, 1e3]), x_scale="jac", max_nfev=200).x
    ratio, loss, resonance = found.tolist()
    in_passband, in_range = float(abs(errors(found))[passes].max()), float(abs(errors(found)).max())
    if not (in_passband <= PASSBAND_ERROR and in_range <= RANGE_ERROR):
        raise PoorFitError(
            f"its fit is off by {in_passband:.1%} in the passband and {in_range:.1%} over the judged range, "
            f"where {PASSBAND_ERROR:.0%} and {RANGE_ERROR:.0%} are allowed"
        )
    if not 1 / _MOST_SHIFT < ratio < _MOST_SHIFT:
        raise PoorFitError(f"its model has {ratio:.2g} times the value in its row")
    srf_hz = judged.edge_hz / math.sqrt(max(resonance, _LEAST_RESONANCE))
    model = PartModel(1 / max(loss, _LEAST_LOSS), judged.edge_hz, srf_hz)
    return Fit(float(f"{ratio * marked:.4g}"), model, in_passband, in_range)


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
class Inventory:
    """The entries of one kind."""

    by_value: Mapping[float, tuple[Entry, ...]] = field(default_factory=dict)
    """Rising. Of one value, the first is the one to take."""
    refused: tuple[tuple[int, str], ...] = ()
    """The line of each row whose model cannot serve, and why."""

    def nearest(self, value: float) -> Entry:
        return self.by_value[min(self.by_value, key=lambda own: abs(math.log(own / value)))][0]

    def by_loss(self, kind: str) -> "Inventory":
        """With the least lossy entry of each value first."""
        ranked = (sorted(alike, key=lambda entry: entry.loss_ohm(kind)) for alike in self.by_value.values())
        return replace(self, by_value={alike[0].value: tuple(alike) for alike in ranked})


def inventories_for(spec: Spec, circuit: Circuit, mask: Mask) -> dict[str, Inventory]:
    """For each kind of the circuit's parts that has entries. A toroid that the spec names goes before the library."""
    kinds, inventories = {part.kind for part in circuit.parts}, {}
    if "L" in kinds and spec.toroid:
        inventories["L"] = _toroid_inventory(spec.toroid)
    if spec.library:
        passbands = tuple((band.low_hz, band.high_hz) for band in mask.passbands)
        judged, rows = Judged(mask.span_hz, passbands, circuit.models.q_hz), read_library(spec.library)
        for kind in sorted(kinds & {row.kind for row in rows} - set(inventories)):
            inventories[kind] = _library_inventory(spec.library, [row for row in rows if row.kind == kind], judged)
    return inventories


def with_nearest_entries(
    circuit: Circuit, inventories: Mapping[str, Inventory], fixed: Collection[str] = ()
) -> Circuit:
    """Give each part the model of the entry nearest to it. One whose reference is `fixed` takes its value too."""

    def dressed(part: Part) -> Part:
        if part.kind not in inventories or (part.product and part.ref in fixed):
            return part
        own = inventories[part.kind].nearest(part.value).in_place_of(part)
        return own if part.ref in fixed else replace(own, value=part.value)

    return replace(circuit, parts=tuple(map(dressed, circuit.parts)))


@cache
def _toroid_inventory(name: str) -> Inventory:
    core = core_named(name)
    products = {
        core.henries(turns): Product(tolerance=AL_TOLERANCE, winding=winding_on(name, turns)) for turns in TURNS
    }
    return Inventory({value: (Entry(value, None, product),) for value, product in products.items()})


def _library_inventory(path: str, rows: list[LibraryRow], judged: Judged) -> Inventory:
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
    return Inventory(by_value, refused)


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
