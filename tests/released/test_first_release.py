"""The first release's examples run, and the files that it wrote open whole.

`first.tar.xz` holds them as that release left them. Never change it to make a test pass.
"""

import subprocess
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pytest

import transitopt as to
from support.released import (
    assert_example_runs,
    assert_experiment_goes_on,
    assert_result_opens_whole,
    scripts_in,
    unpack,
)
from transitopt.formats.folder import write_folder
from transitopt.renamed import NEW_NAMES

ARCHIVE = Path(__file__).with_name("first.tar.xz")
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
    unpack(ARCHIVE, tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("script", scripts_in(ARCHIVE, "examples"))
def test_its_examples_run_unchanged(script, released, monkeypatch, capsys):
    assert_example_runs(script, monkeypatch, capsys)


def test_what_its_manual_imports_is_there_in_a_new_process():
    subprocess.run([sys.executable, "-c", DOCUMENTED], check=True)


def test_an_old_module_name_gives_the_same_objects():
    for old, new in NEW_NAMES.items():
        names = {n: value for n, value in vars(import_module(new)).items() if n[0] != "_"}
        assert all(getattr(import_module(old), n) is value for n, value in names.items()), old


@pytest.mark.parametrize("name", [*to.problems.names(), "town"])
def test_its_results_open_whole(name, released):
    assert_result_opens_whole(name)


def test_its_result_on_a_city_that_was_fitted_again_is_exported_and_improved(released, cli):
    stored = to.Result.load("results/multilevel")
    assert stored.instance["hash"] != to.load("zhaoyuan").fingerprint
    assert (
        cli("export", "results/multilevel", "--geojson", "map.json", "--centre", "120,37").code == 0
    )
    go_on = cli("solve", "zhaoyuan", "--start", "results/multilevel", "--evaluations", "300")
    assert go_on.code == 0


def test_its_instance_has_no_checksums_so_its_tables_are_kept_when_it_is_replaced(released, mandl):
    before = {path.name: path.read_bytes() for path in Path("town").iterdir()}
    write_folder(mandl, "town")
    assert {path.stem: path.read_bytes() for path in Path("town").glob("*.earlier")} == before
    assert to.load("town").fingerprint == mandl.fingerprint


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
    assert_experiment_goes_on(runs=18)
