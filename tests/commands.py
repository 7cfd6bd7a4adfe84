"""Run an `sdr-app` command to its end, in a process of its own that starts at once.

Importing numpy, scipy and our own modules takes longer than most tests' commands do. So a server
imports them once, and forks for each command. No command sees what an earlier one left in memory.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

SDR_APP = [sys.executable, "-m", "sdr_app"]
_PATIENCE_S = 300

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tests.preloaded"])


def in_a_new_interpreter(arguments, **options):
    """Start Python anew, as a user does. `options` are those of `subprocess.run`."""
    command = [*SDR_APP, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=_PATIENCE_S, **options)


def in_a_fork(arguments, cwd=None):
    """Give the same result, but skip the imports."""
    with tempfile.TemporaryDirectory() as scratch:
        streams = [Path(scratch, name) for name in ("stdout", "stderr")]
        place = Path(cwd or ".").absolute()
        child = _FORKS.Process(target=_main, args=(arguments, place, dict(os.environ), streams))
        child.start()
        try:
            child.join(_PATIENCE_S)
            assert child.exitcode is not None, f"{arguments} did not end"
        finally:
            child.kill()
        printed = [stream.read_text() for stream in streams]
    return subprocess.CompletedProcess(arguments, child.exitcode, *printed)


def _main(arguments, cwd, environment, streams):
    """Set the fork up as `python -m sdr_app` would be, and run the command."""
    from sdr_app.cli import main

    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, stream in enumerate(streams, start=1):
        os.dup2(os.open(stream, os.O_WRONLY | os.O_CREAT), descriptor)
    sys.path.insert(0, str(cwd))
    sys.argv = ["sdr-app", *arguments]
    main()
