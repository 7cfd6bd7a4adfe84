"""The manual's commands run, page by page and in order.

Ports are swapped for free ones, and long jobs are cut short. A command that names a physical radio
cannot run here, so it is only parsed. An example that begins with a file's name is saved so.
"""

import re
import shlex
from contextlib import ExitStack
from functools import cache

import numpy as np
import pytest
import typer

from sdr_app import load_scenario
from sdr_app.cli import app
from tests.policy.test_estimation import markov
from tests.support import PUBLIC_PACKAGES, free_address, need_pyadi, sdr_app, started
from tests.test_docs import PAGES

pytestmark = pytest.mark.slow

SAVED = ("band", "radio.yaml", "bench.yaml")
"""What earlier commands saved. The first two are only ever of a physical radio, and name it."""


def blocks_of(page):
    return [
        [shlex.split(line, comments=True) for line in block.splitlines()]
        for block in re.findall(r"```sh\n(.*?)```", page.read_text(), re.DOTALL)
    ]


def parse(words):
    command = typer.main.get_command(app).commands[words[1]]
    given = command.make_context(words[1], [word for word in words[2:] if word != "&"]).params
    if (scenario := given.get("source")) and words[1] != "survey" and scenario not in SAVED:
        load_scenario(scenario)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks_of(p)], ids=lambda page: page.name)
def test_commands_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for package in PUBLIC_PACKAGES:  # A reader works in the clone, where these names are taken.
        assert not re.search(rf"--out {package}\b", page.read_text())
    np.savetxt("scan.csv", markov([0.2] * 3, [0.8] * 3, 400, seed=1), "%d", ",")
    np.random.default_rng(1).normal(128, 9, 2**19).astype("u1").tofile("capture_868.95M_1M6.cu8")
    for name, text in re.findall(r"```\w+\n# (\w+\.\w+)\n(.*?)```", page.read_text(), re.DOTALL):
        (tmp_path / name).write_text(text)
    port_for = cache(lambda match: free_address().removeprefix("tcp://"))

    for block in blocks_of(page):
        if re.search(r"usb:|HOST|soapy:|'band'|'radio.yaml'", str(block)):
            for words in block:
                parse(words)
            continue
        with ExitStack() as background:
            for words in block:
                assert words[0] == "sdr-app"
                words = [re.sub(r"127.0.0.1:\d+", lambda m: port_for(m[0]), w) for w in words[1:]]
                if "pluto:" in str(words):
                    need_pyadi()
                if words[0] in ("run", "sweep") and not {"--check", "--data"} & set(words):
                    words += ["--slots", "200"]
                if words[-1] == "&":
                    server = background.enter_context(started(*words[:-1]))
                    assert (server.stderr if words[0] == "receive" else server.stdout).readline()
                    assert server.poll() is None
                else:
                    done = sdr_app(*words)
                    assert done.returncode == 0, (words, done.stderr)
