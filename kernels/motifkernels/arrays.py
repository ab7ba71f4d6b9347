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

# Widens an unsigned element: numba makes a uint64 of two unsigned numbers, and a float of that and an int.
# Around a literal argument, it keeps numba from compiling a step once more for that value.
signed = cast(Callable[[Any], int], np.int64)
