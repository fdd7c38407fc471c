"""Instances by name, from a server of our own."""

import hashlib
import shutil
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import transitopt as to
from support import shared, small_town
from transitopt.datasets import DATA, downloads


class Handler(SimpleHTTPRequestHandler):
    def log_request(self, *_):
        self.server.asked.append(self.path)

    def log_error(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    (root := tmp_path / "server").mkdir()
    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=root)) as running:
        running.root, running.asked = root, []
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("TRANSITOPT_MIRROR", f"http://127.0.0.1:{running.server_port}")
        monkeypatch.setenv("TRANSITOPT_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.chdir(tmp_path)
        yield running
        running.shutdown()


def served(server, name):
    return server.root / downloads.catalogue()[name].address.removeprefix(f"{downloads.HOST}/")


def listed_as(monkeypatch, name, folder):
    """Let a name stand for the files in a folder."""
    sums = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in folder.iterdir()}
    monkeypatch.setitem(
        downloads.catalogue(), name, replace(downloads.catalogue()[name], files=sums)
    )


@pytest.fixture
def files(server, monkeypatch):
    """Our own copy of Mandl's network, served as mandl2."""
    shutil.copytree(DATA / "mandl", folder := served(server, "mandl2"))
    listed_as(monkeypatch, "mandl2", folder)
    return folder


def test_an_instance_is_fetched_once_and_shows_its_credit(cli, server, files, caplog):
    first = cli("solve", "mandl2", "--evaluations", 100, "--out", "mandl2")
    assert first.code == 0 and "Downloading mandl2" in caplog.text
    asked = len(server.asked)
    again = cli("solve", "Mandl2", "--evaluations", 100)
    assert "Renato Arbex. Academic use only, with credit." in again.out and "routes=6" in again.err
    assert cli("export", "mandl2", "--geojson", "a.geojson", "--centre", "8,47").code == 0
    assert len(server.asked) == asked == len([*files.iterdir()])


def test_a_damaged_file_is_fetched_again_and_a_changed_one_is_refused(cli, files, tmp_path):
    trips, cached = to.load("mandl2").trips.sum(), tmp_path / "cache/mandl2/demand.csv"
    cached.write_text("from,to,demand\n1,2,3\n")
    assert to.load("mandl2").trips.sum() == trips == 15_570
    cached.unlink()
    (files / "demand.csv").write_text("<html>Please log in</html>")
    cli("solve", "mandl2").refused("checksum", "demand.csv")
    assert not cached.exists()


def test_offline_the_message_says_what_to_put_where(cli, server, files, tmp_path):
    server.shutdown()
    server.server_close()
    folder = tmp_path / "cache" / "mandl2"
    cli("solve", "mandl2").refused("cannot be reached", str(folder), "/Mandl/Mandl2/links.csv")
    shutil.copytree(files, folder, dirs_exist_ok=True)
    assert len(to.load("mandl2").stops) == 15


def test_a_missing_file_and_an_unwritable_cache_are_named(cli, server, monkeypatch, tmp_path):
    cli("solve", "mumford3").refused("404", "mumford3_links.txt")
    (tmp_path / "file").touch()
    monkeypatch.setenv("TRANSITOPT_CACHE", str(tmp_path / "file"))
    cli("solve", "mumford3").refused("TRANSITOPT_CACHE")


def test_a_users_own_folder_goes_before_a_download(server, tmp_path):
    shutil.copytree(DATA / "mandl", tmp_path / "mumford3")
    assert len(to.load("mumford3").stops) == 15 and not server.asked


def test_a_city_is_built_from_its_downloads_once(server, monkeypatch):
    (folder := served(server, "porto-alegre")).mkdir(parents=True)
    small_town.write_osm(folder / "poa_osm.pbf")
    small_town.write_feed(folder / "poa_eptc.zip")
    small_town.write_zones(folder / "poa_hexgrid.csv")
    listed_as(monkeypatch, "porto-alegre", folder)
    city = to.load("porto-alegre")
    assert city.existing and city.default_problem == "service" and "ODbL" in city.notes[-1]
    monkeypatch.delattr("transitopt.cities.build.build_city")
    assert to.load("porto-alegre").fingerprint == city.fingerprint


@pytest.mark.parametrize("name", downloads.catalogue())
def test_the_checksums_are_those_of_the_published_files(server, name):
    others = {"sioux-falls": "tntp/siouxfalls", "porto-alegre": "cities/porto_alegre"}
    source = shared(f"data/{others.get(name, f'benchmarks/csv/{name}')}")
    shutil.copytree(source, served(server, name))
    download = downloads.catalogue()[name]
    assert {path.name for path in download.fetch().iterdir()} == {*download.files}
    if not download.city:
        assert to.load(name).fingerprint == to.load(source).fingerprint
