"""What all pictures share."""

import textwrap
from collections.abc import Sequence

from matplotlib.figure import Figure

from transitopt.reports.style import BLUE, GREY, PALETTE, RED

__all__ = ["BLUE", "GREY", "PALETTE", "RED", "literal", "new_figure"]


def new_figure(width: float, height: float, notes: Sequence[str] = (), title: str = "") -> Figure:
    """A figure of a size in inches, with the notes on its data along the bottom."""
    figure = Figure(figsize=(width, height), dpi=130, layout="constrained")
    if title:
        figure.suptitle(literal(title), fontsize=11, fontweight="bold")
    if notes:
        text = textwrap.fill(" ".join(notes), int(16 * width))
        figure.supxlabel(literal(text), fontsize=7.5, color="#555555")
    return figure


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")
