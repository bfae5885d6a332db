"""What the header and the side panel ask of the server."""

from typing import Any

from components.panels import reshaping
from components.protocol.context import Action, Context, uploaded
from components.ui import formatting
from epilexis.inputs.validation import unknown
from epilexis.results.calibration import with_r0
from epilexis.scenarios import links
from epilexis.scenarios.presets import DEFAULTS, preset, presets
from epilexis.scenarios.scenario import Scenario, from_bytes, spec_of
from epilexis.scenarios.to_system import system_of
from solvers.errors import InputError
from solvers.papers import MODELS


def default_scenario(model: str | None = None) -> Scenario:
    return preset(DEFAULTS[model or next(iter(DEFAULTS))])


def _open_model(context: Context, name: Any) -> None:
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    context.apply(default_scenario(name), opened=True)


def _open_file(context: Context, contents: Any) -> None:
    context.set("open", contents=None)  # or the same file could not be chosen twice
    try:
        scenario = from_bytes(uploaded(contents))
    except InputError as error:
        raise InputError(f"The file was not opened. {error}") from None
    context.apply(scenario, f"Opened {scenario.name or 'the scenario'}.", opened=True)


def _set_r0(context: Context, typed: Any) -> None:
    context.apply(with_r0(context.scenario, formatting.parse(typed, "R0")))
    context.set("set-r0", value="")


def _reshape(context: Context, asked: Any) -> None:
    spec, (section, name) = spec_of(context.scenario), str(asked["path"]).split(".")
    if asked["value"] not in reshaping.SHAPE_LABELS:
        raise unknown("shape", asked["value"], reshaping.SHAPE_LABELS)
    shape = spec.infected if section == "initial" else spec.parameters[name]
    document = context.scenario.to_dict()
    document[section][name] = reshaping.reshaped(shape, asked["value"], context.scenario.max_age)
    context.apply(Scenario(document))


def _set_demography(context: Context, asked: Any) -> None:
    """Parameters that only the new demography needs come from the model's default preset."""
    scenario = context.scenario
    given, usual = (
        each.to_dict()["parameters"] for each in (scenario, default_scenario(scenario.model))
    )
    needed = [
        each
        for each in context.model.parameters_in(asked["value"])
        if each.name not in given and not each.optional
    ]
    added = {each.name: usual[each.name] for each in needed}
    labels = " and ".join(each.label.lower() for each in needed)
    changed = scenario.with_parameters(**added, demography=asked["value"])
    system_of(changed)
    context.apply(changed, f"Added {labels}, with illustrative values." if added else "")


def render_pickers(context: Context) -> None:
    scenario = context.scenario
    own = {name: each for name, each in presets().items() if each.model == scenario.model}
    # An edited preset is no longer that preset, which also lets it be picked again.
    current = next((name for name, each in own.items() if each == scenario), None)
    edited = any(each.name == scenario.name for each in own.values())
    title = f"{scenario.name} (edited)" if edited else scenario.name or "Your own scenario"
    options = [{"value": name, "label": each.name} for name, each in own.items()]
    context.set("model", value=scenario.model)
    context.set("preset", options=options, value=current, placeholder=title)


# These replace the scenario, so they work even while it is invalid.
OPENING: dict[str, Action] = {
    "model.value": _open_model,
    "preset.value": lambda context, name: context.apply(preset(str(name)), opened=True),
    "open.contents": _open_file,
    "link": lambda context, text: context.apply(links.decode(str(text)), opened=True),
}
EDITING: dict[str, Action] = {
    "set-r0.value": _set_r0,
    "shape": _reshape,
    "demography": _set_demography,
    "save.n_clicks": lambda context, _: context.download(
        "scenario.json", context.scenario.to_json()
    ),
}
