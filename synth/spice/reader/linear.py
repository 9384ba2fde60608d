"""One card of a linear element, R, L, C, K, E, F, G, H, V or I, as elements of a circuit."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from synth.circuit.circuit import GROUND, Element
from synth.spice.numbers import read_number
from synth.spice.reader.cards import Card
from synth.spice.reader.expressions import Scope
from synth.spice.reader.subcircuits import TNOM, Subcircuit, opened

_BEHAVIOUR = re.compile(r"(?i)(?<![\w.])(?:[vi] ?\(|(?:time|temper|hertz)\b|(?:q|flux|ac) ?=)")
_CONTROL_FORMS = re.compile(r"(?i)(value|vol|cur|table|poly|laplace|freq)(?!\w)")
_NO_EFFECT = ("ic", "noisy", "noise", "tol", "pwr", "v", "irms", "ipk", "mfg", "pn", "type")
_SCALING = ("m", "scale", "tc", "tc1", "tc2", "temp", "dtemp")
_PARASITICS = {"R": (), "C": ("rser", "lser", "rpar", "cpar", "rlshunt"), "L": ("rser", "rpar", "cpar")}
_WAVEFORM = re.compile(r"(?i)(sine?|pulse|pwl|exp|sffm|am|trnoise|trrandom)(?:\((.*)\))?")
_SOURCE_KEYS = ("dc", "ac", "acphase", "rser", "cpar", "portnum", "z0", "pwr", "freq", "r", "td", "distof1", "distof2")
_LEAST, _MOST = 1e-30, 1e30
_ROOM_C = 27.0
_LTSPICE_RSER = "1m"
"""What LTspice gives an inductor that states none and that no K line names."""
_OPAMP_GAIN = "1e9"
"""For HSPICE's ideal op-amp, as for our own."""
_FIT_HZ = np.geomspace(1e2, 1e11, 55)
_FIT_POLES_HZ = np.geomspace(1e1, 1e12, 18)
"""Three to two decades, and a decade beyond each end: enough to follow a square root."""
_WORST_FIT = 0.01
_LAPLACE_FORMS = (
    re.compile(r"(?i)g\S* (\S+) (\S+) \1 \2 laplace ?= ?(.+)"),
    re.compile(r"(?i)g\S* (\S+) (\S+) laplace ?\{ ?v\( ?\1 ?, ?\2 ?\) ?\} ?=? ?(.+)"),
)
"""LTspice's and PSpice's, of a source that senses its own pins."""


@dataclass(frozen=True)
class Place:
    """One instance of a subcircuit: what its own names are called in the flat circuit."""

    subcircuit: Subcircuit
    scope: Scope
    prefix: str
    pins: dict[str, str]
    in_model: bool = False
    """Inside the model of a device, where nothing is a part."""

    def node(self, word: str) -> str:
        name = word.strip('"').lower()
        if name in self.pins:
            return self.pins[name]
        return GROUND if name in (GROUND, "gnd") else self.prefix.lower() + name

    def ref(self, word: str) -> str:
        return self.prefix + word.upper()


@dataclass(frozen=True)
class Signal:
    """What marks an independent source as the input, or as a port."""

    ac: bool
    waveform: bool
    port: int


def is_linear(card: Card, within: Subcircuit) -> bool:
    if card.kind in "RLC":
        rest = card.words[3:]
        return not _BEHAVIOUR.search(" ".join(rest)) and not any(map(within.has_model, rest))
    if card.kind in "EFGH":
        return not any(_CONTROL_FORMS.match(word) and _is_a_form(card, word) for word in card.words[3:6])
    return card.kind in "KVIX"


def _is_a_form(card: Card, word: str) -> bool:
    """`vol` may be a node's name, too."""
    return not word.isalpha() or len(card.words) != (6 if card.kind in "EG" else 5) or "{" in "".join(card.words[:5])


