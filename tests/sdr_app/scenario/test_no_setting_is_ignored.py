"""Every declared setting in every job: it is used, named in a note, refused, or truly harmless.

The cases come from the declarations. Whether "harmless" is true comes from a run with samples.
"""

import json
import pickle
import re
from contextlib import chdir
from dataclasses import asdict, replace
from functools import cache
from hashlib import sha256
from pathlib import Path
from tempfile import mkdtemp
from typing import NamedTuple

import numpy as np
import pytest
import typer

from emulator import Playout
from sdr_app import Scenario, make_dataset, run, run_roc, run_survey, simulate
from sdr_app.analysis.theory import analyse, as_modelled
from sdr_app.cli import app
from sdr_app.experiments.emulate import air_to_serve
from sdr_app.jobs import Job
from sdr_app.mac.link.plan import LinkPlan
from sdr_app.radios.emulated.air import hardware_for, rtl_hardware_for
from sdr_app.radios.registry import kind_of
from sdr_app.reports import pages
from sdr_app.scenario.catalogue import SETTINGS, nested
from sdr_app.scenario.declaration import Declared, Situation
from sdr_app.scenario.keys import Keys
from sdr_app.scenario.scopes import ON_A_RADIO
from sdr_app.scenario.settings import resolve
from sdr_app.scenario.unused import unmet_need
from sensing.calibration.noise import find_noise
from tests.policy.test_estimation import markov

USUAL = {"channels": 4, "slots": 600, "samples": 64, "seed": 1, "replicas": 2}
UNSLOTTED = {"mean_idle_ms": 20, "mean_busy_ms": 20, "row_ms": 2}
PERIODIC = {"period_ms": 37, "busy_ms": 9}
BESIDE = {
    # What some settings are tried with, so that they have something to act on.
    "traffic_ones": {"traffic": "states.csv"},
    "band_hz": {"channels": None, "spacing_hz": "4M"},
    "detector_args": {"detector": "eigenvalue"},
    "detector_threshold": {"detector": "eigenvalue"},
    "pmd": {"snr_db": -2},
    "keep_margin": {"pfa": 0.1},
    "weakest_snr_db": {"snr_db": -4},
    "samples": {"snr_db": -2, "pfa": 0.1, "row_ms": 2},
    "sample_rate_hz": UNSLOTTED | {"slot_ms": 20},
    "row_ms": {"slots": 100},
    "mean_idle_ms": UNSLOTTED,
    "mean_busy_ms": UNSLOTTED,
    "period_ms": PERIODIC,
    "busy_ms": PERIODIC,
    "slot_ms": {"send_ms": 2, "row_ms": 2},
    "gap_ms": UNSLOTTED,
    "guard_ms": UNSLOTTED,
    "spacing_hz": {"row_ms": 2},
    "frequencies_hz": {"row_ms": 2},
    "send_ms": UNSLOTTED,
    "move_on": UNSLOTTED,
    "overhead_ms": UNSLOTTED,
    "max_interference": UNSLOTTED,
    "emulator.waveform": {"snr_db": -2},
    "sensors": {"snr_db": -2, "calibration_slots": 90},
    "fusion": {"snr_db": -2, "sensors": 2, "calibration_slots": 90},
    "emulator.jammer_db": {"jammer": "sweep"},
    "emulator.delay_us": {"users": 2},
    **{key: {"jammer": "follower"} for key in SETTINGS if key.startswith("link.")},
}


class Answer(NamedTuple):
    figures: object = None
    notes: str = ""
    error: str = ""


@pytest.fixture(scope="module", autouse=True)
def _among_the_examples_files(tmp_path_factory):
    rng = np.random.default_rng(1)
    idle = markov([0.1] * 5, [0.7] * 5, 700, seed=1)
    with chdir(tmp_path_factory.mktemp("examples")):
        np.savetxt("states.csv", idle, "%d", ",")
        np.savetxt(
            "levels.csv", np.where(idle, -90, -60) + rng.integers(0, 3, idle.shape), "%d", ","
        )
        rng.normal(0, 0.01, 2**17).astype("f4").tofile("quiet.cf32")
        rng.normal(0, 0.01, 2**19).astype("f4").tofile("capture_868M_1M.cf32")
        Path("message.txt").write_text("Hello")
        reference = {"radio": "a", "sample_rate_hz": 1e6, "gain_db": None}
        levels = {"frequencies_hz": [1e9], "noise_dbfs": [-40]}
        Path("reference.json").write_text(json.dumps(reference | levels))
        yield


@pytest.fixture(autouse=True)
def _without_pages(monkeypatch):
    """No answer here comes from a page, and other tests render them."""
    monkeypatch.setattr(pages, "_render", lambda *_, **__: "")


