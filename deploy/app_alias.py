"""Installed as `app`, so that `gunicorn app:server` finds Epilexis without a checkout.

It gives way to any other `app` on the path. Python alone would prefer this file to a user's
`app/` folder that has no `__init__.py`.
"""

import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path

_elsewhere = [
    entry for entry in sys.path if Path(entry).resolve() != Path(__file__).resolve().parent
]
_spec = PathFinder.find_spec("app", _elsewhere)
if __name__ == "__main__":
    import_module("epilexis.cli").main(["serve", *sys.argv[1:]])
elif _spec is None:
    sys.modules["app"] = import_module("epilexis._bundled.app")
else:
    # A plain list: Python would search for a namespace package's folders again, and find this file.
    if _spec.submodule_search_locations:
        _spec.submodule_search_locations = list(_spec.submodule_search_locations)
    sys.modules["app"] = module_from_spec(_spec)
    if _spec.loader:
        _spec.loader.exec_module(sys.modules["app"])
