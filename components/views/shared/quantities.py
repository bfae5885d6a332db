"""The lists in which a view's quantity is picked."""

from collections.abc import Container

from components.protocol.context import Context
from epilexis.plots.quantities import Quantity, quantities

MEASURES = {"count": "Count", "share": "Share"}


def chosen(context: Context, prefix: str, among: Container[str] | None = None) -> Quantity:
    """Give the quantity picked in the selects `{prefix}-quantity` and `{prefix}-measure`."""
    offered = quantities(context.model, context.options.get(f"{prefix}-measure") == "share")
    labels = {key: each.label for key, each in offered.items() if among is None or key in among}
    key = context.choice(f"{prefix}-quantity", labels)
    context.set(f"{prefix}-measure", disabled=offered[key].kind == "force")
    return offered[key]
