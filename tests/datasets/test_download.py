import hashlib
import os
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from centralnorm.datasets.download import RemoteFile, cache_folder

CONTENT = b"stars " * 1000
SHA256 = hashlib.sha256(CONTENT).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        bodies = {"/good": CONTENT, "/broken": CONTENT[:100], "/other": CONTENT.upper()}
        if self.path not in bodies:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write(bodies[self.path])

    def log_message(self, *args):
        pass


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests = []
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("CENTRALNORM_DATA", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return tmp_path / "cache"


def remote(server, route):
    return RemoteFile("stars.bin", f"http://127.0.0.1:{server.server_port}/{route}", SHA256)


def test_a_file_is_downloaded_once(server, cache):
    paths = [remote(server, "good").fetch() for _ in range(2)]
    assert paths == [cache / "stars.bin"] * 2
    assert paths[0].read_bytes() == CONTENT
    assert server.requests == ["/good"]


@pytest.mark.parametrize(
    ("route", "cause"),
    [("broken", "broke off"), ("other", "wrong SHA-256"), ("gone", "status 404")],
)
def test_a_failed_download_names_its_cause_and_leaves_nothing(server, cache, route, cause):
    with pytest.raises(OSError, match=cause):
        remote(server, route).fetch()
    assert list(cache.iterdir()) == []


def test_offline_the_error_says_which_file_to_put_where(cache):
    with socket.socket() as deaf:  # bound but not listening, so it refuses connections
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}/good"
        with pytest.raises(OSError, match="connection failed") as raised:
            RemoteFile("stars.bin", url, SHA256).fetch()
    assert f"Save {url} as {cache / 'stars.bin'}" in str(raised.value)
    assert "\n" not in str(raised.value)


def test_a_damaged_copy_is_replaced(server, cache):
    cache.mkdir()
    (cache / "stars.bin").write_bytes(b"half")
    assert remote(server, "good").fetch().read_bytes() == CONTENT


def test_a_damaged_copy_that_cannot_be_replaced_is_reported_and_kept(server, cache):
    cache.mkdir()
    (cache / "stars.bin").write_bytes(b"half")
    with pytest.raises(OSError, match="is damaged"):
        remote(server, "gone").fetch()
    assert (cache / "stars.bin").read_bytes() == b"half"


def test_a_read_only_cache_serves_its_copy_untouched(server, cache):
    cache.mkdir()
    (cache / "stars.bin").write_bytes(CONTENT)
    os.utime(cache, (0, 0))
    cache.chmod(0o555)
    assert remote(server, "good").fetch().read_bytes() == CONTENT
    assert server.requests == []
    assert cache.stat().st_mtime == 0


def test_a_cache_that_cannot_be_made_is_named_as_the_cause(server, cache):
    cache.write_text("a file where the folder should be")
    with pytest.raises(OSError, match=r"cannot be written.*CENTRALNORM_DATA"):
        remote(server, "good").fetch()


def test_an_empty_variable_means_the_users_cache(monkeypatch):
    monkeypatch.setenv("CENTRALNORM_DATA", "")
    assert "centralnorm" in cache_folder().parts
