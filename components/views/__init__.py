"""The views of the main area, in the order of their tabs. A new one is a file and a line here."""

from components.protocol.context import View
from components.views import help, lesson_list, model
from components.views.course import age_bands, compare, heatmap, infection_age, surfaces
from components.views.data import case_reports, country, importer, mixing, survey
from components.views.programme import factors, impact
from components.views.stability import seasons, spectrum
from components.views.tools import bifurcations, sensitivity, uncertainty, vaccination

_IN_ORDER = [
    heatmap.VIEW,
    age_bands.VIEW,
    infection_age.VIEW,
    surfaces.VIEW,
    impact.VIEW,
    factors.VIEW,
    seasons.VIEW,
    spectrum.VIEW,
    compare.VIEW,
    vaccination.VIEW,
    bifurcations.VIEW,
    sensitivity.VIEW,
    uncertainty.VIEW,
    country.VIEW,
    importer.VIEW,
    mixing.VIEW,
    case_reports.VIEW,
    survey.VIEW,
    model.VIEW,
    lesson_list.VIEW,
    help.VIEW,
]
VIEWS: dict[str, View] = {view.id: view for view in _IN_ORDER}
