"""Compare output that the manual shows with what was printed."""

import re

import pytest

NUMBER = r"-?\d[\d,]*(?:\.\d+)?(?:e-?\d+)?"


def values(texts):
    return [float(text.replace(",", "")) for text in texts]


def is_printed(shown, output):
    """The same words in some line of the output, and the same numbers to three digits."""
    words = re.split(NUMBER, " ".join(shown.split()))
    pattern = f"({NUMBER})".join(re.escape(each).replace("…", ".*") for each in words)
    matches = (re.fullmatch(pattern, " ".join(line.split())) for line in output.splitlines())
    wanted = pytest.approx(values(re.findall(NUMBER, shown)), rel=1e-3)
    return any(match and values(match.groups()) == wanted for match in matches)
