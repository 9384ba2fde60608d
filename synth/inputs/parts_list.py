"""The parts lists that KiCad, assemblers and distributors export, where designators or descriptions tell the kind.

A row gives a part by its designator, its value among its ratings, or a distributor's description.
"""

import re

from synth.inputs.sheet import Line, is_blank
from synth.spec.keys import KIND_NAMES, UNITS
from synth.spec.units import is_suffix, shown, squash, tidy

KIND_WORDS = {
    "R": ("r", "res", "resistor", "resistors", "resistance"),
    "C": ("c", "cap", "caps", "capacitor", "capacitors", "capacitance", "mlcc"),
    "L": ("l", "ind", "inductor", "inductors", "inductance", "coil", "coils", "choke", "chokes"),
}
OTHER_PART = "not a fixed resistor, capacitor or inductor"
_OTHER_WORDS = re.compile(
    r"\b(array|network|kit|trimmer|trim|pot|potentiometer|variable|thermistor|ntc|ptc|varistor|fuse|bead|cmc|"
    r"common.mode|feed.?thr\w+|crystal|xtal|resonator|oscillator|diode|tvs|led|transistor|mosfet|ic|relay|switch|"
    r"sensor|conn|connector|header|speaker|buzzer)(?:e?s)?\b",
    re.IGNORECASE,
)
"""Parts that are described in ohms, farads or henries too, and are no fixed R, C or L."""
_PACKAGES = ("0201", "0402", "0603", "0805", "1206", "1210", "1812", "2010", "2512")
_CERAMIC = re.compile(r"\b(C0G|COG|NP0|NPO|[XYZ][5-8][PRSTUV])\b", re.IGNORECASE)
_NUMBER = r"(?:\d+(?:[.,]\d+)?|\.\d+)"
_WITH_UNIT = {
    "R": rf"{_NUMBER} ?(?:[mkg] ?)?(?:Ω|ohms?)|\d+[rkm]\d+ ?(?:Ω|ohms?)",
    "C": rf"{_NUMBER} ?[pnuμm]?F|\d+[pnuμ]\d+F",
    "L": rf"{_NUMBER} ?[pnuμm]?H|\d+[nuμm]\d+H",
}
_WITH_PREFIX = {"R": rf"{_NUMBER}[rkm]\d*", "C": rf"{_NUMBER}[pnuμ]\d*", "L": rf"{_NUMBER}[nuμ]\d*"}
_DESIGNATORS = ("designator", "designators", "reference", "references", "ref", "refs", "refdes", "referencedesignator")
_COMMENTS = ("comment", "designation")
"""What JLCPCB's template and KiCad's board editor call the value."""
_DESCRIPTIONS = ("description", "partdescription", "productdescription", "desc", "describe", "erpcomponentname")
_CATEGORIES = ("category", "secondcategory", "subcategory", "componenttypeen")
_NOT_FITTED = ("dnp", "dnf", "dni", "donotpopulate", "nc", "nf")


class SkippedError(ValueError):
    """A row that holds no part to design with. The message is the reason, and is the same for rows of a kind."""


def kind_named(text: str) -> str:
    """The kind that a cell such as `R` or `Ceramic capacitor` names."""
    words = re.findall(r"[^\W_]+", text.casefold())
    words = [word for word in words if len(word) > 1 or len(words) == 1]
    kinds = {kind for kind, names in KIND_WORDS.items() for word in words if word in names}
    return kinds.pop() if len(kinds) == 1 else ""


def designated_letters(cell: str) -> str:
    """The letters that `C1, C4-C7` or `LED2` share; empty if the cell holds no designators of one kind."""
    letters = set(re.findall(r"(?<![^\s,;-])([A-Z]+)[\d?]", cell.upper()))
    return letters.pop() if len(letters) == 1 else ""


def refuse_other_part(text: str) -> None:
    if _OTHER_WORDS.search(text.replace("_", " ")):
        raise SkippedError(OTHER_PART)


