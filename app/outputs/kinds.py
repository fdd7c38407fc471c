"""The kinds of output that fill a folder. Their names differ, so they can share one."""

from typing import NamedTuple


class Kind(NamedTuple):
    """A set of files that are written and replaced together."""

    name: str
    """What a message calls it."""
    record: str
    """Its JSON file, whose last field has the checksums of all its files, that one included."""
    files: tuple[str, ...]
    """The other files that it usually has."""
    field: str = "files"
    """The name of that field."""


TABLES = ("routes.csv", "front.csv")
PICTURES = ("map.png", "front.png", "convergence.png", "report.html")

RESULT = Kind("a result", "result.json", (*TABLES, *PICTURES))
PLAN = Kind("a plan", "plan.json", ("gtfs.zip", "plan.html"))
COMPARISON = Kind(
    "a comparison",
    "compare.json",
    ("compare.html", "compare_periods.csv", "compare_lines.csv", "compare_groups.csv"),
)
STEPS = Kind("a series of steps", "steps-files.json", ("steps.csv",))
EXPERIMENT = Kind(
    "an experiment",
    "experiment-files.json",
    ("runs.csv", "tests.csv", "normalisation.csv", "summary.md", "summary.tex"),
)
INSTANCE = Kind(
    "an instance",
    "instance.json",
    (
        "nodes.csv",
        "links.csv",
        "demand.csv",
        "zones.csv",
        "zone_demand.csv",
        "lines.csv",
        "line_stops.csv",
        "through.csv",
        "agency.npz",
        "periods.npz",
    ),
    field="checksums",
)
