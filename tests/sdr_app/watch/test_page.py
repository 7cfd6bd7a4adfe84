"""The page itself, driven in real Chromium."""

import json
import os
import re
import shutil
import signal
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from sdr_app import Scenario, run
from sdr_app.runlog.now_file import read_now
from sdr_app.watch.run_view import WatchedRun
from sdr_app.watch.serving import serving_runs
from tests.support import air_config, missing, read_log, started, virtual_pluto, wait_until

pytestmark = pytest.mark.slow

HOSTILE = "<img src=x onerror=alert(1)>"
WEAK = Scenario(channels=4, samples=256, snr_db=-5, slots=300, calibration_slots=300, seed=1)
expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        missing("needs Chromium: sudo apt-get install chromium")
    only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[only_loopback])


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("runs")
    others = WEAK.replace(policy="random", slots=200)
    return [run(WEAK, root / HOSTILE).folder, run(others, root / "random").folder]


@contextmanager
def opened(browser, url, **options):
    page, errors = browser.new_page(**options), []
    page.set_default_timeout(90_000)
    page.on("pageerror", errors.append)
    page.on("request", lambda request: request.url.startswith(url) or errors.append(request.url))
    page.goto(url)
    yield page
    page.close()
    assert errors == []


def figure(page, label):
    return page.locator(f'[data-figure="{label}"] .value')


def expect_slot(page, slot, panel=0):
    expect(page.locator('[data-part="body"]').nth(panel)).to_have_attribute("data-slot", str(slot))


def pixels(canvas):
    script = "c => [c.width, [...c.getContext('2d').getImageData(0, 0, c.width, c.height).data]]"
    width, values = canvas.evaluate(script)
    return np.reshape(values, (-1, width, 4))


def test_a_finished_run_plays_pauses_and_steps_with_the_figures_of_its_log(browser, folders):
    log = read_log(folders[0])
    with serving_runs(folders[:1], "127.0.0.1:0") as server, opened(browser, server.url) as page:
        expect(page.locator("#position")).to_have_text(re.compile(r"slot [1-9]\d* of 0 to 299"))
        expect(page.locator(".why li")).to_have_count(0)
        page.locator("#slider").fill("150")
        for step, slot in (("#forward", 151), ("#forward", 152), ("#back", 151)):
            page.click(step)
            expect_slot(page, slot)
            so_far = log[: slot + 1]
            rewards = sum(row["reward"] == "1" for row in so_far)
            hits = sum((row["sensed_idle"], row["true_idle"]) == ("1", "0") for row in so_far)
            expect(figure(page, "Throughput")).to_have_text(f"{rewards / (slot + 1):.3f}")
            expect(figure(page, "Collisions")).to_have_text(str(hits))
            expect(page.locator(".why")).to_contain_text(f"Channel {log[slot - 1]['channel']} was")
        summary = json.loads((folders[0] / "summary.json").read_text())
        theory, worst = summary["theory"], summary["worst_interference"]
        centre = theory["predicted"]
        page.locator("#slider").fill("74")  # A quarter of the run has twice the interval.
        low, high = (centre + 2 * (theory[end] - centre) for end in ("low", "high"))
        expect(page.locator('[data-figure="Predicted"]')).to_contain_text(
            f"{low:.3f} to {high:.3f}"
        )
        page.select_option("#speed", "1000")
        page.click("#play")
        expect_slot(page, 299)
        expect(page.locator("#play")).to_have_text("Play")
        expect(page.locator('[data-figure="Predicted"]')).to_have_text(
            f"Predicted{theory['predicted']:.3f}99% confidence interval: "
            f"{theory['low']:.3f} to {theory['high']:.3f}"
        )
        expect(figure(page, "Interference")).to_have_text(f"{worst:.1%}")
        expect(page.locator('[data-part="source"]')).to_contain_text(HOSTILE)
        assert page.locator("img").count() == 0
        with page.expect_popup() as report:
            page.click("text=Open the full report")
        expect(report.value.locator("h1")).to_have_text(page.locator(".result h2").inner_text())


def test_each_mark_lies_on_its_slot_and_channel_and_a_phone_needs_no_sideways_scroll(
    browser, folders
):
    log = read_log(folders[0])
    phone = {"viewport": {"width": 360, "height": 700}}
    with (
        serving_runs(folders[:1], "127.0.0.1:0") as server,
        opened(browser, server.url, **phone) as page,
    ):
        page.locator("#slider").fill("200")
        expect_slot(page, 200)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        picture = pixels(page.locator(".lanes"))
        truth = WatchedRun(folders[0]).view(200, 12)["truth"]["busy"]
    font = 0.85 * 15
    left, top = 4 * font, 0.7 * font
    width, height = picture.shape[1] - left - 1.8 * font, len(picture) - top - 2.8 * font
    centres = {"earned": [11, 87, 208], "busy": [255, 255, 255], "collision": [192, 21, 39]}
    for column, row in enumerate(log[189:201]):
        x = left + width * (column + 0.5) / 12
        y = top + height * (int(row["channel"]) + 0.5) / 4
        kind = "busy" if row["sensed_idle"] == "0" else ("collision", "earned")[int(row["reward"])]
        assert picture[int(y), int(x), :3].tolist() == pytest.approx(centres[kind], abs=40)
        for lane in {0, 1, 2, 3} - lanes_crossed(log, int(row["slot"])):
            y = int(top + height * (lane + 0.5) / 4)
            is_hatched = picture[y - 7 : y + 7, int(x) - 3 : int(x) + 3, 3].any()
            assert is_hatched == (truth[lane][column] == "1")


