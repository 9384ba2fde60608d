"""Cards sorted into the subcircuits that hold them."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from synth.spice.reader.cards import Card, Deck
from synth.spice.reader.expressions import TOKEN, Scope

MAX_NESTING = 32
TNOM = ".tnom"
"""The key among the formulas of the temperature at which values are stated. No parameter can have this name."""

_NO_EFFECT = re.compile(
    r"\.(title|op|dc|tran|noise|tf|pz|sens|disto|sp|four|fourier|net|print|plot|probe|save|meas|measure|width"
    r"|backanno|ic|nodeset|wave|csparam|protect|unprotect|graph|watch|probe64|probe/csdf|autoconverge)"
)
_OPTIONS = (".option", ".options", ".opt")
_CHANGES_THE_CIRCUIT = re.compile(r"(?i)\b([rcg]shunt|rseries|scale|temp) ?=")
_ASSIGNMENT = re.compile(r"(?<![\w.])([^\W\d]\w*) ?=(?!=)")
_STEPPED = re.compile(r"(?i)\.step (?:(?:lin|oct|dec) )?param (\w+)[ =]+(?:list )?(\{[^}]*\}|[^ ,]+).*")
_FUNCTION = re.compile(r"\S+ (\w+) ?\(([\w, ]*)\) ?=? ?(.+)")


@dataclass(eq=False)
class Subcircuit:
    """A definition, or with no `card` the netlist's top level. Keys are in lower case."""

    card: Card | None = None
    parent: "Subcircuit | None" = None
    pins: tuple[str, ...] = ()
    elements: list[Card] = field(default_factory=list)
    formulas: dict[str, tuple[str, Card]] = field(default_factory=dict)
    functions: dict[str, tuple[list[str], str]] = field(default_factory=dict)
    models: dict[str, Card] = field(default_factory=dict)
    children: dict[str, "Subcircuit"] = field(default_factory=dict)
    statements: list[Card] = field(default_factory=list)
    """Its `.param` and `.func` cards."""
    global_nodes: set[str] = field(default_factory=set)

    @property
    def name(self) -> str:
        return self.card.words[1] if self.card else ""

    def lineage(self) -> Iterator["Subcircuit"]:
        yield self
        if self.parent:
            yield from self.parent.lineage()

    def find(self, name: str) -> "Subcircuit | None":
        return next((outer.children[name.lower()] for outer in self.lineage() if name.lower() in outer.children), None)

    def has_model(self, name: str) -> bool:
        return any(name.lower() in outer.models for outer in self.lineage())

    def family(self) -> Iterator["Subcircuit"]:
        yield self
        for child in self.children.values():
            yield from child.family()

    def outermost(self) -> list["Subcircuit"]:
        """The definitions at this level that nothing uses."""
        used = {split_call(card)[0][-1].lower() for each in self.family() for card in each.elements if card.kind == "X"}
        return [child for name, child in self.children.items() if name not in used]


def sort_cards(deck: Deck) -> Subcircuit:
    top = current = Subcircuit()

    def holds(condition: str, card: Card) -> bool:
        local = {name for each in current.lineage() if each is not top for name in each.formulas}
        if names := local & set(TOKEN.findall(condition.lower())):
            raise card.error(
                f"this condition depends on {min(names)}, a parameter of the subcircuit; "
                "delete the branches that do not apply, with their .if, .else and .endif"
            )
        return bool(Scope(None, top.formulas | _plain_parameters(deck), top.functions).evaluate(condition, card))

    for card in chosen(deck.cards, holds):
        if card.kind in _OPTIONS and (tnom := re.search(r"(?i)\btnom ?= ?(\S+)", card.text)):
            top.formulas[TNOM] = tnom[1], card
        if stepped := _STEPPED.fullmatch(card.text):
            top.formulas.setdefault(stepped[1].lower(), (stepped[2], card))
            deck.warnings.append(
                f"{card.where}: the steps are left out; {stepped[1]} has the value of its .param, or else {stepped[2]}."
            )
        elif card.kind == ".subckt":
            current = _open(card, current)
        elif card.kind == ".ends":
            if current.parent is None:
                raise card.error("this .ends closes no subcircuit; remove it")
            current = current.parent
        elif card.kind == ".global":
            top.global_nodes |= {word.lower() for word in card.words[1:]}
        elif card.kind in (".param", ".params", ".func"):
            _define(card, current)
        elif card.kind == ".model" and len(words := card.text.split()) > 2:
            current.models[words[1].lower()] = card
        elif card.kind in (".step", ".temp") or (card.kind in _OPTIONS and _CHANGES_THE_CIRCUIT.search(card.text)):
            deck.warnings.append(f"{card.where}: {card.text[:60]!r} is left out; values are as written, at 27 °C.")
        elif not card.kind.startswith("."):
            current.elements.append(card)
        elif not _NO_EFFECT.fullmatch(card.kind) and card.kind not in _OPTIONS:
            raise card.error(f"cannot read {card.text[:60]!r}; correct it, or make it a comment with *")
    if current.card:
        raise current.card.error(f"the subcircuit {current.name} has no end; close it with .ends")
    return top


