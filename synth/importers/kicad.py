"""A KiCad schematic as a netlist. The Sim.* fields of KiCad 7 and later come before the Spice_* ones of KiCad 6."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from synth.circuit.circuit import GROUND
from synth.importers.kicad_sheet import Part, Pin, Sheet
from synth.importers.listing import Edit, Listing, Nets, element_name, no_value_for
from synth.inputs.text import read_text
from synth.spice.numbers import read_number, write_number
from synth.spice.writer import PARASITIC

_VALUE = re.compile(
    r"\s*(?:(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?|\.\d+) ?(?:(meg|[fpnuµμmkgre])(\d*))?|r(\d+))"
    r" ?(?:ohms?|[fhrΩΩ])?(?=$|[\s/,_(])",
    re.IGNORECASE,
)
"""As on a parts list: 4k7, 100 nF, 4,7uH, R47, 10k 1%."""
_PARAMETER = re.compile(r'([\w.]+)\s*=\s*(?:"([^"]*)"|(\{[^}]*\}|\S+))')
_NOT_CIRCUIT = re.compile(r"(?i)(J|P|CN|CON|TP|H|MH|FID|LOGO)[\d?]*")
"""The references of connectors, test points and hardware."""
_DIRECTIVE = re.compile(r"(?i)\s*(\.[a-z]{2,}|K\w*\s+L\w+\s+L\w+)")
_OPAMP_INPUTS = (("+", "in+", "+in"), ("-", "in-", "-in"))
_RAIL = re.compile(r"(?i)[+-]\d{1,3}(\.\d+)?V\w*|[+-]?(V(CC|DD|EE|SS)A?|V?BATT?|VBUS)|V[+-]")
_RAIL_VOLTS = 5.0
"""For a rail whose name gives no voltage: the default of opamp_supply."""
_DEVICES = {"SUBCKT": "X", "NPN": "Q", "PNP": "Q", "NJFET": "J", "PJFET": "J"}
_DEVICE_PINS = {"D": "a k", "Q": "c b e", "J": "d g s"}


def listing_of(path: Path) -> Listing:
    listing = Listing(path)
    sheet = Sheet(read_text(path, "schematic"), listing)
    for line, text in sheet.texts:
        if any(map(_DIRECTIVE.match, text.split("\n"))):
            # A text that begins as a directive is one throughout, since it may hold a subcircuit.
            kept = text if _DIRECTIVE.match(text) else "\n".join(filter(_DIRECTIVE.match, text.split("\n")))
            listing.add_directives(line, kept)
    parts = []
    for part in sheet.parts.values():
        if _is_connector(part):
            port = re.search(r"(?i)(?<![a-z])(in|out)(put)?(?![a-z])", part.fields.get("value", ""))
            if port and "1" in part.pins:
                sheet.nets.suggest(part.pins["1"].at, port[1].lower())
        elif part.pins and not part.is_excluded:
            parts.append(part)
    held = _hold_rails(sheet, parts, listing)
    for part in parts:
        is_decoupling = _kind(part) == "C" and {sheet.nets.at(pin.at) for pin in part.pins.values()} <= held
        if not is_decoupling:
            _add(part, sheet.nets, listing)
    return listing.finish()


def _hold_rails(sheet: Sheet, parts: list[Part], listing: Listing) -> set[str]:
    """Give a source to each supply rail that has none, as on a board. Returns the rails, and ground."""
    pins = [(part, pin, sheet.nets.at(pin.at)) for part in parts for pin in part.pins.values()]
    sourced = {net for part, _, net in pins if _kind(part) == "V"}
    driven = {net for _, pin, net in pins if pin.role == "output"}
    rails = {sheet.nets.at(at): name for at, name in sheet.power if _RAIL.fullmatch(name)}
    rails = {net: name for net, name in rails.items() if net not in driven and net != GROUND}
    for net in sorted((rails.keys() - sourced) & {net for _, _, net in pins}):
        stated = re.match(r"(?i)([+-]?\d+)(?:[.v](\d+))?", rails[net])
        sign = -1 if re.match(r"(?i)-|v(ee|ss|-)", rails[net]) else 1
        volts = float(f"{stated[1]}.{stated[2] or 0}") if stated else sign * _RAIL_VOLTS
        listing.add(1, element_name("V", f"rail_{net}"), net, GROUND, f"dc {volts:g}")
        listing.warnings.append(f"{rails[net]} has no source on the sheet, and is taken for a steady {volts:g} V.")
    return {GROUND, *rails}


def value_edits(text: str, path: Path, values: Mapping[str, float]) -> Iterator[Edit]:
    parts = {}
    for part in Sheet(text, Listing(path)).parts.values():
        if (kind := _kind(part)) in ("R", "L", "C"):
            parts[element_name(kind, part.ref).upper()] = part
        elif kind == "X" and "nominal=${VALUE}" in part.fields.get("sim.params", ""):
            # The reader calls it by its instance, or by the part inside.
            parts[part.ref.upper()] = parts[element_name("X", part.ref).upper()] = part
    for ref, value in values.items():
        if ref not in parts:
            raise no_value_for(path, ref)
        part, number = parts[ref], write_number(value)
        for key in ("value", "spice_model") if _kind(part) != "X" else ("value",):
            if "${" not in (old := part.fields.get(key, "${")):
                for start, end in part.spans[key]:
                    match = _VALUE.match(old) if text[start + 1 : end - 1] == old else None
                    yield Edit(start, end, f'"{number}{old[match.end() :] if match else ""}"')
        for start, end in part.spans.get("sim.params", ()):
            stated = r'(?i)(\b(?:[rlc]|model)=(?:\\")?)(?!\\|\$)(?:\{[^}]*\}|[^\s"\\]+)'
            yield Edit(start, end, re.sub(stated, rf"\g<1>{number}", text[start:end]))


def _field(part: Part, name: str) -> str:
    text = part.fields.get(name, "").replace("${KIPRJMOD}/", "")
    return re.sub(r"\$\{([\w.]+)\}", lambda match: part.fields.get(match[1].lower(), match[0]), text)


def _parameters(part: Part) -> dict[str, str]:
    return {name.lower(): quoted or bare for name, quoted, bare in _PARAMETER.findall(_field(part, "sim.params"))}


def _kind(part: Part) -> str:
    """SPICE's letter for it, or nothing if neither its fields nor its reference tell."""
    device = _field(part, "sim.device").upper()
    if device == "SPICE":
        return _parameters(part).get("type", "").upper()
    if stated := _DEVICES.get(device, device) or _field(part, "spice_primitive").upper():
        return stated
    if "sim.name" in part.fields:
        return "X"
    is_plain = len(part.pins) == 2 and re.match(r"(?i)(?!RV|LED|LS|CR)[RLCVI]", part.ref)
    return part.ref[0].upper() if is_plain else ""


