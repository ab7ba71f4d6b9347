"""The suite stops its children also where it was started with signals ignored, as a background job is."""

import subprocess
import sys

from tests.support.data import ROOT

_SUITE = """
import signal, subprocess
from tests.conftest import pytest_configure

pytest_configure()
for number in (signal.SIGINT, signal.SIGTERM):
    child = subprocess.Popen(["sleep", "30"])
    child.send_signal(number)
    assert child.wait() == -number
"""


def test_a_child_of_the_suite_does_not_inherit_an_ignored_signal():
    ignoring = ["sh", "-c", 'trap "" INT TERM; exec "$@"', "sh"]
    subprocess.run([*ignoring, sys.executable, "-c", _SUITE], cwd=ROOT, check=True)
