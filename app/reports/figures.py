"""What all pictures share."""

import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from transitopt.reports.style import BLUE, GREY, PALETTE, RED

__all__ = ["BLUE", "GREY", "PALETTE", "RED", "literal", "new_figure", "plain_tick"]


class TrueTypeFigure(Figure):
    """A figure whose PDF and PostScript files embed TrueType fonts: publishers refuse Type 3."""

    def savefig(self, fname: Any, **options: Any) -> None:
        """Save as matplotlib does, and leave its global settings as they were."""
        from matplotlib.backends.backend_pdf import PdfPages  # It loads slowly.

        # PdfPages writes its fonts when it closes, and garbles text encoded for another type.
        is_page = isinstance(fname, PdfPages)
        with matplotlib.rc_context({} if is_page else {"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(fname, **options)


def new_figure(width: float, height: float, notes: Sequence[str] = (), title: str = "") -> Figure:
    """Make a matplotlib figure that carries the notes on its data.

    Its ``savefig`` embeds TrueType fonts in a PDF, as journals ask. If you collect pages with
    ``PdfPages``, set matplotlib's ``pdf.fonttype`` to 42 yourself.

    Parameters
    ----------
    width, height
        Its size, in inches.
    notes
        Sentences to print along the bottom, such as ``city.notes``.
    title
        A heading for the whole figure.

    Returns
    -------
    matplotlib.figure.Figure
        An empty figure. Add axes with its ``subplots``.
    """
    figure = TrueTypeFigure(figsize=(width, height), dpi=130, layout="constrained")
    if title:
        figure.suptitle(literal(title), fontsize=11, fontweight="bold")
    if notes:
        text = textwrap.fill(" ".join(notes), int(16 * width))
        figure.supxlabel(literal(text), fontsize=7.5, color="#555555")
    return figure


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def plain_tick(value: float, _position: int) -> str:
    """A tick's value in full, with commas between thousands."""
    return f"{value:,.10g}"
