"""One, two and three virtual Plutos on one air, each driven through real libiio."""

import json
import resource
import signal
import time
from contextlib import ExitStack, closing, contextmanager

import numpy as np
import pytest

from emulator import Medium, PlutoHardware, VirtualPluto
from sdr_app import Scenario, load_scenario, run
from sdr_app.mac.link.acks import AckSocket
from sdr_app.radios.emulated.air import air_for
from sensing import PlutoRadio, PlutoSettings, TransmitSettings, pluto_transmitter
from sensing.radios.pluto.transmitter import Transmitter
from tests.links import assert_agrees_from_any_start
from tests.support import (
    air_config,
    free_address,
    need_pyadi,
    read_log,
    sdr_app,
    started,
    wait_for_slots,
    wait_until,
)

pytestmark = pytest.mark.slow

LAB = load_scenario(
    "lab", slot_ms=10, samples=256, slots=800, seed=1, link={"payload_bytes": 32}
).replace(pluto={"tx_gain_db": -10})


@contextmanager
def bench(tmp_path, *boards, scenario=LAB):
    """Empty lock-step air, the first Pluto playing the primary users, and time held at 0.

    It is held so that every program starts at the same moment of the air, however slow the machine.
    """
    need_pyadi()
    (path := tmp_path / "lab.yaml").write_text(scenario.to_yaml())
    medium = Medium(air_for(scenario.replace(p01=1, p11=1, emulator={"delay_us": 40})))
    medium.time.join("the test")
    with ExitStack() as stack:
        plutos = [stack.enter_context(VirtualPluto(medium, hardware=each)) for each in boards]
        flags = ("--transmit", f"pluto:{plutos[0].uri}", "--zmq", "tcp://127.0.0.1:0", "--json")
        primary = stack.enter_context(started("emulate", path, *flags))
        truth = json.loads(primary.stdout.readline())["zmq"]
        wait_until(lambda: plutos[0].commands["WRITEBUF"] >= 4)
        yield medium, plutos, ("run", path, "--truth", truth, "--out", tmp_path / "r", "--json")
        primary.send_signal(signal.SIGTERM)
        assert "with 0 underrun" in primary.communicate(timeout=60)[1]
        assert plutos[0].silent


def summary_of(job, medium, receivers):
    wait_until(lambda: job.poll() or all(pluto.commands["READBUF"] for pluto in receivers))
    medium.time.leave("the test")
    output, errors = job.communicate(timeout=400)
    assert job.returncode == 0, errors
    return json.loads(output)


@pytest.mark.parametrize(("p01", "p11"), [(0.2, 0.8), (0.8, 0.2)])
def test_three_plutos_with_their_own_crystals_deliver_what_theory_predicts(tmp_path, p01, p11):
    boards, acks = [PlutoHardware(crystal_ppm=ppm) for ppm in (50, -20, 25)], free_address()
    with bench(tmp_path, *boards, scenario=LAB.replace(p01=p01, p11=p11)) as (medium, plutos, run):
        _, sender, receiver = plutos
        far = ("receive", run[1], "--radio", f"pluto:{receiver.uri}", "--acks", acks, "--json")
        near = (*run, "--radio", f"pluto:{sender.uri}", "--transmit", "--acks", acks)
        with started(*far) as listener, started(*near) as job:
            summary = summary_of(job, medium, [sender, receiver])
            listener.send_signal(signal.SIGTERM)
            received = json.loads(listener.communicate(timeout=60)[0])
    assert (summary["theory"]["verdict"], summary["throughput_basis"]) == ("agrees", "delivered")
    assert (summary["lost_slots"], summary["collisions"], summary["detector"]["pmd"]) == (0, 0, 0)
    assert summary["packet_loss"] < 0.03
    assert received["packets"] >= 800 * summary["throughput"]
    assert received["frequency_offset_hz"] == pytest.approx(-45 * 915, abs=1000)

    # Its state at boot is cut in two by our test for other users. After that, the transmitter was
    # live once in each idle slot, and in no other.
    idle = [row for row in read_log(tmp_path / "r") if row["sensed_idle"] == "1"]
    live = sender.transmissions[2:]
    assert [lo_hz for _, _, lo_hz in live] == [float(row["frequency_hz"]) for row in idle]
    zero_s = live[0][0] - 0.01 * int(idle[0]["slot"]) - 0.0015
    for (start_s, end_s, _), row in zip(live, idle, strict=True):
        assert 0 < start_s - zero_s - 0.01 * int(row["slot"]) < 0.006 - (end_s - start_s)
    assert sender.silent
    assert {lo_hz for _, _, lo_hz in receiver.transmissions} == {2450e6}  # As it boots.
    assert receiver.commands["WRITEBUF"] == 0


