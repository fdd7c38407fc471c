"""Every example runs, and uses only the public names."""

import inspect
import re
import runpy
import subprocess
import sys

import pytest
import reference

import transitopt as to
from support import ROOT

EXAMPLES = sorted(ROOT.glob("examples/*.py"))
# test_gallery.py runs the gallery's scripts.
OUTSIDE_GALLERY = [script for script in EXAMPLES if not script.stem.startswith("gallery_")]
TYPED = """import transitopt as to
city = to.load("mandl")
routes: int = to.problems.Routing(city, routes=6, objectives=["d0"]).parameters.routes
to.problems.Service(city, freeze=["1"], walk_kmh=4).with_constraint("c", lambda d: d.metrics["x"])
to.problems.ForceField(city, routes=20, min_stops=[2, 4])
to.problems.Multilevel(city, min_trips=5), to.problems.Shuttle(city), to.problems.BottomUp(city)
to.problems.Routing(city, rutes=6)  # wrong
to.problems.Shuttle(city, fleet="many")  # wrong
to.problems.BottomUp(city).parameters.block  # wrong
to.problems.Routes  # wrong
"""


@pytest.mark.parametrize("script", OUTSIDE_GALLERY, ids=lambda path: path.stem)
def test_an_example_runs_and_says_something(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [str(script), "--quick"])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out.strip()


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_uses_only_what_the_reference_lists(script):
    listed = {
        form
        for name in reference.public_names()
        for form in (name.removeprefix("transitopt."), *name.rsplit(".", 1))
    } | {"parts"}
    code = script.read_text("utf-8")
    used = set(re.findall(r"\bto\.(?:problems\.(?=[A-Z]))?((?:problems\.|solvers\.)?\w+)", code))
    for module, names in re.findall(r"from (transitopt\S*) import (.*)", code):
        used |= {module, *names.split(", ")}
    assert used and used <= listed


def test_a_type_checker_knows_the_problems_and_their_keys(tmp_path):
    """Each line that ends in `# wrong` gets an error, and no other does."""
    script = tmp_path / "mine.py"
    script.write_text(TYPED)
    arguments = ["--config-file=", f"--cache-dir={tmp_path}", "--follow-imports=silent", script]
    said = subprocess.run(
        [sys.executable, "-m", "mypy", *arguments], capture_output=True, text=True
    )
    flagged = {int(line) for line in re.findall(r"mine.py:(\d+): error", said.stdout)}
    lines = enumerate(TYPED.splitlines(), 1)
    assert flagged == {number for number, line in lines if line.endswith("# wrong")}, said.stdout
    assert "max_stops" in inspect.signature(to.problems.Routing).parameters
