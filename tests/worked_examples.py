"""Run a worked example, and compare what it prints with the manual."""

import re
import subprocess

from tests.servers import ROOT
from tests.shown_output import is_printed

EXAMPLES = sorted(each for each in (ROOT / "examples").iterdir() if each.is_file())
# Run in the environment under test, whose own kernel this starts.
EXECUTE_NOTEBOOK = """
import sys, nbclient, nbformat
for cell in nbclient.execute(nbformat.read(sys.argv[1], 4), timeout=600).cells:
    for output in cell.get("outputs", []):
        print(output.get("text", ""))
"""


def assert_as_in_the_manual(example, python, **options):
    runner = ["-c", EXECUTE_NOTEBOOK] if example.suffix == ".ipynb" else []
    printed = subprocess.check_output([python, *runner, example], encoding="utf-8", **options)
    manual = (ROOT / "docs/examples.md").read_text("utf-8")
    shown = re.search(rf"{re.escape(example.name)}.*?```text\n(.+?)```", manual, re.DOTALL)[1]
    assert [line for line in shown.splitlines() if not is_printed(line, printed)] == [], printed
