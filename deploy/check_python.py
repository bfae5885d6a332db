"""Stop `make` with a plain message on a Python for which Numba has no wheel."""

import platform
import sys

intel_mac = (platform.system(), platform.machine()) == ("Darwin", "x86_64")
newest = 13 if intel_mac else 15
if not (3, 11) <= sys.version_info[:2] <= (3, newest):
    sys.exit(
        f"Epilexis needs Python 3.11 to 3.{newest} on this machine. "
        f"Name one: make run PYTHON=python3.{newest}"
    )
