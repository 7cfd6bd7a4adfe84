import re
import shlex
import subprocess
import sys

import pytest
import typer
import yaml
from typer.testing import CliRunner

from sdr_app import __version__
from sdr_app.cli import app
from sdr_app.cli.help_page import EXAMPLES
from sdr_app.cli.main_flags import MAIN_FLAGS
from sdr_app.scenario import preset_names
from tests.support import ROOT

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_help_lists_every_flag_and_ends_with_examples_that_parse(name):
    text, command = CliRunner().invoke(app, [name, "--help"]).output, COMMANDS[name]
    flags, _, rest = text.partition("\nExamples:\n")
    for parameter in command.params:
        is_listed = re.search(rf"^  (-\w, )?{parameter.opts[0]} ", flags, re.MULTILINE)
        assert parameter.param_type_name == "argument" or is_listed
    takes_presets = any(parameter.name == "source" for parameter in command.params)
    assert all((f"\n  {preset} " in rest) == takes_presets for preset in preset_names())
    for example in EXAMPLES[name]:
        first, *words = shlex.split(example)
        assert first == name
        command.make_context(
            name, [word.replace("flowgraphs", str(ROOT / "flowgraphs")) for word in words]
        )


def test_a_run_does_not_wait_for_what_it_does_not_use(tmp_path):
    code = (
        "import sys, sdr_app\n"
        "sdr_app.run(sdr_app.Scenario(slots=200, seed=1))\n"
        "print({'matplotlib', 'scipy.optimize', 'scipy.sparse', 'rich'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path).strip() == b"set()"


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == __version__


@pytest.mark.parametrize("name", COMMANDS)
def test_short_help_fits_on_a_screen_and_names_only_real_flags(name):
    text = CliRunner().invoke(app, [name, "-h"], terminal_width=80).output
    assert len(text.splitlines()) <= 60
    assert f"sdr-app {next(iter(EXAMPLES[name]))}" in text
    assert all(f"  {flag} " in text or f", {flag} " in text for flag in MAIN_FLAGS.get(name, ()))
    assert ("--help` explains every flag" in text) == (name in MAIN_FLAGS)
