"""GNU Radio needs a Python of its own, so the tests in blocks/ are run from here, on that."""

import os
import subprocess
import sys

import pytest

from sdr_app.experiments.doctor.gnu_radio import BLOCKS_PATH, find_gnu_radio
from tests.support import ROOT, missing, run_tests, sdr_app

pytestmark = pytest.mark.slow

BLOCK_TESTS = ROOT / "tests/sdr_app/blocks"


@pytest.fixture(scope="module")
def python():
    try:
        return find_gnu_radio()[0]
    except OSError as error:
        return missing(str(error))


@pytest.mark.parametrize("name", [path.name for path in sorted(BLOCK_TESTS.glob("test_*.py"))])
def test_on_gnu_radios_python(python, name, tmp_path):
    run_tests([python], [BLOCK_TESTS / name], tmp_path)


def test_a_skip_on_that_python_is_seen_here(python, tmp_path):
    (inner := tmp_path / "test_inner.py").write_text(
        "import pytest\ndef test_a(): assert True\ndef test_b(): pytest.skip('needs a widget')"
    )
    with pytest.raises(pytest.skip.Exception, match="test_b: needs a widget"):
        run_tests([python], [inner], tmp_path)


def test_companion_starts_on_that_python_with_our_blocks_first(python, tmp_path):
    (probe := tmp_path / "gnuradio-companion").write_text(
        "#!/bin/false\nimport os, sys, sdr_app.blocks\n"
        "print(os.environ['GRC_BLOCKS_PATH'], *sys.argv[1:])"
    )
    probe.chmod(0o755)
    graph = ROOT / "flowgraphs" / "closed_loop.grc"
    environment = os.environ | {"PATH": str(tmp_path), "GRC_BLOCKS_PATH": "mine"}
    done = sdr_app("companion", graph, env=environment)
    assert done.stdout.strip() == f"{BLOCKS_PATH}:mine {graph}"
    assert sdr_app("companion", "--blocks-path").stdout.strip() == str(BLOCKS_PATH)


def test_the_numpy_2_clash_is_told_with_its_cure(python):
    """The real clash: GNU Radio's own compiled modules, under this environment's numpy."""
    where = "import gnuradio; print(gnuradio.__path__[0])"
    packages = subprocess.check_output([python, "-c", where], text=True).rpartition("/")[0]
    code = f"import sys, numpy; sys.path.append({packages!r}); import sdr_app.blocks"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    if "compiled using NumPy 1" not in done.stderr:
        pytest.skip("this Python's numpy and this GNU Radio do not clash")
    assert "pip install 'numpy<2'" in done.stderr.splitlines()[-1]