def without_ratings(text: str) -> str:
    """`100nF` of `100nF_0603_16V`. Text in which a second value may follow the first is left whole."""
    first, *rest = re.split(r"[\s_/;()]+|,(?!\d)|(?<=[^\d\s]),|(?=±)", tidy(text).replace("+/-", "±"))
    rest = [word for word in rest if word]
    while rest and rest[0].isalpha() and any(is_suffix(rest[0], UNITS[kind]) for kind in KIND_NAMES):
        if not first[-1:].isdigit() and len(rest[0]) == 1 and rest[0] not in "FHΩ":
            break  # A tolerance's letter, as in 100nF K.
        first += f" {rest.pop(0)}"
    ratings = re.sub(r"± ?\S+|[\d.,]+ (?:%|k?V|m?[AW]\b)", "", " ".join(rest))
    has_number = any(re.fullmatch(r"[\d.,]+", word) and word not in _PACKAGES for word in ratings.split())
    has_value = any(_values_in(ratings, forms[kind]) for forms in (_WITH_UNIT, _WITH_PREFIX) for kind in forms)
    is_coil = bool(_values_in(first, _WITH_UNIT["L"])) and not _values_in(ratings, _WITH_UNIT["L"])
    if not rest or has_number or (has_value and not is_coil) or not re.match(r"\.?\d|[Rr]\d", first):
        return text
    return first


def described(description: str, kind: str = "") -> tuple[str, str]:
    """The kind and the value in text such as `CAP CER 0.022UF 50V C0G/NP0 0805`. Raises SkippedError."""
    text = re.sub(r"(±|\+/?-) ?[\d.]+ ?[^\s,]*", " ", tidy(description).replace("_", " "))
    refuse_other_part(text)
    found = {each: _values_in(text, form) for each, form in _WITH_UNIT.items()}
    # A coil's description gives its resistance too, and may do so first.
    leading = [each for each in "LCR" if found[each]][:1]
    if not (kind := kind or kind_named(text)) and leading:
        is_passive = any(text.startswith(value) for values in found.values() for value in values)
        kind = leading[0] if is_passive or _CERAMIC.search(text) else ""
    if not kind:
        raise SkippedError(OTHER_PART)
    values = found[kind] or _values_in(text, _WITH_PREFIX[kind])
    if len({value.replace(" ", "").casefold() for value in values}) != 1:
        raise SkippedError(f"{'several values' if values else 'no value'} in {shown(description)}")
    # In a description that is all capitals, MH is millihenries.
    return kind, values[0].replace("M", "m") if kind == "L" else values[0]


def _values_in(text: str, form: str) -> list[str]:
    return re.findall(rf"(?<![\w./-])(?<!\d,)(?:{form})(?![\w@-])", text, re.IGNORECASE)


def is_parts_heading(cell: str) -> bool:
    return squash(cell) in _DESIGNATORS + _COMMENTS + _DESCRIPTIONS


def names_parts(header: Line) -> bool:
    """Whether a header with no column called value is a parts list's all the same."""
    return len(header.filled) > 1 and any(squash(cell) in _COMMENTS + _DESCRIPTIONS for cell in header.filled)


class PartsList:
    def __init__(self, header: Line, rows: list[Line]) -> None:
        self.header = header
        # A column called ref may hold drawer numbers instead.
        cells = (cell for row in rows for cell in row.under(header, _DESIGNATORS))
        self.has_designators = any(designated_letters(cell) in KIND_NAMES for cell in cells)

    def kind_of(self, row: Line) -> str:
        """By its designator; empty without one. Raises SkippedError."""
        marks = row.under(self.header, _NOT_FITTED)
        is_marked = any(squash(mark) not in ("", "0", "no", "false") for mark in marks)
        if is_marked or any(squash(cell) in _NOT_FITTED for cell in row.under(self.header, ("value", *_COMMENTS))):
            raise SkippedError("not fitted")
        letters = designated_letters(" ".join(row.under(self.header, _DESIGNATORS))) if self.has_designators else ""
        if letters and letters not in KIND_NAMES:
            raise SkippedError(OTHER_PART)
        return letters

    def part_in(self, row: Line, kind: str) -> tuple[str, str]:
        """The kind and the value of a row that has nothing under a value's own heading. Raises SkippedError."""
        comments = [cell for cell in row.under(self.header, _COMMENTS) if not is_blank(cell)]
        if kind and comments and (comments[0][0].isdigit() or comments[0][0] == "."):
            return kind, comments[0]
        category = " ".join(row.under(self.header, _CATEGORIES))
        refuse_other_part(category)
        reason = SkippedError("no value")
        for text in (*row.under(self.header, _DESCRIPTIONS), *comments):
            try:
                if not is_blank(text):
                    return described(text, kind or kind_named(category))
            except SkippedError as error:
                reason = error
        raise reason
