"""The Tab key, in a real bash."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")]

# With a last command, bash stays the parent of the first, which is how Typer knows the shell.
SCRIPT = """
sdr-app --show-completion > .script
source .script
for line in "$@"; do
    read -a COMP_WORDS <<< "$line"
    COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
    $(complete -p sdr-app | awk '{print $(NF - 1)}') sdr-app
    echo "${COMPREPLY[*]}"
done
"""
OFFERS = {
    "sdr-app s": "simulate sweep survey schema",
    "sdr-app run --slot": "--slots --slot-ms",
    "sdr-app theory --slot": "--slot-ms",
    "sdr-app run --policy r": "random round-robin",
    "sdr-app run --seed 1 --waveform q": "qpsk",
    "sdr-app run w": "weak-signal wifi work.yaml",
    "sdr-app run lab": "lab lab-bench labs/",
    "sdr-app survey scan.csv --scenario 8": "802.15.4",
    "sdr-app report first --figures p": "png pdf",
    "sdr-app run folder/": "",  # Then bash offers files itself.
}


def test_commands_flags_values_and_presets_are_offered(tmp_path):
    (tmp_path / "work.yaml").touch()
    (tmp_path / "labs").mkdir()
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    printed = subprocess.check_output(
        ["bash", "-c", SCRIPT, "bash", *OFFERS], cwd=tmp_path, env=os.environ | {"PATH": path}
    )
    assert dict(zip(OFFERS, printed.decode().splitlines(), strict=True)) == OFFERS


def test_other_shells_are_offered_a_commands_flags():
    asked = {"_SDR_APP_COMPLETE": "complete_zsh", "_TYPER_COMPLETE_ARGS": "sdr-app run --slot"}
    printed = subprocess.check_output([sys.executable, "-m", "sdr_app"], env=os.environ | asked)
    assert b'"--slots"' in printed
