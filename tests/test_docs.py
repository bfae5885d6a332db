"""The manual's examples run and print what it shows, and its links lead somewhere."""

import inspect
import json
import re
import shlex
import tomllib
from pathlib import Path

import pytest
import yaml

import epilexis
from scripts import write_api_reference
from tests.shown_output import is_printed

ROOT = Path(__file__).parent.parent
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]}


def blocks(language):
    fenced = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    found = [
        pytest.param(block, id=path.stem)
        for path, text in sorted(PAGES.items())
        for block in fenced.findall(text)
    ]
    assert found
    return found


@pytest.mark.parametrize("console", blocks("console"))
def test_commands(console, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for example in console.split("$ epilexis ")[1:]:
        arguments, *shown = example.splitlines()
        status, out, err = command(*shlex.split(arguments))
        assert (status, err) == (0, "")
        assert [line for line in shown if not is_printed(line, out)] == [], out


@pytest.mark.parametrize("code", blocks("python"))
def test_python(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {})


@pytest.mark.parametrize("text", blocks("json"))
def test_scenarios(text):
    assert epilexis.simulate(epilexis.Scenario(json.loads(text))).warnings == ()


def anchors(text):
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / name).resolve() if name else page
            assert target.exists(), (page.name, name)
            assert not anchor or anchor in anchors(PAGES[target]), (page.name, name, anchor)


def test_the_api_reference_is_that_of_the_docstrings():
    written = PAGES[write_api_reference.PAGE]
    assert written == write_api_reference.reference(), "run scripts/write_api_reference.py"
    assert [name for name in epilexis.__all__ if f"### `{name}`" not in written] == []


@pytest.mark.parametrize("name", [name for name in epilexis.__all__ if name.islower()])
def test_a_public_function_describes_each_argument(name):
    function = getattr(epilexis, name)
    text = write_api_reference.prose(function)
    assert [
        each for each in inspect.signature(function).parameters if f"`{each}`" not in text
    ] == []


def test_the_citation_has_the_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == version
