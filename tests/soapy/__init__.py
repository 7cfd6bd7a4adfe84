"""Our own SoapySDR module, which puts the real library in front of a virtual RTL-SDR."""

import os
import shutil
import subprocess
from pathlib import Path

from tests.support import missing


def build_module(folder):
    """Build it, and have this process and its children load it, and none of the system's."""
    if not (shutil.which("g++") and Path("/usr/include/SoapySDR").is_dir()):
        missing("needs a compiler and SoapySDR: sudo apt-get install g++ libsoapysdr-dev")
    source, module = Path(__file__).with_name("test_module.cpp"), folder / "libsdrapptest.so"
    flags = ["-std=c++17", "-O1", "-shared", "-fPIC"]
    subprocess.run(["g++", *flags, source, "-o", module, "-lSoapySDR"], check=True)
    os.environ.update(SOAPY_SDR_PLUGIN_PATH=str(folder), SOAPY_SDR_ROOT=str(folder))


def arguments_for(dongle, more=""):
    return f"driver=sdrapptest,port={dongle.address.rpartition(':')[2]},strict=1,{more}"
