"""Every module imports on its own. The order of the folders is held by `make lint`."""

import subprocess
import sys

from tests.servers import ROOT

# A fresh interpreter for each module would take minutes. This one forgets the module's own folder
# before each import, and keeps the others: those that it imports never import it.
EACH_ALONE = """
import importlib, sys

for name in sys.argv[1:]:
    for loaded in list(sys.modules):
        if loaded.split(".")[:2] == name.split(".")[:2]:
            del sys.modules[loaded]
    importlib.import_module(name)
"""


def test_every_module_imports_on_its_own():
    names = [
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for package in ("components", "epilexis", "solvers")
        for path in sorted((ROOT / package).rglob("*.py"))
        if path.stem != "__main__"
    ]
    assert "components.protocol.jobs" in names
    subprocess.run([sys.executable, "-c", EACH_ALONE, *names], check=True, cwd=ROOT)


def test_the_library_loads_no_dash_and_the_rest_only_on_use():
    script = """if True:
        import sys
        from epilexis import *
        assert not {"dash", "plotly", "pandas", "xarray"} & set(sys.modules)
        simulate(preset("gonorrhoea_like").replace(horizon=1)).plot()
        assert not {"dash", "flask"} & set(sys.modules)
    """
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)
