"""A hash of all that decides a result or a page. It is in every cache key and asset's address."""

import hashlib
from importlib import metadata

from epilexis.server.serving import IMPORT_ROOT, ROOT

# Once installed, the first holds all the others.
_FOLDERS = IMPORT_ROOT / "epilexis", ROOT / "assets", ROOT / "components", ROOT / "solvers"
_LIBRARIES = "dash", "numba", "numpy", "plotly", "scipy"


def _version() -> str:
    """Hash the source, the assets, and the versions of the libraries that shape results."""
    digest = hashlib.sha256(repr([metadata.version(name) for name in _LIBRARIES]).encode())
    files = {path for folder in _FOLDERS for path in folder.rglob("[!.]*")}
    for path in sorted({ROOT / "app.py", *files}):
        name = path.relative_to(IMPORT_ROOT)
        if "__pycache__" not in name.parts and path.is_file():
            digest.update(name.as_posix().encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()[:16]


VERSION = _version()
