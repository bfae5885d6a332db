"""The `>>>` examples in the docstrings of the public names, and of their methods, run."""

import doctest

import pytest

import epilexis


def examples(name):
    finder = doctest.DocTestFinder()
    found = finder.find(getattr(epilexis, name), name, globs={"epilexis": epilexis})
    return [each for each in found if each.examples]


@pytest.mark.parametrize("name", [name for name in epilexis.__all__ if examples(name)])
def test_examples_print_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    for each in examples(name):
        runner.run(each, out=report.append)
    assert not runner.failures, "".join(report)


def test_every_public_name_is_described_and_examples_are_found():
    assert [name for name in epilexis.__all__ if not getattr(epilexis, name).__doc__] == []
    assert examples("sweep")
