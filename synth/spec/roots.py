"""Poles and zeros as people give them: pairs, complex numbers, text, or a scipy system."""

import cmath
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from synth.errors import InputError
from synth.spec.units import parse_quantity, shown, tidy
from synth.spec.values import native

MAX_ROOTS = 64
_RANGE = (1e-6, 1e14)
"""Rad/s: that of the frequency keys."""
_SAME = 1e-6
"""As a share of its size: a root this near another's conjugate is that conjugate, rounded."""
_REAL = 1e-9
"""As a share of its size: a smaller imaginary part is rounding."""

_WAYS = "give rad/s as [[real, imaginary], ...], or as text such as -100+200j, -50"
_INNER_BRACKETS = re.compile(r"[\[(]([^\[\]()]*)[\])]")


@dataclass(frozen=True)
class Roots:
    """Each complex root is followed by its conjugate, whether that was given or not."""

    form: str = "RE+IMj,..."

    def read(self, raw: object) -> tuple[complex, ...]:
        given = raw if isinstance(raw, list | tuple) else [raw]
        items = [item for each in given for item in (_items_in(each) if isinstance(each, str) else [each])]
        if len(items) > MAX_ROOTS or len(roots := _with_conjugates(list(map(_root, items)))) > MAX_ROOTS:
            raise ValueError(f"it holds more than the limit of {MAX_ROOTS}, conjugates counted; give fewer")
        if not roots:
            raise ValueError(f"{shown(raw)} holds no number; {_WAYS}")
        return roots


def _items_in(text: str) -> list[object]:
    text = re.sub(r"(?i)rad/s|['\"]", "", tidy(text.replace("\n", ";")))
    text = re.sub(
        r"(?i)(?<=[\d.]) ?(\+/?-|[+±-]) ?(?:[ij] ?([\d.]+(?:e[+-]?\d+)?)|([\d.]+(?:e[+-]?\d+)?) ?[ij])", _joined, text
    )
    items: list[object] = []
    for place, part in enumerate(_INNER_BRACKETS.split(text)):
        words = re.findall(r"[^\s,;\[\]()]+", part)
        is_pair = place % 2 and len(words) == 2 and not re.search("(?i)[ij]", part)
        if is_pair and words[1].startswith("-") and len(re.findall(r"[\[(]", text)) == 1:
            raise ValueError(
                f"{shown(text)} is ambiguous; write [[{words[0]}, {words[1]}]] for a complex pair, "
                f"or {words[0]}; {words[1]} for two real ones"
            )
        items += [words] if is_pair else words
    return items


def _joined(match: re.Match[str]) -> str:
    return f"{'-' if match[1] == '-' else '+'}{match[2] or match[3]}j"


def _root(raw: object) -> complex:
    item = native(raw)
    try:
        if isinstance(item, list | tuple) and len(item) == 2:
            root = complex(*(parse_quantity(native(part), "") for part in item))
        elif isinstance(item, str) and item.lower().endswith(("i", "j")):
            root = complex(item[:-1] + "j")
        else:
            root = item if isinstance(item, complex) else complex(parse_quantity(item, ""))
    except ValueError:
        raise ValueError(f"{shown(item)} is not a number or a pair; {_WAYS}") from None
    if not cmath.isfinite(root) or (root and not _RANGE[0] <= max(abs(root.real), abs(root.imag)) <= _RANGE[1]):
        raise ValueError(f"{shown(item)} is out of range; give {_RANGE[0]:g} to {_RANGE[1]:g} rad/s")
    return complex(root.real) if abs(root.imag) <= _REAL * abs(root) else root


def _with_conjugates(given: list[complex]) -> tuple[complex, ...]:
    roots: list[complex] = []
    awaited: list[complex] = []
    for root in given:
        twins = [each for each in awaited if abs(each - root) <= _SAME * abs(root) and each.imag * root.imag > 0]
        if twins:
            awaited.remove(twins[0])
        elif root.imag:
            roots += [complex(root.real, abs(root.imag)), complex(root.real, -abs(root.imag))]
            awaited.append(root.conjugate())
        else:
            roots.append(root)
    return tuple(roots)


def with_system_unpacked(values: Mapping[str, object]) -> dict[str, object]:
    """Where `poles` holds a whole system, its poles and zeros under their own keys. Its gain is left to `gain`."""
    try:
        system = _zeros_and_poles(values.get("poles"))
    except (ValueError, TypeError):
        raise InputError(
            "poles: it is no analog system of one input and output; give lti, (z, p, k) or (b, a)"
        ) from None
    if system is None:
        return dict(values)
    if "zeros" in values:
        raise InputError("zeros: poles holds a whole system, with zeros of its own; leave zeros out")
    zeros, poles = system
    return {**values, "poles": poles, **({"zeros": zeros} if zeros else {})}


def _zeros_and_poles(raw: Any) -> tuple[list[complex], list[complex]] | None:
    if hasattr(raw, "poles") and hasattr(raw, "zeros"):
        if getattr(raw, "dt", None):
            raise ValueError
        return list(raw.zeros), list(raw.poles)
    if not isinstance(raw, tuple) or len(raw) not in (2, 3):
        return None
    first, second, *rest = map(native, raw)
    if not (isinstance(first, list | tuple) and isinstance(second, list | tuple)):
        return None
    # Poles lie on the left, so `[real, imaginary]` pairs are told from a system by their signs.
    are_pairs = all(len(each) == 2 and not any(isinstance(x, complex) for x in each) for each in (first, second))
    if rest:
        gain = rest[0]
        is_system = isinstance(gain, numbers.Real) and not (are_pairs and gain < 0)
        return (list(first), list(second)) if is_system else None
    if are_pairs and (isinstance(first[0], str) or first[0] < 0 or second[0] <= 0):
        return None
    import numpy as np

    return np.roots(first).tolist(), np.roots(second).tolist()
