"""The papers' models, and the theorems that each paper proves about its model."""

from collections.abc import Callable

from solvers.model.declaration import Model
from solvers.papers import seir, si, sil, sis, sis_infection_age
from solvers.papers.theorems import Evidence, Theorem

MODELS: dict[str, Model] = {
    model.name: model
    for model in (sis.SIS, si.SI, sis_infection_age.SIS_INFECTION_AGE, sil.SIL, seir.SEIR)
}

# By the model's name. A model without theorems has no entry.
THEOREMS: dict[str, Callable[[Evidence], list[Theorem]]] = {
    sis.SIS.name: sis.theorems,
    si.SI.name: si.theorems,
    sis_infection_age.SIS_INFECTION_AGE.name: sis_infection_age.theorems,
    sil.SIL.name: sil.theorems,
    seir.SEIR.name: seir.theorems,
}
