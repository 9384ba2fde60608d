"""The manual's commands and code are run, page by page, each page in a folder of its own.

A block is a file if the line before it ends with its name. A `text` block after a `sh` block holds pieces of what
that printed. A command exits with 0 unless a comment on it says otherwise. `test` and `serve` are not run: one is
this suite, and the other never ends. Commands run in this process, which spares each the imports.
"""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

import synth
from synth.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?:`(?P<file>[\w.-]+)`:\n\n)?^```(?P<kind>\w*)\n(?P<text>.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(?:synth|\./run) (?!test|serve)(.*?)(?: +# exits (\d))?$", re.MULTILINE)


def run(arguments, folder):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, f"{arguments}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def run_commands(lines):
    printed = ""
    for command, status in COMMAND.findall(lines):
        done = CliRunner().invoke(main, shlex.split(command, comments=True), catch_exceptions=False)
        assert done.exit_code == int(status or 0), f"{command}\n{done.output}"
        printed += done.stdout
    return printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_works_as_written(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "netlists", tmp_path / "netlists")
    text, code, printed = page.read_text(encoding="utf-8"), "", ""
    for block in BLOCK.finditer(text):
        if block["file"] and block["kind"] not in ("sh", "python"):
            (tmp_path / block["file"]).write_text(block["text"], encoding="utf-8")
        elif block["kind"] == "sh":
            printed = run_commands(block["text"])
        elif block["kind"] == "text" and printed:
            assert all(" ".join(line.split()) in " ".join(printed.split()) for line in block["text"].splitlines())
        elif block["kind"] == "python":
            code += block["text"]
    if code:
        run(["-c", code], tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8") for page in PAGES[1:])


def test_every_public_name_exists_and_is_in_the_manual():
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert all(callable(getattr(synth, name)) and name in manual for name in synth.__all__)


def test_every_command_is_in_the_manual():
    listed = run(["-m", "synth", "--help"], ROOT).split("Commands:\n")[1].split("\n\n")[0]
    commands = re.findall(r"^  (\w+)", listed, re.MULTILINE)
    manual = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    assert "design" in commands
    assert [name for name in commands if f"\n## {name}\n" not in manual] == []


def test_the_architecture_lists_the_layers_that_are_enforced():
    contract = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["importlinter"]
    enforced = re.findall(r"\w+", " ".join(contract["contracts"][0]["layers"]))
    table = (ROOT / "docs/architecture.md").read_text(encoding="utf-8").split("## Layers")[1].split("\n## ")[0]
    first_cells = " ".join(re.findall(r"^\| (`.*?) \|", table, re.MULTILINE))
    assert re.findall(r"`(\w+)", first_cells) == enforced
