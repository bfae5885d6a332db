"""The models that Epilexis knows. A new one is a file here and an entry in MODELS."""

from solvers.declaration import Model
from solvers.models.seir import SEIR
from solvers.models.si import SI
from solvers.models.sil import SIL
from solvers.models.sis import SIS
from solvers.models.sis_infection_age import SIS_INFECTION_AGE

MODELS: dict[str, Model] = {model.name: model for model in (SIS, SI, SIS_INFECTION_AGE, SIL, SEIR)}
