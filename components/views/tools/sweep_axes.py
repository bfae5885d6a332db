"""The axes of a sweep in the dashboard, in the units of the parameters' sliders.

The job runs on a scenario whose swept sliders are at 1, so its factors are slider values, and
moving one of those sliders only moves a marker on a result that is already there. Where 1 is not
allowed, as for one of two shares of a whole, the job runs at another `base`.
"""

import math
from dataclasses import replace
from typing import Any

from components.panels import dials
from components.protocol import jobs
from components.protocol.context import Context
from epilexis.inputs import limits
from epilexis.inputs.typed import is_duration
from epilexis.jobs import options
from epilexis.plots.sweep_figures import Axis
from epilexis.scenarios import scaling
from epilexis.scenarios.dated import RoutineEntry
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.schema import highest_value
from epilexis.scenarios.shapes import Shape
from epilexis.scenarios.spec import Spec
from epilexis.text import formatting, notation
from solvers.errors import InputError
from solvers.model.declaration import REPORTING, Parameter
from solvers.orbits.yearly import is_yearly

AROUND = 0.1, 2.0  # times the current value, unless a range is typed
AMPLITUDE = ".amplitude"
AMPLITUDES_SHOWN = 0.3  # at least; measles has turned irregular by then
DRAWN_IN = 0.95, 0.75, 0.5, 0.25, 0.1  # shares of the way to an end that the model refuses


def _at(shape: Shape, level: float) -> Shape:
    return shape.model_copy(update={shape.level_key: level})


def _level(spec: Spec, name: str) -> float:
    if shape := spec.parameters.get(name):
        return float(getattr(shape, shape.level_key))
    return scaling.levels(spec)[name]


def _with_amplitude(scenario: Scenario, timed: str, level: float) -> Scenario:
    """Give a parameter's strongest yearly factor this amplitude, and any others their share."""
    largest, document = _level(spec_of(scenario), timed + AMPLITUDE), scenario.to_dict()
    factors = document["timing"][timed]
    for factor in factors if isinstance(factors, list) else [factors]:
        if "amplitude" in factor:
            factor["amplitude"] = level * (factor["amplitude"] / largest if largest else 1.0)
    return Scenario(document)


def with_levels(scenario: Scenario, levels: dict[str, float]) -> Scenario:
    """Move the sliders of parameters, amplitudes or the coverage of doses to these values."""
    levels = dict(levels)
    for name in [name for name in levels if name.endswith(AMPLITUDE)]:
        scenario = _with_amplitude(scenario, name.removesuffix(AMPLITUDE), levels.pop(name))
    spec = spec_of(scenario)
    sliders = {
        name: _at(spec.parameters[name], level).document()
        for name, level in levels.items()
        if name in spec.parameters
    }
    others = {name: levels[name] / _level(spec, name) for name in levels if name not in sliders}
    return options.scaled(scenario.with_parameters(**sliders), others)


def _allowed(scenario: Scenario, levels: dict[str, float]) -> bool:
    try:
        with_levels(scenario, levels)
    except InputError:
        return False
    return True


def _quantities(spec: Spec) -> list[Parameter]:
    """List what the long run depends on: amplitudes, parameters, and the coverage of doses."""
    labels, levels = notation.labels(spec), scaling.levels(spec)
    coverages = [
        Parameter(name, "", labels[name], "share", "share")
        for index, dose in enumerate(spec.doses)
        if isinstance(dose, RoutineEntry) or is_yearly(dose.offer())
        if levels[name := f"doses.{index}.coverage"]
    ]
    amplitudes = [
        Parameter(name, "", labels[name], "", "share")
        for name in levels
        if name.endswith(AMPLITUDE)
    ]
    return amplitudes + [each for each in spec.in_use if each.name != REPORTING] + coverages


def parameter_choices(context: Context) -> dict[str, str]:
    """First the one that most often changes the model's fate."""
    model = context.model
    first = model.transmission if model.thresholds[0].quantity == "epidemic" else ""
    used = _quantities(spec_of(context.scenario))
    used.sort(key=lambda each: (not each.name.endswith(AMPLITUDE), each.name != first))
    return {each.name: notation.caption(each) for each in used}


def clicked(axis: Axis, value: Any) -> float:
    rounded = float(f"{formatting.parse(value, 'click'):.4g}")
    return min(max(rounded, axis.span[0]), axis.span[1])


