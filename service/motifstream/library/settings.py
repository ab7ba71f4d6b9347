"""Turns a caller's durations into nanoseconds, on the way to a plan."""

from collections.abc import Iterable
from typing import Any

from motifstream.estimators.plan import Plan
from motifstream.library.columns import Duration, nanoseconds_in
from motifstream.library.plans import Motifs as Motifs
from motifstream.library.plans import executor_of as executor_of
from motifstream.library.plans import plans_of

Deltas = Duration | Iterable[Duration]


def deltas_in(delta: Deltas) -> list[int]:
    """One δ, a list of them, or a text such as "10m,1h"."""
    several = (
        delta.split(",") if isinstance(delta, str) else delta if isinstance(delta, Iterable) else [delta]
    )
    return [nanoseconds_in("delta", each) for each in several]


def plan_of(motifs: Motifs, delta: Duration, **choices: Any) -> Plan:
    """The plan of a function that takes one δ."""
    return plans_of(motifs, [nanoseconds_in("delta", delta)], **choices)[0]
