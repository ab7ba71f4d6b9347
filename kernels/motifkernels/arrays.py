"""Names for the array types that kernels take. All are C-contiguous and writable.

numba would compile a further copy of a kernel for a read-only or a strided array.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]
Ints = NDArray[np.int64]

# Converts an element of an unsigned array to int64. Without it, numba types the sum of two unsigned numbers
# as uint64, and the sum of that and a signed number as a float. It is also put around literal arguments,
# because numba would compile a step once more for each literal value.
signed = cast(Callable[[Any], int], np.int64)
