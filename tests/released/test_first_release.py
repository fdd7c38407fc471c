"""The first release's examples run, and the files that it wrote open whole.

`first.tar.xz` holds them as that release left them. Never change it to make a test pass.
"""

import json
import runpy
import subprocess
import sys
import tarfile
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

import transitopt as to
from transitopt.renamed import NEW_NAMES

ARCHIVE = Path(__file__).with_name("first.tar.xz")
with tarfile.open(ARCHIVE) as listing:
    EXAMPLES = [name for name in listing.getnames() if name.endswith(".py")]
DOCUMENTED = """
from transitopt.formats.folder import write_folder
from transitopt.datasets import synthetic_community
from transitopt.models.frequency_share import assign
from transitopt.models.frequencies import FrequencyRules, FrequencyTask
from transitopt.solvers.exact.frequencies import backend
from transitopt.models.settings import Settings
from transitopt.operators.force_field import force_field_sampling
from transitopt.cities import build_city, read_gtfs, read_roads
from transitopt.models.service import ServiceModel
import transitopt.models.frequencies
assert transitopt.models.frequencies.FrequencyRules is FrequencyRules
"""


@pytest.fixture
def released(tmp_path, monkeypatch):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("script", EXAMPLES)
def test_its_examples_run_unchanged(script, released, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [script, "--quick"])
    runpy.run_path(script, run_name="__main__")
    assert capsys.readouterr().out.strip()


def test_what_its_manual_imports_is_there_in_a_new_process():
    subprocess.run([sys.executable, "-c", DOCUMENTED], check=True)


def test_an_old_module_name_gives_the_same_objects():
    for old, new in NEW_NAMES.items():
        names = {n: value for n, value in vars(import_module(new)).items() if n[0] != "_"}
        assert all(getattr(import_module(old), n) is value for n, value in names.items()), old


@pytest.mark.parametrize("name", [*to.problems.names(), "town"])
def test_its_results_open_whole(name, released):
    stored = json.loads(Path("results", name, "result.json").read_text())
    result = to.Result.load(f"results/{name}", to.load(stored["instance"]["source"] or "town"))
    city, again = result.city, result.to_json()
    assert {field: again[field] for field in stored} == stored
    assert city.fingerprint == stored["instance"]["hash"]
    scored = to.problems.find(result.problem)(city, **result.parameters).score(result.best.routes)
    for metric in result.objectives:
        assert scored.metrics[metric] == pytest.approx(result.best.metrics[metric], rel=1e-3)
    assert "report.html" in {path.name for path in result.save("copy")}


def test_its_result_on_a_city_that_was_fitted_again_is_exported_and_improved(released, cli):
    stored = to.Result.load("results/multilevel")
    assert stored.instance["hash"] != to.load("zhaoyuan").fingerprint
    assert (
        cli("export", "results/multilevel", "--geojson", "map.json", "--centre", "120,37").code == 0
    )
    go_on = cli("solve", "zhaoyuan", "--start", "results/multilevel", "--evaluations", "300")
    assert go_on.code == 0


def test_an_experiment_goes_on_with_the_links_that_its_runs_had(tmp_path, monkeypatch):
    def study(seeds):
        keys = {"instances": ["zhaoyuan"], "solvers": ["anneal"], "evaluations": 5}
        return to.Experiment(seeds=seeds, **keys).run(tmp_path, workers=1)

    first_fit = replace(to.load("zhaoyuan-first-fit"), source="zhaoyuan")
    with monkeypatch.context() as earlier:
        earlier.setattr("transitopt.datasets.load", lambda name: first_fit)
        study([1])
    study([1, 2])
    stored = [to.Result.load(path).instance["hash"] for path in tmp_path.rglob("result.json")]
    assert stored == [first_fit.fingerprint] * 2


def test_its_experiment_goes_on_and_redoes_only_the_unfinished_run(released):
    results = {path: path.read_bytes() for path in Path("study").rglob("result.json")}
    before = pd.read_csv("study/runs.csv")
    findings = to.Experiment.read("study.toml").run("study", workers=1)
    assert (len(results), len(before), findings.failed) == (17, 18, 0)
    assert all(path.read_bytes() == stored for path, stored in results.items())
    assert not list(Path("study").rglob("checkpoint.*"))
    same = ["folder", "evaluations", "solutions", "best_average_travel_time"]
    pd.testing.assert_frame_equal(pd.read_csv("study/runs.csv")[same], before[same])
