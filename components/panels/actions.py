"""What the header and the side panel ask of the server."""

from typing import Any

from dash import html

from components.panels import exports, reshaping, rewriting
from components.protocol.context import Action, Context, uploaded
from components.ui import errors
from epilexis.inputs.validation import unknown
from epilexis.results.calibration import with_r0
from epilexis.scenarios import links
from epilexis.scenarios.presets import DEFAULTS, GALLERY, preset, presets
from epilexis.scenarios.scenario import Scenario, from_bytes, spec_of
from epilexis.scenarios.to_system import system_of
from epilexis.text import formatting
from solvers.errors import InputError
from solvers.model.declaration import FERTILITY


def default_scenario(model: str | None = None) -> Scenario:
    return preset(DEFAULTS[model or next(iter(DEFAULTS))])


def _open_model(context: Context, name: Any) -> None:
    if name not in (*DEFAULTS, *GALLERY):
        raise unknown("model", name, [*DEFAULTS, *GALLERY])
    context.apply(preset(DEFAULTS.get(name, name)), opened=True)


def model_options() -> list[dict[str, Any]]:
    """List the papers and then the gallery, each of whose models has a sentence."""
    options: list[dict[str, Any]] = [
        {"value": name, "label": spec_of(preset(default)).model.title}
        for name, default in DEFAULTS.items()
    ]
    for name in GALLERY:
        header = spec_of(preset(name)).header
        sentence = header.notes.removesuffix(" Parameters are illustrative.")
        parts = [html.Span(header.name), html.Span(sentence, className="note")]
        options.append({"value": name, "label": html.Span(parts, className="gallery-entry")})
    return options


def _open_file(context: Context, contents: Any) -> None:
    context.set("open", contents=None)  # or the same file could not be chosen twice
    try:
        scenario = from_bytes(uploaded(contents))
    except InputError as error:
        raise InputError(f"The file was not opened. {errors.sentence(error)}") from None
    context.apply(scenario, f"Opened {scenario.name or 'the scenario'}.", opened=True)


def _open_link(context: Context, texts: Any) -> None:
    """Open a link's `scenario`, and pin its `pinned` one if it has any."""
    texts = texts if isinstance(texts, dict) else {"scenario": texts}
    context.apply(links.decode(str(texts.get("scenario"))), opened=True)
    if texts.get("pinned") is not None:
        try:
            context.pinned = links.decode(str(texts["pinned"]))
        except InputError as error:
            raise InputError(
                f"The pinned scenario was not opened. {errors.sentence(error)}"
            ) from None
        context.reply["pinned"] = context.pinned.to_dict()


def _set_r0(context: Context, typed: Any) -> None:
    context.apply(with_r0(context.scenario, formatting.parse(typed, "R0")))
    context.set("set-r0", value="")


def _reshape(context: Context, asked: Any) -> None:
    spec, (section, name) = spec_of(context.scenario), str(asked["path"]).split(".")
    if asked["value"] not in reshaping.SHAPE_LABELS:
        raise unknown("shape", asked["value"], reshaping.SHAPE_LABELS)
    shape = spec.infected if section == "initial" else spec.parameters[name]
    shape, document = reshaping.on_date(shape, context.scenario.start), context.scenario.to_dict()
    document[section][name] = reshaping.reshaped(shape, asked["value"], context.scenario.max_age)
    context.apply(Scenario(document))


def _usual_value(context: Context, name: str) -> Any:
    """Take a parameter from the model's default preset, if it has one that gives it."""
    model = context.model
    usual = {} if model.written else default_scenario(model.name).to_dict()["parameters"]
    return (rewriting.STANDARD_VALUES | usual)[name]


def _set_demography(context: Context, asked: Any) -> None:
    """Change the demography, and add what only the new one needs."""
    scenario, model, name, notes = context.scenario, context.model, str(asked["value"]), []
    if name not in model.demographies:
        raise unknown("demography", name, model.demographies)
    births, given = model.demographies[name], spec_of(scenario).parameters
    needed = [
        each
        for each in model.parameters_in(name)
        if each.name not in given
        if not each.optional or (each.name == FERTILITY and not births.fixed)
    ]
    if needed:
        labels = " and ".join(each.label.lower() for each in needed)
        notes.append(f"Added {labels}, with illustrative values.")
    if births.growing and not all(force.per_head for force in model.forces):
        scenario = scenario.as_written(per_head=True)
        notes.append("Contact is now per head (/ N), as a growing population needs.")
    added = {each.name: _usual_value(context, each.name) for each in needed}
    changed = scenario.with_parameters(**added, demography=name)
    system_of(changed)
    context.apply(changed, " ".join(notes))


def _dispensable(context: Context, name: Any) -> str:
    names = [each.name for each in spec_of(context.scenario).dispensable]
    if name not in names:
        raise unknown("optional parameter", name, names)
    return str(name)


def _add_parameter(context: Context, asked: Any) -> None:
    name = _dispensable(context, asked)
    context.apply(context.scenario.with_parameters(**{name: _usual_value(context, name)}))


def _remove_parameter(context: Context, asked: Any) -> None:
    name, document = _dispensable(context, asked), context.scenario.to_dict()
    for section in "parameters", "timing":
        document.get(section, {}).pop(name, None)
    context.apply(Scenario(document))


def render_pickers(context: Context) -> None:
    scenario = context.scenario
    own = {name: each for name, each in presets().items() if each.model == scenario.model}
    # An edited preset is no longer that preset, which also lets it be picked again.
    current = next((name for name, each in own.items() if each == scenario), None)
    edited = any(each.name == scenario.name for each in own.values())
    title = f"{scenario.name} (edited)" if edited else scenario.name or "Your own scenario"
    options = [{"value": name, "label": each.name} for name, each in own.items()]
    # The gallery may use one text twice. Any other written model is the user's own.
    entries = sorted(
        (name for name in GALLERY if name in own), key=lambda n: own[n].name != scenario.name
    )
    entry = next(iter(entries), None) if context.model.written else scenario.model
    context.set("model", value=entry, placeholder=context.model.title)
    context.set("preset", options=options, value=current, placeholder=title, disabled=not own)


# These replace the scenario, so they work even while it is invalid.
OPENING: dict[str, Action] = {
    "model.value": _open_model,
    "preset.value": lambda context, name: context.apply(preset(str(name)), opened=True),
    "open.contents": _open_file,
    "link": _open_link,
    "model-text": rewriting.rewrite,
}
EDITING: dict[str, Action] = {
    "set-r0.value": _set_r0,
    "shape": _reshape,
    "demography": _set_demography,
    "add-parameter": _add_parameter,
    "remove-parameter": _remove_parameter,
    "report.n_clicks": exports.report,
    "python.n_clicks": exports.python,
    "save.n_clicks": lambda context, _: context.download(
        "scenario.json", context.scenario.to_json()
    ),
}