def _plain_parameters(deck: Deck) -> dict[str, tuple[str, Card]]:
    """Those outside every subcircuit and every branch. A condition may come before them."""
    found, depth = Subcircuit(), 0
    for card in deck.cards:
        command = card.kind.partition("(")[0]
        depth += (command in (".subckt", ".if")) - (command in (".ends", ".endif"))
        if command == ".param" and not depth:
            _define(card, found)
    return found.formulas


def split_call(card: Card) -> tuple[tuple[str, ...], dict[str, tuple[str, Card]]]:
    """The plain words of a `.subckt` or X card, its first included, and the parameters that follow them."""
    words = card.words
    end = next((k for k, word in enumerate(words) if k and ("=" in word or word.lower() == "params:")), len(words))
    rest = re.sub(r"(?i)\bparams:", "", " ".join(words[end:]))
    return tuple(opened(words[:end])), _assignments(rest, card)


def opened(words: Iterable[str]) -> Iterator[str]:
    """The words, with a list of nodes such as `(3,4)` taken out of its brackets."""
    for word in words:
        yield from re.findall(r"[^ ,()]+", word) if word[0] == "(" else (word,)


def _open(card: Card, parent: Subcircuit) -> Subcircuit:
    words, defaults = split_call(card)
    pins = tuple(word.lower() for word in words[2:])
    if len(words) < 2 or words[1] != card.words[1] or len(set(pins)) < len(pins):
        raise card.error("a subcircuit needs a name, then pins that all differ")
    if len(list(parent.lineage())) > MAX_NESTING:
        raise card.error(f"subcircuits may nest {MAX_NESTING} deep; close some with .ends")
    made = Subcircuit(card, parent, pins, formulas=defaults)
    # A library that is included twice defines everything twice, from the same lines.
    if (other := parent.children.get(words[1].lower())) and other.card and other.card != card:
        raise card.error(f"the subcircuit {words[1]} is already defined ({other.card.where}); remove one")
    parent.children[words[1].lower()] = made
    return made


def _define(card: Card, subcircuit: Subcircuit) -> None:
    subcircuit.statements.append(card)
    if function := _FUNCTION.fullmatch(card.text):
        subcircuit.functions[function[1].lower()] = (re.findall(r"\w+", function[2].lower()), function[3])
    elif card.kind == ".func":
        raise card.error("write a function as .func name(a, b) {formula}")
    else:
        rest = card.text.partition(" ")[2]
        # LTspice does without the equals sign.
        subcircuit.formulas |= _assignments(rest if "=" in rest else rest.replace(" ", "=", 1), card)


def _assignments(text: str, card: Card) -> dict[str, tuple[str, Card]]:
    before, *pieces = _ASSIGNMENT.split(text)
    if before.strip():
        raise card.error(f"cannot read {before.strip()[:60]!r}; write a parameter as name=value")
    return {name.lower(): (value.strip(" ,"), card) for name, value in zip(pieces[::2], pieces[1::2], strict=True)}


@dataclass
class _Open:
    card: Card
    holds: bool
    is_settled: bool
    """No later branch can hold."""


def chosen(cards: Iterable[Card], holds: Callable[[str, Card], bool]) -> Iterator[Card]:
    stack: list[_Open] = []
    for card in cards:
        command, bracket, condition = card.text.partition("(")
        command = command.strip().lower()
        is_live = all(each.holds for each in stack)
        if command == ".if":
            taken = is_live and holds(bracket + condition, card)
            stack.append(_Open(card, taken, taken or not is_live))
        elif card.kind in (".if", ".elseif") and command != card.kind:
            raise card.error(f"write the condition in brackets, as {card.kind} (a == 1)")
        elif command not in (".elseif", ".else", ".endif"):
            if is_live:
                yield card
        elif not stack:
            raise card.error(f"this {command} follows no .if; remove it")
        elif command == ".endif":
            stack.pop()
        else:
            last = stack[-1]
            last.holds = not last.is_settled and (command == ".else" or holds(bracket + condition, card))
            last.is_settled |= last.holds
    if stack:
        raise stack[-1].card.error("this .if has no end; close it with .endif")
