"""A browser's tab without the browser: it keeps the state, and calls the server's callback."""

from copy import deepcopy
from functools import reduce
from operator import getitem

import epilexis
from components import callback
from components.views import VIEWS


def _values(component):
    """Yield the id and the first value of each control in a layout."""
    if isinstance(component, list | tuple):
        for child in component:
            yield from _values(child)
    elif hasattr(component, "to_plotly_json"):
        if getattr(component, "value", None) is not None:
            yield component.id, component.value
        yield from _values(getattr(component, "children", None))


class Tab:
    def __init__(self, scenario, view="model"):
        scenario = epilexis.preset(scenario) if isinstance(scenario, str) else scenario
        self.document = self.good = scenario.to_dict()
        self.view, self.memory, self.pinned, self.editing = view, {}, None, ""
        self.typed = {}
        self.options = dict(_values(VIEWS[view].layout()))

    def ask(self, action="", value=None, continuing=False, **more):
        names = "good", "view", "memory", "pinned", "options", "typed"
        kept = {name: getattr(self, name) for name in names}
        request = {"scenario": self.document, "mounted": [self.view], "editing": self.editing}
        reply = callback.answer(
            request | kept | more | {"action": action, "value": value, "continuing": continuing}
        )
        self.document = reply.get("scenario", self.document)
        self.good = self.document if reply["valid"] else self.good
        self.memory = reply["memory"]
        return reply

    def finish(self):
        reply = self.ask()
        while "progress" in reply:
            reply = self.ask(continuing=True)
        return reply

    @property
    def text(self):
        return "\n".join(self.document["model"])

    @property
    def parameters(self):
        return self.document["parameters"]

    def enter(self, path, text, **box):
        """Type into the side panel's box for a path, as typed.js does."""
        *keys, last = path.split(".")
        self.document = deepcopy(self.document)
        reduce(getitem, keys, self.document)[last], self.typed = text, {path: box}
        return self.ask()

    def type(self, text):
        return self.ask("model-text", text)
