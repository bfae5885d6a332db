"""The page's widgets. Words are in `epilexis.text`, and figures in `epilexis.plots`."""

import sys
from importlib import import_module

# The old addresses work until the last import of them is rewritten. Write no new ones.
for _home, _names in {
    "text": "formatting notation description outlook equations curve_summaries",
    "plots": "figures course_figures date_marks quantities flow_diagram diagram_layout",
}.items():
    for _name in _names.split():
        _module = import_module(f"epilexis.{_home}.{_name}")
        globals()[_name] = sys.modules[f"{__name__}.{_name}"] = _module
