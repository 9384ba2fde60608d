"""design.json: written from a Record, and read back whole."""

import hashlib
import json
import re
from dataclasses import astuple, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

from synth.analysis.sweep import check_builtin
from synth.approximation.approximation import responses_of
from synth.circuit.circuit import Circuit, OpAmp, Part, Port
from synth.circuit.graph import find_faults
from synth.errors import InputError
from synth.export.plain import from_plain, to_plain
from synth.export.record import Record
from synth.inputs.copies import copies_of
from synth.inputs.files import FORMAT_VERSION, with_files_in
from synth.inputs.text import read_text
from synth.mask.layout import BandLimit, mask_of
from synth.mask.mask import Check, Mask, Verdict
from synth.mask.quantities import BY_KEY, Attenuation, Delay, InsertionLoss, PassbandGain, ReturnLoss, Ripple
from synth.mask.requirement import Requirement
from synth.spec.keys import FAMILIES, KEYS, Spec
from synth.spec.rules import make_spec
from synth.spec.topologies import TOPOLOGIES

_EDITED = 20
"""Times a requirement's slack: more than ngspice and the built-in solver differ by."""
_NAME = re.compile(r"\w+", re.ASCII)
_LEVELS: dict[str, type[Requirement]] = {
    "max_loss_db": InsertionLoss,
    "return_loss_db": ReturnLoss,
    "gain_db": PassbandGain,
    "delay_s": Delay,
}


def record_as_json(record: Record) -> dict[str, Any]:
    """Put the fields that most programs read first, and after `warnings` all else that loading needs."""
    names = [field.name for field in fields(Record) if field.name not in ("spec", "inputs")]
    plain = {name: to_plain(getattr(record, name)) for name in names}
    plain["mask"] = mask_as_json(record.mask, record.spec.gain_tolerance)
    plain["verdict"] = verdict_as_json(record.verdict)
    plain["circuit"] |= _ends_as_json(record.circuit)
    plain["assumed"] = {key: record.spec.as_json()[key] for key in record.assumed}
    if bench := plain.pop("bench"):
        bench = {key.removesuffix("_estimate"): value for key, value in bench.items()}
    del plain["circuit"]["parts"]
    amplifiers = plain["circuit"].pop("opamps")
    ideals = [each.transfer_function for each in responses_of(record.approximation)]
    return {
        "format_version": FORMAT_VERSION,
        "spec": record.spec.as_json(),
        "family": record.approximation.family,
        "topology": plain.pop("topology"),
        "order": record.approximation.order,
        "poles": to_plain([pole for ideal in ideals for pole in ideal.poles]),
        "zeros": to_plain([zero for ideal in ideals for zero in ideal.zeros]),
        "parts": to_plain(record.circuit.own_parts),
        "support": to_plain(record.support),
        "opamps": [each for each in amplifiers if len(each["nodes"]) == 3],
        "differential_amplifiers": [each for each in amplifiers if len(each["nodes"]) == 4],
        "measured": record.verdict.measured,
        "meets_spec": record.meets_spec,
        "checked_with": plain.pop("checked_with"),
        "yield": plain.pop("yield_estimate"),
        "bench": bench,
        "warnings": plain.pop("warnings"),
        "yield_target_met": record.yield_target_met,
        **plain,
        "digests": {"spec": _spec_digest(record.spec), "parts": _parts_digest(record.circuit)},
    }


def _ends_as_json(circuit: Circuit) -> dict[str, Any]:
    """The first output and the input once more, in the fields that are all that an early file has."""
    return {
        "source_ohm": circuit.source_ohm,
        "load_ohm": circuit.load_ohm,
        "input_node": circuit.input.plus,
        "output_node": circuit.output.plus,
    }


def _ports_from(circuit: dict[str, Any]) -> dict[str, Any]:
    """Programs and people know the single fields, so those hold if the file was edited."""
    ports = from_plain(tuple[Port, ...], [circuit.get("input", {"plus": ""})], "circuit.input")
    ports += from_plain(tuple[Port, ...], circuit.get("outputs") or [{"plus": ""}], "circuit.outputs")
    source, load, *others = map(to_plain, ports)
    source |= {"plus": circuit.get("input_node", "in"), "ohm": circuit.get("source_ohm") or None}
    load |= {"plus": circuit.get("output_node", "out"), "ohm": circuit.get("load_ohm")}
    return {"input": source, "outputs": [load, *others]}


