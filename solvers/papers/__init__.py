"""The papers' models, and what each paper adds to its model: theorems, and perhaps a kernel.

Only this package knows a model by its name.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from solvers.model.declaration import Model
from solvers.numerics.curves import Array
from solvers.papers import renewal, seir, si, sil, sis, sis_infection_age
from solvers.papers.theorems import Evidence, Theorem
from solvers.steady.profiles import SteadyState


class Kernel(NamedTuple):
    """A paper's function of the delay, whose transform decides an endemic state's stability."""

    symbol: str
    delay: str
    tabulate: Callable[[SteadyState], tuple[Array, Array]]


MODELS: dict[str, Model] = {
    model.name: model
    for model in (sis.SIS, si.SI, sis_infection_age.SIS_INFECTION_AGE, sil.SIL, seir.SEIR)
}
THEOREMS: dict[str, Callable[[Evidence], list[Theorem]]] = {
    sis.SIS.name: sis.theorems,
    si.SI.name: si.theorems,
    sis_infection_age.SIS_INFECTION_AGE.name: sis_infection_age.theorems,
    sil.SIL.name: sil.theorems,
    seir.SEIR.name: seir.theorems,
}
_KERNELS = {
    seir.SEIR.name: Kernel("K(c)", "c", renewal.infection_kernel),
    si.SI.name: Kernel("D(b)", "b", renewal.determinant_kernel),
}


def theorems_on(evidence: Evidence) -> list[Theorem]:
    """State the paper's results on one equilibrium. A written model has none."""
    stated = THEOREMS.get(evidence.system.model.name)
    about = evidence.equilibrium.family or evidence.equilibrium.kind
    return [
        replace(theorem, conditions=[*evidence.departures, *theorem.conditions])
        for theorem in (stated(evidence) if stated else [])
        if theorem.about == about
    ]


def kernel_of(model: Model) -> Kernel | None:
    return _KERNELS.get(model.name)
