"""The look that all plots share, and turning them into images."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

# From dark to light: text, lesser text, baselines, grid lines and empty cells.
INK, SOFT, GREY, LINE, WASH = "#1b2430", "#566170", "#aab2bd", "#dde2e8", "#eef1f4"

Plot = Callable[[Figure], None]
"""A function that draws on a figure whose width is given, and sets its height."""

_WIDE_INCHES, _NARROW_INCHES = 9.0, 4.0
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Helvetica", "Arial"],
    "text.color": INK,
    "text.parse_math": False,  # a name may hold dollar signs
    "text.usetex": False,
    "svg.fonttype": "none",  # the browser has letters that matplotlib's font lacks
    "svg.hashsalt": "cellpact",
    "axes.edgecolor": GREY,
    "axes.labelcolor": SOFT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.w_pad": 0.07,
    "grid.color": LINE,
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "xtick.labelcolor": SOFT,
    "ytick.labelcolor": SOFT,
    "ytick.left": False,
    "legend.frameon": False,
    "legend.borderaxespad": 0,
    "legend.handlelength": 1.2,
}


def render(plot: Plot, file: Path) -> tuple[bytes, bytes]:
    """Save a plot as a PNG file, and return it as a wide and as a narrow SVG image."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        wide, narrow = (_draw(plot, inches) for inches in (_WIDE_INCHES, _NARROW_INCHES))
        wide.savefig(file, dpi=160, facecolor="white")
        wide.set_layout_engine("none")  # it is laid out already
        return _svg(wide), _svg(narrow)


def with_note(note: str, plot: Plot, figure: Figure) -> None:
    """Draw a plot with a note on its inputs, which stays with the image."""
    plot(figure)
    figure.supxlabel(note, x=0.995, ha="right", size=7, color=SOFT)


def is_narrow(figure: Figure) -> bool:
    """Return whether this is the figure for a phone's screen."""
    return figure.get_figwidth() < _WIDE_INCHES


def label(name: str, figure: Figure) -> str:
    """Return a name cut to fit beside a plot. Its ends are kept, since they tell names apart."""
    name = "".join(c if c.isprintable() else " " for c in name)
    half = 7 if is_narrow(figure) else 14
    return name if len(name) <= 2 * half + 1 else f"{name[:half]}\u2026{name[-half:]}"


def _draw(plot: Plot, inches: float) -> Figure:
    figure = Figure(figsize=(inches, 3), layout="constrained")
    plot(figure)
    return figure


def _svg(figure: Figure) -> bytes:
    image = io.BytesIO()
    # Without metadata the image names no web address.
    figure.savefig(
        image, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"])
    )
    return image.getvalue()
