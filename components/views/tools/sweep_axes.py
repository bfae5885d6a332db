"""The axes of a sweep in the dashboard, in the units of the parameters' sliders.

The job runs on a scenario whose swept sliders are at 1, so its factors are slider values, and
moving one of those sliders only moves a marker on a result that is already there.
"""

import math
from dataclasses import dataclass
from typing import Any

from components.protocol import jobs
from components.protocol.context import Context
from components.ui import figures, formatting, notation
from epilexis.inputs import limits
from epilexis.scenarios.scenario import Scenario, spec_of
from epilexis.scenarios.schema import highest_value
from epilexis.scenarios.shapes import Shape
from epilexis.tools.sweeps import is_wide
from solvers.errors import InputError
from solvers.model.declaration import Parameter

AROUND = 0.1, 2.0  # times the current value, unless a range is typed


def _at(shape: Shape, level: float) -> Shape:
    return shape.model_copy(update={shape.level_key: level})


def with_levels(scenario: Scenario, levels: dict[str, float]) -> Scenario:
    shapes = spec_of(scenario).parameters
    return scenario.with_parameters(
        **{name: _at(shapes[name], level).document() for name, level in levels.items()}
    )


def parameter_choices(context: Context) -> dict[str, str]:
    """First the one that most often changes the model's fate."""
    model = context.model
    first = model.transmission if model.thresholds[0].quantity == "epidemic" else ""
    used = sorted(spec_of(context.scenario).in_use, key=lambda each: each.name != first)
    return {each.name: notation.caption(each) for each in used}


@dataclass(frozen=True)
class Axis:
    name: str
    symbol: str
    title: str
    current: float
    span: tuple[float, float]

    def drawn(self, **more: Any) -> dict[str, Any]:
        if is_wide(*self.span):
            return figures.axis(self.title, type="log", range=[*map(math.log10, self.span)], **more)
        return figures.axis(self.title, type="linear", range=[*self.span], **more)

    def share(self, value: float) -> float:
        """How far along the axis a value lies, from 0 to 1."""
        low, at, high = map(
            math.log if is_wide(*self.span) else float, (self.span[0], value, self.span[1])
        )
        return (at - low) / (high - low)

    def clicked(self, value: Any) -> float:
        rounded = float(f"{formatting.parse(value, 'click', 0):.4g}")
        return min(max(rounded, self.span[0]), self.span[1])


def _around(parameter: Parameter, shape: Shape, max_age: float, highest: float) -> list[float]:
    current, peak = getattr(shape, shape.level_key), _at(shape, 1.0).peak(max_age)
    if not peak:
        raise InputError("is zero at every age, so its slider changes nothing", parameter.label)
    ceiling = highest / peak * (1 if peak == 1 else 1 - 1e-9)
    if parameter.kind == "share":
        return [0.0, min(ceiling, 1 / peak * (1 if peak == 1 else 1 - 1e-9))]
    if not current:
        return [0.0, min(parameter.slider[1], 1.0, ceiling)]
    low, high = (float(f"{current * factor:.2g}") for factor in AROUND)
    return [0.0 if parameter.meaning == "coverage" else low, min(high, ceiling)]


def read_axis(context: Context, key: str, name: str) -> Axis:
    """The parameter's range, from the boxes `{key}-from` and `{key}-to` or else around its value.

    A range of its own choosing stays while the value is inside it.
    """
    scenario, parameter = context.scenario, context.model.parameter(name)
    shape = spec_of(scenario).parameters[name]
    current, subject = getattr(shape, shape.level_key), [scenario.model, name, shape.level_key]
    boxes = f"{key}-from", f"{key}-to"
    kept = context.memory.get(key)
    if kept and kept[0] != subject:  # what was typed was meant for another parameter
        context.options = {**context.options, **dict.fromkeys(boxes, "")}
        for box in boxes:
            context.set(box, value="")
    subject_now = kept and kept[0] == subject and kept[1] == scenario.name
    if not (kept and subject_now and kept[2] <= current <= kept[3]):
        highest = highest_value(parameter, context.model)
        kept = [subject, scenario.name, *_around(parameter, shape, scenario.max_age, highest)]
        context.memory[key] = kept
    ends = []
    for box, label, default in zip(boxes, ("From", "To"), kept[2:], strict=True):
        context.set(box, placeholder=f"{default:.4g}")
        text = jobs.box_text(context, box)
        ends.append(formatting.parse(text, label, 0, limits.MAX_PEOPLE) if text else default)
    if ends[0] >= ends[1]:
        raise InputError(f"must be above From, which is {ends[0]:g}", "To")
    unit = "× curve" if shape.level_key == "scale" else parameter.unit
    title = notation.caption(parameter) + (f" ({unit})" if unit else "")
    return Axis(name, parameter.symbol, title, current, (ends[0], ends[1]))