def lanes_crossed(log, slot):
    channels = [int(row["channel"]) for row in log[slot - 1 : slot + 2]]
    return set(range(min(channels), max(channels) + 1))


def test_two_runs_play_in_step_and_the_shorter_waits_at_its_end(browser, folders):
    with serving_runs(folders, "127.0.0.1:0") as server, opened(browser, server.url) as page:
        for slot, slots in ((120, (120, 120)), (250, (250, 199))):
            page.locator("#slider").fill(str(slot))
            for panel, shown in enumerate(slots):
                expect_slot(page, shown, panel)
        expect(page.locator("h1").nth(1)).to_contain_text("random")


def test_a_live_run_is_followed_to_its_result_and_a_page_changes_no_slot(browser, tmp_path):
    """The run is stopped and let go again, so that the page is sure to meet it under way."""
    flags = ("--channels", 4, "--seed", 1, "--slots", 30_000, "--samples", 64)
    with started("run", *flags, "--live", "--check", "--out", tmp_path / "a") as job:
        url = job.stderr.readline().split()[-1]
        wait_until(lambda: (now := read_now(tmp_path / "a")) and now.spectrum_db)
        job.send_signal(signal.SIGSTOP)
        os.waitpid(job.pid, os.WUNTRACED)
        os.utime(tmp_path / "a" / "now.json", (2**32, 2**32))  # So it is not taken for dead.
        with opened(browser, url) as page:
            written = len(read_log(tmp_path / "a"))
            expect(page.locator("#position")).to_have_text(
                f"Live: slot {written - 1:,} of 0 to {written - 1:,}"
            )
            expect(page.locator("figcaption").first).to_contain_text("The latest capture")
            page.reload()
            expect(page.locator("#position")).to_contain_text("Live")
            job.send_signal(signal.SIGCONT)
            assert any("Run folder" in line for line in iter(job.stdout.readline, ""))
            job.stderr.readline()
            job.send_signal(signal.SIGSTOP)  # So that the page's server stays.
            expect(page.locator(".result h2")).to_have_text("The run agrees with theory")
            expect(page.locator("text=Open the full report")).to_be_visible()
            job.send_signal(signal.SIGCONT)
            job.send_signal(signal.SIGINT)
            assert job.wait(60) == 0
            expect(page.locator("#offline")).to_be_visible()
    unwatched = run(Scenario(channels=4, seed=1, slots=30_000, samples=64), tmp_path / "b")
    assert read_log(tmp_path / "a") == read_log(unwatched.folder)
    assert not (tmp_path / "a" / "now.json").exists()


def test_a_radio_shows_its_floor_and_its_clipping_and_never_transmits(browser):
    air = replace(air_config(2, clock="real-time", snr_db=45), p01=(1.0, 0.0), p11=(1.0, 0.0))
    with virtual_pluto(air) as pluto:
        with started("watch", "--radio", f"pluto:{pluto.uri}", "--channels", 2) as job:
            with opened(browser, job.stdout.readline().split()[-1]) as page:
                expect(page.locator(".warnings")).to_contain_text("clips on channel 1.")
                assert float(figure(page, "Noise floor, dBFS").inner_text()) == pytest.approx(
                    -40, abs=1
                )
                assert pluto.silent
                pluto.drop_links(absent_s=600)
                expect(page.locator(".warnings")).to_contain_text(
                    "the power levels shown are out of date"
                )
                pluto.drop_links()
                expect(page.locator(".warnings")).not_to_contain_text(
                    "the power levels shown are out of date"
                )
            job.send_signal(signal.SIGINT)
            assert job.wait(60) == 0
        assert (pluto.commands["WRITEBUF"], pluto.open_buffers) == (0, [])


def test_a_recordings_tone_shows_in_the_waterfall_where_it_lies(browser, tmp_path):
    noise = np.random.default_rng(1).normal(0, 0.001, 2**19).astype("f4").view("c8")
    tone = 0.1 * np.exp(2j * np.pi * 0.3 * np.arange(len(noise)))
    (noise + tone).astype("c8").tofile(path := tmp_path / "tone_868M_1M.cf32")
    with (
        started("watch", "--radio", path, "--channels", 4) as job,
        opened(browser, job.stdout.readline().split()[-1]) as page,
    ):
        page.set_viewport_size({"width": 600, "height": 500})
        expect(page.locator('[data-part="stage"]')).to_contain_text(re.compile(r"At 0\.[1-9]"))
        picture = pixels(page.locator(".waterfall"))
    left, right = round(4 * 0.85 * 15) + 2, picture.shape[1] - round(1.8 * 0.85 * 15) - 2
    lightness = picture[11:14, left:right, :3].sum(axis=(0, 2))
    assert lightness.argmax() / len(lightness) == pytest.approx(0.8, abs=0.015)
