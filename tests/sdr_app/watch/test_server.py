"""The server answers only to its own name, and only with its own page and data."""

import json
import re
from http.client import HTTPConnection

import pytest

from sdr_app import Scenario, run
from sdr_app.watch.serving import serving_runs
from tests.support import ROOT, sdr_app


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = run(Scenario(channels=2, slots=50, seed=1), tmp_path_factory.mktemp("run")).folder
    with serving_runs([folder], "127.0.0.1:0") as server:
        server.folder = folder
        yield server


def ask(server, path, method="GET", **headers):
    connection = HTTPConnection(*server.server_address)
    connection.request(method, path, headers=headers)
    response = connection.getresponse()
    response.body = response.read()
    connection.close()
    return response


def test_it_listens_on_loopback_and_serves_the_page_the_data_and_the_report(server):
    assert server.url == f"http://127.0.0.1:{server.server_address[1]}/"
    assert "default-src 'self'" in ask(server, "/").headers["Content-Security-Policy"]
    (view,) = json.loads(ask(server, "/view.json?slot=-5&count=99999").body)["runs"]
    assert (view["slot"], view["slots"]) == (0, 50)
    report = ask(server, "/report/0")
    assert report.body == (server.folder / "report.html").read_bytes()
    assert report.headers["Content-Security-Policy"].startswith("sandbox;")


@pytest.mark.parametrize("host", ["example.org", "127.0.0.1.example.org:80", "", "10.0.0.1", "["])
def test_another_host_name_gets_nothing(server, host):
    assert ask(server, "/view.json", Host=host).status in (400, 421)
    assert ask(server, "/view.json", Host="localhost:1").status == 200


@pytest.mark.parametrize(
    "path",
    ["/../server.py", "/%2e%2e/server.py", "/report/1", "/report/0/../run.json", "/run.json"],
)
def test_nothing_else_is_served(server, path):
    assert ask(server, path).status == 404


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE"])
def test_nothing_can_be_changed(server, method):
    assert ask(server, "/view.json", method).status == 501


def test_a_bad_query_is_refused(server):
    assert ask(server, "/view.json?slot=x").status == 400


def test_the_page_names_no_other_site_and_never_writes_html():
    for path in (ROOT / "sdr_app/watch/page").iterdir():
        assert not re.search(r"https?:|innerHTML|insertAdjacentHTML", path.read_text()), path


@pytest.mark.parametrize(
    ("words", "problem"),
    [
        (("watch",), "shows either a run or a radio"),
        (("watch", "a", "--radio", "emulator"), "shows either a run or a radio"),
        (("watch", "a", "b", "c"), "at most two runs"),
        (("watch", "."), "not a run folder"),
        (("run", "--listen", "127.0.0.1:0"), "Add --live"),
        (("run", "--live", "--listen", "nonsense"), "not a host and port"),
        (("run", "--live", "--radio", "nowhere.cu8"), "nowhere.cu8"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_folder(tmp_path, words, problem):
    done = sdr_app(*words, *["--out", "r"] * (words[0] == "run"), cwd=tmp_path)
    assert (done.returncode, problem in done.stderr) == (2, True), done.stderr
    assert not list(tmp_path.iterdir())


def test_a_port_that_is_taken_is_refused(server):
    done = sdr_app("watch", server.folder, "--listen", f"127.0.0.1:{server.server_address[1]}")
    assert (done.returncode, "free port" in done.stderr) == (2, True)
