"""Age-structured epidemic models. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from epilexis.data.builtin.countries import country
    from epilexis.data.dataset import Dataset
    from epilexis.data.importers.importing import import_data
    from epilexis.notebook.reporting import report
    from epilexis.results.analysis import Analysis, analyse
    from epilexis.results.time_course import TimeCourse, simulate
    from epilexis.scenarios.presets import preset
    from epilexis.scenarios.scenario import Scenario, load
    from epilexis.tools.case_fitting.result import CaseFit
    from epilexis.tools.case_fitting.search import fit_cases
    from epilexis.tools.critical_dose import critical_coverage
    from epilexis.tools.elasticities import elasticities
    from epilexis.tools.impact import impact
    from epilexis.tools.regimes import regime_map
    from epilexis.tools.schedules import best_schedule
    from epilexis.tools.survey_fitting import fit
    from epilexis.tools.survey_results import Fit
    from epilexis.tools.sweeps import sweep
    from epilexis.tools.uncertainty import uncertainty
    from epilexis.tools.vaccination import coverage_by_age, critical_vaccination
    from epilexis.tools.vaccination_effect import vaccination_effect
    from solvers.errors import InputError

__all__ = [
    "Analysis",
    "CaseFit",
    "Dataset",
    "Fit",
    "InputError",
    "Scenario",
    "TimeCourse",
    "analyse",
    "best_schedule",
    "country",
    "coverage_by_age",
    "critical_coverage",
    "critical_vaccination",
    "elasticities",
    "fit",
    "fit_cases",
    "impact",
    "import_data",
    "load",
    "preset",
    "regime_map",
    "report",
    "simulate",
    "sweep",
    "uncertainty",
    "vaccination_effect",
]

# Imported on first use, so that `epilexis --help` does not wait for NumPy and Numba.
_HOMES = {
    "Analysis": "epilexis.results.analysis",
    "CaseFit": "epilexis.tools.case_fitting.result",
    "Dataset": "epilexis.data.dataset",
    "Fit": "epilexis.tools.survey_results",
    "InputError": "solvers.errors",
    "Scenario": "epilexis.scenarios.scenario",
    "TimeCourse": "epilexis.results.time_course",
    "analyse": "epilexis.results.analysis",
    "best_schedule": "epilexis.tools.schedules",
    "country": "epilexis.data.builtin.countries",
    "coverage_by_age": "epilexis.tools.vaccination",
    "critical_coverage": "epilexis.tools.critical_dose",
    "critical_vaccination": "epilexis.tools.vaccination",
    "elasticities": "epilexis.tools.elasticities",
    "fit": "epilexis.tools.survey_fitting",
    "fit_cases": "epilexis.tools.case_fitting.search",
    "impact": "epilexis.tools.impact",
    "import_data": "epilexis.data.importers.importing",
    "load": "epilexis.scenarios.scenario",
    "preset": "epilexis.scenarios.presets",
    "regime_map": "epilexis.tools.regimes",
    "report": "epilexis.notebook.reporting",
    "simulate": "epilexis.results.time_course",
    "sweep": "epilexis.tools.sweeps",
    "uncertainty": "epilexis.tools.uncertainty",
    "vaccination_effect": "epilexis.tools.vaccination_effect",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'epilexis' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
