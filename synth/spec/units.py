"""Words and quantities as people write them, and as they are shown."""

import difflib
import math
import numbers
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

_LONGEST_SHOWN = 60
MAX_QUANTITY_LENGTH = 200
HALF_POWER_DB = 10 * math.log10(2)

_PRINTED = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
# In lower case. Of the prefixes, only m and M differ by case.
_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "": 0, "k": 3, "meg": 6, "g": 9, "t": 12}


def squash(word: str) -> str:
    """What is left of a word without case, spaces and punctuation: `Low-Pass` and `low pass` are one."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", word).casefold())


def suggestion(word: str, known: Iterable[str]) -> str:
    """`did you mean X? ` for the nearest known word, or nothing where none is near."""
    squashed = {squash(name): name for name in known}
    nearest = difflib.get_close_matches(squash(word)[:_LONGEST_SHOWN], squashed, n=1)
    return f"did you mean {squashed[nearest[0]]}? " if nearest else ""


def shown(value: object) -> str:
    """A user's value for a message: quoted, on one line and not too long."""
    try:
        text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    except ValueError:  # Python refuses to print a whole number of thousands of digits.
        return "the number"
    return text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "..."


def either(options: Sequence[str]) -> str:
    return " or ".join(filter(None, (", ".join(options[:-1]), options[-1])))


_PREFIXES |= {"pico": -12, "nano": -9, "micro": -6, "milli": -3, "kilo": 3, "mega": 6, "giga": 9}
_RADIANS = ("rad/s", "rad/sec", "rads/s")
_SPELLINGS = {
    "Hz": ("hz", "hertz", *_RADIANS),
    "Ω": ("ω", "ohm", "ohms", "r"),
    "F": ("f", "farad", "farads"),
    "H": ("h", "henry", "henries"),
    "s": ("s", "sec", "second", "seconds"),
    "V": ("v", "volt", "volts"),
    "dB": ("db", "dbc", "decibel", "decibels"),
    "%": ("%", "percent", "pct"),
    "°C": ("°c", "oc", "c", "degc", "celsius"),
    "ppm/°C": ("ppm", "ppm/°c", "ppm/c", "ppm/k", "ppm/degc"),
    "": (),
}
_UNPREFIXED = ("dB", "%", "°C", "ppm/°C")

