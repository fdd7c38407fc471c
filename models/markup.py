"""HTML that a notebook shows. Whatever it is given stays text."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np

from transitopt.models.arrays import Floats, Ints

MOST_ROWS = 20
MAP_PIXELS = 360


def table(caption: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def row(cells: Sequence[Any], tag: str = "td") -> str:
        texts = (
            f"{c:,.6g}" if isinstance(c, float) else "" if c is None else str(c) for c in cells
        )
        return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in texts)}</tr>"

    rows = list(rows)
    rest = [[f"and {len(rows) - MOST_ROWS} more"]] * (len(rows) > MOST_ROWS)
    body = "".join(map(row, [*rows[:MOST_ROWS], *rest]))
    return f"{paragraph(caption)}<table>{row(header, 'th')}{body}</table>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def street_map(xy: Floats, tail: Ints, head: Ints) -> str:
    """Stops and straight links, with north up."""
    scale = (MAP_PIXELS - 10) / (np.ptp(xy, axis=0).max() or 1)
    points = (5 + scale * np.abs(xy - (xy[:, 0].min(), xy[:, 1].max()))).round(1)
    at = [f"{x},{y}" for x, y in points.tolist()]
    links = "".join(f"M{at[a]}L{at[b]}" for a, b in {*map(tuple, np.sort(np.c_[tail, head]))})
    stops = "".join(f"M{point}h0" for point in at)
    (width, height) = points.max(axis=0) + 5
    dot = 7 if len(xy) < 100 else 3
    return (
        f'<svg width="{width:.0f}" height="{height:.0f}" stroke-linecap="round">'
        f'<path d="{links}" stroke="#9a9a9a"/>'
        f'<path d="{stops}" stroke="#1f6fb4" stroke-width="{dot}"/></svg>'
    )
