"""The built wheel, installed read-only outside the checkout, does the main job."""

import json
import os
import site
import subprocess
import sys
import tomllib
import venv
import zipfile

import pytest

from tests.support.data import ROOT
from tests.support.processes import report_of
from tests.support.traffic import edge_lines, write_lines

QUESTION = ("--motif", "ping-pong", "--motif", "bifan", "--delta", "2s", "--seed", "7", "--sample-rate", "1")


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment |= {"PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT, cwd=folder)
    [built] = folder.glob("*.whl")
    return built


def borrow_dependencies(home):
    """Their folder's own .pth files, which lead to the checkout, are not read."""
    [packages] = home.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    return "--no-deps", "--no-index"


def lowest_dependencies(home):
    if os.environ.get("CI") != "true" or sys.version_info[:2] != (3, 11):
        pytest.skip("the lowest declared versions are downloaded only under CI=true, for Python 3.11")
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    return "--no-compile", *(requirement.partition(",<")[0].replace(">=", "==") for requirement in declared)


@pytest.fixture(params=[borrow_dependencies, lowest_dependencies])
def installed(request, wheel, tmp_path):
    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    pip = (sys.executable, "-m", "pip", "--python", home / "bin" / "python")
    run(*pip, "install", *request.param(home), wheel, cwd=tmp_path)
    run("chmod", "-R", "a-w", home, cwd=tmp_path)
    yield home
    run("chmod", "-R", "u+w", home, cwd=tmp_path)


def test_the_wheel_holds_the_two_packages_whole_and_nothing_else(wheel):
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
    sources = {
        path.relative_to(ROOT / root).as_posix()
        for root in ("kernels", "service")
        for path in (ROOT / root).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert shipped == sources


def test_the_installed_wheel_runs_the_main_job_and_writes_nothing_beside_itself(installed, kafka, tmp_path):
    files_before = set(installed.rglob("*"))  # root can write whatever the modes say
    locate = "import motifkernels as k, motifstream as s; print(k.__file__, s.__file__)"
    for found in run(installed / "bin" / "python", "-c", locate, cwd=tmp_path).split():
        assert found.startswith(str(installed))

    command = installed / "bin" / "motifstream"
    path = write_lines(tmp_path / "edges.txt", edge_lines(5_000))
    where = ("--brokers", kafka.address, "--topic", kafka.create_topic(4))
    run(command, "produce", path, *where, cwd=tmp_path)
    serving = ("--until-end", "--json", "--listen", "127.0.0.1:0")
    report = json.loads(run(command, "serve", *where, *QUESTION, *serving, cwd=tmp_path))

    assert report["edges"] == 5_000
    assert report["motifs"] == report_of("estimate", path, *QUESTION)["motifs"]
    assert set(installed.rglob("*")) == files_before
