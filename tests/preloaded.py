"""What the server in commands.py imports before it forks: all that a command would."""

import gc
from importlib import import_module
from pkgutil import walk_packages

import sdr_app

LIBRARIES = ["scipy.fft", "scipy.io", "scipy.optimize", "scipy.sparse.linalg"]
OURS = [
    module.name
    for package in ("cli", "experiments", "reports")
    for module in walk_packages([f"{sdr_app.__path__[0]}/{package}"], f"sdr_app.{package}.")
]

for name in ["tests.commands", *LIBRARIES, *OURS]:
    import_module(name)
gc.freeze()  # A collection would touch every object, and so have each fork copy it.
