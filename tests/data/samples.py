"""Made-up tables with known answers, in the layouts that real producers use."""

import io
import os

import numpy as np
import openpyxl
import pytest

from epilexis.data.builtin import prem
from epilexis.data.importers import importing
from epilexis.data.importers.survey import read_survey
from epilexis.data.reader.choosing import Chooser
from epilexis.data.reader.sheets import Source
from epilexis.scenarios.to_system import system_of
from solvers.equilibria.search import endemic_state
from solvers.steady.discretised import DiscretisedSystem

FULL = bool(os.environ.get("EPILEXIS_FULL"))
needs_contacts = pytest.mark.skipif(
    not (prem.folder() or os.environ.get("CI")), reason="needs the extra 'contacts'"
)
ABRIDGED = [0, 1, *range(5, 101, 5)]
FERTILE = list(range(15, 50, 5))
ASFR = [0.02, 0.08, 0.12, 0.1, 0.05, 0.015, 0.001]
TFR = 5 * sum(ASFR)


class Life:
    """The exact life table of a Siler hazard, times `level`, on groups with these starts."""

    def __init__(self, starts=range(106), level=1.0):
        self.starts = np.array(starts)
        fine = np.linspace(0, 140, 14001)
        hazard = 0.02 * -np.expm1(-2 * fine) + 0.0005 * fine + 3e-4 * np.expm1(0.095 * fine)
        alive = np.exp(-level * hazard)
        lived = np.append(0, np.cumsum(alive[1:] + alive[:-1]) * 0.005)
        edges = np.append(100 * self.starts, 14000)
        self.lx = 1e5 * alive[edges[:-1]]
        self.dx, self.Lx = -1e5 * np.diff(alive[edges]), 1e5 * np.diff(lived[edges])
        self.mx, self.qx = self.dx / self.Lx, np.append((self.dx / self.lx)[:-1], 1.0)
        self.ex = np.cumsum(self.Lx[::-1])[::-1] / self.lx
        self.e0 = self.ex[0]

    def labels(self, closed="{}-{}", single="{}", last="{}+"):
        pairs = zip(self.starts, self.starts[1:] - 1, strict=False)
        groups = [(single if a == b else closed).format(a, b) for a, b in pairs]
        return [*groups, last.format(self.starts[-1])]


def cell(value):
    return f"{value:.8g}" if isinstance(value, float) else str(value)


def text(*rows, separator=","):
    return "".join(
        (row if isinstance(row, str) else separator.join(map(cell, row))) + "\n" for row in rows
    )


def columns(*values):
    """Rows from columns; a single value is repeated down its column."""
    length = max(len(each) for each in values if not np.isscalar(each))
    filled = ([each] * length if np.isscalar(each) else each for each in values)
    return list(zip(*filled, strict=True))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([each.item() if isinstance(each, np.generic) else each for each in row])
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def source(content, name="table"):
    return Source(name, content.encode() if isinstance(content, str) else content)


def read(content, kind, *words, columns=None, **options):
    return importing.read(source(content), kind, Chooser(words, columns or {}), **options)


def survey(content, *words, columns=None, cutoff=None):
    return read_survey(source(content), Chooser(words, columns or {}), cutoff)


def asymmetric(bands):
    return np.round(np.random.default_rng(bands).gamma(1.5, 0.5, (bands, bands)) + 0.01, 4)


def seroprevalence(scenario, ages):
    """In a scenario's endemic state, by the engine, which shares no step with the fit's solver."""
    state = endemic_state(DiscretisedSystem.of(system_of(scenario)))
    leaving = state.force + state.system.curve("vaccination")(state.grid.ages)
    return -np.expm1(-np.cumsum(state.grid.between(leaving, np.append(0.0, ages))))
