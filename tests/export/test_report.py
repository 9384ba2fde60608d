import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import pytest

from synth.analysis.stages import StageReport
from synth.analysis.study import study_circuit
from synth.approximation.derivation import derivation_steps
from synth.approximation.target import approximate
from synth.approximation.transforms import to_shifted_bandpass
from synth.circuit.circuit import Part
from synth.circuit.models import Models
from synth.export.folder import write_folder, write_study
from synth.export.record import OpAmpNeed
from synth.export.report import analysis_files, comparison_files, design_files, notebook_html, prototype_files
from tests.circuits import circuit_of, sallen_key
from tests.export.records import exact_record, with_swapped_inputs

LOWPASS = {"passband": "1k", "stopband": "2.5k", "ripple": 0.5, "attenuation": 45}
HOSTILE = '<script>alert(1)</script> $\\x$ & {{ 7*7 }} id="a" url(#a) 1.23456 滤波'


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.pieces, self.headings = [], [], []
        self.feed(source)
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.lasttag != "style":
            self.pieces.append(data)
        if self.lasttag == "h2" and data.strip():
            self.headings.append(data)

    def values(self, name):
        return [attributes[name] for _, attributes in self.tags if name in attributes]


def checked(files):
    """The one page among the files, after the checks that every set of files must pass."""
    (source,) = (text for name, text in files.items() if name.endswith(".html"))
    page = Page(source)
    ids = page.values("id")
    assert len(ids) == len(set(ids))
    links = page.values("href") + page.values("xlink:href") + page.values("src")
    links += [clip.removeprefix("url(").removesuffix(")") for clip in page.values("clip-path")]
    assert set(links) <= {f"#{name}" for name in ids}
    assert not {"script", "link", "img"} & {tag for tag, _ in page.tags}
    assert not re.search(r"\b(nan|inf|None)\b", page.text + " ".join(page.values("d")))
    for name in files:
        assert name.endswith(".html") or ElementTree.fromstring(files[name]).tag.endswith("svg")
    return page


@pytest.fixture(scope="module")
def record():
    return replace(exact_record(**LOWPASS, name=f"{HOSTILE}\nend"), notes=(HOSTILE,), checked_with="ngspice 39")


@pytest.fixture(scope="module")
def files(record):
    return design_files(record)


def test_the_report_has_its_sections_in_order_after_the_verdict(record, files):
    page = checked(files)
    assert list(files) == ["report.html", "response.svg", "schematic.svg"]
    assert page.headings == [
        "Schematic",
        "Response",
        "Phase and delay",
        "Step response",
        "Poles and zeros",
        "Return loss",
        "Parts by sensitivity",
        "Yield",
        "Parts list",
        "Derivation",
    ]
    top = page.text.partition("Schematic")[0]
    assert "Meets the spec Checked with ngspice 39" in top
    assert f"≥ 45 dB {record.verdict.checks[1].measured:.2f} dB" in top
    assert "Derived mask" not in top
    assert "ellipse" in page.text


def test_a_users_text_stays_text(files):
    assert checked(files).text.count(HOSTILE) >= 3
    heading = " ".join(" ".join(ElementTree.fromstring(files["response.svg"]).itertext()).split())
    assert f"{HOSTILE} end" in heading


def test_the_files_depend_on_neither_the_run_nor_the_thread_nor_the_users_settings(record, files):
    with matplotlib.rc_context({"text.usetex": True, "lines.marker": "x"}), ThreadPoolExecutor(2) as threads:
        assert list(threads.map(design_files, [record, record])) == [files, files]
        assert matplotlib.rcParams["lines.marker"] == "x"


def test_a_miss_is_plain_on_the_page_and_on_the_picture():
    missing = exact_record(Models(q_hz=1e3, inductor_q=10), **LOWPASS, return_loss=9, max_loss=1)
    files = design_files(replace(missing, advice=("Raise inductor_q.",), warnings=("Mind the coil.",)))
    top = checked(files).text.partition("Schematic")[0]
    for phrase in (
        "Does NOT meet the spec",
        "The ripple is missed by",
        "MISSED",
        "Not checked in ngspice",
        "Raise",
        "Mind the coil",
    ):
        assert phrase in top
    assert "Meets the spec" not in top
    assert "NOT MET" in files["response.svg"]


def test_an_unstable_circuit_is_called_so_and_has_no_step_response():
    page = checked(design_files(exact_record(rewire=with_swapped_inputs, **LOWPASS, topology="sallen-key")))
    assert "Does NOT meet the spec The circuit is unstable" in page.text
    assert "Step response" not in page.headings
    assert "Output noise" in page.headings


@pytest.mark.parametrize(("estimate", "is_low"), [(0.74, True), (0.75, False)])
def test_a_low_yield_is_said_beside_the_verdict(record, estimate, is_low):
    changed = replace(record, yield_estimate=replace(record.yield_estimate, estimate=estimate))
    assert ("LOW YIELD" in Page(notebook_html(changed)).text.partition("Requirement")[0]) == is_low


def test_a_missed_target_for_the_yield_is_a_miss(record):
    changed = replace(record, spec=replace(record.spec, target_yield=99.0))
    changed = replace(changed, yield_estimate=replace(record.yield_estimate, estimate=0.98))
    assert "Does NOT meet the spec The yield is under the target of 99%" in Page(notebook_html(changed)).text


def test_stages_and_the_need_for_op_amps_are_shown():
    stage = StageReport("Tow-Thomas", "notch", 50.0, 12.0, 50.0, 0.0, {"U1": 6.0}, "it has a null")
    notch = exact_record(
        band="bandstop", order=1, ripple=3, passband=[48, 52], topology="state-variable", temperature=[0, 70]
    )
    text = checked(design_files(replace(notch, stages=(stage,), opamp_need=OpAmpNeed(2e5, ("TL072",))))).text
    for phrase in ("U1 +6.0 dB", "since it has a null", "200 kHz", "TL072", "At 70 °C", "Derived mask"):
        assert phrase in text


