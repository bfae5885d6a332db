"""Compile or load every kernel before the first page is served."""

from epilexis.analysis import analyse
from epilexis.course import Run
from epilexis.presets import DEFAULTS, preset


def warm() -> None:
    for name in DEFAULTS.values():
        run = Run(preset(name))
        run.advance(0)
        run.course()
        analyse(preset(name)).to_dict()
