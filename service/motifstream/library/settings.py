"""Turns a caller's keyword arguments into a plan."""

import operator
import secrets
from collections.abc import Iterable
from typing import Any

from motifkernels.motif import Motif, MotifError, parse_motifs
from motifstream.errors import UsageError
from motifstream.estimators.plan import Plan
from motifstream.executors.threads import ThreadExecutor
from motifstream.library.columns import Duration, nanoseconds_in

Motifs = str | Iterable[str | Motif]


def plan_of(motifs: Motifs, delta: Duration, **choices: Any) -> Plan:
    """A choice that is None keeps the plan's default; the seed is then random."""
    try:
        parsed = parse_motifs([motifs] if isinstance(motifs, str) else motifs)
    except MotifError as error:
        raise UsageError(str(error)) from None
    fields: dict[str, Any] = {"seed": secrets.randbits(32)} | {
        name: v for name, v in choices.items() if v is not None
    }
    for name in fields.keys() & {"window_factor", "shifts", "seed", "budget"}:
        fields[name] = _whole(name, fields[name])
    return Plan(parsed, nanoseconds_in("delta", delta), **fields)


def executor_of(workers: int | None) -> ThreadExecutor:
    if workers is not None and _whole("workers", workers) < 1:
        raise UsageError("workers must be at least 1")
    return ThreadExecutor(workers)


def _whole(name: str, value: Any) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise UsageError(f"{name} must be a whole number, not {value!r}") from None