def read_passive(card: Card, place: Place) -> list[Element]:
    """The resistor, inductor or capacitor itself, then the parasitics that LTspice writes beside it."""
    kind, ref = card.kind, place.ref(card.name)
    plain, keys = _plain_and_keys(card.words[3:])
    plain += [keys.pop(kind.lower())] if kind.lower() in keys else []
    if len(plain) != 1:
        hint = "; write decimals with a point" if re.search(r"\d,\d", card.text) else ""
        raise card.error(f"cannot read {card.text[:60]!r}; write it as {kind}name node node value{hint}")
    if unknown := [key for key in keys if key not in (*_NO_EFFECT, *_PARASITICS[kind], *_SCALING)]:
        raise card.error(f"{card.name} cannot take {unknown[0]}=; remove it, or draw what it stands for as elements")
    copies = _value(keys.get("m", "1"), card, place)
    if copies < 0:
        raise card.error(f"m= counts the copies of {card.name} in parallel, and cannot be below 0")
    if copies == 0:
        return []
    if kind == "L" and card.is_ltspice and not _is_coupled(card, place):
        keys.setdefault("rser", _LTSPICE_RSER)

    def made(name: str, letter: str, text: str, nodes: tuple[str, str]) -> Element:
        value = _value(text, card, place) * (_scale(keys, card, place) if name == ref else 1)
        return Element(name, letter, value * copies if letter == "C" else value / copies, nodes)

    given = [key for key in _PARASITICS[kind] if key in keys and _value(keys[key], card, place)]
    in_series = [key for key in given if key.endswith("ser")]
    ends = (place.node(card.words[1]), place.node(card.words[2]))
    chain = [ends[0], *(f"{ref}.{key}".lower() for key in in_series), ends[1]]
    nodes = {key: (chain[k], chain[k + 1]) for k, key in enumerate(in_series, 1)}
    if "lser" in nodes:
        nodes["rlshunt"] = nodes["lser"]
    elif "rlshunt" in given:
        given.remove("rlshunt")
    parasitics = [made(f"{ref}.{key}", key[0].upper(), keys[key], nodes.get(key, ends)) for key in given]
    return [made(ref, kind, plain[0], (chain[0], chain[1])), *parasitics]


def _is_coupled(card: Card, place: Place) -> bool:
    couplings = (other for other in place.subcircuit.elements if other.kind == "K")
    return any(card.name.upper() in other.text.upper().split()[1:] for other in couplings)


def _scale(keys: dict[str, str], card: Card, place: Place) -> float:
    """`scale=`, and the drift from the temperature at which the value is stated to that of the element."""

    def setting(key: str, default: float) -> float:
        return _value(keys[key], card, place) if key in keys else default

    *_, top = place.subcircuit.lineage()
    stated_c = place.scope.evaluate(*top.formulas[TNOM]) if TNOM in top.formulas else _ROOM_C
    rise = setting("temp", _ROOM_C + setting("dtemp", 0)) - stated_c
    drift = setting("tc1", setting("tc", 0)) * rise + setting("tc2", 0) * rise**2 if rise else 0
    return setting("scale", 1) * (1 + drift)


def read_tolerance(card: Card, place: Place) -> float | None:
    """In percent: LTspice's `tol=1`, or the comment `; tol=1%`, which any SPICE passes over."""
    text = _plain_and_keys(card.words[3:])[1].get("tol")
    if text is None and (noted := re.search(r"(?i)\btol ?= ?([-+]?\d*\.?\d+(?:e[-+]?\d+)?)", card.comment)):
        text = noted[1]
    if text is None:
        return None
    percent = place.scope.evaluate(text.removesuffix("%"), card)
    if not 0 <= percent < 100:
        raise card.error(f"the tolerance of {card.name} is {percent:g}%; give tol= in percent, from 0 to under 100")
    return percent


