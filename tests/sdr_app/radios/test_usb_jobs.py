"""Every job on Plutos that are as slow and as quiet as real ones, in lock-step."""

import json
import random
import re
from contextlib import contextmanager

import pytest

from emulator.pluto.usb import FLOOR_DBFS
from sdr_app import Scenario, load_scenario, run, run_survey
from tests.links import ANY_PORT, assert_agrees_from_any_start, receiving, relay, usb_plutos
from tests.support import failed_checks, sdr_app

pytestmark = pytest.mark.slow

LAB = load_scenario("lab", seed=1, slots=500, gain_db=61, calibration_slots=100)
BAND = Scenario(channels=4, mean_idle_ms=150, mean_busy_ms=50, seed=1)


def named_slot_ms(refusal):
    return float(re.search(r"Raise --slot-ms to ([\d.]+)", str(refusal.value))[1])


def sensing_run(scenario, folder):
    with usb_plutos(scenario) as (server, (pluto,)):
        return run(scenario.replace(radio=f"pluto:{pluto.uri}", truth=server.address), folder)


@contextmanager
def link(air, stated, got=None, **board):
    """Yields the sender's scenario, which has no truth, the receiver, and the sender's Pluto."""
    with usb_plutos(air, 2, **board) as (server, (near, far)):
        stated = stated.replace(pluto={"tx_gain_db": -45})
        far_end = stated.replace(radio=f"pluto:{far.uri}", link={"acks": ANY_PORT})
        with receiving(far_end, [] if got is None else got) as receiver:
            near_end = stated.replace(radio=f"pluto:{near.uri}", link={"acks": receiver.address})
            yield near_end.replace(truth=server.address if stated.slot_ms else None), receiver, near


def test_a_slot_too_short_to_sense_in_is_refused_and_the_one_named_agrees(tmp_path):
    with pytest.raises(ValueError, match="too short for this radio") as refusal:
        sensing_run(LAB.replace(slot_ms=4), tmp_path / "a")
    assert not (tmp_path / "a").exists()
    slot_ms = named_slot_ms(refusal)
    assert 5 <= slot_ms <= 6
    summary = sensing_run(LAB.replace(slot_ms=slot_ms), tmp_path / "b")
    assert summary.theory.verdict == "agrees"


def test_with_no_slot_given_one_is_chosen_that_holds_the_listening(tmp_path):
    with usb_plutos(BAND) as (_, (pluto,)):
        stated = Scenario(radio=f"pluto:{pluto.uri}", channels=4, gain_db=55, calibration_slots=50)
        summary = run(stated.replace(send_ms=12, slots=200), tmp_path / "a")
        with pytest.raises(
            ValueError, match="cannot listen through a transmit time of 12 ms"
        ) as refusal:
            run(stated.replace(send_ms=12, slot_ms=20), tmp_path / "b")
    # At 4 MS/s, 12.3 ms of samples take 9.8 ms more to cross, and a slow hop 3 ms.
    assert 25 <= summary.scenario.slot_ms <= 29
    assert 25 <= named_slot_ms(refusal) <= 29
    assert (summary.throughput_basis, summary.lost_slots < 5) == ("listened", True)


def test_a_slot_too_short_for_a_link_is_refused_unsent_and_the_one_named_agrees(tmp_path):
    with link(short := LAB.replace(slot_ms=12), short) as (scenario, _, pluto):
        with pytest.raises(ValueError, match="would come too late") as refusal:
            run(scenario, tmp_path / "a", transmit=True)
        # Its LO is on as it boots, at another frequency. The rehearsal was fully attenuated.
        assert {lo_hz for _, _, lo_hz in pluto.transmissions} == {2450e6}
        assert (pluto.commands["WRITEBUF"] > 100, pluto.silent) == (True, True)
    slot_ms = named_slot_ms(refusal)
    assert 15 <= slot_ms <= 18
    with link(enough := LAB.replace(slot_ms=slot_ms), enough) as (scenario, _, _):
        summary = run(scenario, tmp_path / "b", transmit=True)
    assert_agrees_from_any_start(summary)
    assert summary.late_acks <= 1  # The search may hear its packet at any moment of a slot.


