"""Libraries and servers that are not quite the ones that they resemble."""

import shutil
import socket
import struct
import subprocess
import threading
from contextlib import closing

import pytest

from sensing import RadioError
from sensing.radios.free_running.makers import BY_SOAPY_DRIVER
from sensing.radios.pluto.driver import libiio_version
from sensing.radios.rtl_tcp import RtlTcp
from sensing.radios.soapy.receiver import _narrowest_hz
from tests.support import missing

SDRPLAY_FILTERS_HZ = [(mhz * 1e6,) * 2 for mhz in (0.2, 0.3, 0.6, 1.536, 5, 6, 7, 8)]


@pytest.mark.parametrize("tuner", [0, 7])
def test_an_rtl_tcp_server_for_another_radio_is_opened(tuner):
    with socket.create_server(("127.0.0.1", 0)) as server:

        def greet():
            with server.accept()[0] as connection:
                connection.sendall(struct.pack(">4sII", b"RTL0", tuner, 0))

        threading.Thread(target=greet).start()
        with closing(RtlTcp(*server.getsockname(), 30, 0.1, 5)) as radio:
            assert radio.description.endswith("whose tuner is not known")
            assert (radio.gain.db, radio.limits.frequencies_hz) == (29.7, [])


@pytest.mark.parametrize("over_the_lowest_hz", [0, 0.5e6, 2e6, 4e6])
def test_an_sdrplays_filter_passes_the_channels_and_nothing_that_aliases(over_the_lowest_hz):
    advice = BY_SOAPY_DRIVER["SDRplay"]
    rate_hz = advice.lowest_rate_hz + over_the_lowest_hz
    band_hz = advice.usable_share * rate_hz
    assert advice.narrows_filter
    assert band_hz <= _narrowest_hz(SDRPLAY_FILTERS_HZ, band_hz, rate_hz) < rate_hz


def test_libiio_1_is_refused_also_when_it_imitates_version_0(tmp_path, monkeypatch):
    if not shutil.which("g++"):
        missing("needs g++")
    (tmp_path / "iio.cpp").write_text(
        'extern "C" void iio_library_get_version(unsigned *major, unsigned *minor, char *)'
        "{ *major = 1; *minor = 0; }"
    )
    subprocess.run(["g++", "-shared", "-fPIC", "iio.cpp", "-olibiio.so"], cwd=tmp_path, check=True)
    monkeypatch.setenv("SDR_APP_LIBIIO_LIBRARY", str(tmp_path / "libiio.so"))
    with pytest.raises(RadioError, match=r"is not libiio 0\.x"):
        libiio_version()
