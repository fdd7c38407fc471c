"""Recognising, by how they start, the files of releases that recorded few checksums or none."""

import json
import re
import zipfile
import zlib
from pathlib import Path

from transitopt.outputs.checksums import UNKNOWN, read_record
from transitopt.outputs.kinds import EXPERIMENT, INSTANCE, PLAN, RESULT, STEPS, Kind

_STARTS = {
    "result.json": rb'(?s)\{\s*"format": \d+,\s*"(problem|pro\w*$)',
    "routes.csv": rb"solution,route,stops,",
    "front.csv": rb"solution,.*\bfeasible\b",
    "report.html": rb"(?s)\s*<!DOCTYPE html>.{0,300}default-src 'none'; style-src 'unsafe-inline'; "
    rb"script-src 'unsafe-inline'; img-src data:",
    "instance.json": rb'(?s).*"written": \[\s*"',
    "account.md": rb"# How .* was built",
    "account.csv": rb"kind,id,fate,|\s*$",
    "calibration.csv": rb"line,direction,kept_percent,|\s*$",
    "runs.csv": rb"instance,problem,variant,solver,seed,",
    "tests.csv": rb"instance,problem,variant,criterion,",
    "normalisation.csv": rb"instance,problem,variant,objective,|\s*$",
    "steps.csv": rb"step,changed_lines,gain_percent,",
    "plan.json": rb'\{\s*"format": \d+,\s*"buses":',
    "plan.html": rb'(?s).{0,300}<meta name="generator" content="transitopt">',
}
_SINGLE_STARTS = {
    "lintim": rb"# Written by transitopt\s*\n",
    "geojson": rb'\{"type": "FeatureCollection", "notes": \[',
    "error": rb"",  # It was any message.
}
_DRAWN = rb"(?s)\x89PNG.*Matplotlib"
_FIGURES = ("fronts", "attainment", "hypervolume", "values", "convergence")
_ACCOUNT = ("account.md", "account.csv", "calibration.csv")


def unrecorded_files(folder: Path, kind: Kind) -> dict[str, str]:
    """Return the files of an output that has no whole record, with any checksums that it has."""
    names = (kind.record, *kind.files, *(_ACCOUNT if kind is INSTANCE else ()))
    found = [name for name in names if name in _STARTS and _starts(folder / name, _STARTS[name])]
    if kind is PLAN and _describes_itself(folder / "gtfs.zip", b"A plan"):
        found.append("gtfs.zip")
    if kind is RESULT and found == ["report.html"]:
        return {}  # The user has saved `to_html` there, and perhaps some figures.
    if found:
        found += _vouched_for(folder, kind)
    files = dict.fromkeys(found, UNKNOWN)
    if kind.record in found:
        files |= read_record(folder, kind._replace(field="checksums"))
    if kind is STEPS and found:
        for step in folder.glob("step-[0-9]*"):
            inner = unrecorded_files(step, RESULT)
            files |= {f"{step.name}/{name}": checksum for name, checksum in inner.items()}
    return files


def is_unmarked_file(path: Path, kind: str) -> bool:
    """Return whether a file without a mark looks like a single file of this kind."""
    if kind == "gtfs":
        return _describes_itself(path, b"A design")
    return kind in _SINGLE_STARTS and _starts(path, _SINGLE_STARTS[kind])


def _vouched_for(folder: Path, kind: Kind) -> list[str]:
    """Files that show no sign of being ours, but are taken for ours beside others that do."""
    if kind is EXPERIMENT:
        figures = (path for path in folder.glob("figures/*/*/*.???") if path.stem in _FIGURES)
        names = [path.relative_to(folder).as_posix() for path in figures]
        return ["summary.md", "summary.tex", *names]
    pictures = ["preview.png"] if kind is INSTANCE else kind.files
    drawn = [name for name in pictures if _starts(folder / name, _DRAWN)]
    return [*drawn, *(_written_tables(folder) if kind is INSTANCE else ())]


def _written_tables(folder: Path) -> list[str]:
    try:
        written = json.loads((folder / INSTANCE.record).read_bytes())["written"]
        return [name for name in INSTANCE.files if name in written]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _describes_itself(feed: Path, as_what: bytes) -> bool:
    try:
        with zipfile.ZipFile(feed) as packed:
            return as_what + b", not a published service" in packed.read("routes.txt")
    except (OSError, KeyError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return False


def _starts(path: Path, pattern: bytes) -> bool:
    try:
        with path.open("rb") as file:
            return bool(re.match(pattern, file.read(2**16).removeprefix(b"\xef\xbb\xbf")))
    except OSError:
        return False
