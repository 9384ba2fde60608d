"""The op-amps of the catalogue, the models that a spec asks for, and their supply rails."""

import difflib
import math
import tomllib
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Any

from synth.circuit.models import Models, OpAmpModel
from synth.errors import InputError
from synth.spec.keys import DEFAULT_OPAMP_GAIN_DB, DEFAULT_OPAMP_ROUT, Spec

FIGURE_KEYS = ("opamp_gbw", "opamp_gain", "opamp_rout", "opamp_second_pole", "opamp_cin")
"""The keys that state a figure of the op-amp's model."""

_STAND_INS = {"gain": DEFAULT_OPAMP_GAIN_DB, "rout": DEFAULT_OPAMP_ROUT, "current_noise": 0.0}
"""For a figure that no source gives. A second pole or an input capacitance without a source is left out."""
_WORDS = {"gain": "DC gain", "rout": "output resistance", "cin": "input capacitance"}
ELECTRON_C = 1.602176634e-19
Rails = tuple[float, float]
"""The lower and the upper, in volts from ground. A single supply's lower rail is 0."""

_USUAL_V = (5.0, 2.5, 1.5, 12.0)
"""Each rail of a split supply, in order of preference."""


@dataclass(frozen=True)
class Entry:
    """None, or no packages, where no source says."""

    model: OpAmpModel
    maker: str
    slew_v_per_s: float
    unsourced: tuple[str, ...]
    """The figures that are assumed, by their names in opamps.toml."""
    source: str
    channels: int
    supply_v: tuple[float, float] | None
    """The least and the most between the rails."""
    packages: tuple[str, ...]
    rail_to_rail_in: bool | None
    rail_to_rail_out: bool | None
    bias_a: float | None
    is_differential: bool = False

    def assumed_figures(self) -> tuple[str, ...]:
        """In plain words, those that the response rests on: noise and supply are not among them. Often none."""
        return tuple(words for name, words in _WORDS.items() if name in self.unsourced)


@cache
def catalogue() -> dict[str, Entry]:
    table = tomllib.loads(files(__package__).joinpath("opamps.toml").read_text(encoding="utf-8"))
    for name, row in table.items():
        if "like" in row:
            table[name] = table[row["like"]] | {"packages": []} | row
    return {name: _entry(name, row) for name, row in table.items()}


def _entry(name: str, row: dict[str, Any]) -> Entry:
    if "bias" in row:
        row = {"current_noise": math.sqrt(2 * ELECTRON_C * row["bias"])} | row
    unsourced = (*row.get("assumed", ()), *(figure for figure in _STAND_INS if figure not in row))
    row = _STAND_INS | row
    model = OpAmpModel(
        name,
        gain=10 ** (row["gain"] / 20),
        gbw_hz=row["gbw"],
        rout_ohm=float(row["rout"]),
        voltage_noise=row["voltage_noise"],
        current_noise=row["current_noise"],
        second_pole_hz=_second_pole_hz(row["gbw"], row["phase_margin"]) if "phase_margin" in row else None,
        cin_f=row.get("cin"),
    )
    return Entry(
        model,
        maker=row["maker"],
        slew_v_per_s=row["slew"],
        unsourced=unsourced,
        source=row["source"],
        channels=row["channels"],
        supply_v=(row["supply"][0], row["supply"][1]) if "supply" in row else None,
        packages=tuple(row.get("packages", ())),
        rail_to_rail_in=row.get("rail_to_rail_in"),
        rail_to_rail_out=row.get("rail_to_rail_out"),
        bias_a=row.get("bias"),
        is_differential=row.get("differential", False),
    )


def _second_pole_hz(gbw_hz: float, phase_margin_deg: float) -> float:
    """With two poles the gain is 1 at GBW·sin(margin), and the second pole lies tan(margin) times higher."""
    margin = math.radians(phase_margin_deg)
    return float(f"{gbw_hz * math.sin(margin) * math.tan(margin):.3g}")


def generic_opamp(gbw_hz: float | None) -> OpAmpModel:
    """An op-amp of which only the gain-bandwidth is known."""
    return OpAmpModel("generic", 10 ** (DEFAULT_OPAMP_GAIN_DB / 20), gbw_hz, DEFAULT_OPAMP_ROUT)


