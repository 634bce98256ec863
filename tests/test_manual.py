"""The manual's `sh` and `python` blocks run as they stand, page by page. A `console` block needs a person.

The README's commands are run by the installed package, in `test_install.py`.
"""

import re
import runpy
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

import nullspin
from nullspin.cli import COMMANDS
from tests.commands import status

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def run_line(line, capfd):
    line, _, saved_as = line.partition(" > ")
    program, *arguments = shlex.split(line, comments=True)
    if program != "nullspin":
        subprocess.run([program, *arguments], check=True)
        return
    capfd.readouterr()
    code = status(*arguments)
    out, err = capfd.readouterr()
    assert code == 0, f"{line}\n{out}{err}"
    if saved_as:
        Path(saved_as).write_text(out, encoding="utf-8")


@pytest.mark.parametrize("page", [page for page in PAGES[1:] if blocks(page)], ids=lambda page: page.name)
def test_the_page_runs(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "tools/firmware", "tools/firmware")
    for language, text in blocks(page):
        if language == "toml":
            assert tomllib.loads(text)
            if name := re.match(r"# (\S+\.toml)\n", text):
                Path(name[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, {"__name__": "manual"})
        elif language == "sh":
            for line in text.replace("\\\n", "").splitlines():
                run_line(line, capfd)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_the_manual_names_every_page_command_and_public_name():
    readme, python = ((ROOT / name).read_text(encoding="utf-8") for name in ("README.md", "docs/python.md"))
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
    assert [name for name in COMMANDS if f"nullspin {name}" not in manual] == []
    assert [name for name in nullspin.__all__ if f"`{name}" not in python] == []


def test_the_reference_of_keys_is_current():
    generator = runpy.run_path(str(ROOT / "tools/manual/keys.py"))
    assert generator["PAGE"].read_text(encoding="utf-8") == generator["page"](), "run `make docs`"
