"""Find a Python that can run GNU Radio with sdr-app's blocks, or explain how to set one up."""

import subprocess
import sys
from pathlib import Path

BLOCKS_PATH = Path(__file__).parents[2] / "blocks" / "grc"

_SYSTEM_PYTHON = "/usr/bin/python3"
_CHECKOUT_PYTHON = Path(__file__).parents[3] / ".venv-gr" / "bin" / "python"
_SET_UP = "run `make gnuradio` in the sdr-app checkout, and use the .venv-gr that it makes"


def find_gnu_radio() -> tuple[str, str]:
    """Look for GNU Radio in this Python, then in the environment that `make gnuradio` creates.

    Returns the path of the Python that has GNU Radio, and GNU Radio's version.
    """
    version, complaint = _try_import(sys.executable)
    if version:
        return sys.executable, version
    if version := _try_import(str(_CHECKOUT_PYTHON))[0]:
        return str(_CHECKOUT_PYTHON), version
    raise OSError(cure(complaint))


def cure(complaint: str) -> str:
    """Return advice on how to get GNU Radio working.

    `complaint` is the error text from the failed attempt to import GNU Radio into this Python.
    """
    if "numpy" in complaint.lower():
        return (
            "GNU Radio was built for numpy 1, and this environment has numpy 2. "
            f"To fix: {sys.executable} -m pip install 'numpy<2'"
        )
    if version := _try_import(_SYSTEM_PYTHON)[0]:
        return (
            f"GNU Radio {version} is installed, but only {_SYSTEM_PYTHON} can import it. To fix: "
            f"{_SET_UP}."
        )
    return (
        "GNU Radio is not installed. "
        f"To fix: sudo apt-get install gnuradio gir1.2-gtk-3.0 python3-venv; then {_SET_UP}."
    )


def _try_import(python: str) -> tuple[str, str]:
    """Import GNU Radio in a separate process, because a broken installation can crash.

    Returns GNU Radio's version, which is empty on failure, and the text printed on stderr.
    """
    code = "from gnuradio import gr; print(gr.version())"
    try:
        done = subprocess.run([python, "-c", code], capture_output=True, text=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired) as error:
        return "", str(error)
    return done.stdout.strip() if done.returncode == 0 else "", done.stderr
