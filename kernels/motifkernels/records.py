"""Tables with named integer fields, for kernels to read as `table[row].field`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

RecordArray = NDArray[Any]


def record_of(*fields: str) -> np.dtype[Any]:
    """The type of one row. It is numpy's `record`, so that the fields are attributes in plain Python too."""
    return np.dtype((np.record, [(field, np.int64) for field in fields]))
