"""Picks the picture that suits a result."""

import numpy as np

from motifkernels.motif import Motif, parse_motif
from motifstream.errors import UsageError
from motifstream.estimators.report import Report
from motifstream.tabular.columns import Labels
from motifstream.tabular.table import Table
from motifstream.units import format_duration

try:
    from matplotlib.figure import Figure
except ImportError:
    raise UsageError(
        "a plot needs matplotlib: install motifstream with its extra, motifstream[plot]"
    ) from None

from motifstream.analysis.pictures.grid import Cell, draw_cells
from motifstream.analysis.pictures.lines import Series, draw_against_delta, draw_timeline


def figure_of(result: Report | Table) -> Figure:
    """Draw a result as a timeline, as a cell for each motif or, if it has several δ, as lines against δ."""
    if isinstance(result, Report):
        return _by_motif(result, "value", "instances")
    if result.period_ns is not None:
        return _timeline(result, result.period_ns)
    if "z" in result.columns():
        return _by_motif(result, "z", "z-score")
    raise UsageError("there is a picture for the results of count, estimate, timeline and significance only")


def _by_motif(result: Report | Table, column: str, quantity: str) -> Figure:
    columns = result.columns()
    names, patterns = (_texts(columns[name]) for name in ("name", "pattern"))
    values, deltas = np.asarray(columns[column]).astype(np.float64), np.asarray(columns["delta_ns"])
    if len(set(deltas.tolist())) > 1:
        order = np.argsort(deltas)
        rows = {name: order[np.array(names)[order] == name] for name in dict.fromkeys(names)}
        by_motif = {name: Series(deltas[at].astype(np.int64), values[at]) for name, at in rows.items()}
        return draw_against_delta(by_motif, quantity, is_signed=column == "z")
    motifs = [
        Motif(m.edges, name, m.undirected) for m, name in zip(map(parse_motif, patterns), names, strict=True)
    ]
    title = "" if deltas[0] is None else f"δ = {format_duration(int(deltas[0]))}"
    return draw_cells(list(map(Cell, motifs, values.tolist())), title, quantity, is_signed=column == "z")


def _timeline(table: Table, period_ns: int) -> Figure:
    columns = table.columns()
    starts, deltas, counts = (np.asarray(columns[name]) for name in ("start_ns", "delta_ns", "count"))
    names = columns["name"]
    assert isinstance(names, Labels)

    def series(number: int, delta_ns: int) -> Series:
        rows = (names.codes == number) & (deltas == delta_ns)
        return Series(starts[rows], counts[rows].astype(np.float64))

    by_motif = {
        name: {delta_ns: series(number, delta_ns) for delta_ns in table.deltas_ns}
        for number, name in enumerate(names.values)
    }
    return draw_timeline(by_motif, period_ns)


def _texts(column: object) -> list[str]:
    assert isinstance(column, Labels)
    return [column.values[code] for code in column.codes]
