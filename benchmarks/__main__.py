"""`python -m benchmarks [NAME...]`, on an otherwise idle machine."""

import argparse
import os
import subprocess
import sys

NAMES = (
    "peers",
    "generality",
    "scaling",
    "models",
    "browser",
    "startup",
    "accuracy",
    "seasons",
    "fitting",
    "countries",
    "load",
)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description="Prints Markdown tables.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark is called {min(unknown)}; choose from {', '.join(NAMES)}")
    # A process each, so that none inherits another's memory or threads.
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    for name in names:
        script = f"from benchmarks.{name} import main; raise SystemExit(main())"
        subprocess.run([sys.executable, "-c", script], env=one_thread, check=True)


if __name__ == "__main__":
    main()
