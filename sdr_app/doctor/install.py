"""The parts that only some users need, and how to get each."""

import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass

from sensing.radios.pluto import driver

_SYSTEM_PYTHON = "/usr/bin/python3"
_GNU_RADIO_ENVIRONMENT = (
    f"{_SYSTEM_PYTHON} -m venv --system-site-packages .venv-gr && "
    ".venv-gr/bin/pip install . 'numpy<2'  (in the sdr-app checkout)"
)


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    detail: str
    """The version, or the problem and its remedy."""


def check_install() -> list[Check]:
    return [
        _check("libiio", driver.libiio_version),
        _check("pylibiio", driver.binding_version),
        _check("pyadi-iio", driver.pyadi_version),
        _check("GNU Radio", _gnu_radio_version),
    ]


def _check(name: str, version: Callable[[], str]) -> Check:
    try:
        return Check(name, True, version())
    except OSError as error:
        return Check(name, False, str(error))


def _gnu_radio_version() -> str:
    version, complaint = _import_gnu_radio(sys.executable)
    if version:
        return version
    if "numpy" in complaint.lower():
        raise OSError(
            "GNU Radio was built for numpy 1, and this environment has numpy 2. "
            f"To fix: {sys.executable} -m pip install 'numpy<2'"
        )
    if version := _import_gnu_radio(_SYSTEM_PYTHON)[0]:
        raise OSError(
            f"Only {_SYSTEM_PYTHON} sees GNU Radio {version}. To fix: {_GNU_RADIO_ENVIRONMENT}"
        )
    raise OSError(
        "GNU Radio is not installed. To fix: sudo apt-get install gnuradio python3-venv && "
        f"{_GNU_RADIO_ENVIRONMENT}"
    )


def _import_gnu_radio(python: str) -> tuple[str, str]:
    """Its version and any complaint. In a process of its own, as a bad install can crash."""
    code = "from gnuradio import gr; print(gr.version())"
    try:
        done = subprocess.run([python, "-c", code], capture_output=True, text=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired) as error:
        return "", str(error)
    return done.stdout.strip() if done.returncode == 0 else "", done.stderr
