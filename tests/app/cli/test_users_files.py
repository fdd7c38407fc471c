"""No command replaces a file that it did not write, or loses a run to its surroundings."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import transitopt as to
from support.small_town import write_feed
from transitopt.outputs.locks import holding

QUICK = ("mandl", "--evaluations", "20", "--workers", "1")
MINE = "drawn,by\nmy,hand\n"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(
    "name",
    [
        "routes.csv",
        "front.csv",
        "result.json",
        "map.png",
        "report.html",
        "checkpoint.pickle",
        "checkpoint.old",
    ],
)
def test_solve_refuses_before_it_searches(cli, tmp_path, name):
    (tmp_path / name).write_text(MINE)
    cli("solve", "mandl", "--seconds", "1000", "--out", tmp_path).refused(name, "did not write")
    assert contents(tmp_path) == {name: MINE.encode()}


def test_a_table_that_was_edited_is_kept_and_a_picture_of_ones_own_stays(mandl, tmp_path, caplog):
    problem = to.problems.Routing(mandl)
    for seed, edited in enumerate([None, "routes.csv.edited", "routes.csv.edited2"]):
        to.solve(problem, evaluations=20, workers=1, seed=seed, out=tmp_path)
        assert not edited or (tmp_path / edited).read_text() == f"{MINE}{seed - 1}"
        (tmp_path / "routes.csv").write_text(f"{MINE}{seed}")
        (tmp_path / "map.png").touch() if seed else (tmp_path / "map.png").write_text(MINE)
    assert (tmp_path / "map.png").read_text() == MINE and "was edited" in caplog.text


def test_export_replaces_only_an_export(cli, mandl, tmp_path):
    to.solve(to.problems.Routing(mandl), evaluations=20, workers=1, out=tmp_path)
    for flag in "--geojson", "--gtfs":
        (tmp_path / "mine").write_text(MINE)
        cli("export", tmp_path, flag, tmp_path / "mine", "--centre", "8,47").refused("no export")
        assert (tmp_path / "mine").read_text() == MINE
        for _ in range(2):
            assert not cli("export", tmp_path, flag, tmp_path / flag[2:], "--centre", "8,47").code


def test_city_keeps_edits_and_refuses_others_files(cli, tmp_path, caplog):
    command = "city", "--gtfs", write_feed(tmp_path / "feed.zip"), "--out"
    (tmp_path / "account.csv").write_text(MINE)
    cli(*command, tmp_path).refused("account.csv")
    assert not cli(*command, tmp_path / "town").code
    first = contents(tmp_path / "town")
    (tmp_path / "town/links.csv").write_text(MINE)
    assert not cli(*command, tmp_path / "town").code and "links.csv was edited" in caplog.text
    assert contents(tmp_path / "town") == first | {"links.csv.edited": MINE.encode()}


@pytest.mark.parametrize(
    "name",
    [
        "summary.md",
        "figures/mandl/routing/fronts.pdf",
        "runs/mandl/routing/anneal/seed-1/front.csv",
    ],
)
def test_an_experiment_refuses_others_files_before_it_runs(tmp_path, name):
    mine = tmp_path / name
    mine.parent.mkdir(parents=True, exist_ok=True)
    mine.write_text(MINE)
    study = to.Experiment(instances=["mandl"], solvers=["anneal"], seeds=[1], evaluations=5)
    with pytest.raises(to.InputError, match=mine.name):
        study.run(tmp_path, workers=1, progress=pytest.fail)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [mine]


def test_a_folder_takes_one_run_at_a_time(mandl, tmp_path):
    def solve():
        return to.solve(to.problems.Routing(mandl), evaluations=20, workers=1, out=tmp_path)

    with ThreadPoolExecutor(1) as other:
        with holding(tmp_path), pytest.raises(to.InputError, match="in use by another run"):
            other.submit(solve).result()
        other.submit(solve).result()
    assert sorted(contents(tmp_path)) == ["front.csv", "result.json", "routes.csv"]


def test_the_result_is_saved_when_nobody_reads_the_output(tmp_path):
    command = [sys.executable, "-m", "transitopt", "solve", *QUICK, "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        process.stdout.close()
    assert process.returncode == 0 and to.Result.load(tmp_path).evaluations == 20


def test_a_kernel_compiles_where_it_cannot_be_cached(tmp_path, monkeypatch):
    (tmp_path / "__pycache__").touch()  # Which stops even the superuser.
    (tmp_path / "uncached.py").write_text(
        "from transitopt.models.kernels.compiling import njit\n"
        "print(njit(cache=True)(lambda x: x + 1)(2))\n"
    )
    env = {"HOME": str(tmp_path / "__pycache__")}
    done = subprocess.run([sys.executable, tmp_path / "uncached.py"], env=env, capture_output=True)
    assert done.stdout.strip() == b"3", done.stderr
