"""The keys as the page holds them: its fields, the worked examples, and a spec as text."""

import json
import shlex
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from synth.errors import InputError
from synth.spec.keys import KEYS, SECTIONS, Spec
from synth.spec.reading import unit_of
from synth.spec.rules import make_spec
from synth.spec.steps import RejectStep, step_text
from synth.spec.units import format_quantity
from synth.spec.values import ByPart, Choice, Switch

_BASIC = ("band", "family", "passband", "stopband", "ripple", "attenuation", "topology")
_FIRST_EXAMPLE = "harmonic-20m"
_DIGITS = 10
"""Enough for a crystal's frequency to a hundredth of a hertz."""


def form_of(start: dict[str, Any] | None) -> dict[str, Any]:
    examples = _examples()
    first = next(each["spec"] for each in examples if each["name"] == _FIRST_EXAMPLE)
    return {"keys": [_field(name) for name in KEYS], "examples": examples, "start": start or first}


def _field(name: str) -> dict[str, Any]:
    key = KEYS[name]
    switch = ["true", "false"] if isinstance(key.kind, Switch) else None
    return {
        "name": name,
        "section": SECTIONS[name],
        "meaning": key.meaning,
        "default": key.default_shown,
        "choices": list(key.kind.options) if isinstance(key.kind, Choice) else switch,
        "unit": unit_of(name) or "",
        "basic": name in _BASIC,
    }


def _examples() -> list[dict[str, Any]]:
    """A wheel holds them beside this file; a clone, in netlists/."""
    here = Path(__file__).parent
    folder = here / "examples" if (here / "examples").is_dir() else here.parents[1] / "netlists"
    specs = {path.stem: tomllib.loads(path.read_text(encoding="utf-8")) for path in sorted(folder.glob("*.toml"))}
    return [{"name": name, "title": spec.get("name", name), "spec": spec} for name, spec in specs.items()]


def quantities_text(values: tuple[float, ...], unit: str) -> str:
    return ", ".join(format_quantity(value, unit, _DIGITS) for value in values)


def steps_text(steps: list[RejectStep] | tuple[RejectStep, ...]) -> str:
    return "; ".join(f"{step_text(step)}: {step[2]:g} dB" for step in steps)


def raw_of(spec: Spec) -> dict[str, Any]:
    """The stated keys, with their units wherever that text reads back as the same value."""
    raw = {name: value for name, value in spec.as_given().items() if value not in (None, "", {})}
    for name in raw:
        value, unit = getattr(spec, name), unit_of(name)
        if name == "reject":
            text = steps_text(value)
        elif unit and not isinstance(value, str) and not isinstance(KEYS[name].kind, ByPart):
            text = quantities_text(value if isinstance(value, tuple) else (value,), unit)
        else:
            continue
        with suppress(InputError):
            if make_spec({**raw, name: text}) == spec:
                raw[name] = text
    return raw


def toml_of(raw: dict[str, Any]) -> str:
    return "".join(f"{name} = {_toml_value(value)}\n" for name, value in raw.items())


def _toml_value(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml_value(name)} = {_toml_value(each)}" for name, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    return json.dumps("none" if value is None else value, ensure_ascii=False)


def command_of(raw: dict[str, Any]) -> str:
    words = ["synth", "design"]
    for name, value in raw.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(KEYS[name].kind, Switch):
            words += [flag] if Switch().read(value) else []
        else:
            words += [flag, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)]
    return shlex.join(words)