@pytest.mark.parametrize(
    ("keys", "views"),
    [
        ({"band": "lowpass", "order": 1, "passband": "10G", "ripple": 3}, ["Gain", "Passband"]),
        ({"band": "lowpass", "order": 64, "passband": "1M", "ripple": 0.5}, ["Gain", "Passband", "Skirt"]),
        (
            {"family": "elliptic", "order": 9, "passband": 0.01, "stopband": 0.009, "ripple": 0.1, "attenuation": 50},
            ["Gain", "Passband", "Skirt"],
        ),
        (
            {"band": "bandpass", "order": 5, "passband": ["1M", "1.005M"], "ripple": 1},
            ["Gain", "Passband", "Whole range"],
        ),
    ],
)
def test_extreme_designs_get_the_views_that_they_need(keys, views):
    files = design_files(exact_record(**keys, samples=0))
    assert ("synth analyze ranks" in checked(files).text) == (keys["order"] == 64)
    assert re.findall("<title>(.*?)</title>", files["response.svg"])[1:] == views


def test_a_notebooks_fragment_styles_itself_alone(record):
    fragment = notebook_html(record)
    page = checked({"fragment.html": fragment})
    (css,) = re.findall(r"<style.*?>(.*?)</style>", fragment, re.DOTALL)
    rules = [rule.strip() for rule in re.findall(r"([^{}]+)\{", css)]
    assert all(each.strip().startswith(".synth") for rule in rules if rule[0] != "@" for each in rule.split(","))
    assert [tag for tag, _ in page.tags].count("svg") == 3
    other = Page(notebook_html(exact_record(**{**LOWPASS, "ripple": 0.6})))
    assert not set(page.values("id")) & set(other.values("id"))


def test_an_analysis_of_a_design_leaves_the_designs_files_alone(record, files, tmp_path):
    study = study_circuit(record.circuit, record.mask)
    analysis = analysis_files("a", record.circuit, record.mask, record.outcome, study)
    assert {"Schematic", "Response", "Parts by sensitivity", "Yield"} <= set(checked(analysis).headings)
    design = write_folder(tmp_path, {"design.json": "{}", **files})
    assert not set(write_study(tmp_path, {"analysis.json": "{}", **analysis})) & set(design)


@pytest.mark.parametrize(
    ("circuit", "phrase"),
    [
        (sallen_key(), "Overshoots by"),
        (sallen_key(swapped=True), "The circuit is unstable"),
        (circuit_of((Part("R<b>", "R", 1e3, ("in", "out"), 1.0),), load_ohm=1e3), "R<b> 1 kΩ"),
    ],
)
def test_an_analysis_with_no_spec_gives_no_verdict(circuit, phrase):
    page = checked(analysis_files("a", circuit, None, None, study_circuit(circuit)))
    assert "No verdict" in page.text
    assert phrase in page.text
    assert "Schematic" not in page.headings


def test_an_analysis_with_no_study_shows_what_there_is(record):
    circuit, study = sallen_key(), study_circuit(sallen_key())
    given = {"curve": study, "ranking": study.ranking, "warnings": ["Mind the diode."]}
    page = checked(analysis_files("a", circuit, None, None, None, **given))
    assert page.headings == ["Response", "Phase and delay", "Parts by sensitivity", "Parts list"]
    assert "Mind the diode." in page.text
    judged = analysis_files("a", circuit, record.mask, record.outcome, None)
    assert checked(judged).headings == ["Response", "Yield", "Parts list"]
    assert checked(analysis_files("a", circuit, None, None, None)).headings == ["Parts list"]


def test_a_prototype_shows_its_derivation(record):
    ideal, steps = record.approximation, derivation_steps(record.spec, record.approximation)
    page = checked(prototype_files("p", record.mask, ideal.transfer_function, steps, record.verdict, ideal))
    assert all(step.text in page.text for step in steps)
    assert "D(s) = s^5 +" in page.text


def test_a_shifted_prototype_says_that_circuits_differ():
    band = exact_record(band="bandpass", order=3, passband=[800, 1200], ripple=1, samples=0)
    shifted = to_shifted_bandpass(band.approximation.lowpass, 800, 1200)
    assert "reactance transform" in checked(prototype_files("p", band.mask, shifted, (), band.verdict, None)).text


def test_a_comparison_tells_its_curves_apart_without_colour(record):
    labels = {"butterworth": "flat", "chebyshev": "$a$ <i>", "elliptic": "steep"}
    curves = [(label, approximate(record.spec, family).transfer_function) for family, label in labels.items()]
    files = comparison_files("c", record.mask, curves, [["Family", "Order"], ["<b>", "5"]], ["A note."])
    page = checked(files)
    assert "Family Order <b> 5 Notes A note." in page.text
    # Gain, passband, phase, delay and step each have a legend.
    assert [page.text.count(label) for label in labels.values()] == [5, 5, 5]
    assert len(set(re.findall(r"stroke-dasharray: [\d.,]+", files["response.svg"]))) == 2


def test_a_comparison_with_no_curve_still_has_its_table(record):
    page = checked(comparison_files("c", record.mask, [], [["Family"], ["bessel"]], []))
    assert "Family bessel" in page.text


def test_margins_on_a_delay_are_in_seconds():
    text = checked(design_files(exact_record(family="bessel", order=3, delay="1 us", samples=0))).text
    assert "+30 ns" in text
