"""What all pictures share."""

import textwrap
from collections.abc import Sequence

from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

BLUE, RED, GREY = "#1f6fb4", "#d1392c", "#9a9a9a"
_TWENTY = [to_hex(colormaps["tab20"](i)) for i in (*range(0, 20, 2), *range(1, 20, 2))]
PALETTE = [colour for colour in _TWENTY if colour not in ("#7f7f7f", "#c7c7c7")]


def new_figure(width: float, height: float, notes: Sequence[str] = ()) -> Figure:
    """A figure of a size in inches, with the notes on its data along the bottom."""
    figure = Figure(figsize=(width, height), dpi=130, layout="constrained")
    if notes:
        text = textwrap.fill(" ".join(notes), int(16 * width))
        figure.supxlabel(literal(text), fontsize=7.5, color="#555555")
    return figure


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")
