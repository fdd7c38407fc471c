"""What was kept, merged and dropped while a city was built, and why."""

import logging
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

SECTIONS = (
    "Roads",
    "Timetable",
    "Stops",
    "Lines",
    "Links",
    "Running times",
    "Zones",
    "Demand",
    "Counts",
    "Periods",
)
_MARKUP = re.compile(r"([\\`*\[\]<>&])")


@dataclass
class Account:
    facts: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """Sentences, by section."""
    warnings: list[str] = field(default_factory=list)
    """What the user should look at, because it may be a fault in the input."""
    items: list[dict[str, Any]] = field(default_factory=list)
    """One row for each stop and line of the feeds, and for each zone that was dropped."""
    timings: list[dict[str, Any]] = field(default_factory=list)
    """One row for each direction of each bus line: its minutes in the feed and on the links."""
    counts: list[dict[str, Any]] = field(default_factory=list)
    """One row for each count to which demand was fitted, or that could not be matched."""

    def tell(self, section: str, *sentences: str) -> None:
        self.facts[section] += sentences

    def record(self, kind: str, id_: str, fate: str, detail: str = "") -> None:
        self.items.append({"kind": kind, "id": id_, "fate": fate, "detail": detail})

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Take down the warnings that the readers of files log."""
        log = logging.getLogger("transitopt.formats")
        handler = logging.Handler(logging.WARNING)
        vars(handler)["emit"] = lambda record: self.warnings.append(record.getMessage())
        log.addHandler(handler)
        try:
            yield
        finally:
            log.removeHandler(handler)

    def as_markdown(self, title: str) -> str:
        sections = {"Warnings": self.warnings} | {name: self.facts[name] for name in SECTIONS}
        lines = [f"# How {_literal(title)} was built"]
        for name, sentences in sections.items():
            if sentences:
                lines += ["", f"## {name}", "", *(f"- {_literal(text)}" for text in sentences)]
        return "\n".join(lines) + "\n"

    def __str__(self) -> str:
        return "\n".join(
            textwrap.fill(
                " ".join(self.facts[name]),
                100,
                initial_indent=f"{name:15}",
                subsequent_indent=" " * 15,
                break_on_hyphens=False,
            )
            for name in SECTIONS
            if self.facts[name]
        )


def _literal(text: str) -> str:
    return _MARKUP.sub(r"\\\1", " ".join(text.split()))
