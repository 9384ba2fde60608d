"""The only way by which a user's own text reaches ngspice: device lines, and the definitions that they need.

Each line is written anew from a list of what is allowed. Nothing on that list runs a command or opens a file.
"""

import re
from collections.abc import Iterable, Iterator

from synth.spice.devices import Device
from synth.spice.reader.cards import Card
from synth.spice.reader.expressions import TOKEN, Scope
from synth.spice.reader.linear import Place
from synth.spice.reader.subcircuits import MAX_NESTING, Subcircuit, opened, split_call

MAX_MODEL_ELEMENTS = 100_000

DEVICES = "BCDEFGHIJKLMOQRSTVWXZ"
_COMMANDS = (".subckt", ".ends", ".model", ".param", ".func")
_MODEL = re.compile(
    r"(?i)\.model [\w.+/-]+ (ako: ?[\w.+/-]+ )?"
    r"(r|res|c|cap|l|ind|d|npn|pnp|lpnp|njf|pjf|nmos|pmos|vdmos|nmf|pmf|sw|csw|vswitch|iswitch|ltra)(?![^ (])"
)
_FORBIDDEN = re.compile(r"(?i)[`\"\\;@]|(?<![a-z])(?:[a-z_]{0,12}file)\b")
_GND = re.compile(r"(?i)(?<=[ ,(])gnd(?![^ ,)]| ?=)")
"""As a node. In PSpice mode, ngspice 46 leaves it floating inside a subcircuit, so it is written as 0."""
_PROBE = r"(?i:(?<![\w.])(?P<probe>[vi]) ?\((?P<names>[^()]*)\))"
_POLY = re.compile(r"(?i)poly ?\( ?(\d{1,2}) ?\)(.*)")
_WITH_MODELS = "DJMOQSWZ"


def refuse_unknown(card: Card) -> None:
    if card.kind in ("A", "N", "P", "U", "Y"):
        raise card.error(
            f"cannot simulate {card.name[:40]}: code models and the like can run programs and open files, and a symbol "
            "with no model has no response; give it a subcircuit of plain SPICE elements"
        )
    if card.kind not in DEVICES and card.kind not in _COMMANDS:
        raise card.error(f"cannot read {card.text[:60]!r}; correct it, or make it a comment with *")


def vetted(card: Card) -> str:
    """The card as one line of plain ASCII that is safe to hand to ngspice."""
    refuse_unknown(card)
    if card.kind == ".model" and not _MODEL.match(card.text):
        raise card.error("this kind of .model is not passed to ngspice; use the standard devices alone")
    if found := _FORBIDDEN.search(card.text):
        raise card.error(f"{found[0]!r} is not passed to ngspice, since it can run a command or open a file; remove it")
    text = card.text if card.kind in (".model", ".param") else _GND.sub("0", card.text)
    return re.sub(r"[^ -~]|\$", "_", re.sub("[µμ]", "u", text))


def read_device(card: Card, place: Place) -> Device:
    """Turn a card that the built-in solver cannot take into a device for ngspice."""
    if card.kind in "BEGR" and re.search(r"(?i) laplace ?(=|[{(]|[vi] ?\()", card.text):
        raise card.error(f"ngspice has no Laplace sources; draw the function of {card.name} with R, L, C, E and G")
    nodes: list[str] = []
    controls: list[str] = []

    def node(word: str) -> str:
        nodes.append(place.node(word))
        return f"@n{len(nodes) - 1}@"

    def control(word: str) -> str:
        controls.append(place.ref(word))
        return f"@c{len(controls) - 1}@"

    def filled_in(found: re.Match[str]) -> str:
        """The flat circuit has its own names, and none of the subcircuit's parameters."""
        if found["probe"]:
            names = map(node if found["probe"] in "vV" else control, re.findall(r"[^ ,]+", found["names"]))
            return f"{found['probe']}({','.join(names)})"
        is_value = not re.match(r"[(=](?!=)", found.string[found.end() :]) and not place.subcircuit.has_model(found[0])
        if is_value and place.scope.owner_of(found[0].lower()):
            value = place.scope.try_evaluate(found[0], card)
            return found[0] if value is None else f"({value!r})"
        return found[0]

    def settled(word: str) -> str:
        key, equals, formula = word.rpartition("=")
        if formula[:1] in ("{", "'") and (value := place.scope.try_evaluate(formula, card)) is not None:
            return f"{key}{equals}{value!r}"
        return re.sub(f"{_PROBE}|{TOKEN.pattern}", filled_in, word)

    pins, rest = _pins_and_rest(card, place)
    # The pins get names of our own, so they alone may hold any character.
    rest = list(Card(card.where, vetted(Card(card.where, " ".join([card.kind, *rest])))).words[1:])
    words = [node(pin) for pin in pins]
    if card.kind == "W":
        words.append(control(rest.pop(0)))
    if card.kind == "X" or card.kind in _WITH_MODELS:
        words.append(rest.pop(0))
    if card.kind in "EFGH" and (poly := _POLY.fullmatch(" ".join(rest))):
        rest = list(opened(Card(card.where, poly[2]).words))
        count, name = (2 * int(poly[1]), node) if card.kind in "EG" else (int(poly[1]), control)
        words += [f"POLY({poly[1]})", *map(name, rest[:count])]
        del rest[:count]
    words += map(settled, rest)
    return Device(place.ref(card.name), card.kind, " ".join(words), tuple(nodes), tuple(controls))


