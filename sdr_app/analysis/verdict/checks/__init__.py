"""The checks that make up the verdict: every function in this folder that is marked `@check`."""

from importlib import import_module
from pkgutil import iter_modules

from sdr_app.analysis.verdict.check import Check


def all_checks() -> list[Check]:
    """Return all the checks, in the order of the checklist."""
    modules = [import_module(f"{__name__}.{each.name}") for each in iter_modules(__path__)]
    found = {each for module in modules for each in vars(module).values() if type(each) is Check}
    return sorted(found, key=lambda check: (check.place, check.name))
