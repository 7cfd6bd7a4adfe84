"""The command line: flags in, text out."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from sdr_app.errors import ExitCode

if TYPE_CHECKING:
    from sdr_app.cli.program import make_app

__all__ = ["main", "make_app"]


def main() -> None:
    """Run the command that was typed. Ctrl-C may come while it is still being imported."""
    try:
        import_module("sdr_app.cli.program").main()
    except KeyboardInterrupt:
        sys.exit(ExitCode.INTERRUPTED)


def __getattr__(name: str) -> object:
    """Import `make_app` and build `app` only when they are used, since that is slow."""
    if name not in ("app", "make_app"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    make_app = import_module("sdr_app.cli.program").make_app
    return make_app() if name == "app" else make_app