def _is_connector(part: Part) -> bool:
    return part.symbol.startswith(("Connector", "Mechanical")) or bool(
        _NOT_CIRCUIT.fullmatch(part.ref) and not _kind(part) and not part.symbol.startswith(("Transistor", "Device"))
    )


def _add(part: Part, nets: Nets, listing: Listing) -> None:
    kind, parameters = _kind(part), _parameters(part)
    library = _field(part, "sim.library") or parameters.get("lib") or _field(part, "spice_lib_file")
    listing.include(part.line, library)
    is_raw = _field(part, "sim.device").upper() == "SPICE"
    model = parameters.get("model", "") if is_raw else _field(part, "sim.name")
    if not model and "sim.device" not in part.fields:
        model = _field(part, "spice_model")
    rest = model or _field(part, "value")
    pins = listing.subcircuits.get(rest.partition(" ")[0].lower())
    if kind in ("R", "L", "C") and len(part.pins) == 2:
        rest = _passive_value(part, kind, parameters.get(kind.lower(), rest), listing)
    elif kind in ("V", "I"):
        rest = rest if is_raw else _source(parameters, rest)
    elif kind in ("X", "") and pins is not None:
        kind, rest = "X", f"{rest} {'' if is_raw else _field(part, 'sim.params')}{_tolerance(part)}"
    elif opamps := _opamps(part):
        for letter, unit in opamps.items():
            ref = part.ref + letter if len(opamps) > 1 else part.ref
            nodes = [nets.at(pin.at) for pin in unit]
            listing.add_opamp(part.line, ref, _field(part, "value"), *nodes)
        return
    elif len(kind) != 1 or kind == "X" or not model:
        wanted = f"put {library} beside the schematic" if library else "give it a SPICE model in KiCad"
        raise listing.error(
            part.line, f"{part.ref} ({part.symbol}) has no model; {wanted}, or exclude it from simulation"
        )
    order = pins if kind == "X" and pins else _DEVICE_PINS.get(kind, "+ -").split()
    listing.add(part.line, element_name(kind, part.ref), *_nodes(part, list(order), nets, listing), rest)


