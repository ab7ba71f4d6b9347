"""The public analyses: counts by node and by period, the instances themselves, significance, and plots."""

import os
from dataclasses import replace
from typing import Any, Literal, Unpack

from motifkernels.motif import DEFAULT_NAMES
from motifstream.analysis.instance_table import InstanceEdges
from motifstream.estimators.plan import Ties
from motifstream.estimators.report import Report
from motifstream.library.columns import Column, Duration, TimeUnit, edges_of, nanoseconds_in
from motifstream.library.inputs import Input, Options, open_study
from motifstream.library.moments import parse_moment
from motifstream.library.plans import (
    DEFAULT_INSTANCE_LIMIT,
    DEFAULT_SHUFFLES,
    Motifs,
    for_analysis,
    plans_of,
    whole,
)
from motifstream.library.settings import Deltas, deltas_in
from motifstream.runtime.finite.analyses import nodes_of, significance_of, timeline_of
from motifstream.runtime.finite.listing import InstanceStream, Selection
from motifstream.tabular.table import Table


def nodes(
    src: Column,
    dst: Column = None,
    time: Column = None,
    motifs: Motifs = DEFAULT_NAMES,
    *,
    delta: Deltas,
    top: int | None = None,
    wide: bool = False,
    ties: Ties = "strict",
    time_unit: TimeUnit | None = None,
    workers: int | None = None,
    **options: Unpack[Options],
) -> Table:
    """Count exactly how many instances each node takes part in, for each motif and role.

    A role is a node's number in the pattern, from 0 in order of first appearance. The result has the columns
    node, pattern, role, delta_ns, count and name, and leaves out counts of 0. `top` keeps only that many
    nodes for each role. `wide` instead gives a row for every node and a column for each motif and role, such
    as "fan-out:0". The other arguments are as for `count`.

    >>> import motifstream
    >>> table = motifstream.nodes(["x", "y"], ["y", "x"], [0, 3], "a>b b>a", delta=10)
    >>> [(row["node"], row["role"], row["count"]) for row in table]
    [('x', 0, 1), ('y', 1, 1)]
    """
    top = None if top is None else whole("top", top, least=1)
    given, motifs = Input.of(src, dst, time, motifs, time_unit)
    plans = for_analysis(plans_of(motifs, deltas_in(delta), ties=ties))
    with open_study(given, plans, workers, options, keep_names=True) as study:
        return nodes_of(study, top, wide)


def timeline(
    src: Column,
    dst: Column = None,
    time: Column = None,
    motifs: Motifs = DEFAULT_NAMES,
    *,
    delta: Deltas,
    every: Duration,
    ties: Ties = "strict",
    time_unit: TimeUnit | None = None,
    workers: int | None = None,
    **options: Unpack[Options],
) -> Table:
    """Count each motif exactly in each period of length `every`.

    An instance belongs to the period of its last edge. The result has the columns start_ns, pattern,
    delta_ns, count, name and start, and leaves out counts of 0. The other arguments are as for `count`.

    >>> import motifstream
    >>> table = motifstream.timeline([1, 2, 1], [2, 1, 2], [0, 3, 8], "a>b b>a", delta=10, every="5s")
    >>> [(row["start_ns"], row["count"]) for row in table]
    [(0, 1), (5000000000, 1)]
    """
    given, motifs = Input.of(src, dst, time, motifs, time_unit)
    plans = for_analysis(plans_of(motifs, deltas_in(delta), ties=ties))
    with open_study(given, plans, workers, options) as study:
        return timeline_of(study, nanoseconds_in("every", every))


