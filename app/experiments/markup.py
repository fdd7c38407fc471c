"""Sections of tables and sentences, as plain text, Markdown and LaTeX. All text stays text."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # After a row's end they would be its options.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


class Table(NamedTuple):
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    names: int = 1
    """How many columns, from the left, hold words rather than figures."""


class Section(NamedTuple):
    title: str
    parts: Sequence[Table | str]


def as_text(sections: Sequence[Section]) -> str:
    blocks = []
    for title, parts in sections:
        blocks.append(f"{title}\n{'=' * len(title)}")
        for part in parts:
            if isinstance(part, Table):
                header, *rows = map("  ".join, _aligned([part.header, *part.rows], part.names))
                lines = [_wrapped(part.caption), header, "-" * len(header), *rows]
                blocks.append("\n".join(line.rstrip() for line in lines))
            else:
                blocks.append(_wrapped(part))
    return "\n\n".join(blocks) + "\n"


def as_markdown(sections: Sequence[Section]) -> str:
    blocks = []
    for title, parts in sections:
        blocks.append(f"## {_markdown(title)}")
        for part in parts:
            if isinstance(part, Table):
                rule = ["---" if at < part.names else "--:" for at in range(len(part.header))]
                header, *rows = ([*map(_markdown, row)] for row in (part.header, *part.rows))
                lines = map(" | ".join, _aligned([header, rule, *rows], part.names))
                blocks += [_markdown(part.caption), "\n".join(f"| {line} |" for line in lines)]
            else:
                blocks.append(_markdown(part))
    return "\n\n".join(blocks) + "\n"


def as_latex(sections: Sequence[Section]) -> str:
    blocks = [r"% To \input in a document with \usepackage{booktabs,graphicx}."]
    for title, parts in sections:
        blocks.append(rf"\subsection*{{{_latex(title)}}}")
        for part in parts:
            if isinstance(part, Table):
                blocks.append(_latex_table(part, title))
            else:
                blocks.append(rf"\begin{{flushleft}}{_latex(part)}\end{{flushleft}}")
        blocks.append(r"\clearpage")
    return "\n\n".join(blocks) + "\n"


def _latex_table(table: Table, title: str) -> str:
    cells = [[*map(_latex, row)] for row in (table.header, *table.rows)]
    header, *rows = (" & ".join(row) + r" \\" for row in _aligned(cells, table.names))
    columns = "l" * table.names + "r" * (len(table.header) - table.names)
    return "\n".join(
        [
            r"\begin{table}[htbp]\centering",
            rf"\caption{{{_latex(title)}. {_latex(table.caption)}}}\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{columns}}}",
            *(r"\toprule", header, r"\midrule", *rows, r"\bottomrule"),
            *(r"\end{tabular}}", r"\end{table}"),
        ]
    )


def _aligned(rows: Sequence[Sequence[str]], names: int) -> Iterator[list[str]]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield [(c.ljust if at < names else c.rjust)(widths[at]) for at, c in enumerate(row)]


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False)


def _markdown(text: str) -> str:
    text = " ".join(text.split()).replace("&", "&amp;").replace("<", "&lt;")
    return re.sub(r"[\\`*|#$~]|\](?=[(\[:])|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)


def _latex(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in " ".join(text.split()))
