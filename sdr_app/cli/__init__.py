"""The command line: flags in, text out."""

from sdr_app.cli.program import main, make_app

__all__ = ["main", "make_app"]


def __getattr__(name: str) -> object:
    """Make `app`, which has every command whole, only for those who ask for it."""
    if name == "app":
        return make_app()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
