"""What a test needs but a machine may lack."""

import os

import pytest


def require(present, what):
    """Skip without it, but never in CI."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"this test needs {what}")
    return present
