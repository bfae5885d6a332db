"""The models that Epilexis knows. A new one is a file here and an entry in MODELS."""

from solvers.model.declaration import Model
from solvers.papers.seir import SEIR
from solvers.papers.si import SI
from solvers.papers.sil import SIL
from solvers.papers.sis import SIS
from solvers.papers.sis_infection_age import SIS_INFECTION_AGE

MODELS: dict[str, Model] = {model.name: model for model in (SIS, SI, SIS_INFECTION_AGE, SIL, SEIR)}
