"""The one way from a user's choices to plans and an executor, for the commands and the library alike.

It imports nothing heavy, so that a mistake is reported at once.
"""

import operator
import secrets
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from motifkernels.motif import Motif, MotifError, parse_motifs
from motifstream.errors import UsageError
from motifstream.estimators.plan import Plan

if TYPE_CHECKING:
    from motifstream.executors.base import GeneralExecutor

Motifs = str | Motif | Iterable[str | Motif]

DEFAULT_INSTANCE_LIMIT = 1000
# With the real network that makes a hundred, so the least p is 0.01.
DEFAULT_SHUFFLES = 99


def motifs_of(motifs: Motifs) -> tuple[Motif, ...]:
    try:
        return parse_motifs([motifs] if isinstance(motifs, str | Motif) else motifs)
    except MotifError as error:
        raise UsageError(str(error)) from None


def plans_of(motifs: Motifs, deltas_ns: Sequence[int], **choices: Any) -> list[Plan]:
    """A plan for each distinct δ. A choice that is None keeps the plan's default; the seed is then random."""
    fields: dict[str, Any] = {"seed": secrets.randbits(32)}
    fields |= {name: value for name, value in choices.items() if value is not None}
    for name in fields.keys() & {"window_factor", "shifts", "seed", "budget"}:
        fields[name] = whole(name, fields[name])
    if not deltas_ns:
        raise UsageError("no delta was given")
    parsed = motifs_of(motifs)
    return [Plan(parsed, delta_ns, **fields) for delta_ns in dict.fromkeys(deltas_ns)]


def for_analysis(plans: Sequence[Plan]) -> list[Plan]:
    """Return the plans as exact counts, keeping only the first of any motifs that share a pattern.

    The rows of an analysis are told apart by pattern, so a second name would only repeat them.
    """
    by_pattern: dict[str, Motif] = {}
    for motif in plans[0].motifs:
        by_pattern.setdefault(motif.pattern, motif)
    return [replace(plan, motifs=tuple(by_pattern.values()), estimator="overlap") for plan in plans]


def executor_of(workers: int | None, dask: str | None = None) -> "GeneralExecutor":
    if dask:
        from motifstream.executors.cluster import ClusterExecutor

        return ClusterExecutor(dask)
    from motifstream.executors.threads import ThreadExecutor

    return ThreadExecutor(None if workers is None else whole("workers", workers, least=1))


def whole(name: str, value: Any, least: int | None = None) -> int:
    """Return `value` as an int, or raise a UsageError that names the argument."""
    try:
        number = operator.index(value)
    except TypeError:
        raise UsageError(f"{name} must be a whole number, not {value!r}") from None
    if least is not None and number < least:
        raise UsageError(f"{name} must be at least {least}")
    return number
