"""Cutting text such as `1k, 2k` or `300 to 3400 Hz` into its one or two values.

A comma between digits may part two values, mark decimals or group thousands. It is read only where the
digits, the key's range, the order of the two or the number of values that the band needs leave one reading.
"""

import re
from collections.abc import Callable
from itertools import product

from synth.spec.units import (
    MAX_QUANTITY_LENGTH,
    AmbiguousError,
    Labelled,
    parse_quantity,
    read_quantity,
    reads,
    shown,
    tidy,
)

_BRACKETED = re.compile(r"[\[(](.*)[\])] ?([^\d\[\]()]*)")
_ONE_MARK = re.compile(r"([+-]?\d+)([, ])(\d+)((?:[eE][+-]?\d+)?\D*)")
_RANGE = re.compile(r" ?(?:\.\.\.?|\bto\b) ?|(?<=[^eE ,;]) - |(?<=[^eE ,;])-", re.IGNORECASE)
# From the surest separator to the least sure: the first that is present is the one in use.
_SEPARATORS = (
    re.compile(r" ?; ?| and "),
    re.compile(r" ?, | ,|(?<!\d),|,(?!\d)"),
    _RANGE,
    re.compile(r"(?<![+-]) (?=[+-]?\.?\d)"),
    re.compile(","),
)
# Such as 1,000,000 and 1,200.5 and 1.200,5.
_GROUPED = re.compile(r"[1-9]\d{0,2}(([, ])\d{3}((\2\d{3})+(\.\d+)?|\.\d+)|(\.\d{3})+,\d+)\D*")
# Such as 20,20k and 100,10 kHz: round hertz to round kilohertz. Nobody means 20.20 kHz by it.
_ROUND_AUDIO_BAND = re.compile(r"\d+0,\d0 ?k(hz)?", re.IGNORECASE)

Reader = Callable[[object], object]


class CountError(AmbiguousError):
    """Text that may hold one value or two. `count` is how many to take if no other key tells; None if in doubt."""

    def __init__(self, message: str, count: int | None = None) -> None:
        super().__init__(message)
        self.count = count


def split_values(text: str, unit: str, decimals: int, count: int | None, read: Reader) -> list[object]:
    """The values in the text.

    `decimals` is the most digits that anyone writes after a decimal comma in this unit.
    `count` is how many values there must be, where that is known. `read` reads one, or refuses it.
    """
    if len(text) > MAX_QUANTITY_LENGTH:
        raise ValueError(f"{shown(text)} is too long; give one value, or two as [low, high]")
    plain = tidy(text)
    if bracketed := _BRACKETED.fullmatch(plain):
        plain = re.sub("['\"“”‘]", "", bracketed[1]).strip(" ,")
    elif _is_one_value(plain, unit, decimals, count, read):
        return [plain]
    items, is_range = _cut(plain)
    if len(items) == 2 and _is_ordered(unit):
        items = _rising(items, unit)
    if bracketed and bracketed[2]:
        return [Labelled(item, bracketed[2]) for item in items]
    if len(items) == 2:
        return [_with_shared_unit(items[0], items[1], unit, is_range=is_range), items[1]]
    return list(items)


def may_be_a_list(raw: object, read: Reader, *, is_likely: bool = False, may_start_at_zero: bool = False) -> str:
    """Say what is ambiguous in a text that should be one value, if its comma may stand between two. Else return "".

    Unless a list `is_likely`, only what nobody writes as decimals counts: four digits or more, bare or ending in 0.
    """
    if not (sides := _around_comma(raw)):
        return ""
    left, right, tail = sides
    if (len(right) > 1 and right[0] == "0") or (int(left) == 0 and not (is_likely and may_start_at_zero)):
        return ""
    is_round = len(right) > 3 and (right[-1] == "0" or not tail)
    if not ((is_likely or is_round) and reads(read, left) and reads(read, right + tail)):
        return ""
    return (
        f"{shown(f'{left},{right}{tail}')} is ambiguous: the comma may mark decimals or stand between {left} and "
        f"{right}{tail}; for one value, write {left}.{right}{tail}"
    )


def rises_at_comma(raw: object) -> bool:
    """Tell whether a text is two rising numbers of like size, from 10 up, as `50,75` is. Decimals seldom look so."""
    sides = _around_comma(raw)
    return sides is not None and 10 <= int(sides[0]) < int(sides[1]) <= 10 * int(sides[0])


