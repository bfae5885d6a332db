"""The worked examples of docs/tools.md run, and print what the page shows."""

import re
import shlex
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "tools.md").read_text(encoding="utf-8")
NUMBER = r"-?\d[\d,]*(?:\.\d+)?(?:e-?\d+)?"


def blocks(language):
    found = re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)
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


@pytest.mark.parametrize("session", blocks("console"), ids=lambda session: session.split()[2])
def test_commands(session, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for example in session.split("$ epilexis ")[1:]:
        arguments, *shown = example.splitlines()
        status, out, err = command(*shlex.split(arguments))
        assert (status, err) == (0, "")
        assert [line for line in shown if not is_printed(line, out)] == [], out


def test_python():
    for code in blocks("python"):
        exec(code, {})
