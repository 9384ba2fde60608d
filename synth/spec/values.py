"""The kinds of value that a key can hold. Each reads a raw value, or raises ValueError with the way out."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from synth.spec.pairs import split_values
from synth.spec.units import (
    AmbiguousError,
    Labelled,
    either,
    format_quantity,
    only_reading,
    parse_quantity,
    shown,
    squash,
    suggestion,
    tidy,
)

SERIES = ("E3", "E6", "E12", "E24", "E48", "E96", "E192")
MAX_TEXT_LENGTH = 4096
SWITCH_WORDS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
TOROID = re.compile(r"(F?T)[- ]?(\d{1,4}[A-Z]?)(?:[-/. ](\d{1,3}))?")
"""The name of a toroid: its kind, its size and its mix."""

_OPEN = ("inf", "infinite", "infinity", "opencircuit", "highz", "hiz")


class Kind(Protocol):
    @property
    def form(self) -> str:
        """How a value is written, for `--help` and the reference page."""

    def read(self, raw: object) -> object: ...


def native(raw: object) -> object:
    """Python's own value for a numpy number or array, or for a path."""
    if isinstance(raw, os.PathLike):
        return os.fsdecode(raw)
    return raw.tolist() if hasattr(raw, "tolist") else raw


@dataclass(frozen=True)
class Text:
    form: str = "TEXT"

    def read(self, raw: object) -> str:
        if isinstance(raw, bool | bytes | Mapping | list | tuple | set):
            raise ValueError(f"{shown(raw)} is not text; put it in quotes")
        # A command line in another encoding arrives with surrogates, which no file can hold.
        text = str(raw).encode(errors="replace").decode().replace("\xa0", " ").strip()
        if len(text) > MAX_TEXT_LENGTH or "\0" in text:
            raise ValueError(f"{shown(raw)} is not plain text of at most {MAX_TEXT_LENGTH} characters")
        return text


@dataclass(frozen=True)
class File(Text):
    """A path. In a spec file it is relative to that file."""

    form: str = "FILE"


@dataclass(frozen=True)
class Switch:
    form: str = "true|false"

    def read(self, raw: object) -> bool:
        word = str(raw).strip().lower()
        if word not in SWITCH_WORDS:
            raise ValueError(f"{shown(raw)} is neither true nor false; give one of those")
        return SWITCH_WORDS[word]


@dataclass(frozen=True)
class Choice:
    options: tuple[str, ...]
    aliases: Mapping[str, str] = field(default_factory=dict, hash=False)
    """Other names for an option, with spaces between them."""

    @property
    def form(self) -> str:
        return "|".join(self.options)

    def read(self, raw: object) -> str:
        word = squash(str(raw)).removesuffix("filter") if isinstance(raw, str | int) else ""
        for option in self.options:
            if word in (squash(option), *self.aliases.get(option, "").split()):
                return option
        raise ValueError(f"{shown(raw)} is not known; {suggestion(word, self.options)}give {either(self.options)}")


@dataclass(frozen=True)
class Quantity:
    """A number from `least` to `most`, or one of `words`."""

    unit: str
    least: float
    most: float
    words: tuple[str, ...] = ()
    signs: str = ""
    """Signs that change nothing: `-` where a loss is also written as a gain, `±` for a tolerance."""

    @property
    def form(self) -> str:
        return "|".join([self.unit or "NUMBER", *self.words])

    @property
    def span(self) -> str:
        return " to ".join(format_quantity(end, self.unit) for end in (self.least, self.most))

    def read(self, raw: object) -> float | str:
        value = raw.value if isinstance(raw, Labelled) else raw
        label = raw.label if isinstance(raw, Labelled) else ""

        def read_as(text: object) -> float | str:
            return self.read(Labelled(text, label) if label else text)

        if word := self._word(value):
            return word
        if isinstance(value, str) and "±" in self.signs:
            value = re.sub(r"^\s*(±|\+/?-)", "", value)
        try:
            number = parse_quantity(Labelled(value, label), self.unit)
        except ValueError as error:
            if isinstance(error, AmbiguousError) and error.readings:
                return read_as(only_reading(error, read_as))
            words = f"; {either(self.words)} will do too" if self.words else ""
            raise type(error)(f"{error}{words}") from None
        if "-" in self.signs:
            number = abs(number)
        if not self.least <= number <= self.most:
            fault = "is negative" if number < 0 <= self.least else "is zero" if number == 0 else "is out of range"
            raise ValueError(f"{shown(raw)} {fault}; give {either((self.span, *self.words))}")
        return number

    def _word(self, value: object) -> str | None:
        is_word = isinstance(value, str) and not tidy(value[:100]).startswith("-")
        word = squash(str(value).replace("∞", "inf")) if is_word else ""
        if word in _OPEN or (isinstance(value, float) and value == math.inf):
            word = "open"
        return word if word in self.words else None