_NUMBER = re.compile(r"([+-]?) ?((?:\d|[.,](?=\d))(?:\d|[.,'_ ](?=\d))*\.?)(?:[eE]([+-]?\d+))? ?(\D*)", re.ASCII)
_LETTER_AS_POINT = re.compile(r"([+-]?\d+|(?=[Rr]))([pnuμmkgrPNUMKGR])(\d+) ?(\D*)", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_DASHES = str.maketrans("−–‐‑—’", "-----'")


class AmbiguousError(ValueError):
    """Text that can be read in two ways. `readings` spell each beyond doubt, for a caller who can rule one out."""

    def __init__(self, message: str, readings: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.readings = readings


@dataclass(frozen=True)
class Labelled:
    """A value whose unit stands apart from it: in a column's heading, in a key, or after a bracket."""

    value: object
    label: str

    def __str__(self) -> str:
        return f"{self.value} ({self.label})"


@dataclass(frozen=True)
class Suffix:
    """What follows a number."""

    exponent: int = 0
    names_unit: bool = False
    radians: bool = False

    @property
    def scale(self) -> float:
        return 10.0**self.exponent / (2 * math.pi if self.radians else 1)


def parse_quantity(value: object, unit: str) -> float:
    """A finite number in `unit` from a number, or from text such as `20k` or `1.5 MHz`. Raises ValueError."""
    return read_quantity(value, unit)[0]


def read_quantity(value: object, unit: str) -> tuple[float, Suffix]:
    """As `parse_quantity`, with the prefix and unit that the number was written in."""
    label = value.label if isinstance(value, Labelled) else ""
    value = value.value if isinstance(value, Labelled) else value
    digits, exponent, tail = _split(value, unit)
    try:
        suffix = read_suffix(tail or label, unit)
        if tail and label and not suffix.names_unit and read_suffix(label, unit).scale != 1:
            raise AmbiguousError(f"has a prefix of its own, under the unit {label}; write its whole unit")
    except ValueError as error:
        raise type(error)(f"{shown(value)} {error}") from None
    # Through text, so that 4.7n is the very float that 4.7e-9 is.
    number = float(f"{digits}e{exponent + suffix.exponent}") / (2 * math.pi if suffix.radians else 1)
    if not math.isfinite(number):
        raise ValueError(f"{shown(value)} is too large")
    return number + 0.0, suffix


def reads(read: Callable[[object], object], raw: object) -> bool:
    """Whether `read` takes the value."""
    try:
        read(raw)
    except ValueError:
        return False
    return True


def only_reading(error: AmbiguousError, read: Callable[[object], object]) -> str:
    """The reading that is left when `read` has refused the others. If it takes several, the error stands."""
    possible = [text for text in error.readings if reads(read, text)]
    if len(possible) > 1 or not error.readings:
        raise error
    # With none left, reading any of them tells the user what is wrong.
    return (possible or error.readings)[0]


def tidy(text: str) -> str:
    """One spelling for each space, dash, µ and Ω. A typesetter's space between digits groups them."""
    text = re.sub(r"(?<=\d)[\xa0\u2009\u202f](?=\d{3})", "_", text)
    # Normalising would turn 10³ into 103.
    letters = (c if unicodedata.category(c) != "No" else "^" for c in text if unicodedata.category(c) != "Cf")
    return " ".join(unicodedata.normalize("NFKC", "".join(letters)).translate(_DASHES).split())


def _split(value: object, unit: str) -> tuple[str, int, str]:
    """A value's digits, its power of ten, and the text after them."""
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
        if not math.isfinite(number):
            raise ValueError(f"{shown(value)} is not a finite number")
        digits, _, power = repr(number).partition("e")
        return digits, int(power or 0), ""
    if isinstance(value, str) and len(value) <= MAX_QUANTITY_LENGTH:
        text = tidy(value)
        if match := _LETTER_AS_POINT.fullmatch(text):
            whole, letter, fraction, rest = match.groups()
            return f"{whole}.{fraction}", 0, rest if letter in "Rr" and rest and unit == "Ω" else letter + rest
        if (match := _NUMBER.fullmatch(text)) and (plain := _without_marks(match[2], value)):
            return match[1] + plain, int(match[3] or 0), match[4]
    raise ValueError(f"{shown(value)} is not a number" + (f" in {unit}" if unit else ""))


def _without_marks(digits: str, value: str) -> str | None:
    """Digits with a decimal point and no grouping; None where the marks make no sense."""
    if _MAYBE_THOUSANDS.fullmatch(digits):
        plain = (digits.replace(",", ""), f"{float(digits.replace(',', '.')):g}")
        readings = tuple(tidy(value).replace(digits, each, 1) for each in plain)
        raise AmbiguousError(
            f"{shown(value)} is ambiguous: the comma may group thousands or mark decimals; "
            f"write {' or '.join(readings)}",
            readings,
        )
    if re.fullmatch(r"\d*[.,]?\d*", digits):
        return digits.replace(",", ".")
    grouped = re.fullmatch(r"([1-9]\d{0,2}([.,'_ ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d*))?", digits)
    return grouped and f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"


def read_suffix(text: str, unit: str) -> Suffix:
    """The prefix and unit in text such as `kHz`. Raises ValueError with a phrase that follows the value."""
    tail = tidy(text).replace(" ", "")
    if suffix := _match_suffix(tail, unit):
        return suffix
    for other, spellings in _SPELLINGS.items():
        if other != unit and any(_prefix_of(tail, spelling, other) is not None for spelling in spellings):
            raise ValueError(f"is in {other}; give " + (f"it in {unit}" if unit else "a plain number"))
    raise ValueError(f"has the unknown unit {shown(text)}; give " + (f"it in {unit}" if unit else "a plain number"))


def _prefix_of(tail: str, spelling: str, unit: str) -> str | None:
    prefix = tail[: len(tail) - len(spelling)]
    allowed = not prefix or (unit not in _UNPREFIXED and prefix.lower() in _PREFIXES)
    return prefix if allowed and tail[len(prefix) :].lower() == spelling else None


def _match_suffix(tail: str, unit: str) -> Suffix | None:
    for spelling in (*_SPELLINGS.get(unit, (unit.lower(),)), ""):
        if (prefix := _prefix_of(tail, spelling, unit)) is None:
            continue
        if unit == "Ω" and tail in ("m", "mohm", "mohms", "mω"):
            raise AmbiguousError("is ambiguous: m may be milli or mega; write mΩ or MΩ")
        if unit in ("F", "H", "s") and prefix == "M":
            raise AmbiguousError(f"is ambiguous: M is mega; write m{unit} for milli or u{unit} for micro")
        if unit == "F" and tail == "f":
            raise AmbiguousError("is ambiguous: f may be femto or farad; write fF or F")
        # Whoever means millihertz takes care over the capitals; `mhz` is megahertz typed in a hurry.
        is_mega = prefix == "M" or (tail.lower() == "mhz" and tail != "mHz")
        return Suffix(6 if is_mega else _PREFIXES[prefix.lower()], bool(spelling), spelling in _RADIANS)
    return None


def is_suffix(text: str, unit: str) -> bool:
    """Whether the text is a prefix or a spelling of `unit`, be it an ambiguous one."""
    try:
        read_suffix(text, unit)
    except ValueError as error:
        return isinstance(error, AmbiguousError)
    return bool(text.strip())


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    """`4700, "Ω"` as `4.7 kΩ`. Decibels, percent and degrees take no prefix."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g} {unit}".strip()
    if unit in _UNPREFIXED:
        return f"{float(f'{value:.{digits}g}'):.15g}{'' if unit == '%' else ' '}{unit}"
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    exponent = 3 * (int(power) // 3)
    if exponent not in _PRINTED:
        return f"{value:.{digits}g} {unit}".strip()
    return f"{Decimal(mantissa).scaleb(int(power) - exponent).normalize():f} {_PRINTED[exponent]}{unit}".strip()


def format_hz(frequency_hz: float, digits: int = 4) -> str:
    return format_quantity(frequency_hz, "Hz", digits)


def rounded_down(limit: float) -> float:
    """Round an upper limit to three digits, so that the figure itself keeps within it."""
    power = math.floor(math.log10(limit)) - 2 if limit else 0
    return float(f"{math.floor(limit / 10**power)}e{power}")


def ripple_for_return_loss(return_loss_db: float) -> float:
    """The loss of a lossless filter that reflects this much: |S11|² + |S21|² = 1."""
    return -10 * math.log10(1 - 10 ** (-return_loss_db / 10))