def _nodes(part: Part, order: list[str], nets: Nets, listing: Listing) -> list[str]:
    """In the model's order, which is that of the pins' numbers unless a field says otherwise."""
    numbers = sorted(part.pins, key=lambda number: (len(number), number))
    if roles := {role.lower(): pin for pin, role in re.findall(r"(\S+)=(\S+)", _field(part, "sim.pins"))}:
        if not roles.keys() & set(order) or _field(part, "sim.device").upper() == "SPICE":
            order = sorted(roles, key=lambda role: (len(role), role))
        numbers = [roles.get(role, role) for role in order]
    elif sequence := re.findall(r"\w+", _field(part, "spice_node_sequence")):
        numbers = sequence
    units = {pin.unit for pin in part.pins.values() if pin.role == "output" and pin.number not in numbers}
    if units and _opamps(part):
        raise listing.error(part.line, f"{part.ref} has more op-amps than its model; give it the whole package's")
    return [
        nets.at(part.pins[number].at) if number in part.pins else element_name("N", f"nc_{part.ref}_{number}")
        for number in numbers
    ]


def _passive_value(part: Part, kind: str, text: str, listing: Listing) -> str:
    if text.startswith("{"):
        return text
    match = _VALUE.match(text)
    value = None
    if match:
        scale = {"M": "meg" if kind == "R" else "m", "F": "", "e": "r", "E": "r"}.get(match[2], match[2] or "")
        value = read_number(f"0.{match[4]}" if match[4] else f"{_decimal(match[1])}{scale}{match[3] or ''}")
    if value is None:
        raise listing.error(part.line, f"{part.ref} has the value {text[:40]!r}; give a number, such as 4k7 or 100nF")
    if part.ref.startswith("CSTRAY"):
        return f"{write_number(value)} ; {PARASITIC}"
    return write_number(value) + _tolerance(part)


def _tolerance(part: Part) -> str:
    """As the comment that the reader takes it from."""
    stated = re.search(r"(\d*\.?\d+) ?%", f"{_field(part, 'tolerance')} {_field(part, 'value')}")
    return f" ; tol={stated[1]}%" if stated else ""


def _decimal(digits: str) -> str:
    """The comma in 4,700 parts the thousands, and that in 4,7 or 0,047 is a decimal point."""
    return digits.replace(",", "" if re.fullmatch(r"[1-9]\d*,\d{3}", digits) else ".")


def _source(parameters: Mapping[str, str], value: str) -> str:
    """Only its bias and its small signal matter. A waveform with no AC value is still the input."""
    if not parameters:
        return re.sub(r"(?<=\d) (?=[mk]?V$)", "", value)
    bias = parameters.get("dc") or parameters.get("y1") or (value if read_number(value) is not None else "0")
    if "ac" in parameters:
        return f"dc {bias} ac {parameters['ac']} {parameters.get('ph', '')}"
    return f"dc {bias}" + (f" sin({bias} 1 1k)" if parameters.keys() & {"ampl", "y2", "pwl"} else "")


def _opamps(part: Part) -> dict[str, tuple[Pin, ...]]:
    """The plus input, the minus input and the output of each unit, by its letter."""
    found = {}
    if re.search(r"(?i)comparator|instrumentation|difference|amplifier_(audio|current)", part.symbol):
        return {}
    for unit in sorted({pin.unit for pin in part.pins.values()}):
        pins = [pin for pin in part.pins.values() if pin.unit == unit]
        inputs = [pin for names in _OPAMP_INPUTS for pin in pins if pin.name.lower() in names]
        outputs = [pin for pin in pins if pin.role == "output"]
        if len(inputs) == 2 and len(outputs) == 1:
            found[chr(ord("A") + max(unit - 1, 0))] = (*inputs, *outputs)
    return found
