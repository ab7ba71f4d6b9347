"""Temporal motif counts and estimates. The names in `__all__` are public; all else is private."""

import importlib
from typing import TYPE_CHECKING

from motifkernels.motif import Motif
from motifstream.errors import MotifstreamError, UsageError
from motifstream.version import __version__

if TYPE_CHECKING:
    from motifstream.estimators.report import Estimate, Report, Shift
    from motifstream.library.analyses import instances, nodes, plot, significance, timeline
    from motifstream.library.functions import count, durations, estimate
    from motifstream.library.stream import MotifStream
    from motifstream.tabular.table import Table

__all__ = [
    "Estimate",
    "Motif",
    "MotifStream",
    "MotifstreamError",
    "Report",
    "Shift",
    "Table",
    "UsageError",
    "__version__",
    "count",
    "durations",
    "estimate",
    "instances",
    "nodes",
    "plot",
    "significance",
    "timeline",
]

# Loaded on first use, so that the command line does not wait for numba just to print its help.
_HOMES = {
    **dict.fromkeys(("Estimate", "Report", "Shift"), "estimators.report"),
    **dict.fromkeys(("count", "durations", "estimate"), "library.functions"),
    **dict.fromkeys(("instances", "nodes", "plot", "significance", "timeline"), "library.analyses"),
    "MotifStream": "library.stream",
    "Table": "tabular.table",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'motifstream' has no attribute {name!r}")
        return getattr(importlib.import_module(f"motifstream.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
