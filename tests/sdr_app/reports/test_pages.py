"""Every kind of report.html, in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess
import time

import pytest

from sdr_app import Scenario, run, run_roc, run_survey
from sdr_app.cli.views import live
from sdr_app.progress import Progress
from tests.policy.test_estimation import markov
from tests.support import missing, sdr_app, wait_until

HOSTILE = "<img src=x onerror=alert(1)>$\\x{$"
QUICK = {"channels": 3, "samples": 64, "slots": 1000, "calibration_slots": 300, "seed": 1}

# The page forbids scripts, so another page frames it and reports on what was really rendered.
INSPECTOR = """<iframe src="{}" width=1100 onload="
const page = this.contentDocument;
document.title = JSON.stringify({{
  heading: page.querySelector('h1').innerText, text: page.body.innerText,
  cut: [...page.querySelectorAll('html, .scroll')].filter(box =>
    box.scrollWidth > box.clientWidth || box.getBoundingClientRect().left < 0).length,
  widths: [...page.images].map(image => image.naturalWidth)}})"></iframe>"""


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("pages")
    run(Scenario(**QUICK), root / "run")
    run(Scenario(policy="ucb", **QUICK), root / HOSTILE)
    rows = (f"{a:d},{b:d}" for a, b in markov([0.2] * 2, [0.8] * 2, 600, seed=1))
    (root / "band.csv").write_text("\n".join([f"{HOSTILE},b", *rows]))
    run_survey(root / "band.csv", out=root / "survey")
    run_roc(Scenario(samples=64, snr_db=-3, seed=1), root / "roc", trials=100)
    run(Scenario(users=2, policy="partition", **QUICK | {"slots": 300}), root / "users")
    wide = "sensed_channels=1 correlation=positive move_on=sensing pfa=0,0.1 pmd=0 p01=0.2 p11=0.8"
    varied = [word for each in wide.split() for word in ("--vary", each)]
    sdr_app("sweep", *varied, "--slots", 200, "--seed", 1, "--out", root / "wide")
    sdr_app("sweep", "--channels", "1,2", "--slots", 200, "--seed", 1, "--out", root / "sweep")
    sdr_app(
        "report", root / "run", root / HOSTILE, "--out", root / "comparison", "--figures", "pdf"
    )
    return root


def rendered(page, scratch):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        missing("needs Chromium: sudo apt-get install chromium")
    (scratch / "inspect.html").write_text(INSPECTOR.format(page.as_uri()))
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--allow-file-access-from-files",
        "--dump-dom",
    ]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={scratch / 'profile'}"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    command = [browser, *flags, (scratch / "inspect.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    return json.loads(html.unescape(re.search(r"<title>(.*)</title>", dom)[1]))


@pytest.mark.parametrize(
    ("kind", "heading", "figures"),
    [
        ("run", "The run agrees with theory", 4),
        ("survey", "Use round-robin", 3),
        ("sweep", "Best: 0.", 1),
        ("wide", "Best: 0.", 1),
        ("comparison", "2 of 2 runs agree", 2),
        ("roc", "At -3 dB it detects", 3),
        ("users", "The run agrees with theory", 4),
    ],
)
@pytest.mark.slow
def test_a_page_opens_offline_with_its_conclusion_first(folders, tmp_path, kind, heading, figures):
    page = rendered(folders / kind / "report.html", tmp_path)
    assert page["heading"].startswith(heading)
    assert page["text"].startswith(page["heading"])
    assert [width > 0 for width in page["widths"]] == [True] * figures
    assert not page["cut"]
    assert (HOSTILE in page["text"]) == (kind in ("survey", "comparison"))


@pytest.mark.parametrize(
    ("kind", "name"), [("run", "hops"), ("survey", "occupancy"), ("sweep", "sweep")]
)
@pytest.mark.slow
def test_report_rebuilds_each_kind_of_page_and_exports_its_figures(folders, kind, name):
    before = (folders / kind / "report.html").read_text()
    (folders / kind / "report.html").unlink()
    assert sdr_app("report", folders / kind, "--figures", "png").returncode == 0
    assert (folders / kind / "report.html").read_text() == before
    assert (folders / kind / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
    assert (folders / "comparison/figures/throughput.pdf").read_bytes().startswith(b"%PDF")


def test_off_a_terminal_the_live_view_is_plain_lines(monkeypatch, capsys):
    monkeypatch.setattr(live, "PLAIN_LINE_S", 0.01)
    with live.live_view() as progress:
        progress.begin("Running", 100)
        progress.done, progress.rewards, progress.lost, progress.channels = 50, 30, 2, [1]
        line = r"Running 50 of 100(, \d+ s left)?; throughput 0.600, 2 lost slots\n"
        wait_until(lambda: re.search(line, capsys.readouterr().err))


def test_the_time_left_goes_by_this_attempts_pace(monkeypatch):
    monkeypatch.setattr(time, "perf_counter", lambda: 100.0)
    (progress := Progress()).begin("Sweeping", 100, done=40)
    assert progress.left_s is None
    monkeypatch.setattr(time, "perf_counter", lambda: 160.0)
    progress.done = 50
    assert live.frame(progress, 79)[0].endswith("Sweeping 50 of 100, 5 min left")


def test_the_live_view_pages_to_the_channel_in_use():
    progress = Progress("Running", 1, 2, channels=[777], last_idle=[None] * 777 + [False] * 223)
    lines = live.frame(progress, width=79)
    assert "[#]" in lines[1]
    assert max(map(len, lines)) <= 79
