import json
from types import SimpleNamespace

import pytest

from motifstream.cli.main import main


@pytest.fixture
def run(capsys):
    """Runs a command in this process."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        report = json.loads(out) if status == 0 and "--json" in arguments else None
        return SimpleNamespace(status=status, out=out, err=err, report=report)

    return run