def opamp_model(spec: Spec) -> OpAmpModel:
    """The catalogue's part, or a generic one, with the spec's own figures on top."""
    name = spec.opamp.strip().upper()
    if name in catalogue():
        model = catalogue()[name].model
    elif name != "IDEAL":
        nearest = difflib.get_close_matches(name, catalogue(), n=1)
        hint = f"did you mean {nearest[0]}? " if nearest else ""
        raise InputError(
            f"opamp: {spec.opamp!r} is not in the catalogue; {hint}it holds {', '.join(sorted(catalogue()))}. "
            "For another part, leave opamp out and give opamp_gbw or opamp_model."
        )
    elif (
        not (spec.opamp_gbw or spec.opamp_second_pole or spec.opamp_cin)
        and spec.opamp_gain in (None, DEFAULT_OPAMP_GAIN_DB)
        and spec.opamp_rout in (None, DEFAULT_OPAMP_ROUT)
    ):
        return OpAmpModel(cin_f=spec.opamp_cin)
    else:
        model = generic_opamp(None)
    return replace(
        model,
        gbw_hz=spec.opamp_gbw or model.gbw_hz,
        gain=model.gain if spec.opamp_gain is None else 10 ** (spec.opamp_gain / 20),
        rout_ohm=model.rout_ohm if spec.opamp_rout is None else spec.opamp_rout,
        second_pole_hz=spec.opamp_second_pole or model.second_pole_hz,
        cin_f=model.cin_f if spec.opamp_cin is None else spec.opamp_cin,
    )


def refuse_other_kind(spec: Spec, *, differential: bool) -> None:
    """A catalogue part must have as many outputs as the circuit's amplifiers."""
    entry = catalogue().get(spec.opamp.strip().upper())
    if entry is None or entry.is_differential == differential:
        return
    if entry.is_differential:
        raise InputError(
            f"opamp: {entry.model.name} is a fully differential amplifier, and this circuit is single-ended; "
            "set balanced = true, or name an ordinary op-amp"
        )
    names = ", ".join(sorted(name for name, other in catalogue().items() if other.is_differential))
    raise InputError(
        f"opamp: {entry.model.name} has one output, and a balanced cascade needs fully differential amplifiers; "
        f"name one of {names}, or give opamp_gbw"
    )


def models_for(spec: Spec, q_hz: float, *, active: bool) -> Models:
    """The models of the parts that this kind of circuit has. Qs are stated at `q_hz`."""
    shared = Models(q_hz, capacitor_q=spec.capacitor_q, stray_f=spec.stray_capacitance or None)
    if active:
        refuse_other_kind(spec, differential=spec.balanced)
        return replace(shared, opamp=opamp_model(spec))
    return replace(shared, inductor_q=spec.inductor_q, inductor_srf_hz=spec.inductor_srf)


def rails_of(spec: Spec) -> Rails:
    """Those that are stated; or else a usual split supply within the op-amp's range."""
    entry = catalogue().get(spec.opamp.strip().upper())
    least, most = (entry and entry.supply_v) or (0.0, float("inf"))
    if spec.supply:
        rails = (spec.supply[0] if len(spec.supply) == 2 else 0.0, spec.supply[-1])
    elif spec.opamp_model and spec.opamp_supply != Spec().opamp_supply:
        return -spec.opamp_supply, spec.opamp_supply
    else:
        volts = next((each for each in _USUAL_V if least <= 2 * each <= most), most / 2)
        return -volts, volts
    if entry and not least <= rails[1] - rails[0] <= most:
        raise InputError(
            f"supply: {entry.model.name} works on {least:g} to {most:g} V between its rails, and this is "
            f"{rails[1] - rails[0]:g} V; give a supply in that range, or name another opamp"
        )
    return rails


def rails_text(rails: Rails) -> str:
    low, high = rails
    return f"a single {high:g} V" if low == 0 else f"±{high:g} V" if low == -high else f"{low:g} V and +{high:g} V"