def test_with_no_slot_given_both_ends_of_a_link_arrive_at_the_same(tmp_path):
    air = Scenario(channels=4, mean_idle_ms=300, mean_busy_ms=100, seed=1)
    stated = air.replace(gain_db=55, slots=300, calibration_slots=100)
    with link(air, stated) as (scenario, receiver, _):
        summary = run(scenario, tmp_path, transmit=True)
    # At 4 MS/s the receiver needs 0.8 ms more for each ms that it listens.
    assert 19 <= summary.scenario.slot_ms <= 24
    assert f"The slot length was set to {summary.scenario.slot_ms:g} ms" in " ".join(summary.notes)
    assert (summary.late_acks <= 1, summary.lost_slots < 15) == (True, True)
    assert receiver.received.packets > 50


def test_lab_carries_a_file_whole_at_80_kbit_a_second(tmp_path):
    (file := tmp_path / "data").write_bytes(random.Random(1).randbytes(300_000))
    with link(LAB, LAB.replace(slots=None), got := []) as (scenario, receiver, _):
        summary = run(scenario, tmp_path / "r", transmit=True, data=file)
    assert b"".join(got) == file.read_bytes()
    assert_agrees_from_any_start(summary)
    # At the predicted throughput, since a run's own varies with the slot in which it starts.
    assert summary.goodput_bps * summary.theory.predicted / summary.throughput > 80_000
    assert abs(receiver.received.frequency_offset_hz - 50 * 915) < 1500


def test_a_link_on_usb_recovers_from_lost_acknowledgements(tmp_path):
    (file := tmp_path / "data").write_bytes(random.Random(1).randbytes(30_000))
    with (
        link(LAB, LAB.replace(slots=None), got := []) as (scenario, receiver, _),
        relay(receiver.address, loses=lambda number: number % 40 == 0) as acks,
    ):
        run(scenario.replace(link={"acks": acks}), tmp_path / "r", transmit=True, data=file)
    assert b"".join(got) == file.read_bytes()
    assert receiver.received.repeats >= 2


@pytest.mark.parametrize(("leak_db", "rise"), [(3, "4.8"), (-10, "0.4"), (None, None)])
def test_a_sender_keeps_its_own_lo_out_of_its_decisions(tmp_path, leak_db, rise):
    stated = LAB.replace(slots=300, pfa=0.01, calibration_slots=400)
    with link(LAB, stated, lo_leak_db=leak_db) as (scenario, _, pluto):
        summary = run(scenario, tmp_path, transmit=True)
    heard = re.search(
        r"TX LO leaks .*? raises the noise floor by ([\d.]+) dB", " ".join(summary.notes)
    )
    assert (heard and float(heard[1])) == (rise and pytest.approx(float(rise), abs=0.3))
    assert summary.detector.pfa < 0.06
    assert_agrees_from_any_start(summary)
    assert pluto.silent


def doctor(pluto, *flags):
    done = sdr_app("doctor", *flags, "--radio", f"pluto:{pluto.uri}", "--json")
    return done.returncode, json.loads(done.stdout)["radio"]


def test_doctor_finds_the_gain_and_saves_a_twin_of_the_radio(tmp_path):
    own = {
        "usb_round_trip_us": 300,
        "usb_retune_us": 900,
        "usb_slow_retune_us": 1500,
        "usb_megabytes_per_s": 12,
        "usb_floor_dbfs": FLOOR_DBFS - 3,
    }
    with usb_plutos(LAB, **own) as (server, (pluto,)):
        status, unsaved = doctor(pluto, "lab")
        assert (status, "--save-scenario" in unsaved["problems"][0]) == (1, True)
        status, found = doctor(pluto, "lab", "--save-scenario", path := tmp_path / "radio.yaml")
        assert (status, found["problems"], found["stock_stale_blocks"]) == (0, [], 3)
        summary = run(load_scenario(path, truth=server.address, slots=300), tmp_path / "r")
        again = sdr_app("doctor", path, "--save-scenario", path)
    assert (again.returncode, "exists already" in again.stderr) == (2, True)
    saved = load_scenario(path)
    assert (saved.gain_db, saved.slot_ms, saved.overhead_ms) == (62, 20, None)
    assert (summary.calibration.channels[0].noise_dbfs > -55, failed_checks(summary)) == (True, [])
    twin = saved.virtual_pluto.model_dump()
    assert twin.pop("usb_floor_dbfs") == pytest.approx(own.pop("usb_floor_dbfs"), abs=0.5)
    assert {key: twin[key] for key in own} == pytest.approx(own, rel=0.15)
    jobs = ("shortest_slot_ms", "shortest_listening_slot_ms", "shortest_sending_slot_ms")
    assert [found[job] for job in jobs] == sorted(found[job] for job in jobs)


