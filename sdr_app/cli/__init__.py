"""The command line of sdr-app: it reads the flags, runs a job, and prints the result."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from sdr_app.errors import ExitCode

if TYPE_CHECKING:
    from sdr_app.cli.program import make_app

__all__ = ["main", "make_app"]


def main() -> None:
    """Run the command that was typed, and exit cleanly even if Ctrl-C is pressed during imports."""
    try:
        import_module("sdr_app.cli.program").main()
    except KeyboardInterrupt:
        sys.exit(ExitCode.INTERRUPTED)


def __getattr__(name: str) -> object:
    """Provide the attributes `make_app` and `app` on first use, because loading them is slow."""
    if name not in ("app", "make_app"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    make_app = import_module("sdr_app.cli.program").make_app
    return make_app() if name == "app" else make_app
