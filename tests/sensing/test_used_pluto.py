"""A Pluto that other programs are using, have used, or will use next. They are stock pyadi-iio."""

import errno
import re
import shlex
import subprocess
from contextlib import contextmanager, nullcontext
from dataclasses import replace

import numpy as np
import pytest

from emulator import Medium
from sensing import RadioError, TransmitSettings, mean_power, pluto_transmitter, silence
from tests.sensing.test_pluto import AIR, CHANNELS_HZ, is_pure_noise, radio_on, virtual
from tests.support import need_pyadi, wait_until

ADC = "cf-ad9361-lpc"
LIVE_AIR = replace(AIR, clock="real-time")
BUSY_HZ, IDLE_HZ = CHANNELS_HZ[:2]
TONE = np.full(4096, 2**14 + 0j)


@pytest.fixture
def pluto():
    with virtual(LIVE_AIR) as pluto:
        yield pluto


@contextmanager
def other_program(pluto):
    sdr = need_pyadi().Pluto(pluto.uri)
    try:
        yield sdr
    finally:
        sdr.rx_destroy_buffer()
        sdr.tx_destroy_buffer()


def receive(sdr):
    sdr.rx()


def stream(sdr):
    sdr.tx(TONE)


def repeat(sdr):
    sdr.tx_cyclic_buffer = True
    sdr.tx(TONE)


def state_of(pluto):
    """All that the next program could notice. An LO is put back to the few hertz that it reads."""
    settings = replace(pluto.settings, previous_lo_hz=0, settled_at_s=0)
    with other_program(pluto) as sdr:
        fir = sdr._get_iio_attr("out", "voltage_filter_fir_en", False)
        filters = sdr.rx_rf_bandwidth, fir
    gain_db = settings.gain_db if settings.gain_mode == "manual" else None
    settings = replace(settings, lo_hz=round(settings.lo_hz, -2), gain_db=gain_db)
    return settings, filters, pluto.kernel_blocks


@pytest.mark.parametrize(
    ("use", "words"), [(receive, "receiving"), (stream, "pluto.loopback"), (repeat, "transmitting")]
)
def test_a_radio_in_use_is_refused_and_not_touched_even_for_a_moment(pluto, use, words):
    with other_program(pluto) as sdr:
        use(sdr)
        before = pluto.settings, pluto.kernel_blocks, pluto.transmissions
        with pytest.raises(RadioError, match=f"Another program.*{words}"):
            radio_on(pluto)
        assert (pluto.settings, pluto.kernel_blocks, pluto.transmissions) == before
        if use is not repeat:
            use(sdr)


def test_a_free_transmitter_is_attenuated_while_it_is_tested(pluto, monkeypatch):
    need_pyadi()
    import iio

    gains_db, make = [], iio.Buffer.__init__

    def note_gain(buffer, device, *arguments):
        gains_db.extend([pluto.settings.tx_gain_db] * (device.name != ADC))
        make(buffer, device, *arguments)

    monkeypatch.setattr(iio.Buffer, "__init__", note_gain)
    with radio_on(pluto):
        assert set(gains_db) == {-89.75}


def test_the_primary_does_not_change_the_rate_under_a_reader(pluto):
    settings = TransmitSettings(-10, (915e6,), 64)
    with other_program(pluto) as sdr:
        sdr.sample_rate = 3e6
        sdr.rx()
        with (
            pytest.raises(RadioError, match="receiving"),
            pluto_transmitter(pluto.uri, 4e6, settings),
        ):
            pass
        with pluto_transmitter(pluto.uri, 3e6, settings):
            assert pluto.settings.sample_rate_hz == 3e6


def test_a_program_that_joins_in_later_is_an_error_on_closing(pluto):
    with other_program(pluto) as sdr, pytest.raises(RadioError, match="Do not trust"):  # noqa: SIM117
        with radio_on(pluto):
            sdr.rx()


def test_a_second_client_is_answered_as_iiod_answers_it(pluto):
    """This also runs through the real iiod, which is what makes it the truth."""
    import iio

    with other_program(pluto) as first, other_program(pluto) as second:
        first.rx()
        second._rxadc.set_kernel_buffers_count(1)
        assert pluto.kernel_blocks[ADC] == 4
        assert len(second.rx()) == len(first.rx()) == 1024
        second.rx_destroy_buffer()
        with pytest.raises(OSError) as refused:  # noqa: PT011
            iio.Buffer(second._rxadc, 4, True)
        assert refused.value.errno == errno.EBUSY
        repeat(first)
        with pytest.raises(OSError) as refused:  # noqa: PT011
            stream(second)
        assert refused.value.errno == errno.EBUSY


