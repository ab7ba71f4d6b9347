"""Real programs as children of a test."""

import contextlib
import json
import shutil
import subprocess
import sys
import urllib.request

import pytest

from tests.support.service import PATIENCE_SECONDS, wait_until

MOTIFSTREAM = (sys.executable, "-m", "motifstream")


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def eventually(check, what, *children):
    """The first true answer of `check`. Gives up at once if one of the children has died."""

    def checked():
        with contextlib.suppress(OSError):  # it does not listen yet
            if answer := check():
                return answer
        if any(child.poll() is not None for child in children):
            raise ChildProcessError

    try:
        return wait_until(checked)
    except (TimeoutError, ChildProcessError):
        pytest.fail("\n".join([f"gave up waiting for {what}", *(child.said() for child in children)]))


def http_get(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=10) as response:
        return response.read().decode()


def run_motifstream(*arguments, **options):
    """What a command that has to succeed prints."""
    command = [*MOTIFSTREAM, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def report_of(*arguments):
    return json.loads(run_motifstream(*arguments, "--json"))


class Child(subprocess.Popen):
    """A process that writes to a log file, and is killed at the end of its `with` block."""

    def __init__(self, command, log, **options):
        self._log = log
        with open(log, "wb") as file:
            super().__init__(list(map(str, command)), stdout=file, stderr=file, **options)

    def __exit__(self, *exception):
        self.kill()
        self.wait()

    def said(self):
        return self._log.read_text()
