import pytest

from epilexis.cli import main
from epilexis.jobs import local


@pytest.fixture
def command(capsys):
    """Runs the command line in this process: its status, output and errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(each) for each in arguments])
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture(autouse=True)
def one_core_unless_asked(monkeypatch):
    """On a busy machine any job looks long enough to start more processes for."""
    monkeypatch.setattr(local, "available_cores", lambda: 1)
