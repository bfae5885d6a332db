"""Age-structured epidemic models. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from epilexis.analysis import Analysis, analyse
    from epilexis.course import TimeCourse, simulate
    from epilexis.data.countries import country
    from epilexis.data.dataset import Dataset
    from epilexis.data.importing import import_data
    from epilexis.fitting import Fit, fit
    from epilexis.presets import preset
    from epilexis.scenario import Scenario, load
    from epilexis.tools.sampling import Uncertainty, uncertainty
    from solvers.errors import InputError

__all__ = [
    "Analysis",
    "Dataset",
    "Fit",
    "InputError",
    "Scenario",
    "TimeCourse",
    "Uncertainty",
    "analyse",
    "country",
    "fit",
    "import_data",
    "load",
    "preset",
    "simulate",
    "uncertainty",
]

# Imported on first use, so that `epilexis --help` does not wait for NumPy and Numba.
_HOMES = {
    "Analysis": "epilexis.analysis",
    "Dataset": "epilexis.data.dataset",
    "Fit": "epilexis.fitting",
    "InputError": "solvers.errors",
    "Scenario": "epilexis.scenario",
    "TimeCourse": "epilexis.course",
    "Uncertainty": "epilexis.tools.sampling",
    "analyse": "epilexis.analysis",
    "country": "epilexis.data.countries",
    "fit": "epilexis.fitting",
    "import_data": "epilexis.data.importing",
    "load": "epilexis.scenario",
    "preset": "epilexis.presets",
    "simulate": "epilexis.course",
    "uncertainty": "epilexis.tools.sampling",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'epilexis' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
