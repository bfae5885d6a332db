"""Each compartment as a surface over age and time, and the newborns: the SIL paper's figures."""

from typing import Any

from components.protocol.context import Context, View
from components.ui import widgets
from epilexis.export.time_course import DENSITY
from epilexis.plots import figures
from epilexis.plots.course_figures import Window, years_axis
from solvers.model.declaration import Compartment

SLOTS = 4  # surfaces at a time: a browser allows a page only a few WebGL canvases
_GRID = "rgba(133,144,159,0.35)"


def layout() -> Any:
    return [
        widgets.select("surfaces-page", "Compartments"),
        widgets.grid(
            *(widgets.graph(f"surface-{slot}", f"Surface {slot + 1}") for slot in range(SLOTS))
        ),
        widgets.grid(
            widgets.graph("uninfected-births", "Uninfected newborns", "short"),
            widgets.graph("infected-births", "Infected newborns", "short"),
        ),
    ]


def _scene_axis(title: str, **more: Any) -> dict[str, Any]:
    # WebGL text is out of the style sheet's reach, so it takes a grey that suits both themes.
    return {"title": {"text": title}, "color": "#7a8594", "gridcolor": _GRID, "nticks": 5, **more}


def _chosen(context: Context) -> list[Compartment]:
    shown = context.model.shown
    pages = {str(first): shown[first : first + SLOTS] for first in range(0, len(shown), SLOTS)}
    context.set("surfaces-page-field", hidden=len(pages) == 1)
    names = {key: ", ".join(each.name for each in page) for key, page in pages.items()}
    return pages[context.choice("surfaces-page", names)]


def render(context: Context) -> None:
    scenario, course, shown = context.scenario, context.course, _chosen(context)
    scene = {
        "xaxis": _scene_axis("Year", range=list(Window.whole(scenario).years)),
        "yaxis": _scene_axis("Age"),
        "zaxis": _scene_axis("", rangemode="tozero", exponentformat="B", minexponent=3),
        "aspectratio": {"x": 1, "y": 1, "z": 0.8},
        "camera": {"eye": {"x": 1.45, "y": -1.7, "z": 0.9}, "center": {"z": -0.15}},
    }
    for slot in range(SLOTS):
        graph = f"surface-{slot}"
        if slot >= len(shown) or len(course.time_edges) < 3:
            context.draw(graph, None)
            continue
        trace = {
            "type": "surface",
            "x": figures.packed(figures.middles(course.time_edges)),
            "y": figures.packed(figures.middles(course.age_edges)),
            "z": figures.packed(course.density[shown[slot].name]),
            "colorscale": "Viridis",
            "showscale": False,
            "colorbar": {"title": {"text": DENSITY}},  # names the column of the CSV download
            "hovertemplate": "year %{x:.4~g}, age %{y:.3~g}<br>%{z:,.4~g}<extra></extra>",
        }
        margin = dict.fromkeys("lrtb", 0)
        figure = figures.figure([trace], "", "", scenario.model, scene=scene, margin=margin)
        del figure["layout"]["xaxis"], figure["layout"]["yaxis"]
        context.draw(graph, figure)
        context.set(f"{graph}-title", children=f"{shown[slot].label}, per year of age")
    for graph, births, colour in (
        ("uninfected-births", course.uninfected_births, figures.BLUE),
        ("infected-births", course.infected_births, figures.RED),
    ):
        x, y = years_axis(scenario), figures.counts("Births per year")
        traces = [figures.line(course.times, births, colour=colour)]
        context.draw(graph, figures.figure(traces, x, y, (scenario.model, scenario.horizon)))


VIEW = View("surfaces", "Surfaces and births", "Time course", layout, render, ("surfaces-page",))
