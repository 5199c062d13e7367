import dataclasses
import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from vnskmed import InputError
from vnskmed.catalogue import datasets, download
from vnskmed.catalogue.entries import catalogue, select

CONTENT = b"1,5;2\n" * 500


def entry(name):
    digest = hashlib.sha256(CONTENT).hexdigest()
    return dataclasses.replace(catalogue()["BUPA"], address=f"http://127.0.0.1/{name}", sha256=digest)


@pytest.fixture
def requests(no_data, monkeypatch):
    """The paths that a loopback mirror is asked for."""
    asked, finished = [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(name := self.path.rsplit("/", 1)[1])
            self.send_response(404 if name == "absent" else 200)
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            self.wfile.write({"good": CONTENT, "wrong": CONTENT[::-1]}.get(name, CONTENT[:100]))
            if name == "stalled":
                finished.wait(30)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("VNSKMED_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("VNSKMED_OFFLINE")
        yield asked
        finished.set()
        server.shutdown()


def test_a_file_is_fetched_once_and_again_if_damaged(requests):
    path = download.Downloader().fetch(entry("good"))
    assert download.Downloader().fetch(entry("good")) == path
    path.write_bytes(b"damaged")
    assert download.Downloader().fetch(entry("good")).read_bytes() == CONTENT
    assert requests == ["good", "good"]


@pytest.mark.parametrize(
    ("name", "reason"), [("truncated", "cut short"), ("wrong", "SHA-256"), ("absent", "404")]
)
def test_a_bad_download_leaves_nothing_and_the_next_goes_on(requests, name, reason):
    downloader = download.Downloader()
    with pytest.raises(download.UnavailableError, match=reason):
        downloader.fetch(entry(name))
    assert not list((download.cache_folder() / "paper").iterdir())
    assert downloader.fetch(entry("good")).exists()


def test_one_stall_ends_all_downloading(requests, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT_SECONDS", 0.5)
    downloader = download.Downloader()
    for name in ("stalled", "good"):
        with pytest.raises(download.UnavailableError, match="does not answer"):
            downloader.fetch(entry(name))
    assert "good" not in requests


def test_offline_asks_nobody(requests, monkeypatch):
    monkeypatch.setenv("VNSKMED_OFFLINE", "1")
    with pytest.raises(download.UnavailableError, match="VNSKMED_OFFLINE"):
        download.Downloader().fetch(entry("good"))
    assert requests == []


def test_a_local_copy_is_checked_too(tmp_path, monkeypatch):
    monkeypatch.setenv("VNSKMED_DATA", str(tmp_path))
    (tmp_path / "paper").mkdir()
    (tmp_path / "paper/good").write_bytes(b"other")
    with pytest.raises(InputError, match="SHA-256 differs"):
        download.local_path(entry("good"))


def test_the_catalogue():
    assert [len(select(name)) for name in ("paper", "orlib", "tsplib", "field", "birch")] == [50, 40, 9, 7, 9]


@pytest.mark.parametrize("entry", select("field") + select("birch"), ids=lambda entry: entry.name)
def test_the_large_sets_have_their_listed_shapes(entry):
    if not download.local_path(entry):
        pytest.skip("needs the data files")
    values = datasets.load(entry).values
    assert values.shape == (entry.n, entry.f)
    assert np.isfinite(values).all()


@pytest.mark.parametrize("name", datasets.BUNDLED)
def test_bundled_sets_equal_the_authors_files(name):
    if not (path := download.local_path(catalogue()[name])):
        pytest.skip("needs the data files")
    assert np.array_equal(datasets.bundled(name), datasets.read_paper_file(path.read_text()))


def test_a_constant_column_stretches_distances_as_in_r():
    scaled = datasets.standardise_as_in_paper(np.array([[1.0, 7], [2, 7], [3, 7]]))
    assert np.allclose(scaled, np.sqrt(2) * np.array([[-1], [0], [1]]))
