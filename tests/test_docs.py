"""The examples in the README and the manual print what they show, and their links are alive."""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from twolevel import Index

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted({*ROOT.glob("docs/**/*.md")} - {*ROOT.glob("docs/results/*")})]


def examples(language):
    blocks = re.compile(rf"^```{language}\n(.*?)^```", re.MULTILINE | re.DOTALL)
    found = [
        (page.relative_to(ROOT).as_posix(), blocks.findall(page.read_text("utf-8")))
        for page in PAGES
    ]
    return [pytest.param("".join(texts), id=name) for name, texts in found if texts]


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("example", [*examples("pycon"), pytest.param(Index.__doc__, id="Index")])
def test_python_examples(example):
    test = doctest.DocTestParser().get_doctest(example, {"Index": Index}, "example", None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted and not failed


@pytest.mark.parametrize("example", examples("console"))
def test_shell_examples(example):
    lines = example.splitlines()
    script = [f'twolevel() {{ {shlex.quote(sys.executable)} -m twolevel "$@"; }}']
    script += [f'experiments() {{ {shlex.quote(sys.executable)} -m experiments "$@"; }}']
    script += [
        line[2:].replace("twolevel-experiments", "experiments", 1)
        for line in lines
        if line.startswith("$ ")
    ]
    printed = subprocess.check_output(["sh", "-ec", "\n".join(script)], text=True)
    assert printed.splitlines() == [line for line in lines if not line.startswith("$ ")]


def test_links():
    links = [
        (page, *link.partition("#")[::2])
        for page in PAGES
        for link in re.findall(r"\]\((?!https:)([^)]+)\)", page.read_text("utf-8"))
    ]
    for page, file, anchor in links:
        target = page.parent / file if file else page
        assert target.is_file(), (page.name, file)
        assert not anchor or anchor in anchors_of(target), (page.name, file, anchor)
    assert {(page.parent / file).resolve() for page, file, _ in links} >= set(PAGES[1:])
