"""Draws each motif in a cell coloured by its value.

The 36 motifs of the census get the usual 6 × 6 layout.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, Rectangle

from motifkernels.motif import GRID, Motif
from motifstream.analysis.pictures.style import (
    DOTS_PER_INCH,
    FONT_SIZE,
    INK,
    PAGE_WIDTH,
    short_number,
    short_numbers,
)

_COLUMNS = 6
_CELL_INCHES = 1.05
_RADIUS = 0.34
# How far apart the edges between the same two nodes bend.
_BEND = 0.6
# The colours of z-scores span at least this much, so that noise stays pale.
_LEAST_Z_RANGE = 4.0


class Cell(NamedTuple):
    motif: Motif
    value: float


def draw_cells(cells: Sequence[Cell], title: str, quantity: str, is_signed: bool) -> Figure:
    cells = _in_grid_order(cells)
    columns, rows = min(len(cells), _COLUMNS), math.ceil(len(cells) / _COLUMNS)
    width = min(PAGE_WIDTH, max(2.6, columns * _CELL_INCHES + 0.7))
    figure = Figure((width, rows * _CELL_INCHES + 0.35), DOTS_PER_INCH, layout="compressed")
    axes = figure.subplots()
    axes.set(xlim=(0, columns), ylim=(-rows, 0), aspect="equal")
    axes.set_axis_off()
    axes.set_title(title, fontsize=FONT_SIZE + 1)
    scale = _scale([cell.value for cell in cells], is_signed)
    for number, cell in enumerate(cells):
        _draw_cell(axes, cell, np.array([number % _COLUMNS, -1 - number // _COLUMNS]), scale)
    bar = figure.colorbar(scale, ax=axes, aspect=7 * rows, pad=0.02, format=short_numbers())
    bar.set_label(quantity, fontsize=FONT_SIZE)
    bar.minorticks_off()
    bar.ax.tick_params(labelsize=FONT_SIZE)
    bar.outline.set_visible(False)
    return figure


def _in_grid_order(cells: Sequence[Cell]) -> Sequence[Cell]:
    by_pattern = {cell.motif.pattern: cell for cell in cells}
    if not by_pattern.keys() >= set(GRID.values()):
        return cells
    grid = [by_pattern.pop(pattern) for pattern in GRID.values()]
    named = [Cell(Motif(cell.motif.edges, name), cell.value) for name, cell in zip(GRID, grid, strict=True)]
    return [*named, *by_pattern.values()]


def _scale(values: Sequence[float], is_signed: bool) -> ScalarMappable:
    if is_signed:
        reach = max([_LEAST_Z_RANGE, *(abs(value) for value in values if math.isfinite(value))])
        return ScalarMappable(Normalize(-reach, reach), colormaps["RdBu_r"])
    positive = [value for value in values if value > 0] or [1]
    lowest = 10.0 ** math.floor(math.log10(min(positive)))
    return ScalarMappable(LogNorm(lowest, max(*positive, 10 * lowest)), colormaps["Blues"])


def _draw_cell(axes: Any, cell: Cell, corner: Any, scale: ScalarMappable) -> None:
    fill = scale.to_rgba(np.clip(cell.value, scale.norm.vmin, scale.norm.vmax))
    ink = INK if np.dot(fill[:3], (0.299, 0.587, 0.114)) > 0.5 else "white"
    axes.add_patch(Rectangle(corner, 1, 1, facecolor=fill, edgecolor="white", linewidth=1.5))
    name = cell.motif.name if len(cell.motif.name) <= 20 else cell.motif.name[:19] + "…"
    text = {"color": ink, "parse_math": False}
    axes.text(*corner + np.array([0.05, 0.95]), name, va="top", fontsize=FONT_SIZE - 2, **text)
    value = short_number(round(cell.value, 1))
    axes.text(
        *corner + np.array([0.95, 0.04]),
        value,
        ha="right",
        va="bottom",
        fontsize=FONT_SIZE,
        weight="bold",
        **text,
    )
    _draw_motif(axes, cell.motif, corner + 0.5, ink, fill)


def _draw_motif(axes: Any, motif: Motif, centre: Any, ink: str, fill: Any) -> None:
    """Nodes lie on a circle, with 0 and 1 side by side at the bottom. Edges are numbered in time order."""
    count = motif.node_count
    angles = -math.pi / 2 + (2 * np.arange(count) - 1) * math.pi / count
    points = _RADIUS * np.column_stack([np.cos(angles), np.sin(angles)]) * (1.05 if count == 3 else 1)
    points += centre - (0, 0.04 * (count % 2))
    between, drawn = Counter(frozenset(edge) for edge in motif.edges), Counter[frozenset[int]]()
    for place, (src, dst) in enumerate(motif.edges):
        pair = frozenset((src, dst))
        step = min(_BEND, 1.8 / between[pair])
        bend = step * (drawn[pair] - (between[pair] - 1) / 2) * (1 if src < dst else -1)
        drawn[pair] += 1
        head = "-" if place in motif.undirected else "-|>"
        style: dict[str, Any] = {
            "arrowstyle": head,
            "connectionstyle": f"arc3,rad={bend}",
            "mutation_scale": 7,
        }
        axes.add_patch(
            FancyArrowPatch(points[src], points[dst], color=ink, lw=0.7, shrinkA=3.5, shrinkB=3.5, **style)
        )
        along = points[dst] - points[src]
        # Chords cross at their middles, so their numbers stand nearer to their sources.
        share = 0.5 if (src - dst) % count in (1, count - 1) else 0.3
        label = points[src] + share * along + 2 * share * (1 - share) * bend * np.array([along[1], -along[0]])
        box = {"boxstyle": "circle,pad=0.05", "facecolor": fill, "edgecolor": "none"}
        axes.text(
            *label,
            str(place + 1),
            ha="center",
            va="center_baseline",
            fontsize=FONT_SIZE - 2,
            color=ink,
            bbox=box,
        )
    for point in points:
        axes.add_patch(Circle(point, 0.03, color=ink, linewidth=0))
