"""The released manuals' commands and Python still run, and exit as they did.

Each release's manual/ holds the code blocks of its pages, word for word: never edit them. A page whose code stands
unchanged in today's manual, on unchanged examples, is run by the test of that manual and not again here.
"""

import re
import shlex
import subprocess
from contextlib import nullcontext

import pytest

from tests.oracle import short_search
from tests.released.interface import RELEASES, furnish, run
from tests.test_docs import BLOCK, PAGES, ROOT


def is_in_todays_manual(page):
    text = page.read_text(encoding="utf-8")
    today = "".join(each.read_text(encoding="utf-8") for each in PAGES if each.stem.lower() == page.stem)
    examples = re.findall(r"netlists/[\w-]+\.\w+", text)
    return all(block[0] in today for block in BLOCK.finditer(text)) and all(
        (page.parent / name).read_bytes() == (ROOT / name).read_bytes() for name in examples
    )


CHANGED = [page for each in RELEASES for page in sorted(each.glob("manual/*.txt")) if not is_in_todays_manual(page)]


@pytest.mark.parametrize("page", CHANGED, ids=lambda page: f"{page.parts[-3]}-{page.stem}")
def test_a_released_page_works_as_written(page, tmp_path, monkeypatch):
    furnish(tmp_path, page.parent.parent)
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        if block["kind"] == "python":
            exec(compile(block["text"], page.name, "exec"), names)
        elif block["kind"] == "sh":
            for line in block["text"].splitlines():
                run_line(line)
        else:
            (tmp_path / block["file"]).write_text(block["text"], encoding="utf-8")


def run_line(line):
    program, _, words = line.partition(" ")
    if program == "ngspice":
        subprocess.run(shlex.split(line), capture_output=True, check=True, timeout=60)
    elif words.split()[0] not in ("test", "serve"):
        with short_search() if words.startswith("compare") else nullcontext():
            done, stated = run(words), re.search(r"# exits (\d)", line)
        assert done.exit_code == (int(stated[1]) if stated else 0), f"{line}\n{done.output}"
