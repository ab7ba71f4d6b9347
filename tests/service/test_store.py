import math
import resource
import signal

import numpy as np
import pytest

from motifstream.errors import MotifstreamError, UsageError
from motifstream.state import codec
from motifstream.state.store import Store


def checkpoints(folder):
    return sorted(folder.glob("checkpoint-*"))


def test_a_state_comes_back_as_it_was():
    arrays = [
        np.arange(12.0).reshape(3, 4).T,
        np.empty((0, 2), np.int64),
        np.array([True, False]),
        np.array(3),
    ]
    plain = {"big": 2**80, "infinite": -math.inf, "name": "\udcff<é>", "none": None, "scalar": np.int64(4)}
    state = codec.decode(b"".join(codec.encode({"arrays": arrays, "plain": plain})))
    assert state["plain"] == plain
    for revived, array in zip(state["arrays"], arrays, strict=True):
        np.testing.assert_array_equal(revived, array, strict=True)
        assert revived.flags.writeable


def test_every_flipped_byte_and_every_truncation_is_noticed():
    data = b"".join(codec.encode({"offset": 7, "times": np.arange(5)}))
    for at in range(len(data)):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 3]) + data[at + 1 :]):
            with pytest.raises(codec.Damaged):
                codec.decode(damaged)


def test_a_checkpoint_of_a_later_format_is_refused_rather_than_passed_over(tmp_path, monkeypatch):
    store = Store(tmp_path)
    store.save({"n": 1})
    with monkeypatch.context() as patch:
        patch.setattr(codec, "FORMAT", 3)
        store.save({"n": 2})
    with pytest.raises(UsageError, match="format 3"):
        store.load()


def test_a_damaged_checkpoint_falls_back_to_the_one_before_which_outlives_it(tmp_path, caplog):
    store = Store(tmp_path)
    assert store.load() is None
    for n in range(4):
        store.save({"n": n})
    good, newest = checkpoints(tmp_path)
    newest.write_bytes(newest.read_bytes()[:-1])
    assert store.load() == {"n": 2}
    assert "is damaged" in caplog.text
    store.save({"n": 4})
    assert checkpoints(tmp_path)[0] == good
    assert store.load() == {"n": 4}


def test_with_no_usable_checkpoint_the_user_is_told_what_to_do(tmp_path):
    store = Store(tmp_path)
    store.save({"n": 1})
    checkpoints(tmp_path)[0].write_bytes(b"")
    with pytest.raises(MotifstreamError, match="restore one from a backup, or empty the directory"):
        store.load()


def test_a_directory_has_one_user_at_a_time(tmp_path):
    store = Store(tmp_path)
    with pytest.raises(MotifstreamError, match="another process"):
        Store(tmp_path)
    store.close()
    Store(tmp_path).close()


def test_a_write_that_runs_out_of_room_loses_nothing_and_leaves_nothing(tmp_path):
    store = Store(tmp_path)
    store.save({"n": 1})
    store.save({"n": 2})
    before = sorted(tmp_path.iterdir())
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            store.save({"n": np.zeros(10_000)})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert sorted(tmp_path.iterdir()) == before
    assert store.load() == {"n": 2}


def test_a_new_state_directory_is_closed_to_other_users(tmp_path):
    Store(tmp_path / "state").close()
    assert (tmp_path / "state").stat().st_mode & 0o777 == 0o700
