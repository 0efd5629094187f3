"""The downloads, from a server on this machine's loopback that stands in for all sources."""

import io
import threading
import time
import zipfile
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from helpers import make_stocks, quietly, slow_but
from made_up import french_files, goyal_text

from coco import datasets
from coco._cli.main import main
from coco.datasets import _download


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.fixture(scope="module")
def bodies():
    found = {f"{k}_CSV.zip": zipped({f"{k}.csv": v}) for k, v in french_files("1986-12").items()}
    prices = make_stocks(days=700, assets=4)
    prices.index = prices.index.shift(-36 * 261)
    daily = {
        f"Stocks/{name.lower()}.us.txt": close.to_frame("Close").assign(Volume=100).to_csv()
        for name, close in prices.items()
    }
    return found | {
        "sheet": goyal_text("1986-12").encode(),
        "kaggle": zipped(daily),
    }


class Sources(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.split("/")[-1]
        self.server.asked.append(name)
        fault = self.server.faults.get(name)
        body = b"<html>Moved</html>" if fault == "page" else self.server.bodies[name]
        self.send_response({"missing": 404, "refused": 403}.get(fault, 200))
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        sent = min(500, len(body) // 2) if fault in ("cut", "stall") else len(body)
        self.wfile.write(body[:sent])
        with suppress(ConnectionError):
            if fault == "stall":  # a client that waits this out gets the whole file
                time.sleep(2)
                self.wfile.write(body[sent:])

    def log_message(self, *args):
        pass


@pytest.fixture
def server(bodies, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Sources) as started:
        started.bodies, started.faults, started.asked = bodies, {}, []
        started.url = f"http://127.0.0.1:{started.server_port}"
        threading.Thread(target=started.serve_forever, args=[0.01], daemon=True).start()
        yield started
        started.shutdown()


@pytest.mark.parametrize("fault", slow_but("cut", ["missing", "page", "cut", "stall"]))
def test_a_failed_download_leaves_no_half_file_and_resumes(tmp_path, server, fault, capsys):
    command = ["download", "french", "--data", str(tmp_path), "--timeout", "0.5"]
    command += ["--url", server.url]
    server.faults = {"49_Industry_Portfolios_CSV.zip": fault}
    assert main(command) == 2
    assert "error: Could not fetch" in capsys.readouterr().err
    assert [path.name[:3] for path in (tmp_path / "french").iterdir()] == ["F-F"]
    server.faults = {}
    assert main(command) == 0
    output = capsys.readouterr()
    assert "Fetched 11 files" in output.out and "100%" in output.err
    if fault == "missing":
        assert datasets.french(tmp_path).sizes.unique().tolist() == [299]


@pytest.fixture
def download_stocks(server, tmp_path, monkeypatch):
    monkeypatch.setattr(_download, "KAGGLE", f"{server.url}/kaggle")
    urls = ["--url", server.url, "--goyal-url", f"{server.url}/sheet"]
    return lambda *more: main(
        ["download", "stocks", "--data", str(tmp_path / "data"), *urls, *more]
    )


@pytest.mark.slow
def test_one_command_makes_the_stocks_and_a_second_changes_nothing(
    download_stocks, server, tmp_path, capsys
):
    def files():
        return {p: p.stat().st_mtime_ns for p in (tmp_path / "data").rglob("*.*")}

    assert download_stocks() == 0
    assert capsys.readouterr().err.count("100%") >= 4
    panel = quietly(datasets.stocks, tmp_path / "data")
    assert panel.sizes.unique().tolist() == [4] and len(panel.columns) == 59
    before, server.asked = files(), []
    assert download_stocks() == 0 and "3 were there already" in capsys.readouterr().out
    assert files() == before and len(before) == 3 and not server.asked


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, fault, remedy",
    [
        ("sheet", "page", "Amit Goyal's website"),
        ("sheet", "cut", "Amit Goyal's website"),
        ("kaggle", "refused", "make-stocks"),
        ("kaggle", "cut", "make-stocks"),
        ("kaggle", "page", "make-stocks"),
        ("kaggle", "stall", "timed out"),
    ],
)
def test_a_source_that_fails_names_the_manual_route(
    download_stocks, server, tmp_path, capsys, name, fault, remedy
):
    server.faults = {name: fault}
    assert download_stocks("--quiet", "--timeout", "0.5") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert remedy in line and len(list((tmp_path / "data").rglob("*.*"))) == 2
    server.faults = {}
    assert download_stocks("--quiet") == 0 and "Fetched 1 " in capsys.readouterr().out
