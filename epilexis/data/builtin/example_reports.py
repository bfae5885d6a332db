"""Case reports to try a fit on, each with a preset to start from. Each file states its source."""

from pathlib import Path
from typing import NamedTuple

from epilexis.inputs.validation import unknown


class Example(NamedTuple):
    label: str
    path: Path
    preset: str
    outcome: str
    free: tuple[str, ...]
    credit: str


EXAMPLES = {
    "school": Example(
        "School outbreak",
        Path(__file__).with_name("boarding_school_1978.csv"),
        "boarding_school",
        "I",
        ("transmission", "recovery"),
        "Boys in bed with influenza at an English boarding school: British Medical Journal, "
        "4 March 1978.",
    ),
    "seasonal": Example(
        "Winters (synthetic)",
        Path(__file__).with_name("synthetic_winters.csv"),
        "rsv_seasonal",
        "cases",
        ("transmission", "transmission.amplitude", "reporting"),
        "Synthetic: the model made these reports, with transmission 0.046, an amplitude of 0.1, "
        "2% of cases reported, and negative binomial noise.",
    ),
}


def example_reports(name: str) -> Example:
    if name not in EXAMPLES:
        raise unknown("example", name, EXAMPLES)
    return EXAMPLES[name]