@dataclass(frozen=True)
class Whole:
    least: int
    most: float = math.inf
    form: str = "N"

    @property
    def span(self) -> str:
        return f"{self.least} to {self.most}"

    def read(self, raw: object) -> int:
        if isinstance(raw, str):
            raw = re.sub(r"(?i)(?<=\d)(st|nd|rd|th)$", "", raw.strip())
            # No whole number has three decimals, so a mark before three digits groups thousands.
            if self.most >= 1000 and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", raw):
                raw = int(raw[:-4] + raw[-3:])
            elif re.fullmatch(r"\d{1,30}", raw):
                raw = int(raw)
        number = raw if isinstance(raw, int) and not isinstance(raw, bool) else parse_quantity(raw, "")
        if number != int(number) or not self.least <= number <= self.most:
            raise ValueError(f"{shown(raw)} is not a whole number from {self.span}")
        return int(number)


@dataclass(frozen=True)
class OneOrTwo:
    each: Quantity
    decimals: int = 3
    """The most digits that anyone writes after a decimal comma. More than that are a second value."""

    @property
    def form(self) -> str:
        return f"{self.each.unit}[,{self.each.unit}]"

    def items(self, raw: object, count: int | None = None) -> list[object]:
        """The raw values. `count` settles text such as `45,55`, where the band tells how many there must be."""
        if isinstance(raw, Labelled):
            items = self.items(raw.value, count)
            return [item if isinstance(item, Labelled) else Labelled(item, raw.label) for item in items]
        if isinstance(raw, str):
            return split_values(raw, self.each.unit, self.decimals, count, self.each.read)
        if isinstance(raw, list | tuple):
            return [native(item) for item in raw]
        return [raw]

    def read(self, raw: object) -> tuple[float, ...]:
        items = self.items(raw)
        if len(items) not in (1, 2):
            raise ValueError(f"{shown(raw)} holds {len(items)} values; give one, or two as [low, high]")
        return tuple(float(self.each.read(item)) for item in items)


@dataclass(frozen=True)
class Supply(OneOrTwo):
    """One voltage, or the two rails of a split supply, which may also be written `±5 V`."""

    def items(self, raw: object, count: int | None = None) -> list[object]:
        text = raw.value if isinstance(raw, Labelled) else raw
        if isinstance(text, str) and (split := re.fullmatch(r"\s*(?:±|\+/?-)(.+)", text)):
            return [f"-{split[1].strip()}", split[1]]
        return super().items(raw, count)

    def read(self, raw: object) -> tuple[float, ...]:
        rails = sorted(super().read(raw))
        if rails[-1] <= 0 or (len(rails) == 2 and rails[0] > 0):
            raise ValueError("no op-amp works on that; give one voltage above 0, or two rails such as [-5, 5]")
        return tuple(rail for rail in rails if rail)


@dataclass(frozen=True)
class ByPart:
    """A value for each named part: a table, or text such as `C1=1, R3=0.1`."""

    each: Quantity
    form: str = "REF=VALUE,..."

    def read(self, raw: object) -> tuple[tuple[str, float], ...]:
        found: dict[str, float] = {}
        for name, value in self._pairs(raw.value if isinstance(raw, Labelled) else raw):
            ref = str(name).strip().upper()
            if not re.fullmatch(r"[^\W\d][\w.]*", ref):
                raise ValueError(f"{shown(name)} is not a part's reference, such as C1")
            if ref in found:
                raise ValueError(f"{ref} is given twice; give it once")
            try:
                found[ref] = float(self.each.read(native(value)))
            except ValueError as error:
                raise ValueError(f"{ref}: {error}") from None
        return tuple(sorted(found.items()))

    def _pairs(self, raw: object) -> list[tuple[object, object]]:
        if isinstance(raw, Mapping):
            return list(raw.items())
        pairs: list[tuple[object, object]] = []
        for item in raw if isinstance(raw, list | tuple) else [raw]:
            if isinstance(item, list | tuple) and len(item) == 2:
                pairs.append((item[0], item[1]))
                continue
            text = re.sub("[{}\"']", "", tidy(Text().read(item))) if isinstance(item, str) else ""
            before, *rest = re.split(r"(?<![\w.])([^\W\d][\w.]*) ?[=:]", text)
            if before.strip() or not rest:
                raise ValueError(f"{shown(item)} is not a list of parts and values; write it as C1=1, R3=0.1")
            pairs += [(ref, value.strip(" ,;")) for ref, value in zip(rest[::2], rest[1::2], strict=True)]
        return pairs


@dataclass(frozen=True)
class Values:
    """Where a kind of part takes its values from: a series, `exact`, or the path of a stock list."""

    form: str = "E3..E192|exact|FILE.csv"
    takes_toroids: bool = False

    def read(self, raw: object) -> str:
        text = File().read(raw)
        if is_stock_list(text):
            return text
        if self.takes_toroids and (toroid := TOROID.fullmatch(tidy(text).upper())):
            return toroid[1] + "-".join(filter(None, toroid.group(2, 3)))
        for name in (*SERIES, "exact"):
            if squash(text).removesuffix("series") == name.lower():
                return name
        toroids = ["a toroid such as T50-6"] if self.takes_toroids else []
        known = (*SERIES, "exact", *toroids, "a .csv file of values")
        raise ValueError(f"{shown(raw)} is not known; give {either(known)}")


def is_stock_list(source: str) -> bool:
    return source.lower().endswith((".csv", ".tsv", ".txt"))