def leave(sdr, name, value):
    if name == "powerdown":
        sdr._set_iio_attr("altvoltage0", name, True, value)
    elif name == "rx_dec8_filter_en":
        setattr(sdr, name, value)
    else:
        (sdr._ctrl.attrs | sdr._ctrl.debug_attrs)[name].value = value


def hears_the_air(capture):
    """The busy channel is 25 dB over the idle one."""
    busy, idle = mean_power(capture(BUSY_HZ)), mean_power(capture(IDLE_HZ))
    return 200 * idle < busy < 500 * idle


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("powerdown", 1, "RX LO powered down"),
        ("ensm_mode", "sleep", "ensm_mode at sleep"),
        ("ensm_mode", "alert", "ensm_mode at alert"),
        ("loopback", "1", "loopback on"),
        ("bist_tone", "2 0 0 0", "bist_tone on"),
        ("bist_prbs", "2", "bist_prbs on"),
    ],
)
def test_a_receiver_that_was_left_deaf_is_woken(pluto, monkeypatch, name, value, words):
    with other_program(pluto) as sdr:
        leave(sdr, name, value)
    with monkeypatch.context() as patch:
        patch.setattr("sensing.radios.pluto.link.wake", lambda sdr: [])
        fails = pytest.raises(RadioError) if name == "ensm_mode" else nullcontext()
        with fails, radio_on(pluto) as radio:
            assert not hears_the_air(radio.capture)
    with radio_on(pluto) as radio:
        assert hears_the_air(radio.capture)
        assert words in radio.notes[0]


def test_waking_never_lets_out_a_tone_that_was_left_on(pluto):
    with other_program(pluto) as sdr:
        sdr.dds_scales = [0.5] * 4
        leave(sdr, "ensm_mode", "sleep")
    with radio_on(pluto):
        assert len(pluto.transmissions) == 1  # From boot until it fell asleep.


def test_decimation_that_was_left_on_is_turned_off_for_the_run(pluto):
    with other_program(pluto) as sdr:
        leave(sdr, "rx_dec8_filter_en", True)
    assert pluto.settings.decimation == 8
    with radio_on(pluto) as radio:
        assert pluto.settings.rx_rate_hz == 4e6
        assert is_pure_noise(radio.capture(IDLE_HZ))
    assert pluto.settings.decimation == 8


@pytest.mark.parametrize("is_used", [False, True])
def test_after_sensing_the_radio_is_as_it_was_found(pluto, caplog, is_used):
    if is_used:
        with other_program(pluto) as sdr:
            sdr.sample_rate, sdr.rx_lo, sdr.rx_rf_bandwidth = 1e6, 325_000_000, 700_000
            sdr.gain_control_mode_chan0 = "manual"
            sdr.rx_hardwaregain_chan0, sdr.tx_hardwaregain_chan0 = 73, -33.25
    before = state_of(pluto)
    with radio_on(pluto, fastlock=True) as radio:
        radio.capture(IDLE_HZ)
        assert (radio.notes, pluto.silent) == ((), True)
    assert (state_of(pluto), caplog.text) == (before, "")


def is_heard_from_a_stock_script(pluto, medium):
    with other_program(pluto) as sdr:
        sdr.sample_rate, sdr.tx_lo = 1e6, 915_000_000
        repeat(sdr)
        wait_until(lambda: pluto.commands["WRITEBUF"])
        medium.add_to(heard := np.zeros(1024, "c8"), medium.time.now_s(), 915e6, 1e6)
    wait_until(lambda: not pluto.open_buffers)
    return np.abs(heard).mean() > 0.1


def test_a_stock_script_transmits_after_sensing_and_after_the_commands_that_we_print(caplog):
    with virtual(medium := Medium(LIVE_AIR)) as pluto:
        with radio_on(pluto):
            pass
        assert is_heard_from_a_stock_script(pluto, medium)
        with radio_on(pluto, transmit=TransmitSettings(-10, CHANNELS_HZ, 64)) as radio:
            assert radio.transmit(IDLE_HZ, lambda: np.ones(64, "c8"), lambda: True)
        assert not is_heard_from_a_stock_script(pluto, medium)
        for command in re.findall("`(.*?)`", caplog.text):
            subprocess.run(shlex.split(command), check=True)
        assert is_heard_from_a_stock_script(pluto, medium)


def test_silencing_works_on_a_sleeping_radio_and_restores_the_queue(pluto):
    with other_program(pluto) as sdr:
        sdr._rxadc.set_kernel_buffers_count(1)
        leave(sdr, "ensm_mode", "sleep")
    assert pluto.kernel_blocks[ADC] == 1
    silence(pluto.uri)
    assert (pluto.silent, pluto.kernel_blocks[ADC]) == (True, 4)
