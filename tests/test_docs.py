"""The manual's examples run and print what it shows, and its links lead somewhere."""

import json
import re
import shlex
from pathlib import Path

import pytest

import epilexis

ROOT = Path(__file__).parent.parent
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]}
NUMBER = r"-?\d[\d,]*(?:\.\d+)?(?:e-?\d+)?"


def blocks(language):
    fenced = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    found = [
        pytest.param(block, id=path.stem)
        for path, text in sorted(PAGES.items())
        for block in fenced.findall(text)
    ]
    assert found
    return found


def values(texts):
    return [float(text.replace(",", "")) for text in texts]


def is_printed(shown, output):
    """The same words in some line of the output, and the same numbers to three digits."""
    words = re.split(NUMBER, " ".join(shown.split()))
    pattern = f"({NUMBER})".join(re.escape(each).replace("…", ".*") for each in words)
    matches = (re.fullmatch(pattern, " ".join(line.split())) for line in output.splitlines())
    wanted = pytest.approx(values(re.findall(NUMBER, shown)), rel=1e-3)
    return any(match and values(match.groups()) == wanted for match in matches)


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


def test_every_public_name_is_documented():
    manual = "".join(PAGES.values())
    assert [name for name in epilexis.__all__ if not re.search(rf"`{name}[`(]", manual)] == []
