"""The manual's commands and examples run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("C*.md")), *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def shell(command, folder, programs=Path(sys.executable).parent, **settings):
    """It must exit with 0, or with the code that a comment on its line gives."""
    environment = {**os.environ, "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}", **settings}
    promised = re.search(r"# exits with (\d+)", command)
    done = subprocess.run(
        command, shell=True, cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == (int(promised[1]) if promised else 0), f"{command}: {done.stderr}"
    return done.stdout


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "sh")], ids=lambda page: page.name)
def test_commands_run(page, service, tmp_path, forked_commands):
    for command in "".join(blocks(page, "sh")).splitlines():
        shell(command, tmp_path, forked_commands, AMOFLOW_REDIS_URL=service.url)


def test_the_readme_shows_real_output(tmp_path):
    (session,) = (block for block in blocks(PAGES[0], "console") if "$ amoflow" in block)
    lines = session.splitlines()
    printed = "".join(shell(line[2:], tmp_path) for line in lines if line.startswith("$ "))
    shown = [line for line in lines if not line.startswith(("$ ", "c seconds"))]
    assert [line for line in printed.splitlines() if not line.startswith("c seconds")] == shown


@pytest.mark.parametrize(
    "example", [block for page in PAGES for block in blocks(page, "python")], ids=len
)
def test_python_examples_run(example):
    assert subprocess.call([sys.executable, "-c", example]) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_map_lists_every_source_folder():
    page = (ROOT / "docs/architecture.md").read_text()
    mapped = set(re.findall(r"^\| `([\w/]+)/` \|", page, re.MULTILINE))
    packages = {path.parent for path in ROOT.glob("*/py.typed")}
    folders = {path.parent for package in packages for path in package.rglob("*.py")}
    assert mapped == {str(folder.relative_to(ROOT)) for folder in folders}
