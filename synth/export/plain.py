"""Dataclasses to JSON's types and back, guided by their annotations."""

import math
import types
import typing
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np


def to_plain(value: Any) -> Any:
    """A complex number becomes [real, imaginary]."""
    if is_dataclass(value):
        return {field.name: to_plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, dict):
        return {key: to_plain(each) for key, each in value.items()}
    if isinstance(value, tuple | list):
        return [to_plain(each) for each in value]
    return [value.real, value.imag] if isinstance(value, complex) else value


def from_plain(kind: Any, plain: Any, where: str) -> Any:
    """Raises ValueError, naming the place, if `plain` does not fit `kind`. Unknown fields are passed over."""
    if isinstance(kind, type) and is_dataclass(kind) and isinstance(plain, kind):
        return plain
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if origin is types.UnionType:
        if plain is None and types.NoneType in inner:
            return None
        return from_plain(max(inner, key=lambda each: _fields_found(each, plain)), plain, where)
    if isinstance(kind, type) and is_dataclass(kind) and isinstance(plain, dict):
        hints = {name: hint for name, hint in typing.get_type_hints(kind).items() if name in _field_names(kind)}
        known = {name: from_plain(hints[name], plain[name], f"{where}.{name}") for name in hints if name in plain}
        try:
            return kind(**known)
        except TypeError:
            raise ValueError(f"{where} lacks {min(set(hints) - set(known))}".lstrip(". ")) from None
    if origin is dict and isinstance(plain, dict):
        return {key: from_plain(inner[1], each, f"{where}.{key}") for key, each in plain.items()}
    if origin is tuple and isinstance(plain, list) and (inner[-1] is ... or len(inner) == len(plain)):
        return tuple(from_plain(inner[0], each, f"{where}[{k}]") for k, each in enumerate(plain))
    if kind is complex:
        return complex(*from_plain(tuple[float, float], plain, where))
    if kind is float and type(plain) in (int, float) and abs(plain) < 1e308 and math.isfinite(plain):
        return float(plain)
    if kind in (int, str, bool) and type(plain) is kind:
        return plain
    raise ValueError(f"{where.lstrip('.')} is missing or of the wrong type")


def _field_names(kind: Any) -> set[str]:
    return {field.name for field in fields(kind)}


def _fields_found(kind: Any, plain: Any) -> int:
    """To tell which of several dataclasses a table is. Among other types, the first is taken."""
    return len(_field_names(kind) & set(plain)) if is_dataclass(kind) and isinstance(plain, dict) else 0


def finite_plain(value: Any) -> Any:
    """Turn arrays and tuples into lists, and a figure that is not finite into None, since JSON has no such number."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else finite_plain(value.tolist())
    if isinstance(value, dict):
        return {name: finite_plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [finite_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
