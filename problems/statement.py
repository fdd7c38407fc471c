"""The formal statement of a problem, which prints as text and shows as formulas in a notebook."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from transitopt.models.errors import unknown
from transitopt.models.settings import Settings
from transitopt.problems import formulas

WIDTH = 100
_WIDEST_NAME_COLUMN = 24
_KEEPERS = {"encoding": "the encoding", "repair": "the repair", "penalty": "a penalty"}
_NOTATION = ("Sets", "Data and parameters")


@dataclass(frozen=True)
class Term:
    """One entry of a statement: a set, a symbol, a variable, an objective or a constraint.

    Parameters
    ----------
    meaning
        What it is, in plain words. It is shown as it stands, and never read as Markdown or HTML.
    formula
        LaTeX without dollars.
    source
        Where it stands in the problem's paper, such as "eq. 11". It also says where the term is
        not the paper's, or departs from it.
    kept_by
        For a constraint, what makes it hold. With "encoding", every genome decodes to a design that
        keeps it. With "repair", the operators mend or discard a genome that would break it. With
        "penalty", a design that breaks it is scored as infeasible by that amount. A constraint
        that the repair only tries to keep is kept by the penalty.
    """

    meaning: str
    formula: str = ""
    source: str = ""
    kept_by: Literal["encoding", "repair", "penalty"] | None = None

    def __post_init__(self) -> None:
        if self.kept_by is not None and self.kept_by not in _KEEPERS:
            raise unknown("value of kept_by", self.kept_by, _KEEPERS)


@dataclass(frozen=True, repr=False)
class Statement:
    """What a problem decides, what it optimises and what it must keep to.

    It prints as plain text, at most 100 characters wide unless one word is longer. A notebook shows
    it with typeset formulas. Each mapping holds terms by name, and empty parts are not shown.

    Parameters
    ----------
    title
        The problem in a few words.
    source
        The author and year of the paper that the terms' equation numbers refer to.
    sets
        What the formulas' indices range over.
    symbols
        The data and parameters that the formulas use, with the name by which each is set.
    variables
        What is decided.
    encoding
        How a genome stands for the variables, in plain words.
    model
        What defines the figures: "passengers", "demand" and any other part.
    objectives
        The metrics that are optimised.
    metrics
        The other figures, which may be optimised or limited.
    constraints
        What a feasible design keeps to. A design's `violations` use the same names.
    """

    title: str = ""
    source: str = ""
    sets: Mapping[str, Term] = field(default_factory=dict)
    symbols: Mapping[str, Term] = field(default_factory=dict)
    variables: Mapping[str, Term] = field(default_factory=dict)
    encoding: str = ""
    model: Mapping[str, Term] = field(default_factory=dict)
    objectives: Mapping[str, Term] = field(default_factory=dict)
    metrics: Mapping[str, Term] = field(default_factory=dict)
    constraints: Mapping[str, Term] = field(default_factory=dict)

    def to_markdown(self) -> str:
        """Return the statement as Markdown, for Jupyter or GitHub.

        Returns
        -------
        str
            A table for each part, with formulas between dollars. It has no headings, so that it
            fits under any heading of a page.
        """
        title = f"**{_escaped(self.title)}**" if self.title.strip() else ""
        source = f"({_escaped(self.source)})" if self.source else ""
        blocks = [f"{title} {source}".strip()]
        for heading, part in self._parts():
            if isinstance(part, str):
                blocks.append(f"**{heading}.** {_escaped(part)}")
            else:
                blocks.append(_table(heading, part))
        return "\n\n".join(filter(None, blocks))

    def __str__(self) -> str:
        source = f"({self.source})" if self.source else ""
        blocks = ["\n".join(_wrapped(f"{self.title} {source}", 0))]
        for heading, part in self._parts():
            lines = _wrapped(part, 2) if isinstance(part, str) else _listed(heading, part)
            blocks.append("\n".join([heading, *lines]))
        return "\n\n".join(filter(None, blocks))

    def __repr__(self) -> str:
        return str(self)

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def _parts(self) -> list[tuple[str, str | Mapping[str, Term]]]:
        parts: dict[str, str | Mapping[str, Term]] = {
            "Sets": self.sets,
            "Data and parameters": self.symbols,
            "Variables": self.variables,
            "Encoding": self.encoding,
            "Model": self.model,
            "Objectives": self.objectives,
            "Constraints": self.constraints,
            "Other metrics": self.metrics,
        }
        return [(heading, part) for heading, part in parts.items() if part]


def cite_keys(parameters: Settings, *keys: str) -> str:
    """Return parameters for a term's meaning, with any values, as in "(min_stops=2, max_stops)"."""
    cited = []
    for key in keys:
        value = getattr(parameters, key)
        values = value if isinstance(value, tuple) else (value,)
        shown = ",".join(f"{one:g}" if isinstance(one, float) else str(one) for one in values)
        shown = shown.lower() if isinstance(value, bool) else shown
        cited.append(key if value in (None, ()) else f"{key}={shown}")
    return f"({', '.join(cited)})"


