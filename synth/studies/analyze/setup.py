"""The test setup: a design.json or a netlist on its bench, with the spec and the mask that it is judged by."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from synth.approximation.target import target_mask
from synth.circuit.catalogue import FIGURE_KEYS, opamp_model, refuse_other_kind
from synth.circuit.circuit import GROUND, Circuit, Element
from synth.errors import InputError
from synth.export.record import Record
from synth.importers import is_schematic, read_circuit
from synth.inputs.files import SpecSource, read_spec
from synth.inputs.text import read_text
from synth.mask.mask import Mask
from synth.mask.quantities import ReturnLoss
from synth.notes import first_few
from synth.pipeline.result import load
from synth.realization.topology import topology_named
from synth.spec.keys import KIND_NAMES, SECTIONS, Spec
from synth.spec.rules import require_response
from synth.spec.topologies import CRYSTAL
from synth.spec.units import suggestion
from synth.spice.maker import MakerModel, load_maker_model
from synth.spice.reader.netlist import Netlist
from synth.spice.reader.parasitics import LOSS_KEYS
from synth.spice.writer import Bench

_CHOOSING_KEYS = (
    *("margin", "topology", "prefer", "first", "inductance", "max_opamps", "equal", "trim"),
    *("resistors", "capacitors", "inductors", "library", "combine"),
)
_MASK_KEYS = tuple(
    name
    for name, section in SECTIONS.items()
    if section in ("Response", "Circuit") and name not in (*_CHOOSING_KEYS, "name", "balanced", "source", "load")
)
"""Taken as all that are left, so that a new requirement cannot be passed over."""
_OPAMP_KEYS = ("opamp", *FIGURE_KEYS)
_MAKER_KEYS = ("opamp_model", "opamp_subckt", "opamp_pins", "opamp_supply")


@dataclass(frozen=True)
class Setup:
    bench: Bench
    spec: Spec
    mask: Mask | None
    span_hz: tuple[float, float] | None = None
    models: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    origin: Record | Path | None = None
    design: Record | None = None
    """The design that it is, if it is one."""


def _read(path: Path) -> Record | Path:
    """The design that is stored there, or else the path of a netlist or a schematic."""
    if is_schematic(path):
        return path
    if path.suffix.lower() == ".sch":
        raise InputError(f"{path}: only .asc and .kicad_sch schematics are read; export its SPICE netlist instead")
    if path.suffix.lower() == ".toml":
        raise InputError(f"{path}: this is a spec; give a netlist or a design.json, and the spec with --spec")
    if path.is_dir() and (path / "design.json").is_file():
        path /= "design.json"
    if path.suffix.lower() == ".json" or read_text(path, "netlist").lstrip().startswith("{"):
        return load(path)
    return path


def load_setup(
    given: Record | str | PathLike[str],
    source: SpecSource,
    keys: Mapping[str, object],
    input_name: str | None,
    output_name: str | None,
) -> Setup:
    """`keys` are under their own names, as `named_values` gives them."""
    if not isinstance(given, Record | str | PathLike):
        raise InputError(f"cannot analyze a {type(given).__name__}; give a Design, or the path of a file")
    found = given if isinstance(given, Record) else _read(Path(given))
    if isinstance(found, Record):
        if input_name or output_name:
            raise InputError("--input and --output name a netlist's ports; a design has its own, so leave them out")
        setup = _from_design(found, source, keys)
    else:
        setup = _from_netlist(found, source, keys, input_name, output_name)
    circuit, mask = setup.bench.circuit, setup.mask
    if setup.bench.maker and any(opamp.is_differential for opamp in circuit.opamps):
        raise InputError("opamp_model: it cannot stand for a fully differential amplifier; give opamp or opamp_gbw")
    if setup.spec.balanced and not (circuit.input.is_balanced and circuit.output.is_balanced):
        raise InputError("balanced: this circuit's ports are not both pairs; name them, as --input p,n --output p,n")
    if mask and mask.of(ReturnLoss) and not circuit.source_ohm:
        raise InputError("return_loss: it needs a source resistance, and this circuit has none; give source")
    refs = [part.ref.upper() for part in circuit.parts]
    for ref in (ref for ref, _ in setup.spec.part_tolerance if ref not in refs):
        raise InputError(f"part_tolerance: there is no part {ref}; {suggestion(ref, refs)}check the parts list")
    idle = (
        f"{name} has no effect here: it chooses parts, and these are chosen." for name in _CHOOSING_KEYS if name in keys
    )
    base = found.spec if isinstance(found, Record) else Spec()
    unused = (
        f"{key} applies to no part: the circuit has no {name} among its parts."
        for kind, name in KIND_NAMES.items()
        if ((key := f"{name}_tolerance") in keys or _changed(setup.spec, base, (key,)))
        and not any(part.kind == kind for part in circuit.parts)
    )
    origin = given if isinstance(given, Record) else Path(given).resolve()
    if isinstance(origin, Path) and origin.is_dir():
        origin /= "design.json"
    return replace(setup, warnings=(*setup.warnings, *idle, *unused), origin=origin)


def _from_netlist(
    path: Path, source: SpecSource, keys: Mapping[str, object], input_name: str | None, output_name: str | None
) -> Setup:
    spec = read_spec({"name": path.stem} if source is None else source, keys)
    bare_opamps = bool(stated_opamp_keys(spec, keys))
    netlist = read_circuit(path, spec, input=input_name, output=output_name, bare_opamps=bare_opamps)
    amplifies = netlist.nonlinear is not None and any(d.kind not in "DRLC" for d in netlist.nonlinear.devices)
    mask = _mask_of(spec, active=netlist.circuit.is_active or amplifies)
    stated = Overrides(netlist, spec, mask, keys)
    bench = Bench(stated.circuit, spec.name, stated.maker, netlist.nonlinear)
    return Setup(bench, spec, mask, netlist.span_hz, netlist.models, tuple(stated.warnings), netlist.notes)


def _from_design(record: Record, source: SpecSource, keys: Mapping[str, object]) -> Setup:
    """The design as it was stored, but for what the spec and the keys change."""
    old, circuit, maker = record.spec, record.circuit, record.maker
    spec = read_spec(old if source is None else source, keys)
    is_restated = _changed(spec, old, _MASK_KEYS) and _states_a_response(spec)
    mask = _mask_of(spec, active=circuit.is_active) if is_restated else record.mask

    def restated(*names: str) -> list[str]:
        """Another spec's silence does not make the design's parts ideal."""
        asked = {*_changed(spec, Spec(), names), *keys}
        return [name for name in _changed(spec, old, names) if name in asked]

    own = dict(spec.part_tolerance)
    kinds = [kind for kind, name in KIND_NAMES.items() if _changed(spec, old, (f"{name}_tolerance",))]
    parts = (
        replace(part, tolerance=spec.tolerance_of(part.kind, part.ref))
        if part.kind in kinds or own.get(part.ref.upper()) != dict(old.part_tolerance).get(part.ref.upper())
        else part
        for part in circuit.parts
    )
    circuit = replace(circuit, parts=tuple(parts))
    if stated := restated(*LOSS_KEYS):
        circuit = with_losses(circuit, spec, mask, stated)
    if restated(*_OPAMP_KEYS):
        circuit = with_opamp(circuit, spec)
    if restated(*_MAKER_KEYS):
        maker = load_maker_model(spec)
    if restated("source"):
        circuit = circuit.with_source(spec.source or 0.0)
    if restated("load") and spec.load != "auto":
        circuit = circuit.with_load(None if spec.load is None or spec.load == "open" else float(spec.load))
    return Setup(Bench(circuit, old.name, maker), spec, mask, design=record)


def _changed(spec: Spec, base: Spec, names: tuple[str, ...]) -> list[str]:
    return [name for name in names if getattr(spec, name) != getattr(base, name)]


def _states_a_response(spec: Spec) -> bool:
    return bool(_changed(spec, Spec(), _MASK_KEYS))


def _mask_of(spec: Spec, *, active: bool) -> Mask | None:
    if not _states_a_response(spec):
        return None
    require_response(spec)
    if spec.topology in CRYSTAL and spec.order:
        return topology_named(spec.topology).response(spec, spec.order)[1]
    return target_mask(spec, active=active or bool(spec.gain) or spec.is_active)


def with_losses(circuit: Circuit, spec: Spec, mask: Mask | None, names: list[str]) -> Circuit:
    if mask is None and any(name.endswith("_q") for name in names):
        raise InputError(f"{names[0]}: a Q is stated at the passband's edge, and there is none; give a full spec")
    losses: dict[str, Any] = {LOSS_KEYS[name]: getattr(spec, name) or None for name in names}
    return replace(circuit, models=replace(circuit.models, q_hz=mask.centre_hz if mask else 1.0, **losses))


def with_opamp(circuit: Circuit, spec: Spec) -> Circuit:
    for opamp in circuit.opamps:
        refuse_other_kind(spec, differential=opamp.is_differential)
    return circuit.with_opamp(opamp_model(spec))


def stated_opamp_keys(spec: Spec, flags: Collection[str]) -> list[str]:
    """List the op-amp keys that the user stated. Every stored spec says `ideal`, so that counts only as a flag."""
    plain: dict[str, Any] = dict.fromkeys(FIGURE_KEYS)
    named, model = opamp_model(replace(spec, **plain)), opamp_model(spec)
    stated = ["opamp"] if not named.is_ideal or "opamp" in flags else []
    if model != named:
        stated += [name for name in FIGURE_KEYS if getattr(spec, name) is not None]
    if spec.opamp_model:
        stated.append("opamp_model")
    return stated


class Overrides:
    """The netlist's circuit with the spec's models and tolerances in place of its own.

    `flags` are the keys given apart from the spec.
    """

    def __init__(self, netlist: Netlist, spec: Spec, mask: Mask | None, flags: Collection[str]) -> None:
        self.netlist, self.spec, self.flags = netlist, spec, flags
        self.circuit, self.warnings = netlist.circuit, list(netlist.warnings)
        self.maker: MakerModel | None = None
        if stated := [name for name in LOSS_KEYS if getattr(spec, name)]:
            self._apply_losses(stated, mask)
        if stated := stated_opamp_keys(spec, flags):
            self._apply_opamp(stated)
        for kind, name in KIND_NAMES.items():
            self._apply_tolerance(kind, f"{name}_tolerance")

    def _apply_losses(self, stated: list[str], mask: Mask | None) -> None:
        circuit, nodes = with_losses(self.circuit, self.spec, mask, stated), self.netlist.board_nodes
        models, added = circuit.models, []
        for key in stated:
            own = [each for each in self.netlist.replaced if each.key == key]
            places = len(nodes) if key == "stray_capacitance" else sum(p.kind == _kind_of(key) for p in circuit.parts)
            if others := [each.element.ref for each in own if not each.agrees_with(models)]:
                self.warnings.append(f"The spec's {key} stands in place of the netlist's {first_few(others)}.")
            elif len(own) < places:
                added.append(key)
        if added:
            self.warnings.append(f"The spec's {', '.join(added)} was added to the netlist's ideal parts.")
        if models.stray_f and set(nodes) != set(circuit.nodes):
            # The model would put a stray on the nodes inside parts and op-amps too.
            strays = (Element(f"Cstray.{node}", "C", models.stray_f, (node, GROUND)) for node in nodes)
            circuit = replace(circuit, elements=(*circuit.elements, *strays), models=replace(models, stray_f=None))
        self.circuit = circuit

    def _apply_opamp(self, stated: list[str]) -> None:
        netlist, keys, maker = self.netlist, ", ".join(stated), load_maker_model(self.spec)
        others, opamps = netlist.other_amplifiers, self.circuit.opamps
        # A model in the netlist is taken for that of the op-amp which the spec names.
        is_by_name = stated == ["opamp"] and not opamp_model(self.spec).is_ideal
        is_named = maker.subckt.lower() in map(str.lower, netlist.models) if maker else is_by_name
        if (not is_named) if netlist.has_other_models else (others and not opamps):
            raise InputError(
                f"{keys}: this cannot be applied to {first_few(others)}, which synth does not recognise as an op-amp; "
                f"write each op-amp as an E source with a gain of 1e6, or leave out {keys} to judge it as it is"
            )
        if not opamps:
            self.warnings.append(f"The netlist has no ideal op-amp for {keys} to replace; it is judged as it is.")
            return
        self.circuit, self.maker = with_opamp(self.circuit, self.spec), maker
        if maker or not netlist.has_only(self.circuit.models.opamp):
            kind = "own" if netlist.own_opamps else "ideal"
            self.warnings.append(f"The spec's op-amp stands in place of the netlist's {kind} ones.")
        if others:
            self.warnings.append(f"The spec's op-amp does not replace {first_few(others)}, judged as in the netlist.")

    def _apply_tolerance(self, kind: str, key: str) -> None:
        """A flag overrides the netlist's `tol=`. A spec's key does not: a design tightens parts beyond its spec."""
        spec, parts = self.spec, self.circuit.parts
        refs = [p.ref for p in parts if p.kind == kind and p.tolerance != spec.tolerance_of(kind, p.ref)]
        if key in self.flags:
            loosened = (replace(p, tolerance=spec.tolerance_of(kind, p.ref)) if p.ref in refs else p for p in parts)
            self.circuit = replace(self.circuit, parts=tuple(loosened))
        elif refs and getattr(spec, key) != getattr(Spec(), key):
            self.warnings.append(
                f"{key}: the netlist's own tol= applies to {first_few(refs)}; --{key.replace('_', '-')} overrides it."
            )


def _kind_of(key: str) -> str:
    return "L" if key.startswith("inductor") else "C"
