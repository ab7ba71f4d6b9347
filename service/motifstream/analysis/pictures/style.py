"""What the pictures share: their type sizes, colours and numbers."""

from typing import Any

from matplotlib.ticker import FuncFormatter

# The width of a page of a two-column paper, in inches.
PAGE_WIDTH = 7.0
DOTS_PER_INCH = 200
FONT_SIZE = 8
INK, GREY = "#222222", "#777777"
# The palette of Okabe and Ito, which readers with any kind of colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "os^Dv<>p"


def short_number(value: float) -> str:
    """Three digits, such as 4.51k or 120M."""
    value = float(f"{value:.3g}")
    for size, letter in ((1, ""), (1e3, "k"), (1e6, "M"), (1e9, "G"), (1e12, "T")):
        if abs(value) < 1000 * size:
            return f"{value / size:.3g}{letter}".replace("-", "−")
    return f"{value:.2g}".replace("e+", "e").replace("-", "−").replace("inf", "∞")


def short_numbers() -> FuncFormatter:
    return FuncFormatter(lambda value, _: short_number(value))


def tidy(axes: Any) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(which="both", labelsize=FONT_SIZE)
    axes.grid(axis="y", color="#e6e6e6", linewidth=0.6)
    axes.set_axisbelow(True)