NOISE_FITS = {}


@pytest.fixture(autouse=True)
def _fitting_the_same_blocks_only_once(monkeypatch):
    """Most settings leave calibration's blocks as they are, and the fit depends on nothing else."""

    def remembered(*arguments):
        key = sha256(pickle.dumps(arguments)).digest()
        if key not in NOISE_FITS:
            NOISE_FITS[key] = find_noise(*arguments)
        return NOISE_FITS[key]

    monkeypatch.setattr("sensing.calibration.calibrator.find_noise", remembered)


def of_run(scenario):
    summary = run(scenario, mkdtemp(dir="."))
    files = [*summary.folder.glob("*.csv"), *summary.folder.glob("*.sigmf-data")]
    figures = summary.model_dump(
        include={"theory", "weighted_throughput", "calibration", "goodput_bps", "sample_rate_hz"}
    )
    figures["net_throughput"] = summary.net_throughput
    figures |= {"files": [path.read_bytes() for path in files], "throughput": summary.throughput}
    return figures, summary.notes


def of_simulate(scenario):
    figures = asdict(simulate(scenario))
    return figures, figures.pop("notes")


def of_theory(scenario):
    modelled = as_modelled(scenario)
    is_the_papers = modelled.plan.air.keeps_to_slots and not scenario.move_on
    horizon = 2 if scenario.sensed_channels == 1 and is_the_papers else None
    figures = asdict(analyse(modelled, horizon=horizon))
    return figures, figures.pop("notes")


def of_survey(scenario, source="emulator"):
    survey = run_survey(source, scenario, mkdtemp(dir="."))
    return survey.model_dump(exclude={"notes"}), survey.notes


def of_table_survey(scenario):
    return of_survey(scenario, "states.csv" if scenario.traffic == "states.csv" else "levels.csv")


def of_roc(scenario):
    roc = run_roc(scenario, mkdtemp(dir="."), trials=50)
    return roc.model_dump(exclude={"notes"}), roc.notes


def of_dataset(scenario):
    made = make_dataset(scenario, blocks=200)
    return made.samples.tobytes(), made.notes


def of_emulate(scenario):
    air, _, notes = air_to_serve(scenario, Job.EMULATE)
    return (air, hardware_for(scenario, 1), rtl_hardware_for(scenario)), notes


def of_playout(scenario):
    air, _, notes = air_to_serve(scenario, Job.PLAYOUT)
    playout = Playout(replace(air, jammer=None), 2412.5e6, 6)
    firsts = range(0, 5_000_000, 250_000)
    return [playout.samples(first, 16).tobytes() for first in firsts], notes


def of_receive(scenario):
    return LinkPlan.of(resolve(scenario.with_default_model()).plan), []


JOBS = {
    Job.RUN: of_run,
    Job.SIMULATE: of_simulate,
    Job.THEORY: of_theory,
    Job.SURVEY: of_survey,
    Job.TABLE_SURVEY: of_table_survey,
    Job.ROC: of_roc,
    Job.DATASET: of_dataset,
    Job.EMULATE: of_emulate,
    Job.PLAYOUT: of_playout,
    Job.RECEIVE: of_receive,
}
SLOW = Job.RUN | Job.SURVEY | Job.TABLE_SURVEY | Job.ROC


def scenario_of(values):
    return Scenario(**nested(values))


@cache
def answer(job, values_as_json):
    try:
        figures, notes = JOBS[job](scenario_of(json.loads(values_as_json)))
    except ValueError as error:
        return Answer(error=str(error))
    return Answer(figures, " ".join(notes))


def without_and_with(key):
    setting = SETTINGS[key]
    companion = {other: SETTINGS[other].example for other in setting.only_with[:1]}
    without = USUAL | companion | BESIDE.get(key, {})
    return without, without | {key: setting.example}


def answers(job, key):
    return [answer(job, json.dumps(values, sort_keys=True)) for values in without_and_with(key)]


def can_act(job, key):
    scenario = scenario_of(without_and_with(key)[1])
    radio = kind_of("emulator").capabilities if job in ON_A_RADIO else None
    return not unmet_need(key, Situation(job, scenario, radio))


def names(text, key):
    return bool(
        re.search(rf"(?<![\w.]){key.partition('.')[0] if 'pattern' in key else key}\b", text)
    )