def read_controlled(card: Card, place: Place) -> Element:
    by_voltage = card.kind in "EG"
    words, copies = list(card.words), 1.0
    if card.kind in "GF" and words[-1].lower().startswith("m="):
        copies = _value(words.pop()[2:], card, place)
    # HSPICE names the kind of source after its nodes.
    form = words[3].lower() if words[3:] else ""
    if (card.kind, form, len(words)) == ("E", "opamp", 6):
        words = [*words[:3], *words[4:], _OPAMP_GAIN]
    elif form in ("vcvs", "vccs", "ccvs", "cccs") and len(words) == (7 if by_voltage else 6):
        del words[3]
    names = list(opened(words[1:-1]))
    if len(names) != (4 if by_voltage else 3):
        control = "plus minus" if by_voltage else "Vname"
        raise card.error(f"cannot read {card.text[:60]!r}; write it as {card.kind}name node node {control} gain")
    nodes = tuple(map(place.node, names if by_voltage else names[:2]))
    controls = () if by_voltage else (place.ref(names[2]),)
    return Element(place.ref(card.name), card.kind, copies * _value(words[-1], card, place), nodes, controls)


def is_laplace_loss(card: Card) -> bool:
    return any(form.fullmatch(card.text) for form in _LAPLACE_FORMS)


def read_laplace_loss(card: Card, place: Place) -> list[Element]:
    """Fit a coil's loss, written as a `Laplace` admittance, with a resistor in series with parallel RL sections."""
    from scipy.optimize import nnls  # Late, since few netlists need it.

    plus, minus, formula = next(found for form in _LAPLACE_FORMS if (found := form.fullmatch(card.text))).groups()
    s, poles = 2j * math.pi * _FIT_HZ, 2 * math.pi * _FIT_POLES_HZ
    # In a Laplace formula ^ is a power, in LTspice too.
    formula = formula.replace("^", "**")
    admittance = np.array([place.scope.evaluate_at(formula, card, complex(each)) for each in s])
    basis = np.column_stack([np.ones_like(s), s[:, None] / (s[:, None] + poles)]) * admittance[:, None]
    sizes = np.maximum(abs(basis).max(axis=0), 1e-100)
    target = np.concatenate([np.ones(len(s)), np.zeros(len(s))])
    ohms = nnls(np.vstack([basis.real, basis.imag]) / sizes, target, maxiter=1000)[0] / sizes
    if abs(basis @ ohms - 1).max() > _WORST_FIT:
        raise card.error(
            f"no resistors and inductors have the Laplace function of {card.name}, and ngspice has no Laplace "
            "sources; write a resistor of its value at your passband in its place"
        )
    ref, used = place.ref(card.name), np.flatnonzero(ohms)
    nodes = [place.node(plus), *(f"{ref}.n{k}".lower() for k in used[1:]), place.node(minus)]
    elements = []
    for k, ends in zip(used, pairwise(nodes), strict=True):
        elements.append(Element(f"{ref}.r{k}", "R", float(ohms[k]), ends))
        if k:
            elements.append(Element(f"{ref}.l{k}", "L", float(ohms[k] / poles[k - 1]), ends))
    return elements


def read_couplings(card: Card, place: Place) -> Iterator[Element]:
    inductors = [place.ref(word) for word in card.words[1:-1]]
    if not 2 <= len(set(inductors)) == len(inductors) <= 16:
        raise card.error(f"cannot read {card.text[:60]!r}; write it as Kname L1 L2 coupling, with up to 16 inductors")
    if abs(value := _value(card.words[-1], card, place)) > 1:
        raise card.error(f"the coupling of {card.name} is {value:g}; it must lie from -1 to 1")
    for count, pair in enumerate(combinations(inductors, 2)):
        yield Element(place.ref(card.name) + (f".{count}" if count else ""), "K", value, (), pair)


