"""The layout, and its picture."""

import itertools
import os
import pickle
import re
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from PIL import ImageFont

from synth.circuit.circuit import Element
from synth.circuit.models import Models, OpAmpModel
from synth.errors import InputError
from synth.export.schematic.layout import in_units, lay_out
from synth.export.schematic.network import Lettering
from synth.export.schematic.stage import read_sketch
from synth.export.schematic.svg import schematic_svg
from synth.realization.cascade.forms import FORMS
from synth.spec.units import format_quantity
from tests.export.drawn import EDITED, FORMED, ODD_NAMES, TITLE, doubled, ladder, variants

SVG = "{http://www.w3.org/2000/svg}"
EVERY = FORMED | EDITED | {"odd names": ODD_NAMES}
BRIEF = Lettering(lambda part: "1")
WORDY = Lettering(lambda part: "123.456789Meg", "OPA1612AIDR", names_every_node=True)


def overlaps(first, second):
    """For each pair of boxes, whether one reaches inside the other. A box may be a line."""
    a, b = np.array(first)[:, None], np.array(second)[None]
    return ((a[..., :2] < b[..., 2:]) & (b[..., :2] < a[..., 2:])).all(axis=-1)


def outline(symbol):
    """An op-amp's texts stand in the corners that its triangle leaves free."""
    if symbol.kind != "U":
        return [symbol.body]
    x, y = symbol.at.real, symbol.at.imag
    return [(x + k, y - 2 + k / 2, x + k + 1, y + 2 - k / 2) for k in range(4)]


@cache
def text_length(text):
    """Per unit of size, in DejaVu Sans: the widest face that a viewer is likely to put in Helvetica's place."""
    return ImageFont.truetype(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), 100).getlength(text) / 100


def texts_of(svg):
    return [text.text for text in ElementTree.fromstring(svg).iter(f"{SVG}text")]


@pytest.mark.parametrize("name", EVERY)
def test_nothing_overlaps(name):
    for circuit, lettering in zip(variants(EVERY[name]), (WORDY, in_units(EVERY[name]), WORDY, BRIEF), strict=True):
        sheet = lay_out(circuit, name, lettering)
        texts = [*(text for symbol in sheet.symbols for text in symbol.texts if text.text), *sheet.notes]
        solid = [mark.box for mark in (*texts, *sheet.grounds, *sheet.labels)]
        solid += [box for symbol in sheet.symbols for box in outline(symbol)]
        solid = np.array(solid) + np.array([1, 1, -1, -1]) * 1e-9
        wires = [wire.box for wire in sheet.wires]
        assert overlaps(solid, solid).sum() == len(solid)
        assert not overlaps(solid, wires).any()
        assert overlaps(wires, wires).sum() == 0, "wires cross"
        assert solid.min() >= 0
        assert (solid[:, 2:] <= (sheet.size.real, sheet.size.imag)).all()


@pytest.mark.parametrize("name", EVERY)
def test_no_text_in_the_picture_touches_a_line_another_text_or_the_edge(name):
    circuit = replace(doubled(EVERY[name], "-ps"), models=Models(opamp=OpAmpModel("NE5532", 1e5, 1e7)))
    root = ElementTree.fromstring(schematic_svg(circuit, name))
    boxes, lines = [], []
    for text in root.iter(f"{SVG}text"):
        x, y, size = (float(text.get(key)) for key in ("x", "y", "font-size"))
        length = text_length(text.text) * size
        left = x - length * {"start": 0, "middle": 0.5, "end": 1}[text.get("text-anchor")]
        boxes.append((left, y - 0.76 * size, left + length, y + 0.2 * size))
    for path in root.iter(f"{SVG}path"):
        for stroke in path.get("d").split("M")[1:]:
            for a, b in itertools.pairwise(tuple(map(float, point.split(","))) for point in stroke.split()):
                # A long slanted line is followed in short steps, since its box holds much that it does not touch.
                steps = 8 if min(abs(a[0] - b[0]), abs(a[1] - b[1])) > 15 else 1
                points = [
                    (a[0] + (b[0] - a[0]) * k / steps, a[1] + (b[1] - a[1]) * k / steps) for k in range(steps + 1)
                ]
                lines += [(*map(min, p, q), *map(max, p, q)) for p, q in itertools.pairwise(points)]
    assert overlaps(boxes, boxes).sum() == len(boxes)
    assert not overlaps(boxes, lines).any()
    everything = np.array(boxes + lines)
    assert everything.min() > 0
    assert (everything[:, 2:] < [float(root.get("width")), float(root.get("height"))]).all()


