"""The command line: flags in, text out."""

from sdr_app.cli.program import app, main

__all__ = ["app", "main"]
