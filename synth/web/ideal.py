"""The ideal response on its mask, and what dragging that mask does to the spec."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from synth.analysis.sweep import smooth_grid
from synth.approximation.approximation import Ideal, responses_of
from synth.approximation.transfer import TransferFunction
from synth.arrays import Floats
from synth.errors import InputError
from synth.export.plots import charts
from synth.export.plots.chart import Chart
from synth.export.plots.plot_data import function_plot_data
from synth.export.summary import response_line
from synth.inputs.files import read_spec
from synth.mask.mask import Mask
from synth.mask.quantities import Attenuation, Rejection, Ripple
from synth.pipeline.plans import plans_for, realize
from synth.realization.topology import mask_for
from synth.spec.keys import Spec
from synth.spec.reading import unit_of
from synth.spec.rules import require_response
from synth.spec.steps import step_text
from synth.web.keys import command_of, quantities_text, steps_text, toml_of
from synth.web.uploads import with_bare_names

Json = dict[str, Any]
Place = tuple[str, int]
"""A key, and which of its values."""

_EVEN_POINTS = 400
_SIDES = ("from", "to", "level")
_LEVEL_DIGITS, _EDGE_DIGITS = 2, 3
"""What a hand on a mouse can mean. A narrow band's edges get more."""
_MOST_CHART_POINTS = 1500


@dataclass(frozen=True)
class Limit:
    """One line of the mask, with the keys that its ends and its level stand for."""

    id: str
    kind: str
    values: tuple[float, float, float]
    output: int
    places: tuple[Place | None, ...]

    def as_json(self) -> Json:
        drags = {f"{side}_drag": bool(place) for side, place in zip(_SIDES, self.places, strict=True)}
        values = dict(zip(("from_hz", "to_hz", "db"), self.values, strict=True))
        return {"id": self.id, "kind": self.kind, "output": self.output, **values, **drags}


def ideal_and_mask(spec: Spec) -> tuple[Ideal, Mask]:
    """Return those of the first plan. Its circuit is made only where the mask depends on it."""
    require_response(spec)
    plan = plans_for(spec)[0][0]
    if spec.is_two_way:
        exact = realize(plan)
        return exact.ideal, exact.mask
    return (
        (plan.ideal, mask_for(plan.spec, plan.ideal)) if plan.ideal else plan.topology.response(plan.spec, plan.order)
    )


def ideal_view(raw: Json) -> Json:
    spec = read_spec(raw, {})
    ideal, mask = ideal_and_mask(spec)
    functions = [each.transfer_function for each in responses_of(ideal)]
    poles = [pole for each in functions for pole in each.poles]
    return {
        "order": ideal.order,
        "family": ideal.family,
        "line": response_line(ideal),
        "mask": mask_view(spec, mask),
        "curves": ideal_curves(functions, mask),
        "charts": {"delay": chart_view(charts.delay(function_plot_data(mask, [("ideal", functions[0])])))},
        "poles": roots_hz(poles),
        "zeros": roots_hz([zero for each in functions for zero in each.zeros]),
        "command": command_of(with_bare_names(raw)),
        "toml": toml_of(with_bare_names(raw)),
    }


def ideal_curves(functions: list[TransferFunction], mask: Mask) -> Json:
    hz = grid_of(mask, [pole for each in functions for pole in each.poles])
    return {"hz": hz, "gain_db": [each.gain_db(hz) for each in functions]}


def chart_view(chart: Chart) -> Json:
    """Give the page a chart's axes and its curves, thinned to what a screen can show."""
    series = []
    for label, x, y, style in chart.lines:
        stride = 1 + len(x) // _MOST_CHART_POINTS
        if isinstance(style, int):
            series.append({"name": label.capitalize() or "Built", "x": x[::stride], "y": y[::stride], "style": style})
    x_axis, y_axis = ({"title": a.name, "unit": a.unit, "range": a.limits, "log": a.is_log} for a in (chart.x, chart.y))
    return {"x": x_axis, "y": y_axis, "series": series}


def grid_of(mask: Mask, poles: Any) -> Floats:
    return smooth_grid(np.asarray(poles, dtype=complex), mask.span_hz, mask, _EVEN_POINTS)


