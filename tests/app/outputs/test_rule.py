"""The one rule for files that are in the way, on outputs of a few bytes."""

import json
import multiprocessing
import os
import shutil
import signal
import zipfile
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

import transitopt as to
from support import riverside
from transitopt.formats import checkpoint
from transitopt.outputs import reserving, writing
from transitopt.outputs.kinds import PLAN, RESULT

FIRST = {"routes.csv": "first", "map.png": "first", "more/a.txt": "first"}
SECOND = {"routes.csv": "second", "front.csv": "second"}


def save(folder, files, kind=RESULT):
    with writing(folder, kind) as staged:
        staged.path(kind.record).write_text(json.dumps({"holds": list(files)}))
        for name, text in files.items():
            staged.path(name).write_text(text)


def contents(folder):
    """All that is below a folder, hidden or not, with None for an empty subfolder."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
        if path.is_file() or not any(path.iterdir())
    }


def fresh(tmp_path, files):
    save(tmp_path / "fresh", files)
    return contents(tmp_path / "fresh")


def exit_code_of(function):
    child = multiprocessing.get_context("fork").Process(target=function)
    child.start()
    child.join()
    return child.exitcode


def at_move(fatal, act):
    """Return a `Path.replace` that does `act` before the move of this number."""
    moves = count()
    usual = Path.replace

    def replace(source, target):
        if next(moves) == fatal:
            act()
        return usual(source, target)

    return replace


@pytest.fixture
def out(tmp_path):
    """A folder with an earlier output, which was copied there."""
    save(tmp_path / "original", FIRST)
    return shutil.copytree(tmp_path / "original", tmp_path / "out")


def test_unchanged_files_are_replaced_or_removed_and_others_stay(out, tmp_path, caplog):
    (out / "notes.txt").write_text("mine")
    (out / "more" / ".writing-killed").mkdir()
    save(out, SECOND)
    assert contents(out) == fresh(tmp_path, SECOND) | {"notes.txt": b"mine"}
    assert not caplog.text


@pytest.mark.parametrize("name", [*FIRST, "result.json"])
def test_an_edited_file_is_kept_whether_or_not_it_is_written_again(out, tmp_path, caplog, name):
    edited = (out / name).read_bytes() + b"approved"
    (out / name).write_bytes(edited)
    save(out, SECOND)
    assert contents(out) == fresh(tmp_path, SECOND) | {f"{name}.edited": edited}
    assert f"{out / name} was edited" in caplog.text


def test_someone_elses_file_is_refused_though_it_comes_during_the_work(out):
    with reserving(out, RESULT):
        (out / "front.csv").write_text("mine")
        before = contents(out)
        with pytest.raises(to.InputError, match=r"did not write.*front\.csv"):
            save(out, SECOND)
        assert contents(out) == before


def test_two_kinds_share_a_folder(out, tmp_path):
    save(out, {"gtfs.zip": "feed"}, PLAN)
    save(out, SECOND)
    assert contents(out).keys() == {*fresh(tmp_path, SECOND), "gtfs.zip", "plan.json"}


def test_a_record_cannot_name_a_file_outside_its_folder(out, tmp_path):
    record = out / "result.json"
    record.write_text(record.read_text().replace("more/a.txt", "../original/map.png"))
    save(out, SECOND)
    assert (tmp_path / "original" / "map.png").exists()


@pytest.mark.parametrize("fatal", range(8))
def test_a_failure_at_any_move_leaves_the_folder_as_it_was(out, monkeypatch, fatal):
    def fail():
        raise PermissionError(13, "open in a spreadsheet")

    (out / "routes.csv").write_text("mine")
    before = contents(out)
    monkeypatch.setattr(Path, "replace", at_move(fatal, fail))
    with pytest.raises(to.InputError, match="open in a spreadsheet"):
        save(out, SECOND)
    assert contents(out) == before


@pytest.mark.parametrize(("fatal", "whole"), [(0, FIRST), (3, FIRST), (6, SECOND)])
def test_the_next_run_makes_whole_what_a_killed_one_left(out, tmp_path, fatal, whole):
    def doomed():
        Path.replace = at_move(fatal, lambda: signal.raise_signal(signal.SIGKILL))
        save(out, SECOND)

    assert exit_code_of(doomed) == -signal.SIGKILL
    assert list(out.glob(".writing-*"))
    riverside.result().export(geojson=out / "map.json")
    (out / "map.json").unlink()
    assert contents(out) == fresh(tmp_path, whole)


@pytest.mark.parametrize("name", ["out", "new/folder"])
def test_sigterm_leaves_nothing_and_still_ends_the_process(out, tmp_path, name):
    def doomed():
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        Path.replace = at_move(2, lambda: os.kill(os.getpid(), signal.SIGTERM))
        save(tmp_path / name, SECOND)

    before = contents(tmp_path)
    assert exit_code_of(doomed) == -signal.SIGTERM
    assert contents(tmp_path) == before


def test_an_export_beside_a_live_run_leaves_its_hidden_files_alone(out):
    with writing(out, RESULT) as staged, ThreadPoolExecutor(1) as other:
        staged.path("routes.csv").write_text("second")
        other.submit(riverside.result().export, geojson=out / "map.json").result()
        assert (out / ".transitopt.lock").exists()
    assert (out / "routes.csv").read_text() == "second"


@pytest.mark.parametrize("kind", ["gtfs", "geojson"])
def test_an_export_is_known_by_itself_wherever_it_is_moved(tmp_path, kind):
    result = riverside.result()
    (first,) = result.export(**{kind: tmp_path / "first"})
    moved = first.rename(tmp_path / "moved")
    result.export(**{kind: moved}, solution=1)
    assert contents(tmp_path).keys() == {"moved"}
    edited = moved.read_bytes() + b" "
    moved.write_bytes(edited)
    result.export(**{kind: moved})
    assert contents(tmp_path).keys() == {"moved", "moved.edited"}
    assert contents(tmp_path)["moved.edited"] == edited


def test_exports_of_earlier_releases_are_kept_when_they_are_replaced(tmp_path, caplog):
    (tmp_path / "a.json").write_text('{"type": "FeatureCollection", "notes": [], "features": []}')
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as feed:
        feed.writestr("routes.txt", 'route_desc\n"A design, not a published service."\n')
    before = contents(tmp_path)
    riverside.result().export(tmp_path / "a.zip", tmp_path / "a.json")
    assert {name: contents(tmp_path)[f"{name}.earlier"] for name in before} == before
    assert "may have been edited" in caplog.text


def test_only_a_checkpoint_that_is_as_we_wrote_it_is_deleted(tmp_path):
    checkpoint.write(tmp_path, {}, "one state")
    checkpoint.set_aside(tmp_path)
    checkpoint.write(tmp_path, {}, "another")
    with (tmp_path / checkpoint.NAME).open("ab") as file:
        file.write(b"more")
    checkpoint.clear(tmp_path)
    assert contents(tmp_path).keys() == {"checkpoint.pickle.edited"}