def test_one_pluto_cabled_to_itself_agrees_with_theory(tmp_path):
    with bench(tmp_path, PlutoHardware(crystal_ppm=-50, loopback=True)) as (medium, plutos, run):
        flags = ("--radio", f"pluto:{plutos[0].uri}")
        in_the_way = sdr_app(*run, *flags)
        assert "Another program" in in_the_way.stderr
        assert in_the_way.returncode == 1
        with started(*run, *flags, "--loopback") as job:
            summary = summary_of(job, medium, plutos)
    assert (summary["theory"]["verdict"], summary["throughput_basis"]) == ("agrees", "truth")
    assert summary["detector"]["pmd"] == 0
    assert summary["detector"]["pfa"] < 0.04


def test_one_pluto_on_usb_follows_the_guide(tmp_path):
    need_pyadi()
    with started("emulate", "lab-bench", "--iiod", "127.0.0.1:0", "--json") as cable:
        radio = f"pluto:{json.loads(cable.stdout.readline())['iiod']}"
        saved = tmp_path / "bench.yaml"
        assert sdr_app("doctor", "lab", "--radio", radio, "--save-scenario", saved).returncode == 0
        flags = ("--transmit", radio, "--tx-gain-db", -45, "--zmq", "tcp://127.0.0.1:0", "--json")
        with started("emulate", saved, *flags) as primary:
            truth = json.loads(primary.stdout.readline())["zmq"]
            looped = load_scenario(saved, truth=truth, slots=300, pluto={"loopback": True})
            assert_agrees_from_any_start(run(looped, tmp_path / "r"))


@pytest.fixture
def pluto():
    """In real time, with a tone generator left on by some earlier program."""
    adi = need_pyadi()
    with VirtualPluto(air_for(LAB.replace(emulator={"clock": "real-time"}))) as pluto:
        adi.Pluto(pluto.uri).dds_scales = [0.25] * 4
        yield pluto


@contextmanager
def sending(pluto, tmp_path, patience_s=30):
    scenario = LAB.replace(slots=10**9, slot_ms=30, calibration_slots=50)
    scenario = scenario.replace(pluto={"tx_gain_db": -10, "patience_s": patience_s})
    (tmp_path / "s.yaml").write_text(scenario.to_yaml())
    with closing(AckSocket.listening("tcp://127.0.0.1:0")) as deaf:
        flags = ("--radio", f"pluto:{pluto.uri}", "--transmit", "--acks", deaf.address)
        with started("run", tmp_path / "s.yaml", *flags, "--out", tmp_path / "r") as job:
            wait_for_slots(tmp_path / "r", 5)
            wait_until(lambda: len(pluto.transmissions) > 4)
            yield job


@contextmanager
def playing(pluto):
    flags = ("--transmit", f"pluto:{pluto.uri}", "--tx-gain-db", -20, "--zmq", "tcp://127.0.0.1:0")
    with started("emulate", "lab", *flags) as job:
        wait_until(lambda: pluto.commands["WRITEBUF"] > 5)
        assert pluto.settings.tx_gain_db == -20
        yield job


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT])
@pytest.mark.parametrize("role", ["sender", "primary"])
def test_a_signal_leaves_the_transmitter_silent(pluto, tmp_path, role, number):
    with sending(pluto, tmp_path) if role == "sender" else playing(pluto) as job:
        assert not pluto.silent
        job.send_signal(number)
        assert "is left off" in job.communicate(timeout=60)[1]
        assert job.returncode == 130
    assert pluto.silent


def test_a_full_disk_leaves_the_sender_silent(pluto, tmp_path):
    with sending(pluto, tmp_path) as job:
        resource.prlimit(job.pid, resource.RLIMIT_FSIZE, (100, 100))
        assert job.wait(timeout=60) == 1
    assert pluto.silent


@pytest.mark.parametrize("role", ["sender", "primary"])
def test_after_a_dropped_link_it_is_silenced_over_a_new_one(pluto, tmp_path, role):
    with sending(pluto, tmp_path, patience_s=0) if role == "sender" else playing(pluto) as job:
        pluto.drop_links()
        assert job.wait(timeout=60) == 1
    assert pluto.silent


