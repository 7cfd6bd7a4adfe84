"""Convert between a user's own policy or detector class and its name in a scenario."""

import hashlib
import re
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from itertools import count
from pathlib import Path
from types import ModuleType
from typing import Any

from sdr_app.errors import ScenarioError
from sdr_app.shadowing import OUR_PACKAGES

_NAME = re.compile(r"(?:[^\W\d][\w.]*|[^,\0]+\.py):[^\W\d]\w*")

held: dict[str, Any] = {}
"""The classes and objects that cannot be imported, by name.

They were either passed in directly from Python, or sent to this worker process.
"""


def is_own(text: str) -> bool:
    """Check whether `text` names a user's own class, as `module:Class` or `./file.py:Class`."""
    return bool(_NAME.fullmatch(text.strip()))


def name_of(given: object) -> str:
    """Return a `module:Class` name with which `load_class` can find this class or object.

    If the class or object cannot be imported, it is stored in `held`, and the name then works only
    in this process.
    """
    kind = given if isinstance(given, type) else type(given)
    name = f"{kind.__module__}:{kind.__name__}"
    is_importable = getattr(sys.modules.get(kind.__module__), kind.__name__, None) is given
    if is_importable and kind.__module__ != "__main__":
        return name
    # An object must not share its class's name, or another process could import the class and use
    # an untrained instance instead.
    name += "" if given is kind else "_object"
    names = (name if number == 1 else f"{name}_{number}" for number in count(1))
    return next(each for each in names if held.setdefault(each, given) is given)


def load_class(name: str, role: str = "policy") -> Callable[..., Any]:
    """Return the class or factory with this name. Its module may be in the working directory.

    `role` is `policy` or `detector`, and is used only in error messages.
    """
    if name in held:
        given = held[name]
        return given if isinstance(given, type) else lambda: given
    module, _, attribute = name.rpartition(":")
    try:
        found: Callable[..., Any] = getattr(module_of(name), attribute)
    except SystemExit as error:
        raise ScenarioError(
            f"Cannot load the {role} {name}: its module exits when it is imported. Move the "
            "module's script code under `if __name__ == '__main__':`."
        ) from error
    except Exception as error:
        raise ScenarioError(
            f"Cannot load the {role} {name}: {error}. {_remedy(module, attribute)}"
        ) from error
    return found


def module_of(name: str) -> ModuleType:
    """Import the module, or load the file, that a `module:Class` name refers to."""
    module = name.rpartition(":")[0]
    is_plain = re.fullmatch(r"\w[\w.]*", module) and module.removesuffix(".py") not in OUR_PACKAGES
    if module.endswith(".py") and not is_plain:
        return _from_file(Path(module).expanduser().absolute())
    _look_in(Path.cwd())
    return import_module(module.removesuffix(".py"))


def _from_file(path: Path) -> ModuleType:
    """Import a Python file under a unique module name.

    A custom file called policy.py then cannot hide sdr-app's `policy` package.
    """
    name = f"own_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    if name not in sys.modules:
        spec = spec_from_file_location(name, path)
        assert spec
        assert spec.loader
        _look_in(path.parent)
        sys.modules[name] = module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _look_in(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def _remedy(module: str, attribute: str) -> str:
    if module in OUR_PACKAGES:
        return (
            f"{module} is the name of one of sdr-app's own packages. To load your own file, give "
            f"./{module}.py:{attribute}."
        )
    if module == "__main__" or re.search(r"_object(_\d+)?$", attribute):
        return (
            "The class or object was defined in a notebook or a script, and cannot be imported. "
            "Pass it in again from that notebook or script, or move it into a module."
        )
    return (
        "Check the names of the module and the class, and run the command from the folder that "
        "contains the module."
    )