def _digest(plain: object) -> str:
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:16]


def _spec_digest(spec: Spec) -> str:
    """Of the keys that are set, so that a key added later leaves it as it is. The name is free to change."""
    defaults = replace(Spec(), name=spec.name).as_json()
    return _digest({key: value for key, value in spec.as_json().items() if value != defaults[key]})


def _parts_digest(circuit: Circuit) -> str:
    """Of what the stored verdict and yield were found for."""
    parts = [[part.kind, float(part.value), float(part.tolerance), *part.nodes] for part in circuit.parts]
    ends = [float(circuit.source_ohm), float(circuit.load_ohm or 0)]
    return _digest([parts, [opamp.nodes for opamp in circuit.opamps], ends])


def json_text(plain: object) -> str:
    """Indented, with each list of plain values on one line."""
    text = json.dumps(plain, indent=1, allow_nan=False)
    return re.sub(r"\[\n(?:[^\n]*[^\n\[{]\n)+? *\]", lambda lines: json.dumps(json.loads(lines[0])), text) + "\n"


def read_record(path: str | PathLike[str]) -> tuple[Record, bool]:
    """Read a design.json, and tell whether its circuit was edited. Its findings are then not its own."""
    text = read_text(path, "design")
    try:
        plain = json.loads(text)
        version = plain.get("format_version") if isinstance(plain, dict) else None
        if type(version) is not int or version < 1:
            raise ValueError("it has no format_version")
        if version > FORMAT_VERSION:
            raise InputError(
                f"format_version is {version}, and this synth reads up to {FORMAT_VERSION}; upgrade synth to open it"
            )
        record, digests = _record_from(plain), from_plain(dict[str, str], plain.get("digests"), "digests")
        if digests.get("spec") != _spec_digest(record.spec):
            raise InputError(
                "spec: it was edited, so the parts and the verdict are not its own. Give the file to synth design to "
                "design it again; or undo the edit, and give the new keys to synth analyze as flags."
            )
        spec = with_files_in(record.spec, Path(path).parent)
        inputs = copies_of(spec, record.maker.text if record.maker else None)
        return replace(record, spec=spec, inputs=inputs), _is_edited(record, digests.get("parts"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{path}: not a design.json as synth writes it: {error}. Design it again.") from None


def _record_from(plain: dict[str, Any]) -> Record:
    if not isinstance(plain.get("spec"), dict) or not isinstance(plain.get("circuit"), dict):
        raise ValueError("spec or circuit is missing")
    circuit = {**plain["circuit"], "parts": _parts_from(plain), "opamps": _amplifiers_from(plain), "elements": []}
    mask = mask_from_json(plain.get("mask"))
    # A verdict with no checks agrees with no circuit, and so has it judged again.
    verdict = verdict_from_json(plain.get("verdict"), mask) or Verdict((), False, 0.0, 0.0)
    rearranged = {**plain, "spec": {}, "mask": mask, "verdict": verdict, "yield_estimate": plain.get("yield")}
    rearranged.pop("inputs", None)
    if isinstance(bench := plain.get("bench"), dict):
        rearranged["bench"] = {**bench, "yield_estimate": bench.get("yield")}
    rearranged["assumed"] = (
        [key for key in assumed if key in KEYS] if isinstance(assumed := plain.get("assumed"), dict) else []
    )
    rearranged["circuit"] = circuit | _ports_from(circuit)
    spec = make_spec(plain["spec"])
    spec = replace(spec, stated_defaults=spec.stated_defaults - set(rearranged["assumed"]))
    record: Record = replace(from_plain(Record, rearranged, ""), spec=spec)
    if len(record.spec.supply) == 1 and record.support:
        record = replace(record, circuit=record.circuit.with_supply(record.spec.supply[0]))
    if record.topology not in TOPOLOGIES or record.approximation.family not in FAMILIES:
        raise ValueError("its family or topology is unknown")
    if any(not 0 <= each.output < len(record.circuit.outputs) for each in mask.requirements):
        raise ValueError("its mask is for an output that the circuit does not have")
    if len(responses_of(record.approximation)) != len(record.circuit.outputs):
        raise ValueError("its circuit and its response differ in their outputs")
    _check_circuit(record.circuit)
    return record


def _parts_from(plain: dict[str, Any]) -> list[Part]:
    """Of `support`, those that lie in a block are in the signal's way, and so in the circuit."""
    listed = plain.get("support") if isinstance(plain.get("support"), list) else None
    judged = [each for each in listed or [] if isinstance(each, dict) and "block" in each]
    return [
        *from_plain(tuple[Part, ...], plain.get("parts"), "parts"),
        *from_plain(tuple[Part, ...], judged, "support"),
    ]


def _amplifiers_from(plain: dict[str, Any]) -> list[OpAmp]:
    amplifiers: list[OpAmp] = []
    for name, listed, pins in (
        ("opamps", plain.get("opamps"), 3),
        ("differential_amplifiers", plain.get("differential_amplifiers", []), 4),
    ):
        found = from_plain(tuple[OpAmp, ...], listed, name)
        if any(len(each.nodes) != pins for each in found):
            raise ValueError(f"each of {name} must have {pins} nodes")
        amplifiers += found
    return amplifiers


def _check_circuit(circuit: Circuit) -> None:
    refs = [item.ref for item in circuit.parts] + [item.ref for item in circuit.opamps]
    if not all(_NAME.fullmatch(name) for name in (*refs, *circuit.nodes)) or len(set(refs)) < len(refs):
        raise ValueError("references must differ, and they and the nodes must be plain names")
    for part in circuit.parts:
        if part.kind not in ("R", "L", "C", "X") or not (part.value > 0 and 0 <= part.tolerance < 100):
            raise ValueError(f"{part.ref} must be an R, L or C, or X, with a value above 0 and a tolerance under 100%")
        if (part.kind == "X") != bool(part.crystal) or (part.crystal and min(astuple(part.crystal)) <= 0):
            raise ValueError(f"{part.ref}: a crystal, and no other part, has a crystal's figures, each above 0")
    if not {item.block for item in circuit.parts + circuit.opamps} <= set(range(len(circuit.blocks))):
        raise ValueError("a part is in no block")
    if faults := find_faults(circuit):
        raise ValueError(faults[0].text)


def _is_edited(record: Record, digest: object) -> bool:
    """A file can be edited, and the stored verdict must not vouch for other parts."""
    stored, fresh = record.verdict, check_builtin(record.circuit, record.mask)
    if not stored.checks or digest != _parts_digest(record.circuit):
        return True
    # Figures from a maker's model cannot be found again here.
    if record.maker:
        return False
    checks = zip(fresh.checks, stored.checks, strict=True)
    return fresh.stable != stored.stable or any(
        not abs(new.margin - old.margin) < _EDITED * new.requirement.slack for new, old in checks
    )


def mask_as_json(mask: Mask, gain_tolerance_db: float) -> dict[str, Any]:
    """`requirements` is the mask. The other fields are a digest of it, and all that an early file has."""

    def bands(quantity: type[Requirement]) -> list[dict[str, Any]]:
        limits = mask.of(quantity, guards=True)
        return [{**to_plain(each.bands[0]), "limit_db": each.limit, "added": each.guard} for each in limits]

    return {
        "passbands": bands(Ripple),
        "stopbands": bands(Attenuation),
        **{name: mask.limit_on(quantity) for name, quantity in _LEVELS.items()},
        "gain_tolerance_db": gain_tolerance_db,
        "derived": mask.derived,
        **({"range_hz": list(mask.range_hz)} if mask.range_hz else {}),
        "requirements": [{"key": each.key, **to_plain(each)} for each in mask.requirements],
    }


def mask_from_json(plain: Any) -> Mask:
    """Raises ValueError if it is none."""
    plain = _table(plain, "mask")
    derived = from_plain(bool, plain.get("derived", False), "mask.derived")
    if "requirements" in plain:
        mask = Mask(tuple(map(_requirement, _tables(plain["requirements"], "mask.requirements"))), derived)
        if plain.get("range_hz"):
            low, high = from_plain(tuple[float, ...], plain["range_hz"], "mask.range_hz")
            mask = replace(mask, range_hz=(low, high))
    else:
        passbands, stopbands = (_band_limits(plain.get(name), f"mask.{name}") for name in ("passbands", "stopbands"))
        if all(each.guard for each in passbands):
            raise ValueError("its mask has no bands")
        names = [name for name in (*_LEVELS, "gain_tolerance_db") if plain.get(name) is not None]
        levels = {name: from_plain(float, plain[name], f"mask.{name}") for name in names}
        mask = mask_of(passbands, stopbands, derived=derived, **levels)
    is_empty = not (mask.passbands and all(term.bands for term in mask.extremes))
    if is_empty or mask.span_hz[0] <= 0 or not all(0 < band.low_hz <= band.high_hz for band in mask.bands):
        raise ValueError("its mask has no bands")
    return mask


def _band_limits(plain: Any, where: str) -> list[BandLimit]:
    return [from_plain(BandLimit, {**each, "guard": each.get("added", False)}, where) for each in _tables(plain, where)]


def _requirement(plain: dict[str, Any]) -> Requirement:
    if (key := from_plain(str, plain.get("key"), "mask.requirements.key")) not in BY_KEY:
        raise ValueError(f"its mask limits {key!r}, which is unknown")
    requirement: Requirement = from_plain(BY_KEY[key], plain, "mask.requirements")
    return requirement


def verdict_as_json(verdict: Verdict) -> dict[str, Any]:
    delays = (check for check in verdict.checks if isinstance(check.requirement, Delay))
    return {
        **verdict.checks_as_json(),
        "stable": verdict.stable,
        "peak_db": verdict.peak_db,
        "dip_db": verdict.dip_db,
        "delay": next(({"asked_s": each.requirement.limit, "measured_s": each.measured} for each in delays), None),
    }


def verdict_from_json(plain: Any, mask: Mask) -> Verdict | None:
    """None where it is not this mask's verdict, or contradicts itself, as after an edit."""
    plain = _table(plain, "verdict")
    stored = _tables(plain.get("checks"), "verdict.checks") + _tables(plain.get("other_checks", []), "verdict.checks")
    if "other_checks" not in plain and plain.get("delay"):
        stored += [_early_delay_check(each, _table(plain["delay"], "verdict.delay")) for each in mask.of(Delay)]
    by_label = {str(each.get("label")): each for each in stored}
    if len(stored) != len(mask.requirements) or set(by_label) != {each.label for each in mask.requirements}:
        return None
    checks = []
    for requirement in mask.requirements:
        entry, suffix = by_label[requirement.label], "_db" if requirement.unit == "dB" else ""
        names = (f"measured{suffix}", f"margin{suffix}", "at_hz")
        checks.append(Check(requirement, *(from_plain(float, entry.get(n), f"verdict.checks.{n}") for n in names)))
        if entry.get("met", checks[-1].met) != checks[-1].met:
            return None
    stable = from_plain(bool, plain.get("stable"), "verdict.stable")
    peak_db, dip_db = (from_plain(float, plain.get(name), f"verdict.{name}") for name in ("peak_db", "dip_db"))
    return Verdict(tuple(checks), stable, peak_db, dip_db)


def _early_delay_check(requirement: Delay, delay: dict[str, Any]) -> dict[str, Any]:
    measured = from_plain(float, delay.get("measured_s"), "verdict.delay.measured_s")
    margin = requirement.tolerance - abs(measured - requirement.limit)
    return {"label": requirement.label, "measured": measured, "margin": margin, "at_hz": requirement.bands[0].low_hz}


def _table(plain: Any, where: str) -> dict[str, Any]:
    if not isinstance(plain, dict):
        raise ValueError(f"{where} is missing or of the wrong type")
    return plain


def _tables(plain: Any, where: str) -> list[dict[str, Any]]:
    return [_table(each, where) for each in (plain if isinstance(plain, list) else [None])]
