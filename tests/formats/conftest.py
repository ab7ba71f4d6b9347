import pytest

from tests.formats.helpers import read


@pytest.fixture
def read_bytes(tmp_path):
    """`read`, for a file with this content."""

    def run(content, **reading):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **reading)

    return run
