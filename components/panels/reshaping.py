"""Giving a curve another shape, as close to the old one as that shape can come."""

from typing import Any

import numpy as np

from epilexis.scenarios.shapes import AgeTimeTable, Constant, Points, Shape
from epilexis.text.curve_summaries import as_points

SHAPE_LABELS = {
    "constant": "Same at all ages",
    "bump": "Hill",
    "window": "Age window",
    "gompertz_makeham": "Gompertz–Makeham",
    "siler": "Siler",
    "linear": "Points, joined",
    "step": "Points, as steps",
}
TABLE_LABEL = "Table over age and time"


def choices(shape: Shape, signed: bool) -> dict[str, str]:
    """Label the shapes that a curve can be given, and the one that it has."""
    own, labels = shape_name(shape), {"table": TABLE_LABEL, **SHAPE_LABELS}
    # The named shapes are fitted to a curve that is nowhere below zero.
    able = ("constant", "linear", "step") if signed else SHAPE_LABELS
    return {name: label for name, label in labels.items() if name == own or name in able}


def on_date(shape: Shape, date: float) -> Shape:
    """Take the points that a table has on a date. Any other curve holds at all dates."""
    if not isinstance(shape, AgeTimeTable):
        return shape
    values = shape.curve_on(date)(np.array(shape.ages)).tolist()
    return Points(ages=shape.ages, values=values, interpolation=shape.interpolation)


def shape_name(shape: Shape) -> str:
    if isinstance(shape, AgeTimeTable):
        return "table"
    if isinstance(shape, Points):
        return shape.interpolation
    return "constant" if isinstance(shape, Constant) else shape.document()["shape"]


def _short(value: float) -> float:
    return float(f"{value:.3g}")


def _ageing(ages: Any, values: Any) -> dict[str, float]:
    """A floor, and an exponential through the values at half and at nine tenths of a life."""
    middle, old = (len(ages) * tenths // 10 for tenths in (5, 9))
    floor = values.min()
    low, high = values[middle] - floor, values[old] - floor
    if not 0 < low < high:
        rate = min(5 / ages[-1], 1.0)
        return {"background": values.mean(), "senescent": values.mean() / 1e3, "ageing": rate}
    rate = min(np.log(high / low) / (ages[old] - ages[middle]), 0.2)
    return {"background": floor, "senescent": high * np.exp(-rate * ages[old]), "ageing": rate}


def reshaped(shape: Shape, name: str, max_age: float) -> Any:
    """The curve's document in the shape `name`."""
    if name in ("linear", "step"):
        return as_points(shape, max_age, name)
    ages = (np.arange(1000) + 0.5) * max_age / 1000
    values, peak = shape.curve()(ages), shape.peak(max_age)
    if name == "constant":
        return _short(values.mean())
    flat = values.min() >= 0.5 * peak
    high = np.array([0.15, 0.45]) * max_age if flat else ages[values >= 0.5 * values.max()]
    start, width = high[0], max(high[-1] - high[0], max_age / 200)
    outside = 0.5 if flat else values.min() / peak
    if name == "window":
        fields = {"level": peak, "start": round(start, 1), "width": width, "outside": outside}
    elif name == "bump":
        fields = {"level": peak, "peak_age": start + width / 2, "rise": width, "fall": width}
        fields["outside"] = outside
    else:
        fields = _ageing(ages, values)
        if name == "siler":
            fields |= {"infant": max(values[0] - values.min(), values.min() / 2), "decline": 1.0}
    return {"shape": name, **{key: _short(value) for key, value in fields.items()}}
