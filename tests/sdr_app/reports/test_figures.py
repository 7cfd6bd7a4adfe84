import base64
import csv
import io
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

from sdr_app import Scenario, run, run_sweep
from sdr_app.reports import comparison_text
from sdr_app.reports.figures import export
from sdr_app.reports.figures.comparison import comparison_plots
from sdr_app.reports.figures.plot import Axis, HeatMap, Plot, Series, Style
from sdr_app.reports.figures.printing import draw, figure_of
from sdr_app.reports.figures.run import run_plots
from sdr_app.reports.figures.svg import data_uri
from sdr_app.reports.figures.sweep import sweep_plots
from tests.support import read_log

SVG = "{http://www.w3.org/2000/svg}"


def decoded(uri):
    return base64.b64decode(uri.partition(",")[2])


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    root, usual = tmp_path_factory.mktemp("runs"), Scenario(slots=1000, samples=256, seed=1)
    return [run(usual, root / "strong"), run(usual.replace(snr_db=-6), root / "weak")]


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    grid = {"vary": {"p11": "0.5..0.9 by 0.2", "policy": "round-robin,random,ucb"}}
    scenario = Scenario(channels=3, slots=200, replicas=2, seed=1, sweep=grid)
    return run_sweep(scenario, tmp_path_factory.mktemp("sweep"), workers=1)


@pytest.fixture(scope="module")
def plots(runs, sweep):
    return [*run_plots(runs[1]), *comparison_plots(runs), *sweep_plots(sweep)]


@pytest.mark.slow
def test_series_differ_by_more_than_colour(plots):
    for plot in plots:
        looks = [
            replace(style, colour="")
            for name, style in plot.legend().items()
            if "exact" not in name
        ]
        assert len(set(looks)) == len(looks) > 1
    assert len({replace(Style.nth(index), colour="") for index in range(24)}) == 24
    assert len({replace(Style.nth(index, line=False), colour="") for index in range(12)}) == 12


def test_at_one_column_everything_fits_and_the_legend_hides_no_data(plots):
    for plot in plots:
        figure = figure_of(plot, "column")
        figure.draw_without_rendering()
        assert figure.get_figwidth() == 3.5
        drawn = figure.get_tightbbox()
        assert 0 <= drawn.x0 < drawn.x1 <= 3.5
        assert 0 <= drawn.y0 < drawn.y1 <= figure.get_figheight()
        axes = figure.axes[0]
        assert not axes.get_legend().get_window_extent().overlaps(axes.get_window_extent())


def test_a_sweeps_csv_and_caption_hold_its_numbers_and_fixed_settings(sweep, tmp_path):
    folder = export(sweep_plots(sweep), tmp_path, "pdf", "column")
    with (folder / "sweep.csv").open() as file:
        header, *rows = csv.reader(file)
    assert header[1] == "Probability of staying idle, p11"
    for name, key in (("random", "throughput"), ("exact theory for random", "theory")):
        points = [(float(p["p11"]), p[key]) for p in sweep.points if p["policy"] == "random"]
        drawn = [(float(row[1]), float(row[2])) for row in rows if row[0] == name]
        assert np.allclose(drawn, points)
    assert not any(row[0] == "exact theory for ucb" for row in rows)
    assert max(float(row[4] or 0) for row in rows) == 1  # Two replicas give a very wide interval.
    caption = (folder / "sweep.txt").read_text()
    assert "channels 3, p01 0.2, slots 200, replicas 2, seed 1" in caption
    assert "p11" not in caption


def test_the_pages_drawing_puts_points_at_their_ticks_and_keeps_text_as_text():
    name = "</text><script>&\x07"
    series = Series(name, [0.01, 0.1, np.nan], [2, 6, 3], Style(line=None, marker="o"))
    plot = Plot("p", "", Axis("x", (0.001, 1), is_log=True), Axis("y", (0, 8)), [series])
    root = ElementTree.fromstring(decoded(data_uri(plot)))
    texts = {
        each.text: (float(each.get("x")), float(each.get("y"))) for each in root.iter(f"{SVG}text")
    }
    assert "</text><script>&\\x07" in texts
    markers = [each.get("transform") for each in root.find(f"{SVG}g[@clip-path]")]
    places = [tuple(map(float, re.findall(r"[\d.]+", each)[:2])) for each in markers]
    ticks = [(texts[x][0], texts[y][1] - 4) for x, y in (("0.01", "2"), ("0.1", "6"))]
    assert np.allclose(places, ticks, atol=0.11)


def test_the_pages_heat_map_is_a_real_png_with_row_0_at_the_bottom_and_a_colour_bar():
    heat_map = HeatMap("Busy share", np.array([[0, 1, np.nan], [1, 1, 0]]), "#000000")
    root = ElementTree.fromstring(
        decoded(data_uri(Plot("p", "", Axis("x", (0, 3)), Axis("y", (0, 2)), (), heat_map)))
    )
    cells, bar = (imread(io.BytesIO(decoded(i.get("href")))) for i in root.iter(f"{SVG}image"))
    assert (255 * cells[..., 2]).round().tolist() == [[0, 0, 255], [255, 0, 160]]
    assert (bar[0, 0, 0], bar[-1, 0, 0]) == (0, 1)


def test_the_printed_heat_map_has_row_0_at_the_bottom():
    heat_map = HeatMap("", np.array([[1, 0], [0, np.nan]]), "#ff0000", has_colour_bar=False)
    plot = Plot("p", "", Axis("x", (0, 2)), Axis("y", (0, 2)), (), heat_map)
    pixels = (255 * imread(io.BytesIO(draw(plot, "png", "column")))[..., :3]).round()
    red_y, red_x = np.nonzero((pixels == (255, 0, 0)).all(axis=2))
    yellow_y, yellow_x = np.nonzero((pixels == (255, 236, 160)).all(axis=2))
    assert red_y.min() > yellow_y.max()  # An image's rows count from its top.
    assert red_x.max() < yellow_x.min()


def test_a_comparison_shows_what_differs_and_what_it_cost(runs):
    assert comparison_text.differences(runs) == {"snr_db": ["10", "-6"]}
    edited = runs[0].model_copy(update={"policy_source": "1f"})
    assert list(comparison_text.differences([runs[0], edited])) == ["policy_source"]
    assert "only snr_db" in comparison_text.what_differs(runs)
    header, _, weak = comparison_text.results_table(runs)
    assert float(weak[header.index("missed detections")]) == round(runs[1].detector.pmd, 4) > 0
    assert float(weak[header.index("collisions")]) == runs[1].collisions


def test_a_runs_own_interval_is_students_over_20_stretches(runs):
    means = np.reshape([int(row["reward"]) for row in read_log(runs[0].folder)], (20, -1)).mean(1)
    half_width = 2.861 * means.std(ddof=1) / np.sqrt(20)
    expected = (means.mean() - half_width, means.mean() + half_width)
    assert runs[0].throughput_interval == pytest.approx(expected, abs=0.002)
