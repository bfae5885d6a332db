"""Build the wheel with everything inside `epilexis`, so that an install claims no other folder.

`solvers`, `components` and `assets` are names that users' own projects have too. The wheel holds
them in `epilexis/_bundled/`, with their imports rewritten, as pip does with what it vendors.
An editable install is left as the checkout has it.
"""

import ast
import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

HOME = "epilexis._bundled"
PACKAGES = "components", "solvers"
_PACKAGE = f"(?:{'|'.join(PACKAGES)})"
# These also match inside strings, such as the script of a child process.
_IMPORTS = re.compile(
    rf"(?<=\bfrom )(?={_PACKAGE}[\w.]* import\b)|(?<=\bimport )(?={_PACKAGE}\.[\w.]+ as\b)"
)
_QUOTED_NAME = re.compile(rf"""(?<=["'])({_PACKAGE})\.(\w+)""")


def relocate(path: Path, root: Path) -> str:
    """Return a module's source with the new names of what it imports, directly or by a string."""

    def rename(match: re.Match[str]) -> str:
        module = root.joinpath(*match.groups())
        exists = module.is_dir() or module.with_suffix(".py").is_file()  # not "components.css"
        return f"{HOME}.{match[0]}" if exists else match[0]

    source = _QUOTED_NAME.sub(rename, _IMPORTS.sub(f"{HOME}.", path.read_text("utf-8")))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import) and any(
            each.name.partition(".")[0] in PACKAGES for each in node.names
        ):
            raise ValueError(f"{path}:{node.lineno}: the wheel needs this as `from … import …`")
    return source


def stage(root: Path, target: Path) -> None:
    """Lay out the wheel's files in `target`."""
    bundled = target.joinpath(*HOME.split("."))
    litter = shutil.ignore_patterns("__pycache__", ".*")
    shutil.copytree(root / "epilexis", target / "epilexis", ignore=litter)
    for name in "assets", *PACKAGES:
        shutil.copytree(root / name, bundled / name, ignore=litter)
    shutil.copyfile(root / "app.py", bundled / "app.py")
    (bundled / "__init__.py").touch()
    shutil.copyfile(root / "deploy/app_alias.py", target / "app.py")
    for path in target.rglob("*.py"):
        source = relocate(path, root)
        path.unlink()  # the copy of a read-only file is read-only too
        path.write_text(source, "utf-8", newline="\n")


class Bundle(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.staging = tempfile.TemporaryDirectory()
        if version != "editable":
            target = Path(self.staging.name)
            stage(Path(self.root), target)
            build_data["force_include"] |= {str(each): each.name for each in target.iterdir()}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.staging.cleanup()
