"""Finds an edge's position in a list. Most searches move only a little, so one SIMD comparison ends them."""

from motifkernels.arrays import Indices
from motifkernels.compiler.machine import VECTOR_LENGTH, leading_below
from motifkernels.jit import rare_step, step


@step
def seek(members: Indices, position: int, end: int, edge: int) -> int:
    """Return the first position in [position, end) with `edge` or a later edge, or else `end`."""
    passed: int = min(leading_below(members, position, edge), end - position)
    return (
        position + passed if passed < VECTOR_LENGTH else _gallop(members, position + VECTOR_LENGTH, end, edge)
    )


@rare_step
def _gallop(members: Indices, position: int, end: int, edge: int) -> int:
    """Do a long `seek`: take growing strides, then bisect down to the length of one SIMD comparison."""
    span = 4 * VECTOR_LENGTH
    while position + span < end and members[position + span - 1] < edge:
        position += span
        span *= 4
    span = min(span, end - position)
    while span > VECTOR_LENGTH:
        half = span // 2
        position += half * (members[position + half - 1] < edge)
        span -= half
    passed: int = min(leading_below(members, position, edge), span)
    return position + passed