def roots_hz(roots: Any) -> list[list[float]]:
    return [[root.real / math.tau, root.imag / math.tau] for root in roots]


def mask_view(spec: Spec, mask: Mask) -> Json:
    return {"band": spec.band, "span_hz": mask.span_hz, "limits": [each.as_json() for each in _limits(spec, mask)]}


def _limits(spec: Spec, mask: Mask) -> Iterator[Limit]:
    passing = [(each, band) for each in mask.of(Ripple) for band in each.bands]
    stopping = [(each, band) for each in mask.of(Attenuation) if not isinstance(each, Rejection) for band in each.bands]
    for kind, lines, edge_keys, level_key in (
        ("pass", passing, ("passband", "cutoff"), "ripple"),
        ("stop", stopping, ("stopband",), "attenuation"),
    ):
        edges = {hz: (key, k) for key in edge_keys for k, hz in enumerate(getattr(spec, key)) if not spec.center}
        levels = getattr(spec, level_key)
        for side, (each, band) in enumerate(lines):
            k = min(side, len(levels) - 1)
            level = (level_key, k) if levels and levels[k] == each.limit else None
            places = (edges.get(band.low_hz), edges.get(band.high_hz), level)
            yield Limit(f"{kind}{side}", kind, (band.low_hz, band.high_hz, each.limit), each.output, places)
    for rejection in mask.of(Rejection):
        for k, step in enumerate(spec.reject):
            if rejection.label.endswith(f", {step_text(step)}") and step[2] == rejection.limit:
                values = (rejection.bands[0].low_hz, rejection.bands[0].high_hz, rejection.limit)
                ends = tuple(("reject", k) if 0 < value < math.inf else None for value in step)
                yield Limit(f"step{k}", "stop", values, rejection.output, ends)


def dragged(raw: Json, request: Json) -> Json:
    """The keys after one edge or level has moved, or a step has come or gone. The others stay as they were typed."""
    spec = read_spec(raw, {})
    steps = list(spec.reject)
    if added := request.get("add"):
        low, high = sorted(_edge(spec, added.get(name)) for name in ("from_hz", "to_hz"))
        return raw | {"reject": steps_text([*steps, (low, high, _level(added.get("db")))])}
    name, what = request.get("remove", request.get("id")), request.get("what")
    limit = next((each for each in _limits(spec, ideal_and_mask(spec)[1]) if each.id == name), None)
    side = _SIDES.index(what) if what in _SIDES else 2
    if not (limit and (place := limit.places[side])):
        raise InputError("that line of the mask belongs to no key; change the fields instead")
    key, k = place
    if "remove" in request:
        if key != "reject":
            raise InputError(f"{key}: only a step can be removed; clear this field instead")
        del steps[k]
        return raw | {key: steps_text(steps)} if steps else {name: raw[name] for name in raw if name != key}
    value = _level(request.get("value")) if side == 2 else _edge(spec, request.get("value"))
    if key == "reject":
        moved = [value if place == side else old for place, old in enumerate(steps[k])]
        steps[k] = (min(moved[:2]), max(moved[:2]), moved[2])
        return raw | {key: steps_text(steps)}
    values = tuple(value if place == k else old for place, old in enumerate(getattr(spec, key)))
    # Stated, the band keeps an edge that is dragged past another from turning a low-pass into a high-pass.
    return raw | {"band": raw.get("band", spec.band), key: quantities_text(values, unit_of(key) or "")}


def positive(value: object) -> float:
    if not (isinstance(value, int | float) and 0 < value < 1e300):
        raise InputError("the value must be a number above 0")
    return float(value)


def _level(value: object) -> float:
    level_db = positive(value)
    return float(f"{level_db:.{_LEVEL_DIGITS + (level_db >= 10)}g}")


def _edge(spec: Spec, value: object) -> float:
    edges = spec.passband or spec.cutoff
    narrowness = edges[1] / (edges[1] - edges[0]) if len(edges) == 2 else 1
    return float(f"{positive(value):.{_EDGE_DIGITS + int(math.log10(narrowness))}g}")
