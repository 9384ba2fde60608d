import codecs
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from synth.errors import InputError
from synth.inputs.files import MAX_SPEC_BYTES, read_spec
from synth.inputs.text import read_text
from synth.spec.rules import make_spec

CLEAN = {"name": "IF", "passband": [1e3, 2e3], "stopband": [500, 4e3], "ripple": 0.5, "attenuation": 40, "source": 75}
TOML = (
    'name = "IF"\npassband = ["1 kHz", 2e3]\nstopband = [500, 4000]\nripple = 0.5\nattenuation = 40\nsource = "75Ω"\n'
)


def spec_from(tmp_path, content, name="spec.toml", **overrides):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_spec(tmp_path / name, overrides)


@pytest.mark.parametrize(
    "content",
    [
        TOML,
        *(TOML.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        codecs.BOM_UTF16_BE + TOML.encode("utf-16-be"),
        (TOML.replace("Ω", "") + "# 25 °C, 1 µF\n").encode("cp1252"),
        TOML.replace("\n", "\r\n") + "\x1a",
        TOML.replace("\n", "\r"),
        "```toml\n[Filter]\n" + TOML + "```\n",
        json.dumps(CLEAN),
        "Name = IF\nPass Band = [1 kHz, 2 kHz]  # edges\nstop-band: 500 Hz, 4k\nripple = 0,5 dB\n"
        "; a remark\nattenuation = -40dB\nsource = “75 ohm”",
        "name = 'IF'\npassband = [\n 1 kHz, # low\n 2 kHz,\n]\nstopband (kHz) = [0.5, 4]\nripple = .5\n"
        "attenuation = 040\nsource = 75R",
    ],
    ids=range(14),
)
def test_a_spec_as_people_save_it(tmp_path, content):
    assert spec_from(tmp_path, content) == make_spec(CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("ripple = 1\nripple = 2 dB", "line 2: ripple: given twice"),
        ('{"ripple": 1, "ripple": 2}', "ripple: given twice"),
        ("inductor_q = 1\nInductor Q = 2", "inductor_q: given twice"),
        ("passband = 1,000", "passband: .*thousands"),
        ("ripple = nan", "ripple: nan"),
        ('ripple = 1\nname = "open\norder = 3', "line 2"),
        ("ripple = 1\n\npassband 20k", "line 3"),
        ("ripple =\n", "line 1"),
        ("[opamp]\ngain = 100", "opamp: .*no sections"),
        ('{"ripple": 1,\n"order"}', "line 2"),
        ('{"format_version": 99, "spec": {}}', "newer synth"),
        ("# nothing\n", "no keys"),
        ("ripple = " + "[" * 5000, "nested too deeply"),
        ('{"ripple": ' + "[" * 100_000, "nested too deeply"),
        ("#" * (MAX_SPEC_BYTES + 1), "at most 2 MB"),
        (b"PK\x03\x04", "workbook"),
        (b"\x7fELF\x02\x01\x01\x00" + bytes(range(1, 200)), "not text"),
    ],
    ids=range(17),
)
def test_a_bad_file_gets_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        spec_from(tmp_path, content)


def test_a_missing_file_or_a_folder(tmp_path):
    (tmp_path / "notch.toml").touch()
    with pytest.raises(InputError, match=r"no such spec; did you mean notch\.toml"):
        read_spec(tmp_path / "noch.toml", {})
    with pytest.raises(InputError, match="is a folder"):
        read_spec(tmp_path, {})


def test_a_guessed_code_page_is_told(tmp_path, caplog):
    (tmp_path / "a").write_bytes("\nΩ ".encode() + "Tiefpaß".encode("cp1252"))
    assert read_text(tmp_path / "a") == "\nΩ Tiefpaß"
    assert "Windows-1252: line 2" in caplog.text


def test_overrides_win_in_any_spelling_and_the_stem_is_the_name(tmp_path):
    spec = spec_from(tmp_path, "Inductor-Q = 10\norder = 3", "hum.toml", inductor_q=20, order=None)
    assert (spec.name, spec.inductor_q, spec.order) == ("hum", 20, 3)


def test_paths_start_from_the_file_that_holds_them(tmp_path, monkeypatch):
    (tmp_path / "specs").mkdir()
    monkeypatch.chdir(tmp_path)
    spec = spec_from(tmp_path, 'capacitors = "stock\\caps.csv"\nopamp_model = a.lib', "specs/a.toml", inductors="l.csv")
    expected = [tmp_path / name for name in ("specs/stock/caps.csv", "specs/a.lib", "l.csv")]
    assert [spec.capacitors, spec.opamp_model, spec.inductors] == list(map(str, expected))
    assert read_spec(spec, {}) == spec == make_spec(spec.as_given())


def test_a_design_file_serves_as_a_spec(tmp_path):
    spec = make_spec({**CLEAN, "part_tolerance": {"C1": 1}})
    design = json.dumps({"format_version": 1, "spec": spec.as_given(), "order": 7, "parts": []})
    assert spec_from(tmp_path, design, "design.json") == spec


pieces = st.sampled_from(["passband", "ripple", "name", " = ", "=", ":", "1k", "5", *"\n\n\"'[]{},#\\.", '"""', "\x7f"])


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.lists(pieces, max_size=12).map("".join) | st.binary(max_size=30))
def test_any_file_gives_a_spec_or_a_one_line_message(tmp_path_factory, content):
    try:
        spec = spec_from(tmp_path_factory.getbasetemp(), content)
    except InputError as error:
        outcome = "\n" not in str(error)
    else:
        outcome = make_spec(spec.as_given()) == spec
    assert outcome
