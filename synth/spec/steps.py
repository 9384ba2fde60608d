"""Stopband steps as people write them: `[from, to, dB]`, `28 MHz to 30 MHz: 60 dB`, `above 42 MHz: 45 dB`."""

import math
import re
from dataclasses import dataclass

from synth.spec.pairs import may_be_a_list, rises_at_comma
from synth.spec.units import Labelled, format_hz, shown, tidy
from synth.spec.values import OneOrTwo, Quantity, Text, native

MAX_STEPS = 200
"""Each is a requirement of its own, in every search and every table."""

RejectStep = tuple[float, float, float]
"""From Hz, to Hz, and the least rejection in dB. An open end is 0 or infinite."""

_WAYS = "write [from, to, dB], '28 MHz to 30 MHz: 60 dB' or 'above 42 MHz: 45 dB'"
_ABOVE = re.compile(r"(?i)(?:above|over|from|>=?|≥) ?(.+)|(.+?) and (?:above|up)")
_BELOW = re.compile(r"(?i)(?:below|under|up to|<=?|≤) ?(.+)|(.+?) and below")
_LEVEL_FIRST = re.compile(r"(?i)(.+?dBc?) (?:at |@ ?)?(.+)")
_BETWEEN_STEPS = re.compile(r"(?i)[;|\n]|(?<=dB) ?,|(?<=dBc) ?,")
_INNER_BRACKETS = re.compile(r"[\[(]([^\[\]()]*)[\])]")


def step_text(step: RejectStep) -> str:
    """Its frequencies, as they are read."""
    low, high = (format_hz(end, 7) for end in step[:2])
    if step[0] == 0 or step[1] == math.inf:
        return f"below {high}" if step[0] == 0 else f"above {low}"
    return low if low == high else f"{low} to {high}"


@dataclass(frozen=True)
class Steps:
    edge: Quantity
    level: Quantity
    form: str = "'FROM to TO: DB'"

    def read(self, raw: object) -> tuple[RejectStep, ...]:
        items = self._items(raw)
        if len(items) > MAX_STEPS:
            raise ValueError(f"it holds {len(items)} steps, and the limit is {MAX_STEPS}; merge neighbours into one")
        if not items:
            raise ValueError(f"{shown(raw)} holds no step; {_WAYS}")
        return tuple(map(self._step, items))

    def _items(self, raw: object) -> list[object]:
        """One for each step: its text, or its three values."""
        if isinstance(raw, str):
            if ":" not in raw and (lists := _INNER_BRACKETS.findall(raw)):
                if re.search(r"\w", _INNER_BRACKETS.sub("", raw)):
                    return [raw]
                return [[cell.strip(" '\"") for cell in each.split(",")] for each in lists]
            return [text for each in _BETWEEN_STEPS.split(raw) if (text := each.strip(" \t\r,[]'\""))]
        if not isinstance(raw, list | tuple):
            return [raw]
        items = [native(each) for each in raw]
        if not any(isinstance(each, list | tuple) or re.search(r"(?i)[:\[]|db.+\d", str(each)) for each in items):
            return [items]
        return [step for each in items for step in (self._items(each) if isinstance(each, str) else [each])]

    def _step(self, item: object) -> RejectStep:
        values = self._values(item) if isinstance(item, str) else item
        if not isinstance(values, list | tuple) or len(values) != 3:
            raise ValueError(f"{shown(item)} is not a step; {_WAYS}")
        low, high = self._end(values[0], 0.0), self._end(values[1], math.inf)
        if low > high:
            raise ValueError(f"{shown(item)} runs backwards; give the lower frequency first")
        if low == 0 and high == math.inf:
            raise ValueError(f"{shown(item)} covers every frequency; give it an edge")
        return low, high, float(self.level.read(native(values[2])))

    def _values(self, item: str) -> list[object] | None:
        text = tidy(Text().read(item))
        if text.count(":") == 1:
            where, level = (part.strip() for part in text.split(":"))
        elif match := _LEVEL_FIRST.fullmatch(text):
            level, where = match.groups()
        else:
            return None
        where = re.sub(r"(?i)^(?:from (?=.+ to )|between |at )", "", where)
        if doubt := may_be_a_list(where, self.edge.read, is_likely=rises_at_comma(where)):
            raise ValueError(f"{doubt}. For two frequencies, give two steps, or a range with 'to'.")
        if match := _BELOW.fullmatch(where) or re.fullmatch(r"(?i)(?:dc|0 ?(?:hz)?) ?(?:to|-|\.\.) ?(.+)()", where):
            return [None, match[1] or match[2], level]
        if match := _ABOVE.fullmatch(where):
            return [match[1] or match[2], None, level]
        ends = OneOrTwo(self.edge).items(where, 2 if re.search(r"(?i)to|and|\.\.|[^e]-", where) else 1)
        return [ends[0], ends[-1], level] if len(ends) <= 2 else None

    def _end(self, raw: object, open_end: float) -> float:
        raw = native(raw)
        words = ("inf", "infinity", "∞") if open_end else ("0", "0.0", "0 hz", "dc")
        if not isinstance(raw, Labelled) and str(raw).lower() in ("none", "null", *words):
            return open_end
        return float(self.edge.read(raw))
