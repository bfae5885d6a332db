import pytest

from epilexis.tools import cores


@pytest.fixture(autouse=True)
def one_core_unless_asked(monkeypatch):
    """On a busy machine any job looks long enough to start helpers for."""
    monkeypatch.setattr(cores, "available_cores", lambda: 1)
