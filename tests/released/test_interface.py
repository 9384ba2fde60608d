"""All that a release offered a program is still there, with its type. More may be."""

import json

import pytest
from matplotlib import pyplot

from synth.inputs.files import read_spec
from synth.spec.keys import KEYS
from tests.released import interface

RELEASES = [json.loads((each / "interface.json").read_text(encoding="utf-8")) for each in interface.RELEASES]
each_release = pytest.mark.parametrize("release", RELEASES, ids=[each.name for each in interface.RELEASES])
KEY_VALUES = json.loads((interface.RELEASES[0] / "keys.json").read_text(encoding="utf-8"))
"""A value for each released key, which the release's design.json gives back as it is."""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    interface.furnish(tmp_path)
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


def test_keys():
    given_back = {key: read_spec(None, {key: value}).as_json()[key] for key, value in KEY_VALUES.items()}
    assert json.dumps(given_back, indent=1) == json.dumps(KEY_VALUES, indent=1)


@each_release
def test_flags(release):
    flags = interface.flags()
    for command, kinds in release["flags"].items():
        for kind, released in kinds.items():
            assert set(released.split()) <= set(flags[command][kind].split()), command


@each_release
def test_signatures(release):
    signatures = interface.signatures()
    for name, released in release["signatures"].items():
        placed, keywords, takes_keys = signatures[name].values()
        assert f"{placed} ".startswith(f"{released['placed']} ".lstrip()), name
        assert takes_keys or not released["takes keys"], name
        taken = {*placed.split(), *keywords.split(), *(KEYS if takes_keys else ())}
        assert set(released["keywords"].split()) <= taken, name


def test_attributes(folder):
    attributes = interface.attributes()
    assert all(attributes == release["attributes"] for release in RELEASES)


@pytest.mark.parametrize("line", RELEASES[0]["json"])
def test_json_fields(line, folder):
    found, faults = interface.json_fields(line), []
    for path, released in (field for release in RELEASES for field in release["json"][line].items()):
        if path not in found:
            # Whether there is anything to note, warn of or advise is no part of the interface.
            # Nor is the number of op-amps, whose references are the keys of peak_db.
            is_optional = path in (".notes[]", ".warnings[]", ".advice[]", ".rows[].warnings[]")
            if not (is_optional or (".peak_db.U" in path and not path.endswith(".U1"))):
                faults.append(f"{path} is gone")
        elif released != "NoneType" and not found[path] <= set(released.replace("float", "float int").split()):
            faults.append(f"{path} was {released}, and is {found[path]}")
    assert not faults, "\n".join(faults)
