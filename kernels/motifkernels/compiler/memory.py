"""Large arrays on huge pages.

In a flood, faulting small pages in takes longer than counting. numpy asks Linux for huge pages for its
large arrays; numba does not, so `empty` and `zeros` do.
"""

import contextlib
import mmap
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from motifkernels.jit import kernel

_HUGE_PAGE = 2**21
_ADVICE = getattr(mmap, "MADV_HUGEPAGE", mmap.MADV_NORMAL)
_madvise = types.ExternalFunction("madvise", types.intc(types.intp, types.intp, types.intc))


@kernel
def empty(count: int, kind: Any) -> NDArray[Any]:
    array = np.empty(count, kind)
    if array.nbytes >= 2 * _HUGE_PAGE:
        address = np.int64(array.ctypes.data)
        begin, end = (address + _HUGE_PAGE - 1) & -_HUGE_PAGE, (address + array.nbytes) & -_HUGE_PAGE
        _madvise(begin, end - begin, np.intc(_ADVICE))
    return array


@kernel
def zeros(count: int, kind: Any) -> NDArray[Any]:
    array = empty(count, kind)
    array.fill(0)
    return array


def fresh_pages(size: int) -> NDArray[np.uint8]:
    """Return zeroed, page-aligned bytes for a table that is read at random for as long as the process runs.

    `np.zeros` may be given heap memory that is already on small pages, and then most reads miss the TLB.
    """
    pages = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
    with contextlib.suppress(OSError):  # a kernel may be built without huge pages
        pages.madvise(_ADVICE)
    return np.frombuffer(pages, np.uint8)
