"""Write what derives from synth/spec/keys.py: the typed keywords, and the tables that end docs/spec.md.

Run `python scripts/write_keys.py` after changing a key.
"""

import subprocess
import sys
import textwrap
from pathlib import Path

from synth.spec.keys import KEYS, SECTIONS, Key
from synth.spec.roots import MAX_ROOTS, Roots
from synth.spec.steps import MAX_STEPS, Steps
from synth.spec.topologies import ACTIVE, PASSIVE, TOPOLOGIES
from synth.spec.values import ByPart, Choice, File, Kind, OneOrTwo, Quantity, Supply, Switch, Text, Values, Whole

ROOT = Path(__file__).parents[1]
KEYWORDS = ROOT / "synth/spec/keywords.py"
REFERENCE = ROOT / "docs/spec.md"

_TABLES_HEADING = "## Keys\n"
_DOCSTRING_WIDTH = 110
"""What a line of 120 leaves beside the indent and the quotes."""

_TYPES: dict[type, str] = {
    Quantity: "Number",
    Whole: "Number",
    Switch: "bool | str",
    OneOrTwo: "Number | Sequence[Number]",
    Supply: "Number | Sequence[Number]",
    ByPart: "Mapping[str, Number] | Sequence[Sequence[Number]]",
    Steps: "str | Sequence[Number | Sequence[Number | None] | None]",
    Roots: "object",
    Text: "str | float | PathLike[str]",
    File: "str | PathLike[str]",
    Values: "str | PathLike[str]",
}

_KEYWORDS_HEAD = '''\
"""The keys as typed keywords, for editors and type checkers. Written by scripts/write_keys.py: do not edit."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Literal, SupportsFloat, TypedDict

Number = SupportsFloat | str
"""A number of Python's or numpy's in the key's own unit, or text such as `20 kHz`."""


class AnalysisKeys(TypedDict, total=False):
    """Every key but `signal`, which is a waveform to `analyze`."""
'''
_ALL_KEYS_HEAD = '''

class SpecKeys(AnalysisKeys, total=False):
    """Every key of a spec. None is a key left out."""
'''


def annotation(kind: Kind) -> str:
    if isinstance(kind, Choice):
        # The literals are for an editor to offer; `str` admits the other spellings.
        return f"Literal{list(kind.options)} | str"
    if type(kind) not in _TYPES:
        raise SystemExit(f"{type(kind).__name__} has no annotation; add one to _TYPES in {__file__}")
    return _TYPES[type(kind)]


def values_of(kind: Kind) -> str:
    if isinstance(kind, OneOrTwo):
        return f"one or two of {kind.each.span}"
    if isinstance(kind, Steps):
        return f"up to {MAX_STEPS} of `[from, to, dB]`"
    if isinstance(kind, Roots):
        return f"up to {MAX_ROOTS} of `[real, imaginary]`"
    if isinstance(kind, ByPart):
        return f"`C1=1, R3=0.1`, each {kind.each.span}"
    if isinstance(kind, Quantity | Whole):
        return ", ".join([kind.span, *(f"`{word}`" for word in getattr(kind, "words", ()))])
    return ", ".join(f"`{form}`" for form in kind.form.split("|"))


def only_for(key: Key) -> str:
    return {tuple(TOPOLOGIES): "", PASSIVE: "passive", ACTIVE: "active"}.get(key.applies_to, ", ".join(key.applies_to))


def docstring(key: Key) -> str:
    facts = {
        "Values": "" if isinstance(key.kind, Text | Choice) else values_of(key.kind),
        "Default": key.default_shown,
        "Only for": only_for(key),
    }
    text = " ".join([key.meaning, *(f"{label}: {fact}." for label, fact in facts.items() if fact)])
    lines = textwrap.wrap(text.replace("\\", "\\\\"), _DOCSTRING_WIDTH, break_on_hyphens=False)
    return '"""' + "\n    ".join(lines) + '"""'


def keywords_module() -> str:
    entries = {name: f"\n    {name}: {annotation(key.kind)} | None\n    {docstring(key)}" for name, key in KEYS.items()}
    signal = entries.pop("signal")
    source = _KEYWORDS_HEAD + "".join(entries.values()) + _ALL_KEYS_HEAD + signal + "\n"
    formatter = [sys.executable, "-m", "ruff", "format", "--stdin-filename", str(KEYWORDS)]
    return subprocess.run(formatter, input=source, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout


def reference_page() -> str:
    lines = []
    for title in dict.fromkeys(SECTIONS.values()):
        lines += ["", f"### {title}", "", "| key | meaning | values | default | only for |", "|---|---|---|---|---|"]
        for name, key in KEYS.items():
            if SECTIONS[name] == title:
                cells = (f"`{name}`", key.meaning, values_of(key.kind), key.default_shown, only_for(key))
                lines.append(f"| {' | '.join(cells)} |")
    prose = REFERENCE.read_text(encoding="utf-8").partition(_TABLES_HEADING)[0]
    return prose + _TABLES_HEADING + "\n".join(lines) + "\n"


if __name__ == "__main__":
    KEYWORDS.write_text(keywords_module(), encoding="utf-8")
    REFERENCE.write_text(reference_page(), encoding="utf-8")