def read_source(card: Card, place: Place) -> tuple[list[Element], Signal]:
    """The source, whose value is its DC level, then its own resistance and capacitance."""
    if len(card.words) < 3:
        raise card.error(f"{card.name} needs two nodes; write it as {card.kind}name plus minus AC 1")
    settings = _source_settings(card)

    def setting(key: str, default: float = 0.0) -> float:
        return _value(settings[key][0], card, place) if settings.get(key) else default

    shape = next((key for key in settings if _WAVEFORM.fullmatch(key)), "")
    start = settings.get(shape, [])[shape == "pwl" :][:1]
    level = setting("dc", place.scope.try_evaluate(start[0], card) or 0.0 if start else 0.0)
    ref, port = place.ref(card.name), round(setting("portnum"))
    plus, minus = place.node(card.words[1]), place.node(card.words[2])
    resistance = setting("z0", 50.0) if port else setting("rser")
    if card.kind == "I" and resistance:
        raise card.error(f"{card.name} is a current source, and takes no series resistance; remove it")
    inner = f"{ref}.rser".lower() if resistance else plus
    if port > 1 and resistance and not level:
        elements = [Element(f"{ref}.rser", "R", resistance, (plus, minus))]
    else:
        elements = [Element(ref, card.kind, level, (inner, minus))]
        elements += [Element(f"{ref}.rser", "R", resistance, (inner, plus))] if resistance else []
    elements += [Element(f"{ref}.cpar", "C", setting("cpar"), (plus, minus))] if setting("cpar") else []
    return elements, Signal("ac" in settings and setting("ac", 1.0) != 0, bool(shape), port)


def _source_settings(card: Card) -> dict[str, list[str]]:
    """Each keyword with the values that follow it. Those before any keyword are the DC level."""
    settings: dict[str, list[str]] = {"dc": []}
    key = "dc"
    for word in card.words[3:]:
        head, rest = re.split(r"(?=[=(])|$", word, maxsplit=1)
        if head.lower() in _SOURCE_KEYS or _WAVEFORM.fullmatch(head):
            key, word = head.lower(), rest.removeprefix("=")
            settings.setdefault(key, [])
        values = Card(card.where, word[1:-1]).words if word.startswith("(") else (word,) if word else ()
        settings[key] += values
    if card.kind == "I":
        # Whoever writes 1A for a current means an ampere, though a is atto.
        settings = {key: [re.sub(r"(?i)^([-+\d.e]+)a$", r"\1", w) for w in words] for key, words in settings.items()}
    # LTspice writes "" for a source with no DC value.
    settings["dc"] = [word for word in settings["dc"] if word != '""']
    for key, words in settings.items():
        if not _WAVEFORM.fullmatch(key) and len(words) > (2 if key in ("ac", "distof1", "distof2") else 1):
            raise card.error(f"cannot read {words[-1][:40]!r}; write a source as {card.kind}name plus minus DC 0 AC 1")
    return settings


def slip_in(card: Card) -> str | None:
    """A warning where a scale very likely does not mean what its writer thought."""
    patterns = {"R": r"\d+\.?\d*M(?![eE][gG]|[iI][lL])\w*", "C": r"\d+\.?\d*F(?!\w)"}
    pattern = patterns.get("R" if card.kind in (".param", "E") else card.kind)
    text = card.text if card.kind == ".param" else " ".join(card.words[5 if card.kind == "E" else 3 :][:1])
    if pattern and (found := re.search(rf"(?<![\w.]){pattern}", text)) and (value := read_number(found[0])):
        advice = (
            "F is femto in SPICE; for farads write no unit"
            if card.kind == "C"
            else "M is milli in SPICE; for mega write Meg"
        )
        return f"{card.where}: {found[0]} is read as {value:g}. {advice}."
    return None


def _plain_and_keys(words: tuple[str, ...]) -> tuple[list[str], dict[str, str]]:
    plain: list[str] = []
    keys: dict[str, str] = {}
    for word in words:
        if pair := re.fullmatch(r"(\w+)=(.*)", word):
            keys[pair[1].lower()] = pair[2]
        # The second figure of `tc=a,b` stands alone.
        elif list(keys)[-1:] == ["tc"] and word.lower() != "noiseless":
            keys["tc2"] = word
        elif word.lower() != "noiseless":
            plain.append(word)
    return plain, keys


def _value(text: str, card: Card, place: Place) -> float:
    value = place.scope.evaluate(text, card)
    if value and not _LEAST <= abs(value) <= _MOST:
        raise card.error(f"{text[:40]} is {value:g}; a value must be 0, or from {_LEAST:g} to {_MOST:g} in size")
    return value