def test_a_radio_out_of_reach_is_called_possibly_live_and_doctor_silences_it(pluto):
    with playing(pluto) as job:
        pluto.drop_links(absent_s=600)
        errors = job.communicate(timeout=60)[1]
    assert "may still be transmitting" in errors
    assert job.returncode == 1
    assert not pluto.silent
    pluto.drop_links()
    assert sdr_app("doctor", "--silence", "--radio", f"pluto:{pluto.uri}").returncode == 0
    assert pluto.silent


def test_an_underrun_is_reported_and_doctor_cleans_up_after_kill_9(pluto):
    with playing(pluto) as job:
        job.send_signal(signal.SIGSTOP)
        time.sleep(0.5)
        job.send_signal(signal.SIGCONT)
        assert "Underrun 1," in job.stderr.readline()
        job.kill()
    wait_until(lambda: not pluto.open_buffers)
    assert not pluto.silent
    assert sdr_app("doctor", "--silence", "--radio", f"pluto:{pluto.uri}").returncode == 0
    assert pluto.silent


def test_nothing_is_sent_without_both_the_flag_and_a_gain(pluto, tmp_path):
    radio = f"pluto:{pluto.uri}"
    with pytest.raises(ValueError, match="only if you set its transmit gain"):
        run(load_scenario("lab", radio=radio), tmp_path / "a", transmit=True)
    assert sdr_app("emulate", "lab", "--transmit", radio).returncode == 2
    with pytest.raises(ValueError, match="Unknown key 'transmit'"):
        Scenario(transmit=True)
    run(LAB.replace(radio=radio, slots=20, calibration_slots=50), tmp_path / "b")
    # Its LO is on as it boots, until we attenuate it. Only the last span is after the run.
    assert pluto.transmissions[-1][0] - pluto.transmissions[-2][1] > 20 * 0.01
    assert pluto.commands["WRITEBUF"] == 0
    assert list(map(float, need_pyadi().Pluto(pluto.uri).dds_scales)) == [0] * 4


def test_the_transmitter_sends_nothing_outside_the_plan_or_too_late():
    def burst():
        return np.ones(64, "c8")

    need_pyadi()
    with VirtualPluto(air_config()) as pluto:
        plan = (915e6,)
        settings = PlutoSettings(pluto.uri, plan, transmit=TransmitSettings(-10, plan, 64))
        with closing(PlutoRadio(settings)) as radio:
            before = pluto.transmissions
            with pytest.raises(
                ValueError, match="not one of the transmitter's allowed frequencies"
            ):
                radio.transmit(916e6, burst, in_time=lambda: True)
            assert not radio.transmit(915e6, burst, in_time=lambda: False)
            assert pluto.transmissions == before
            assert not radio.transmit(915e6, burst, in_time=iter([True, False]).__next__)
        assert (pluto.commands["WRITEBUF"], pluto.silent) == (0, True)


def test_ctrl_c_in_the_middle_of_silencing_waits_for_it_to_end(pluto, monkeypatch):
    def interrupted(transmitter, close=Transmitter.close):
        signal.raise_signal(signal.SIGINT)
        return close(transmitter)

    monkeypatch.setattr(Transmitter, "close", interrupted)
    settings, earlier = TransmitSettings(-10, (915e6,), 64), signal.getsignal(signal.SIGINT)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A test worker may be ignoring it.
    with pytest.raises(KeyboardInterrupt), pluto_transmitter(pluto.uri, 3e6, settings):
        assert not pluto.silent
    signal.signal(signal.SIGINT, earlier)
    assert pluto.silent


def test_closing_frees_the_connection_at_once_as_usb_needs_and_restores_calibration(pluto):
    watcher = need_pyadi().Pluto(pluto.uri)
    with pluto_transmitter(pluto.uri, 3e6, TransmitSettings(-10, (915e6,), 64)) as kept:
        context = kept._sdr.ctx
        assert watcher._ctrl.attrs["calib_mode"].value.split()[0] == "manual_tx_quad"
    assert context._context is None
    with pytest.raises(AttributeError):  # And not a crash in libiio.
        kept.underflowed()
    assert watcher._ctrl.attrs["calib_mode"].value == "auto"
