"""The views of the main area, in the order of their tabs. A new one is a file and a line here."""

from components.views import (
    bifurcations,
    compare,
    country,
    heatmap,
    importer,
    infection_age,
    lesson_list,
    mixing,
    model,
    sensitivity,
    stability,
    surfaces,
    survey,
    uncertainty,
    vaccination,
)
from components.views.base import View

_IN_ORDER = [
    heatmap.VIEW,
    infection_age.VIEW,
    surfaces.VIEW,
    stability.VIEW,
    compare.VIEW,
    vaccination.VIEW,
    bifurcations.VIEW,
    sensitivity.VIEW,
    uncertainty.VIEW,
    country.VIEW,
    importer.VIEW,
    mixing.VIEW,
    survey.VIEW,
    model.VIEW,
    lesson_list.VIEW,
]
VIEWS: dict[str, View] = {view.id: view for view in _IN_ORDER}
