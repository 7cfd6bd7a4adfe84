"""Runs on several virtual radios at once."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest

from emulator import AirServer, RtlHardware, VirtualRtlSdr
from sdr_app import Scenario, run
from sdr_app.radios.emulated.air import air_for, hardware_for
from tests.support import in_thread, read_log, sdr_app, virtual_pluto, wait_for_slots

pytestmark = pytest.mark.slow
AIR = Scenario(channels=4, samples=256, seed=1, slots=700)


@contextmanager
def plutos(scenario, count=2):
    """Yields virtual Plutos on one air, its server, and the scenario of a run on them all."""
    server = AirServer(air_for(scenario))
    with in_thread(server), ExitStack() as stack:
        boards = [
            stack.enter_context(virtual_pluto(server.medium, hardware))
            for hardware in hardware_for(scenario, count)
        ]
        first, *others = (f"pluto:{board.uri}" for board in boards)
        on_them = scenario.replace(radio=first, sensor_radios=others or None, truth=server.address)
        yield boards, server, on_them


def test_two_plutos_capture_at_the_same_time_and_agree(tmp_path):
    """A hop takes half of the slot, so one Pluto after the other would be late."""
    slow = AIR.replace(virtual_pluto={"retune_us": 4500}, sensor_loss_db=[30, 0], slot_ms=10)
    with plutos(slow) as (boards, _, scenario):
        (tmp_path / "other.yaml").write_text(f"radio: {scenario.sensor_radios[0]}\ngain_db: 30")
        flags = ["--radio", scenario.radio, "--truth", scenario.truth, "--samples", 256]
        flags += ["--sensor", "other.yaml", "--slots", 700, "--out", "run", "--check"]
        done = sdr_app("run", *flags, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"Sensor 0 (the virtual Pluto at {boards[0].uri}) detects few or no" in done.stderr
    log = read_log(tmp_path / "run")
    assert {row["sensors_deciding"] for row in log} == {"2"}
    assert all(row["sensed_idle"] == row["sensor1_idle"] == row["true_idle"] for row in log)
    idle = next(row for row in log if row["true_idle"] == "1")
    lower_db = float(idle["sensor0_power_dbfs"]) - float(idle["sensor1_power_dbfs"])
    assert lower_db == pytest.approx(10, abs=1.5)
    assert not any(board.commands["WRITEBUF"] for board in boards)


@pytest.mark.parametrize("unplugged", [0, 1])
def test_a_run_goes_on_when_either_pluto_is_unplugged(tmp_path, unplugged):
    with plutos(AIR) as (boards, _, scenario), ThreadPoolExecutor() as pool:
        running = pool.submit(
            run, scenario.replace(slots=1200, pluto={"patience_s": 0.3}), tmp_path
        )
        wait_for_slots(tmp_path, 50)
        boards[unplugged].drop_links(absent_s=600)
        summary = running.result()
    assert (summary.theory.verdict, summary.lost_slots) == ("agrees", 0)
    assert summary.detector.pfa + summary.detector.pmd == 0
    assert summary.sensors[unplugged].missing > 100
    assert summary.sensors[1 - unplugged].missing == 0
    assert [found.values["sensor"] for found in summary.findings] == [unplugged]


def test_a_run_fails_when_every_pluto_is_gone(tmp_path):
    with plutos(AIR) as (boards, _, scenario), ThreadPoolExecutor() as pool:
        running = pool.submit(
            run, scenario.replace(slots=10**7, pluto={"patience_s": 0.2}), tmp_path
        )
        wait_for_slots(tmp_path, 50)
        for board in boards:
            board.drop_links(absent_s=600)
        with pytest.raises(OSError, match="did not come back"):
            running.result()


def test_a_pluto_and_an_rtl_sdr_sense_the_same_slots_in_real_time(tmp_path):
    air = Scenario(frequency_hz=868e6, spacing_hz=400e3, sample_rate_hz=200e3, channels=3)
    air = air.replace(samples=256, snr_db=20, slot_ms=50, seed=1, emulator={"clock": "real-time"})
    with (
        plutos(air.replace(slots=120, calibration_slots=50), 1) as (boards, server, scenario),
        VirtualRtlSdr(server.medium, hardware=RtlHardware(block_samples=16384)) as dongle,
        ThreadPoolExecutor() as pool,
    ):
        scenario = scenario.replace(sensor_radios=f"rtl_tcp:{dongle.address}")
        running = pool.submit(run, scenario, tmp_path)
        wait_for_slots(tmp_path, 40)
        boards[0].stall(0.4)
        summary = running.result()
    both = [row for row in read_log(tmp_path) if row["sensors_deciding"] == "2"]
    assert len(both) > 40
    assert sum(row["sensor0_idle"] != row["sensor1_idle"] for row in both) < 0.1 * len(both)
    assert summary.sensors[0].missing >= 3
    assert summary.sensor_records[0].lost_slots["late"] >= 3
