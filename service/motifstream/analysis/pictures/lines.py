"""Counts against time, and counts or z-scores against δ."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import matplotlib.dates
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from motifkernels.arrays import Floats, Ints
from motifstream.analysis.pictures.style import (
    COLOURS,
    DOTS_PER_INCH,
    FONT_SIZE,
    GREY,
    MARKERS,
    PAGE_WIDTH,
    short_numbers,
    tidy,
)
from motifstream.units import format_duration


class Series(NamedTuple):
    nanoseconds: Ints
    values: Floats


def draw_timeline(by_motif: Mapping[str, Mapping[int, Series]], period_ns: int) -> Figure:
    """A panel for each motif, since their counts may differ by powers of ten, and a line for each δ."""
    figure, panels = _panels(len(by_motif), sharey=False)
    starts = np.concatenate([each.nanoseconds for lines in by_motif.values() for each in lines.values()])
    span = (starts.min() - period_ns, starts.max() + 2 * period_ns) if len(starts) else (0, period_ns)
    deltas = sorted({delta for lines in by_motif.values() for delta in lines})
    for axes, (name, lines) in zip(panels, by_motif.items(), strict=True):
        for number, delta_ns in reversed(list(enumerate(deltas))):
            times, values = _steps(lines[delta_ns], period_ns, span)
            colour, label = COLOURS[number % len(COLOURS)], f"δ = {format_duration(delta_ns)}"
            axes.plot(times, values, drawstyle="steps-post", color=colour, linewidth=0.8, label=label)
            axes.fill_between(times, values, step="post", color=colour, alpha=0.25, linewidth=0)
        axes.set_title(name, loc="left", fontsize=FONT_SIZE, pad=2, parse_math=False)
        axes.set_ylim(0, max(1, axes.get_ylim()[1]))
        axes.margins(x=0)
        axes.yaxis.set(major_locator=MaxNLocator(3, integer=True), major_formatter=short_numbers())
    dates: Any = matplotlib.dates  # which has no type annotations
    is_narrow = len(panels) > len(COLOURS)
    locator = (
        dates.AutoDateLocator(minticks=2, maxticks=4) if is_narrow else dates.AutoDateLocator(minticks=4)
    )
    panels[-1].xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    for axes in panels:
        axes.xaxis.get_offset_text().set_fontsize(FONT_SIZE - 1)
    at_delta = f", δ = {format_duration(deltas[0])}" if len(deltas) == 1 else ""
    figure.supylabel(f"instances per {format_duration(period_ns)}{at_delta}", fontsize=FONT_SIZE)
    figure.supxlabel("time (UTC)", fontsize=FONT_SIZE)
    if len(deltas) > 1:
        _legend(figure, panels[0], "outside upper right", len(deltas))
    return figure


def draw_against_delta(by_motif: Mapping[str, Series], quantity: str, is_signed: bool) -> Figure:
    """One panel for as many motifs as there are colours, and else a panel for each."""
    is_shared = len(by_motif) <= len(COLOURS)
    if is_shared:
        figure = Figure((0.7 * PAGE_WIDTH, 3.0), DOTS_PER_INCH, layout="constrained")
        panels = [figure.subplots()] * len(by_motif)
        tidy(panels[0])
    else:
        figure, panels = _panels(len(by_motif), sharey=True)
    for number, (axes, (name, series)) in enumerate(zip(panels, by_motif.items(), strict=True)):
        style: dict[str, Any] = {
            "color": COLOURS[number * is_shared],
            "marker": MARKERS[number * is_shared],
            "markersize": 3.5,
        }
        axes.plot(*series, linewidth=1, label=name, **style)
        if is_signed:
            axes.axhline(0, color=GREY, linewidth=0.6)
        if not is_shared:
            axes.set_title(name, loc="left", fontsize=FONT_SIZE, pad=2, parse_math=False)
    deltas = next(iter(by_motif.values())).nanoseconds
    has_zero = any((series.values <= 0).any() for series in by_motif.values())
    panels[0].set_xscale("log")
    if not is_signed and has_zero:
        panels[0].set_yscale("symlog", linthresh=1)
        panels[0].set_ylim(-0.3, 2 * max(1, *(series.values.max() for series in by_motif.values())))
    elif not is_signed:
        panels[0].set_yscale("log")
    panels[0].yaxis.set_major_formatter(short_numbers())
    ticks = deltas[:: math.ceil(len(deltas) / (10 if is_shared else 3))]
    panels[0].set_xticks(ticks, list(map(format_duration, ticks.tolist())))
    for axes in panels:
        axes.minorticks_off()
    if is_shared:
        panels[0].set_xlabel("δ", fontsize=FONT_SIZE)
        panels[0].set_ylabel(quantity, fontsize=FONT_SIZE)
        _legend(figure, panels[0], "outside right upper", 1)
    else:
        figure.supxlabel("δ", fontsize=FONT_SIZE)
        figure.supylabel(quantity, fontsize=FONT_SIZE)
    return figure


def _panels(count: int, sharey: bool) -> tuple[Figure, list[Any]]:
    columns = 1 if count <= len(COLOURS) else 6
    rows = math.ceil(count / columns)
    figure = Figure((PAGE_WIDTH, 1.2 + 0.85 * rows), DOTS_PER_INCH, layout="constrained")
    panels = figure.subplots(rows, columns, sharex=True, sharey=sharey, squeeze=False).ravel().tolist()
    for axes in panels[count:]:
        axes.remove()
    for axes in panels[:count]:
        tidy(axes)
        axes.tick_params(labelsize=FONT_SIZE - 2 * (columns > 1))
    for axes in panels[max(0, count - columns) : count]:
        axes.tick_params(labelbottom=True)
    return figure, panels[:count]


def _steps(series: Series, period_ns: int, span: tuple[int, int]) -> tuple[Any, Floats]:
    """The corners of a step line, which falls to 0 after each period that has no successor."""
    times = np.union1d(np.concatenate([series.nanoseconds, series.nanoseconds + period_ns]), span)
    values = np.zeros(len(times))
    values[times.searchsorted(series.nanoseconds)] = series.values
    return times.astype("datetime64[ns]"), values


def _legend(figure: Figure, axes: Any, place: Any, columns: int) -> None:
    figure.legend(
        *axes.get_legend_handles_labels(), loc=place, ncols=columns, frameon=False, fontsize=FONT_SIZE
    )
