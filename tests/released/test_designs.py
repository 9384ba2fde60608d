"""Files that a release wrote open whole, and keep what it found."""

import json
from pathlib import Path

import pytest

import synth
from tests.record.test_design_json import holds_all_of

FILES = sorted(Path(__file__).parent.glob("*/designs/*.json"))


def test_the_files_hold_both_verdicts():
    assert {json.loads(path.read_bytes())["meets_spec"] for path in FILES} == {True, False}


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_a_released_design_opens_whole(path, tmp_path):
    stored, design = json.loads(path.read_bytes()), synth.load(path)
    assert not any("was changed" in warning for warning in design.warnings)
    assert (design.meets_spec, design.checked_with) == (stored["meets_spec"], stored["checked_with"])
    assert design.yield_estimate.estimate == stored["yield"]["estimate"]
    if path.stem == "stock-list":
        # The release wrote the list's whole path. It opens with that, and is saved with the name alone.
        assert design.spec.capacitors == stored["spec"]["capacitors"] == "/srv/parts/drawer.csv"
        stored["spec"]["capacitors"] = "drawer.csv"
        del stored["digests"]["spec"]
    assert [name for name, value in stored.items() if not holds_all_of(design.as_json(), {name: value})] == []

    has_one_output = len(design.circuit.outputs) == 1
    # The models are in the circuit, and not only in the JSON: solved again, it gives the stored attenuation.
    for check in (each for each in stored["verdict"]["checks"] if each["key"] == "attenuation" and has_one_output):
        gain = 10 ** ((stored["verdict"]["peak_db"] - check["measured_db"]) / 20)
        assert abs(design.response([check["at_hz"]])[0]) == pytest.approx(gain, rel=1e-4)

    design.save(tmp_path, report=False)
    assert holds_all_of(synth.load(tmp_path).as_json(), stored)