@pytest.mark.parametrize("name", FORMED)
def test_every_form_has_a_drawing_of_its_own(name):
    """So its parts are wired, no stage lacks its form's title, and the stages follow from left to right."""
    for circuit in (FORMED[name], doubled(FORMED[name], "sp")):
        sheet = lay_out(circuit, "", in_units(circuit))
        ports = {node for block in circuit.blocks for node in (block.input_node, block.output_node)}
        assert {label.name for label in sheet.labels} <= ports | {"out"}
        titles = [FORMS[block.form].title for block in circuit.blocks if block.form in FORMS]
        notes = sorted(sheet.notes, key=lambda note: (note.at.imag, note.at.real))
        assert [note.text for note in notes] == [f"Stage {k}: {title}" for k, title in enumerate(titles, 1)]
        assert len(sheet.labels) <= 2 * len(circuit.blocks)


def test_the_circuits_under_test_use_every_role_of_every_form():
    used = {(circuit.blocks[part.block].form, part.role) for circuit in FORMED.values() for part in circuit.parts}
    assert used >= {(form.name, role) for form in FORMS.values() for role in form.wiring}


def test_an_edited_stage_alone_is_drawn_plainly():
    assert {"Stage 1", "Stage 2: Sallen-Key low-pass"} <= set(texts_of(schematic_svg(EDITED["swapped inputs"], "")))


def test_dots_mark_where_three_meet():
    """Counted from the circuits: a pi has two, and a tank across its top adds two more."""
    for name, dots in (("chebyshev lowpass shunt", 2), ("elliptic lowpass shunt", 4), ("one series arm", 0)):
        assert schematic_svg(FORMED[name], "").count("<circle") == dots


def test_a_long_ladder_wraps_in_reading_order():
    circuit = ladder("butterworth", "lowpass", 40)
    sheet = lay_out(circuit, "", in_units(circuit))
    assert sheet.size.real < 110
    coils = sorted((symbol for symbol in sheet.symbols if symbol.kind == "L"), key=lambda s: (s.at.imag, s.at.real))
    assert [coil.ref for coil in coils] == [f"L{k}" for k in range(1, 21)]
    assert len({coil.at.imag for coil in coils}) > 1


def test_each_part_shows_its_reference_and_value():
    circuit = doubled(FORMED["long cascade"], "sp-")
    pairs = set(itertools.pairwise(texts_of(schematic_svg(circuit, ""))))
    assert pairs >= {(part.ref, format_quantity(part.value, {"R": "Ω", "C": "F"}[part.kind])) for part in circuit.parts}
    assert pairs >= {("RS", "600 Ω"), ("RL", "10 kΩ")}


def test_the_users_words_stay_text():
    circuit = replace(FORMED["amplifier"], models=Models(opamp=OpAmpModel("</text><a>\x01", 1e5)))
    svg = schematic_svg(circuit, TITLE)
    root = ElementTree.fromstring(svg)
    assert {node.tag.removeprefix(SVG) for node in root.iter()} == {
        "svg",
        "title",
        "rect",
        "g",
        "path",
        "circle",
        "text",
    }
    assert root.find(f"{SVG}title").text.startswith('a .end <script>alert("x")</script> \\n.op &')
    assert "</text><a>" in texts_of(svg)
    assert not re.search(r"href|url\(| id=", svg)


def test_an_element_with_no_symbol_is_refused_and_not_left_out():
    circuit = replace(FORMED["coupled"], elements=(Element("K1", "K", 0.1, (), ("L1", "L2")),))
    with pytest.raises(InputError, match="K1"):
        schematic_svg(circuit, "")


def test_a_slip_in_a_drawing_is_pointed_out():
    with pytest.raises(ValueError, match="line 0, column 7"):
        read_sketch("in──R1── out", frozenset({"R1"}), ())


def test_another_process_draws_the_same():
    """It hashes strings differently, so this shows that no set's order reaches the layout."""
    circuits = [doubled(FORMED[name], "s") for name in ("elliptic bandpass shunt", "mixed cascade")]
    script = (
        "import pickle, sys; from synth.export.schematic.svg import schematic_svg;"
        "sys.stdout.buffer.write(''.join(schematic_svg(c, '') for c in pickle.load(sys.stdin.buffer)).encode())"
    )
    options = {"cwd": Path(__file__).parents[2], "env": os.environ | {"PYTHONHASHSEED": "1"}}
    other = subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(circuits), **options)
    assert other.decode() == "".join(schematic_svg(circuit, "") for circuit in circuits)
