import io
import shutil
import subprocess
import tarfile

import pytest

from tests.support.data import ROOT

RELEASED_COMMIT = "7a3b902"


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """The variables under which Python runs release 0.1, taken from the repository's history."""
    command = ["git", "archive", RELEASED_COMMIT, "kernels", "service"]
    if not shutil.which("git") or (done := subprocess.run(command, cwd=ROOT, capture_output=True)).returncode:
        pytest.skip(f"this copy lacks the commit {RELEASED_COMMIT}")
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return {"PYTHONPATH": f"{folder}/kernels:{folder}/service", "NUMBA_CACHE_DIR": str(folder / "cache")}
