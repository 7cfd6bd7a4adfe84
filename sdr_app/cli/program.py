"""The `sdr-app` command: its subcommands, its signals and its exit codes."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
import traceback
from collections.abc import Collection
from functools import wraps
from importlib import import_module
from types import FrameType
from typing import Annotated

import typer

from sdr_app.cli.completion import words_being_completed
from sdr_app.cli.help_page import GroupedCommand
from sdr_app.cli.scenario_flags import Command, with_scenario_flags
from sdr_app.errors import ExitCode, TableRefused
from sdr_app.jobs import Job
from sdr_app.reports.messages import NoteHandler, printable, warn
from sdr_app.version import __version__

# A closed terminal must not leave a transmitter on. Under nohup, that signal stays ignored.
_ENDING_SIGNALS = [signal.SIGINT, signal.SIGTERM]
if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
    _ENDING_SIGNALS.append(signal.SIGHUP)
_ENDING_SIGNALS += [each for each in signal.Signals if each.name in ("SIGQUIT", "SIGBREAK")]

# Importing numpy, scipy and pydantic makes many objects and no garbage. Python's default is 700.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000

_COMMANDS: dict[str, tuple[Job, ...]] = {
    "run": (Job.RUN,),
    "report": (),
    "watch": (Job.DOCTOR,),
    "theory": (Job.THEORY,),
    "simulate": (Job.SIMULATE,),
    "sweep": (Job.SIMULATE, Job.RUN),
    "roc": (Job.ROC,),
    "dataset": (Job.DATASET,),
    "survey": (Job.SURVEY, Job.TABLE_SURVEY),
    "emulate": (Job.EMULATE, Job.PLAYOUT),
    "receive": (Job.RECEIVE,),
    "doctor": (Job.DOCTOR,),
    "companion": (),
    "schema": (),
}
"""The jobs that each command can do.

Each command is a module in `commands`. It gets a flag for every setting that its jobs use.
"""


def make_app(typed: Collection[str] = _COMMANDS) -> typer.Typer:
    """Build the command-line application with all of its subcommands.

    Only the commands named in `typed` get their flags, because the settings' declarations import
    numpy and scipy, which is slow. The other commands are only listed.
    """
    app = typer.Typer(
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback(invoke_without_command=True)(overview)
    for name, jobs in _COMMANDS.items():
        command = getattr(import_module(f"sdr_app.cli.commands.{name}"), name)
        if name not in typed:
            app.command(name, help=command.__doc__)(lambda: None)
        else:
            command = _with_endings_told(command)
            app.command(cls=GroupedCommand)(with_scenario_flags(command, jobs) if jobs else command)
    return app


def _with_endings_told(command: Command) -> Command:
    """Wrap a command, to handle two ways in which it can end early.

    After Ctrl-C, the wrapper prints where the partial results were saved. A call to `sys.exit` is
    reported as an error: sdr-app's commands never call it, so it comes from custom code such as a
    policy.
    """

    @wraps(command)
    def guarded(*arguments: object, **keywords: object) -> None:
        try:
            command(*arguments, **keywords)
        except KeyboardInterrupt as interrupt:
            for note in getattr(interrupt, "__notes__", ()):
                warn(note)
            raise
        except SystemExit as error:
            *_, frame = traceback.extract_tb(error.__traceback__)
            where = f"{frame.filename}, line {frame.lineno},"
            message = f"{where} called sys.exit before the work was done. Remove that call."
            raise OSError(" ".join([message, *getattr(error, "__notes__", ())])) from None

    return guarded


def overview(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """A cognitive-radio testbed: find the idle channels, and compare the result with theory.

    Start with `sdr-app run`, which needs no radio. After a command, -h shows its main flags with
    examples, and --help shows all of its flags.
    """
    if version:
        print(f"sdr-app {__version__}")
        raise typer.Exit


def main() -> None:
    """Run the command that was typed, and turn its errors and signals into exit codes."""
    # Our arrays are small, and idle BLAS threads spin on the core that the emulator needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # Nothing is gained by collecting garbage on the way out.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.getLogger("sensing").addHandler(NoteHandler())
    for number in _ENDING_SIGNALS:
        signal.signal(number, _interrupt)
    try:
        make_app(typed=sys.argv[1:] or words_being_completed())(prog_name="sdr-app")
    except MemoryError:
        warn("There is not enough memory. Lower --replicas, --channels or --samples.", "Error")
        sys.exit(ExitCode.FAILED)
    except (ValueError, OSError) as error:
        first, *details = error.lines if isinstance(error, TableRefused) else [_with_flags(error)]
        warn(" ".join([first, *getattr(error, "__notes__", ())]), label="Error")
        print(*(f"{printable(line)}\n" for line in details), sep="", end="", file=sys.stderr)
        sys.exit(ExitCode.of(error))


def _with_flags(error: Exception) -> str:
    from sdr_app.scenario.spelling import error_with_flags

    return error_with_flags(error)


def _interrupt(number: int, frame: FrameType | None) -> None:
    """Handle a signal such as SIGINT or SIGTERM by raising `KeyboardInterrupt`.

    Any later such signal is ignored, so that the clean-up can finish.
    """
    for each in _ENDING_SIGNALS:
        signal.signal(each, lambda *_: None)
    raise KeyboardInterrupt
