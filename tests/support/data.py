"""Real data sets, which live outside the repository for their licences' sake."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("MOTIFSTREAM_TEST_DATA", ROOT.parent / "shared" / "data"))


def data_path(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"{name} is not in {DATA}; see docs/development.md#public-data")
    return path
