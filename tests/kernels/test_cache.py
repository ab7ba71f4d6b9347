"""The compile cache, in processes of their own."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import resource, signal, sys
import numpy as np
from motifkernels.compiler.events import on_compile
from motifkernels.jit import kernel
from motifstream_callee import amount

@kernel
def total(count):
    return np.full(count, amount()).sum()

if "full" in sys.argv:
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
on_compile(lambda: print("compiling"))
print(total(3))
"""


@pytest.fixture
def run(tmp_path):
    def run(*arguments, amount=1):
        (tmp_path / "program.py").write_text(PROGRAM)
        callee = f"from motifkernels.jit import step\n@step\ndef amount(): return {amount}\n"
        (tmp_path / "motifstream_callee.py").write_text(callee)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", tmp_path / "program.py", *arguments]
        return subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout.split()

    return run


def test_it_is_used_until_a_callee_changes(run):
    assert run() == [b"compiling", b"3"]
    assert run() == [b"3"]
    assert run(amount=2) == [b"compiling", b"6"]


def test_a_damaged_file_is_compiled_anew_and_replaced(run, tmp_path):
    run()
    [path] = (tmp_path / "cache").iterdir()
    for damaged in (b"", path.read_bytes()[:-9] + bytes(9)):
        path.write_bytes(damaged)
        assert run() == [b"compiling", b"3"]
    assert run() == [b"3"]


def test_a_write_that_fails_costs_only_the_cache(run, tmp_path):
    assert run("full") == [b"compiling", b"3"]
    assert list((tmp_path / "cache").iterdir()) == []
