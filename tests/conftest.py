import pytest

from epilexis.cli import main


@pytest.fixture
def command(capsys):
    """Runs the command line in this process: its status, output and errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(each) for each in arguments])
        return ended.value.code, *capsys.readouterr()

    return run