def test_the_slot_that_doctor_gives_for_sending_is_not_refused(tmp_path):
    with usb_plutos(LAB) as (_, (pluto,)):
        slot_ms = doctor(pluto, "lab", "--gain-db", 61)[1]["shortest_sending_slot_ms"]
    assert slot_ms <= 20
    with link(stated := LAB.replace(slot_ms=slot_ms, slots=100), stated) as (scenario, _, _):
        assert run(scenario, tmp_path, transmit=True).late_acks <= 1


def test_advice_about_a_deaf_pluto_is_not_an_rtl_sdrs(tmp_path):
    with usb_plutos(LAB.replace(p01=1, p11=1)) as (_, (pluto,)):
        summary = run(LAB.replace(radio=f"pluto:{pluto.uri}", slots=50), tmp_path)
    assert "RX port" in summary.theory.reasons[0]
    assert "RTL" not in summary.theory.reasons[0]


@pytest.fixture(scope="module")
def surveyed(tmp_path_factory):
    """A Pluto, its air's server, and the folder of a survey that planned its slot."""
    with usb_plutos(BAND) as (server, (pluto,)):
        stated = Scenario(channels=4, gain_db=55, overhead_ms=4, slots=1200, seed=1)
        folder = tmp_path_factory.mktemp("band") / "band"
        yield server, run_survey(f"pluto:{pluto.uri}", stated, folder)


def test_a_survey_plans_for_the_transfer_and_its_run_starts_from_its_calibration(
    surveyed, tmp_path
):
    server, survey = surveyed
    plan = survey.plan
    assert plan.slot_ms - plan.send_ms > 3 + 0.8 * plan.send_ms
    assert "to transfer each millisecond of samples" in " ".join(survey.notes)
    start_s = server.medium.time.now_s()
    summary = run(load_scenario(survey.folder, slots=300), tmp_path)
    assert "reused the survey's calibration" in " ".join(summary.notes)
    assert server.medium.time.now_s() - start_s < (300 + 50) * plan.slot_ms / 1000 + 2
    assert (summary.lost_slots < 5, summary.measurement) == (True, "sound")
    assert summary.throughput == pytest.approx(plan.throughput, abs=0.12)
    assert load_scenario(survey.folder).slots * plan.slot_ms <= 60_100


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"gain_db": 58}, "this run's gain differs"),
        ({"pfa": 0.05}, "set the threshold differs"),
        ({"saved_calibration": "gone.json"}, "missing or damaged"),
        (-1.0, "the noise floor has moved"),
        (1.0, "the noise floor has moved"),
        (-6.0, "the noise floor has moved"),
    ],
)
def test_a_run_calibrates_anew_if_anything_has_changed(surveyed, tmp_path, change, why):
    folder = surveyed[1].folder
    if isinstance(change, float):
        saved = json.loads((folder / "calibration.json").read_text())
        for fit in saved["calibration"]["channels"][: 1 if change < -3 else None]:
            fit |= {key: fit[key] + change for key in fit if key.endswith("_dbfs") and fit[key]}
        (tmp_path / "moved.json").write_text(json.dumps(saved))
        change = {"saved_calibration": str(tmp_path / "moved.json")}
    scenario = load_scenario(folder, slots=1, **change).model_copy(update={"calibration_slots": 50})
    assert why in " ".join(run(scenario, tmp_path / "r").notes)


def test_the_guide_over_the_air_agrees_within_five_minutes_of_the_radios_time(tmp_path):
    air = load_scenario("802.15.4", mean_idle_ms=200, mean_busy_ms=20, seed=2)
    with usb_plutos(air) as (server, (pluto,)):
        radio = ("--radio", f"pluto:{pluto.uri}")
        for words in (
            ("doctor", "802.15.4", *radio, "--save-scenario", "radio.yaml"),
            ("survey", "radio.yaml", "--out", "band", "--seed", 1),
            ("run", "band", "--check", "--out", "r"),
        ):
            done = sdr_app(*words, cwd=tmp_path)
            assert done.returncode == 0, done.stdout + done.stderr
        assert server.medium.time.now_s() < 270  # The noise reference has the rest.
    assert "Round robin" in done.stdout  # The channels are alike, though each was heard briefly.
