"""Who, when, which edges, and whether it is more than chance. The edges and `delta` are as for `count`."""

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
    """Exact counts for each node, motif and role. A role is a node's number in the pattern.

    `top` keeps that many nodes of each role. `wide` gives a row for every node and a column for each role.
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
    """Exact counts for each period of length `every`, by an instance's last edge. Zeros are left out."""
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
    """The instances themselves, with a row for each of their edges.

    They are those that hold `node`, and whose last edge is at `since` or later and before `until`. A time
    is a datetime, a text, or a number in `time_unit` (seconds unless given). If there are more than `limit`,
    the result is `truncated` and a warning says so. A limit of 0 lists all.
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
    """Each count beside its mean and spread in `shuffles` random networks, with a z-score and an empirical p.

    "shuffle" deals the times out anew over all edges. "shift" moves each pair's edges together, which keeps
    its bursts and replies.
    """
    shuffles = whole("shuffles", shuffles, least=2)
    given, motifs = Input.of(src, dst, time, motifs, time_unit)
    plans = for_analysis(plans_of(motifs, deltas_in(delta), ties=ties, seed=seed))
    with open_study(given, plans, workers, options) as study:
        return significance_of(study, null, shuffles)


def plot(result: Report | Table, path: str | os.PathLike[str] | None = None) -> Any:
    """Draw counts, a timeline or z-scores as `--plot` does. Returns the matplotlib figure, saved if asked."""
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