STOPS = {
    # The job has no use for these, and says so by refusing the scenario.
    (Job.ROC, "radio"),
    (Job.DATASET, "radio"),
    (Job.TABLE_SURVEY, "format"),
    (Job.RECEIVE, "sensed_channels"),
}
ELSEWHERE = {
    # These act on what the figures above do not hold. Each has tests of its own.
    (Job.RUN, "link.payload"),
    (Job.RUN, "fitted_to"),
    (Job.RUN, "max_interference"),
    *((job, "model_doubt") for job in SETTINGS["model_doubt"].used_by),
    (Job.THEORY, "period_ms"),
    (Job.THEORY, "busy_ms"),
    (Job.SURVEY, "slot_ms"),
    (Job.RECEIVE, "mean_idle_ms"),
    (Job.RECEIVE, "mean_busy_ms"),
    (Job.TABLE_SURVEY, "initial_belief"),
    (Job.RECEIVE, "link.acks"),
    (Job.RECEIVE, "radio"),
    (Job.PLAYOUT, "pluto.tx_gain_db"),
}


def fate(job, key):
    """What the declaration says that the job does with the setting's example."""
    setting = SETTINGS[key]
    if job in setting.refused_by:
        return "refused"
    if job in setting.noted_by and can_act(job, key):
        return "noted"
    return "used" if job in setting.used_by and can_act(job, key) else "harmless"


def cases(wanted):
    return pytest.mark.parametrize(
        ("job", "key"),
        [
            pytest.param(job, key, id=f"{job.name}-{key}", marks=[pytest.mark.slow] * (job in SLOW))
            for job in JOBS
            for key in SETTINGS
            if wanted(job, key)
        ],
    )


def is_tried_alone(job, key):
    """Sections of hardware are many, and need no company. They are tried all at once."""
    return (
        not key.startswith(("pluto.", "virtual_", "free_running.")) or fate(job, key) != "harmless"
    )


@cases(lambda job, key: fate(job, key) == "refused")
def test_a_refusal_names_the_setting(job, key):
    assert names(answers(job, key)[1].error, key)


@cases(lambda job, key: fate(job, key) == "noted")
def test_a_setting_that_is_left_out_is_named_in_the_notes(job, key):
    before, after = answers(job, key)
    assert names(after.notes, key)
    assert not names(before.notes, key)
    assert after.figures == before.figures


@cases(lambda job, key: fate(job, key) == "used" and (job, key) not in ELSEWHERE)
def test_a_setting_that_is_used_changes_the_answer(job, key):
    before, after = answers(job, key)
    assert not before.error
    assert (after.figures, after.error) != (before.figures, "")


@cases(lambda job, key: fate(job, key) == "harmless" and is_tried_alone(job, key))
def test_a_harmless_setting_changes_no_figure(job, key):
    before, after = answers(job, key)
    assert after.figures == before.figures or (job, key) in STOPS
    assert bool(after.error) == bool(before.error or (job, key) in STOPS)


@pytest.mark.slow
@pytest.mark.parametrize("job", JOBS, ids=lambda job: job.name)
def test_other_radios_sections_change_nothing(job):
    others = {key: each.example for key, each in SETTINGS.items() if not is_tried_alone(job, key)}
    assert answer(job, json.dumps(USUAL | others)) == answer(job, json.dumps(USUAL))


@pytest.mark.slow
@pytest.mark.parametrize("key", [key for key in SETTINGS if fate(Job.RUN, key) == "used"])
def test_what_moves_a_run_is_not_lost_on_theory_or_simulation(key):
    before, after = answers(Job.RUN, key)
    expected = before.figures["theory"]
    chance = expected["high"] - expected["low"]  # Twice one run's, as both runs have theirs.
    moved = after.figures and abs(after.figures["throughput"] - before.figures["throughput"])
    for job in (Job.THEORY, Job.SIMULATE):
        unstated, stated = answers(job, key)
        assert stated != unstated or unstated.error or (moved or 0) <= chance


def test_every_field_is_declared_but_the_sections_and_the_grid():
    def fields(model, prefix=""):
        for name, field in model.model_fields.items():
            inner = getattr(field.annotation, "__args__", [None])[0]
            if not (isinstance(inner, type) and issubclass(inner, Declared)):
                yield prefix + name
            elif name != "sweep":
                yield from fields(inner, f"{name}.")

    assert set(fields(Keys)) == set(SETTINGS) - {"pattern"}


@pytest.mark.parametrize("job", Job, ids=lambda job: job.name)
def test_a_command_offers_the_flag_of_each_setting_that_it_uses(job):
    name = {Job.TABLE_SURVEY: "survey", Job.PLAYOUT: "emulate"}.get(job, job.name.lower())
    offered = {each.opts[0] for each in typer.main.get_command(app).commands[name].params}
    used = {setting.flag_name for setting in SETTINGS.values() if job in setting.used_by}
    assert used - {None} <= offered