def _usual_span(spec: Spec, parameter: Parameter) -> list[float]:
    current, shape = _level(spec, parameter.name), spec.parameters.get(parameter.name)
    if parameter.name.endswith(AMPLITUDE):
        return [0.0, min(max(float(f"{2 * current:.2g}"), AMPLITUDES_SHOWN), 1.0)]
    peak = _at(shape, 1.0).peak(spec.header.max_age) if shape else 1.0
    if not peak:
        raise InputError("is zero at every age, so its slider changes nothing", parameter.label)
    is_share = parameter.kind == "share" and abs(current) * peak <= 1
    highest = 1.0 if is_share else highest_value(parameter, spec.model)
    ceiling = highest / peak * (1 if peak == 1 else 1 - 1e-9)
    if is_share:
        return [0.0, ceiling]
    if not current:
        return [0.0, min(parameter.slider[1], 1.0, ceiling)]
    low, high = (float(f"{abs(current) * factor:.2g}") for factor in AROUND)
    ends = 0.0 if parameter.meaning == "coverage" else low, min(high, ceiling)
    return sorted(math.copysign(end, current) for end in ends)


def _around(scenario: Scenario, parameter: Parameter) -> list[float]:
    """Choose a range around the value, drawn in until the model can take both its ends."""
    spec = spec_of(scenario)
    current, ends = _level(spec, parameter.name), []
    for end in _usual_span(spec, parameter):
        nearer = (float(f"{current + (end - current) * share:.3g}") for share in DRAWN_IN)
        able = (each for each in (end, *nearer) if _allowed(scenario, {parameter.name: each}))
        ends.append(next(able, current))
    return ends


def with_bases(scenario: Scenario, axes: list[Axis]) -> list[Axis]:
    """Keep the base of 1 if the model can take it, and otherwise use a value in the range."""
    ones = dict.fromkeys((axis.name for axis in axes), 1.0)
    if min(axis.span[0] for axis in axes) >= 0 and _allowed(scenario, ones):
        return axes
    far_ends = (max(axis.span, key=abs) for axis in axes)
    return [
        replace(axis, base=axis.current if axis.current * end > 0 else end)
        for axis, end in zip(axes, far_ends, strict=True)
    ]


def read_axis(context: Context, key: str, name: str) -> Axis:
    """The parameter's range, from the boxes `{key}-from` and `{key}-to` or else around its value.

    A range of its own choosing stays while the value is inside it.
    """
    scenario, spec = context.scenario, spec_of(context.scenario)
    parameter = next(each for each in _quantities(spec) if each.name == name)
    level_key = spec.parameters[name].level_key if name in spec.parameters else "level"
    current, subject = _level(spec, name), [scenario.model, name, level_key]
    boxes = f"{key}-from", f"{key}-to"
    kept = context.memory.get(key)
    if kept and kept[0] != subject:  # what was typed was meant for another parameter
        context.options = {**context.options, **dict.fromkeys(boxes, "")}
        for box in boxes:
            context.set(box, value="")
    subject_now = kept and kept[0] == subject and kept[1] == scenario.name
    if not (kept and subject_now and kept[2] <= current <= kept[3]):
        kept = [subject, scenario.name, *_around(scenario, parameter)]
        context.memory[key] = kept
    ends, lowest = [], -limits.MAX_PEOPLE if parameter.signed else 0
    typed_in = "number" if level_key == "scale" else dials.typed_unit(parameter, spec.model)
    for box, label, default in zip(boxes, ("From", "To"), kept[2:], strict=True):
        context.set(box, placeholder=f"{default:.4g}")
        text = jobs.box_text(context, box)
        read = formatting.parse(text or default, label, lowest, limits.MAX_PEOPLE, typed_in)
        ends.append(read)
    if all(is_duration(jobs.box_text(context, box)) for box in boxes):
        ends.sort()  # the shorter time is the higher rate
    if ends[0] >= ends[1]:
        raise InputError(f"must be above From, which is {ends[0]:g}", "To")
    if ends[0] < 0 < ends[1]:
        raise InputError("must be on the same side of 0 as From: a sweep scales a value", "To")
    unit = "× curve" if level_key == "scale" else parameter.unit
    title = notation.caption(parameter) + (f" ({unit})" if unit else "")
    return Axis(name, parameter.symbol or parameter.label, title, current, (ends[0], ends[1]))