def _around_comma(raw: object) -> tuple[str, str, str] | None:
    """Return the digits on each side of a text's one comma, and what follows them."""
    text = raw.value if isinstance(raw, Labelled) else raw
    match = _ONE_MARK.fullmatch(tidy(text)) if isinstance(text, str) else None
    return (match[1], match[3], match[4]) if match and match[2] == "," else None


def _cut(text: str) -> tuple[list[str], bool]:
    separator = next((form for form in _SEPARATORS if form.search(text)), _SEPARATORS[0])
    return separator.split(text), separator is _RANGE


def _is_ordered(unit: str) -> bool:
    """Two edges or temperatures run from low to high. Two levels are one for each side, in either order."""
    return unit != "dB"


def _rises(low: str, high: str, unit: str) -> bool:
    return parse_quantity(low, unit) < parse_quantity(high, unit)


def _spellings(text: str, unit: str) -> tuple[str, ...]:
    """Each thing that one value's text may mean; none if it is not a number."""
    try:
        parse_quantity(text, unit)
    except ValueError as error:
        return error.readings if isinstance(error, AmbiguousError) else ()
    return (text,)


def _rising(pair: list[str], unit: str) -> list[str]:
    """The pair's only reading that runs from low to high, if it has one: `300-3,400` cannot end at 3.4."""
    readings = product(*(_spellings(text, unit) for text in pair))
    rising = [[low, high] for low, high in readings if _rises(low, high, unit)]
    return rising[0] if len(rising) == 1 else pair


def _is_one_value(text: str, unit: str, decimals: int, count: int | None, read: Reader) -> bool:
    """Whether a comma or a space between digits belongs to one number."""
    if _GROUPED.fullmatch(text):
        if count is None and not re.search(r"[, ]0\d", text):
            raise CountError(
                f"{shown(text)} is ambiguous: it may be one number or more; "
                "write one without grouping, or two as [low, high]"
            )
        return count != 2
    if not (match := _ONE_MARK.fullmatch(text)):
        return False
    left, mark, right, tail = match.groups()
    may_group = len(right) == 3 and len(left.lstrip("+-")) <= 3 and unit == "Hz"
    # No second value starts with a zero, and few keys take zero for the first.
    if (len(right) > 1 and right[0] == "0") or (mark == "," and int(left) == 0 and not reads(read, left)):
        if count == 2:
            raise ValueError(f"{shown(text)} is one value, and this band has two edges; give both, as [low, high]")
        return True
    if count == 1:
        return mark == "," or may_group
    if count == 2 or not (may_group or (mark == "," and len(right) <= decimals)):
        return False
    one = text.replace(mark, "" if may_group else ".", 1)
    if may_group and mark == "," and not reads(read, one):
        one = text.replace(mark, ".", 1)

    def is_pair(low: str, high: str) -> bool:
        return reads(read, low) and reads(read, high) and (not _is_ordered(unit) or _rises(low, high, unit))

    first, second = left + tail, right + tail
    shared, apart, swapped = (first, second), (f"{left} {unit}", second), (second, first)
    # A space is no decimal mark, so `500 200` is as likely to be two edges in the wrong order as one number.
    pairs = (shared, apart, swapped) if mark == " " else (shared, apart)
    two = next((pair for pair in pairs if is_pair(*pair)), None)
    if two is None or not reads(read, one):
        raise CountError(
            f"{shown(text)} is ambiguous; write one value with a point, or two as [low, high]", 2 if two else 1
        )
    raise CountError(
        f"{shown(text)} is ambiguous: the {'comma' if mark == ',' else 'space'} may be part of one number or "
        f"stand between two; write {one} for one, or [{two[0]}, {two[1]}] for two",
        2 if two == apart and _ROUND_AUDIO_BAND.fullmatch(text) else None,
    )


def _with_shared_unit(first: str, second: str, unit: str, *, is_range: bool) -> object:
    """The first value, which in `88-108 MHz` shares the second's unit and in `300-3.4k` does not."""
    high, suffix = read_quantity(second, unit)
    if suffix.scale == 1 or not re.fullmatch(r"[\d.,_eE+-]+", first):
        return first
    if not 0 < read_quantity(first, unit)[0] * suffix.scale < high * (1 - 1e-12):
        return first
    label = re.sub(r".*\d", "", second).strip()
    # An audio band may well run from 10 Hz to 20 kHz, but no band runs from hertz to megahertz.
    if is_range and suffix.names_unit and suffix.exponent != 3:
        return Labelled(first, label)
    raise AmbiguousError(
        f"{shown(first)} beside {shown(second)} is ambiguous: it may be in {unit} or share the other's unit; "
        "write the unit on both"
    )
