"""Check the optional software, and explain how to install each missing part."""

import sys
from collections.abc import Callable
from dataclasses import dataclass

from sdr_app.experiments.doctor.gnu_radio import find_gnu_radio
from sensing.radios.pluto import driver
from sensing.radios.soapy.library import soapy_version


@dataclass(frozen=True)
class Check:
    """The result of checking whether one optional software package is installed and usable."""

    name: str
    """The name of the software package, such as "libiio"."""
    ok: bool
    """Whether the software package is installed and usable."""
    detail: str
    """The package's version if it is usable. Otherwise, the problem and how to fix it."""


def check_install() -> list[Check]:
    """Check each software package that a Pluto, GNU Radio or a SoapySDR radio needs."""
    return [
        _check("libiio", driver.libiio_version),
        _check("pylibiio", driver.binding_version),
        _check("pyadi-iio", driver.pyadi_version),
        _check("GNU Radio", _gnu_radio_version),
        _check("SoapySDR", soapy_version),
    ]


def _check(name: str, version: Callable[[], str]) -> Check:
    try:
        return Check(name, True, version())
    except OSError as error:
        return Check(name, False, str(error))


def _gnu_radio_version() -> str:
    python, version = find_gnu_radio()
    return version if python == sys.executable else f"{version}, on {python}"