def instances(
    src: Column,
    dst: Column = None,
    time: Column = None,
    motifs: Motifs = DEFAULT_NAMES,
    *,
    delta: Deltas,
    node: object = None,
    since: object = None,
    until: object = None,
    limit: int = DEFAULT_INSTANCE_LIMIT,
    ties: Ties = "strict",
    time_unit: TimeUnit | None = None,
    workers: int | None = None,
    **options: Unpack[Options],
) -> Table:
    """List the instances themselves, with a row for each of their edges.

    The result has the columns instance, pattern, edge, src, dst, time_ns, delta_ns and name. `node` selects
    the instances that include that node. `since` and `until` select those whose last edge is at `since` or
    later and before `until`; each is a datetime, a text, or a number in `time_unit` (seconds unless given).
    If there are more than `limit` instances, the result is `truncated` and a warning says so. A limit of 0
    lists all. The other arguments are as for `count`.

    >>> import motifstream
    >>> table = motifstream.instances([1, 2, 1], [2, 1, 2], [0, 3, 8], "a>b b>a", delta=10, since=5)
    >>> [(row["instance"], row["src"], row["dst"], row["time_ns"]) for row in table]
    [(0, 2, 1, 3000000000), (0, 1, 2, 8000000000)]
    """
    key = None if node is None else int(edges_of([node], [node], [0], "s").src[0])
    span = (_moment(each, time_unit or "s", options.get("timezone", "UTC")) for each in (since, until))
    selection = Selection(whole("limit", limit, least=0), key, *span)
    given, motifs = Input.of(src, dst, time, motifs, time_unit)
    plans = for_analysis(plans_of(motifs, deltas_in(delta), ties=ties))
    with open_study(given, plans, workers, options, keep_names=True) as study:
        stream = InstanceStream(study, selection)
        columns = InstanceEdges.concat(list(stream)).columns(study.motifs, study.label)
        return replace(study.table(columns), truncated=stream.truncated)


def significance(
    src: Column,
    dst: Column = None,
    time: Column = None,
    motifs: Motifs = DEFAULT_NAMES,
    *,
    delta: Deltas,
    null: Literal["shuffle", "shift"] = "shuffle",
    shuffles: int = DEFAULT_SHUFFLES,
    seed: int | None = None,
    ties: Ties = "strict",
    time_unit: TimeUnit | None = None,
    workers: int | None = None,
    **options: Unpack[Options],
) -> Table:
    """Test whether each motif is more or less common than in `shuffles` random networks.

    The null model "shuffle" permutes the times among all edges. "shift" moves each pair's edges together,
    which keeps its bursts and replies, and so cannot test motifs on two nodes. `seed` makes the result
    repeatable. The other arguments are as for `count`. All edges are held in memory.

    The result has the columns pattern, delta_ns, count and name; mean and std, over the random networks; the
    z-score z; and the empirical p-values of a count this high (p) and this low (p_fewer).

    >>> import motifstream
    >>> time = [100 * talk + reply for talk in range(20) for reply in (0, 1)]
    >>> src = [2 * talk + reply for talk in range(20) for reply in (0, 1)]
    >>> dst = [node ^ 1 for node in src]
    >>> (row,) = motifstream.significance(src, dst, time, "a>b b>a", delta=10, seed=1)
    >>> row["count"], row["p"]
    (20, 0.01)
    """
    shuffles = whole("shuffles", shuffles, least=2)
    given, motifs = Input.of(src, dst, time, motifs, time_unit)
    plans = for_analysis(plans_of(motifs, deltas_in(delta), ties=ties, seed=seed))
    with open_study(given, plans, workers, options) as study:
        return significance_of(study, null, shuffles)


def plot(result: Report | Table, path: str | os.PathLike[str] | None = None) -> Any:
    """Draw the result of `count`, `estimate`, `timeline` or `significance`, as `--plot` does.

    Returns the matplotlib figure, and also saves it if `path` is given. It needs the extra
    `motifstream[plot]`, and raises `UsageError` without it or for any other result.

    >>> import motifstream
    >>> report = motifstream.count([1, 2, 1], [2, 1, 2], [0, 3, 8], "census", delta=10)
    >>> figure = motifstream.plot(report)
    """
    from motifstream.analysis.pictures.figure import figure_of

    figure = figure_of(result)
    if path is not None:
        figure.savefig(path)
    return figure


def _moment(value: object, time_unit: TimeUnit, zone: str) -> int | None:
    if value is None:
        return None
    return (
        parse_moment(value, zone)
        if isinstance(value, str)
        else int(edges_of([0], [1], [value], time_unit).time[0])
    )