def if_set(parameters: Settings, key: str) -> str:
    """Return a sentence to add to the meaning of a limit while it is unset, or else ""."""
    value = getattr(parameters, key)
    return f" It applies when {key} is set." if value is None or value is False else ""


def fitted_to_city(statement: Statement) -> Statement:
    """Return the statement of a method whose routes, the set R, are judged by `service`.

    The method's own objectives become metrics. Its own passenger model, which defines those, is
    kept under the name "own_passengers".
    """
    symbols = {
        "cycle_time": Term("Minutes of a round trip on route r, with its layover.", "C_r"),
        "buses": Term("The buses that today's lines need, or fewer if fleet is limited.", "B"),
    }
    model = {
        "passengers": Term(
            "Perceived minutes from door to door by optimal strategies, as in the problem service "
            "with its defaults. A trip that takes U = 180 or more is unserved, and counts as U.",
            "c_{pq}",
            "Spiess and Florian 1989",
        ),
        "demand": Term("Fixed trips from p to q, which are zones or else stops.", "g_{pq}"),
        "headway": Term(
            "All new routes share one headway, which is held within the limits of service.",
            r"h = \lceil 10 \sum_{r \in R} C_r / B \rceil / 10",
            "ours",
        ),
    }
    for name, term in statement.model.items():
        if name != "demand":
            model["own_passengers" if name == "passengers" else name] = term
    perceived = Term(
        "Mean perceived minutes of a trip. Less is better.",
        r"\sum_{p,q} g_{pq} c_{pq} / \sum_{p,q} g_{pq}",
        "ours",
    )
    metrics = {
        "unserved_share": Term(
            "Percent of trips that are unserved.",
            r"100 \sum_{p,q} g_{pq} \mathbf{1}[c_{pq} \geq U] / \sum_{p,q} g_{pq}",
            "ours",
        ),
        "fleet": Term("Buses in service, not rounded.", r"\sum_{r \in R} C_r / h", "ours"),
    }
    fleet = Term(
        "The buses suffice. The headway sees to that, until it reaches its upper limit.",
        r"\sum_{r \in R} C_r / h \leq B",
        "ours",
        "penalty",
    )
    return replace(
        statement,
        title=f"{statement.title}, fitted to the city",
        symbols={**statement.symbols, **symbols},
        model=model,
        objectives={"perceived_min": perceived},
        metrics={**metrics, **statement.objectives, **statement.metrics},
        constraints={**statement.constraints, "fleet": fleet},
    )


def _listed(heading: str, terms: Mapping[str, Term]) -> Iterator[str]:
    """Yield lines with the names in one column, and meanings and formulas in a second."""
    indent = 4 + max((len(name) for name in terms if len(name) <= _WIDEST_NAME_COLUMN), default=0)
    for name, term in terms.items():
        keeper = f"kept by {_KEEPERS[term.kept_by]}" if term.kept_by else ""
        remarks = "; ".join(filter(None, [term.source, keeper]))
        words = f"{term.meaning} [{remarks}]" if remarks else term.meaning
        formula = formulas.as_text(term.formula)
        if formula and heading in _NOTATION:
            lines = _wrapped(f"{formula}: {words}", indent)
        else:
            lines = _wrapped(words, indent) + _wrapped(formula, indent + 4)
        if lines and len(name) <= _WIDEST_NAME_COLUMN:
            yield f"  {name}".ljust(indent) + lines.pop(0).lstrip()
        else:
            yield f"  {name}"
        yield from lines


def _wrapped(text: str, indent: int) -> list[str]:
    return textwrap.wrap(
        " ".join(text.split()),
        WIDTH,
        initial_indent=" " * indent,
        subsequent_indent=" " * indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _table(heading: str, terms: Mapping[str, Term]) -> str:
    columns: dict[str, list[str]] = {
        heading: [_escaped(name) for name in terms],
        "Formula": [formulas.as_markdown(term.formula) for term in terms.values()],
        "Meaning": [_escaped(term.meaning) for term in terms.values()],
        "Source": [_escaped(term.source) for term in terms.values()],
        "Kept by": [term.kept_by or "" for term in terms.values()],
    }
    filled = [[header, "---", *cells] for header, cells in columns.items() if any(cells)]
    return "\n".join(f"| {' | '.join(row)} |" for row in zip(*filled, strict=True))


def _escaped(text: str) -> str:
    """Return `text` on one line, such that Markdown shows it as it stands."""
    line = " ".join(text.split())
    # An underscore within a word is never emphasis, and names are easier to find with it bare.
    line = re.sub(r"[\\`*\[\]|~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", line)
    line = line.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    # MathJax pairs dollars after Markdown has undone their escapes, but not across elements.
    return line.replace("$", r"<span>\$</span>")