def _pins_and_rest(card: Card, place: Place) -> tuple[list[str], list[str]]:
    _, *words = card.words
    if card.kind == "X":
        (_, *pins, name), given = split_call(card)
        return pins, [name, *(f"{key}={{{formula.strip('{}')}}}" for key, (formula, _) in given.items())]
    count = 4 if card.kind == "T" else 2
    if card.kind in _WITH_MODELS:
        least = {"D": 2, "O": 4, "S": 4}.get(card.kind, 3)
        model = next((k for k in range(least, len(words)) if place.subcircuit.has_model(words[k])), None)
        if model is None:
            raise card.error(f"cannot read {card.text[:60]!r}: it names no .model that is defined; include its model")
        count = model - (card.kind == "W")
    if len(words) <= count or (card.kind == "B" and not re.match(r"(?i)[vi]=", words[2])):
        raise card.error(f"cannot read {card.text[:60]!r}; correct it, or make it a comment with *")
    return words[:count], words[count:]


def called(card: Card, within: Subcircuit) -> Subcircuit:
    """The subcircuit that an X card uses."""
    _, *nodes = split_call(card)[0]
    found = within.find(nodes[-1]) if nodes else None
    if found is None:
        raise card.error(
            f"{card.name} uses the subcircuit {' '.join(nodes[-1:])!r}, which is not defined; include its file"
        )
    if len(found.pins) != len(nodes) - 1:
        raise card.error(f"{card.name} has {len(nodes) - 1} nodes, but {found.name} has {len(found.pins)} pins")
    return found


def count_elements(subcircuit: Subcircuit, counts: dict[Subcircuit, int], chain: tuple[Subcircuit, ...] = ()) -> int:
    """How many elements it expands to. It refuses a loop, or too deep or too wide a tree, before any is expanded."""
    if subcircuit not in counts:
        total = 0
        for card in subcircuit.elements:
            total += 1
            if card.kind == "X":
                inner = called(card, subcircuit)
                if inner is subcircuit or inner in chain:
                    raise card.error(f"the subcircuit {inner.name} uses itself, here or through others")
                refuse_deep(card, len(chain))
                total += count_elements(inner, counts, (*chain, subcircuit))
            if total > MAX_MODEL_ELEMENTS:
                raise card.error(
                    f"the netlist expands to more than {MAX_MODEL_ELEMENTS:,} elements; analyze a part of it"
                )
        counts[subcircuit] = total
    return counts[subcircuit]


def refuse_deep(card: Card, depth: int) -> None:
    if depth >= MAX_NESTING:
        raise card.error(f"subcircuits may nest {MAX_NESTING} deep; flatten some of them")


def definitions_for(texts: Iterable[str], top: Subcircuit) -> str:
    """The top level's subcircuits, models, parameters and functions that these lines name, and all that those name."""
    scope = Scope(None, top.formulas, top.functions)
    waiting = list(texts)
    seen: set[str] = set()
    found: list[list[str]] = []
    while waiting:
        text = waiting.pop().lower()
        for name in sorted({*TOKEN.findall(text), *re.findall(r"[^ ,()={}]+", text)} - seen):
            seen.add(name)
            found.append(list(_definition(name, top, scope)))
            waiting += found[-1]
    return "".join(f"{line}\n" for lines in reversed(found) for line in lines)


def _definition(name: str, top: Subcircuit, scope: Scope) -> Iterator[str]:
    if name in top.formulas:
        formula, card = top.formulas[name]
        value = scope.try_evaluate(formula, card)
        yield vetted(Card(card.where, f".param {name}={formula if value is None else repr(value)}"))
    if name in top.functions:
        yield from (vetted(card) for card in top.statements if re.match(rf"(?i)\S+ {re.escape(name)} ?\(", card.text))
    if name in top.models:
        yield vetted(top.models[name])
    if name in top.children:
        yield from _whole(top.children[name], top.global_nodes - {"0", "gnd"})


def _whole(subcircuit: Subcircuit, global_nodes: set[str]) -> Iterator[str]:
    assert subcircuit.card is not None
    yield vetted(subcircuit.card)
    yield from map(vetted, subcircuit.statements)
    for child in subcircuit.children.values():
        yield from _whole(child, global_nodes)
    for card in subcircuit.elements:
        if shared := (global_nodes - set(subcircuit.pins)) & set(card.text.lower().split()[1:]):
            raise card.error(f"a device's model cannot use the global node {min(shared)}; make it a pin")
    yield from map(vetted, (*subcircuit.elements, *subcircuit.models.values()))
    yield ".ends"
